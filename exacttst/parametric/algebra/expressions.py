"""Formulas as SymPy expressions. They are built from parts, never parsed from text."""

import sys
from functools import lru_cache

import sympy
from gmpy2 import mpq
from sympy import Expr
from sympy.core.sympify import converter

from exacttst.parametric.algebra.functions import Field, Function, RationalFunction
from exacttst.parametric.algebra.polynomials import terms
from exacttst.resources import Override


def expression(value: "Function | float") -> Expr:
    """Factored, in the symbols of the function's field. The only float is `math.inf`."""
    if isinstance(value, RationalFunction):
        return _factored(value.field, value)
    if isinstance(value, float):
        return sympy.oo
    return sympy.Rational(int(value.numerator), int(value.denominator))


@lru_cache(maxsize=2**14)
def _factored(field: Field, function: RationalFunction) -> Expr:
    """The field is part of the cache's key, as equal functions may differ in their symbols."""
    constant, powers = function.factored
    product = sympy.Mul(*(polynomial(factor) ** power for factor, power in powers.items()))
    if isinstance(product, sympy.Add) and constant != 1:  # SymPy would multiply out 3*(1 - p).
        return sympy.Mul(expression(constant), product, evaluate=False)
    return expression(constant) * product


def polynomial(function: RationalFunction) -> Expr:
    """Multiplied out."""
    symbols = function.field.symbols
    return sympy.Add(
        *(
            sympy.Mul(coefficient, *(x**k for x, k in zip(symbols, powers) if k))
            for powers, coefficient in terms(function.top)
        )
    )


all_digits = Override(sys.get_int_max_str_digits, sys.set_int_max_str_digits, 0)
"""SymPy sorts and prints by `str` of an int, which Python refuses beyond 4,300 digits."""


def _root_as_code(root: sympy.CRootOf, printer: object) -> str:
    return str(root.evalf(30))


def _fill_gaps_in_sympy() -> None:
    """Two hooks, each of which acts only where SymPy would round or fail."""
    # With FLINT installed, SymPy no longer knows mpq, and `subs(p, mpq(1, 10))` gives floats.
    converter.setdefault(mpq, expression)
    # `lambdify` and `plot` cannot write a CRootOf as code, but their printers ask the object first.
    for hook in ("_numpycode", "_pythoncode", "_lambdacode", "_mpmathcode"):
        if not hasattr(sympy.CRootOf, hook):
            setattr(sympy.CRootOf, hook, _root_as_code)


_fill_gaps_in_sympy()
