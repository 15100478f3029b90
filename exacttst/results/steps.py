"""A list of steps, and the curve d(α) that it describes."""

import math
import sys
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

from gmpy2 import mpq

from exacttst.display import abbreviated, decimal, ends, exact, nearest_float, readable
from exacttst.errors import InputError, quoted
from exacttst.model.numbers import Multiplier, finite, integer, number
from exacttst.model.problem import Problem
from exacttst.model.tails import rounding_hint

if TYPE_CHECKING:  # Python has defaults for type variables only from 3.13 on.
    from typing_extensions import TypeVar

    V = TypeVar("V", default=mpq)
else:
    from typing import TypeVar

    V = TypeVar("V")
    """The type of a step's values, which are numbers or, in the parametric mode, formulas."""

COLUMNS = ("lambda", "alpha", "delay")
"""The names of a step's values in every file."""
HEADER = ("m", "λ", "≈", "α", "≈", "delay", "≈")


class Step(NamedTuple, Generic[V]):
    """One step of the paper's algorithm, which is the tree Tᵐ and its point on the curve.

    `m` is the number of the step. `lam` is λₘ, and Tᵐ is the smallest optimal tree for
    λₘ₊₁ < λ ≤ λₘ. `alpha` and `delay` are the tree's false-alarm probability and delay. The values
    are exact, and an infinite λ is `math.inf`. In a parametric result they are formulas.
    """

    m: int
    lam: V | float
    alpha: V
    delay: V

    def __repr__(self) -> str:
        lam, alpha, delay = (abbreviated(value, 60) for value in self[1:])
        return f"Step(m={self.m}, lam={lam}, alpha={alpha}, delay={delay})"


def by_column(step: Step[V]) -> dict[str, V | float]:
    """Return the step's values under the names of their columns."""
    return dict(zip(COLUMNS, (step.lam, step.alpha, step.delay)))


def step_record(step: Step[V]) -> dict[str, Any]:
    """Return the step as a file holds it, with each value as exact text."""
    return {"m": step.m, **dict(zip(COLUMNS, map(exact, step[1:])))}


def step_columns(steps: Sequence[Step], kind: type) -> dict[str, list[Any]]:
    """Return the steps as one list for each column, with values of the type `kind`."""
    convert = _converter(kind)
    numbers, *values = zip(*steps)
    converted = {name: [*map(convert, column)] for name, column in zip(COLUMNS, values)}
    return {"m": list(numbers), **converted}


def _converter(kind: type) -> Callable[[Multiplier], object]:
    def by_parts(infinity: object) -> Callable[[Multiplier], object]:
        return lambda x: (
            kind(int(x.numerator), int(x.denominator)) if isinstance(x, mpq) else infinity
        )

    sympy = sys.modules.get("sympy")  # Whoever has its Rational has imported it.
    if kind is float:
        return nearest_float
    if kind is str:
        return exact
    if kind is Fraction or kind is mpq:
        return by_parts(math.inf)
    if sympy and kind is sympy.Rational:
        return by_parts(sympy.oo)
    given = kind.__name__ if isinstance(kind, type) else quoted(kind)
    raise InputError(f"kind must be float, Fraction, str or sympy.Rational, not {given}")


def corners(steps: Sequence[Step]) -> Sequence[Step]:
    """Return the steps that are corners of d. Step 0 is one of them unless λ₁ = ∞."""
    return steps[1:] if len(steps) > 1 and steps[1].lam == math.inf else steps


def step_number(m: object, steps: Sequence[Step]) -> int:
    """Return the step that a user's index names. A negative index counts from the end."""
    index = integer(m, "step")
    if not -len(steps) <= index < len(steps):
        raise InputError(f"there is no step {index}; the steps are 0 to {len(steps) - 1}")
    return index % len(steps)


def reachable_alpha(alpha: object, least: mpq | int = 0, problem: Problem | None = None) -> mpq:
    """Return a user's α as an exact number, and refuse it unless it lies between `least` and 1.

    If the problem is given, a refusal also says whether `normalize` would help.
    """
    value = number(alpha, "alpha")
    if not 0 <= value <= 1:
        hint = f"; for a percentage, write {decimal(value)}%" if 1 < value < 100 else ""
        raise InputError(f"alpha is {readable(value)}, but must be between 0 and 1{hint}")
    if value < least:
        hint = rounding_hint(problem, value, mpq(least)) if problem else ""
        raise InputError(
            f"alpha is {readable(value)}, below the reachable minimum "
            f"P(S > κ) = {readable(least)}{hint}"
        )
    return value


def neighbours(steps: Sequence[Step], alpha: mpq) -> tuple[Step, Step]:
    """Return the corners on both sides of α. Beyond the last corner, return that one twice."""
    after = bisect_right(steps, alpha, key=lambda step: step.alpha)
    return steps[after - 1], steps[min(after, len(steps) - 1)]


def delay_at(steps: Sequence[Step], alpha: mpq) -> mpq:
    """Return d(α) for a reachable α, from the straight line between its two corners."""
    left, right = neighbours(steps, alpha)
    return left.delay if left is right else left.delay - finite(right.lam) * (alpha - left.alpha)


def table_rows(steps: Sequence[Step], most: int, width: int = 21) -> Iterator[list[str]]:
    """Yield the rows of cells under `HEADER`, with a row of dots where a long table is cut."""
    for m in ends(len(steps), most):
        if m is None:
            yield ["⋮"] * len(HEADER)
        else:
            pairs = ((abbreviated(value, width), decimal(value)) for value in steps[m][1:])
            yield [str(m), *(cell for pair in pairs for cell in pair)]
