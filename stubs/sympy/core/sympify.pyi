from collections.abc import Callable
from typing import Any

from sympy import Expr

converter: dict[type, Callable[[Any], Expr]]
