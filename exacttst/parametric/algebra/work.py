"""Count the work of a parametric run as it is done, and end the run at a limit.

The size of a model says little about how many regions it has. So each kind of step that takes much
of the time counts itself here, before it begins. The counts are fitted to measured times, in the
operations of `max_work`, but no clock is read: a run ends at the same point on every machine.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from flint import fmpz_mpoly

from exacttst.errors import LimitError


class OutOfWork(LimitError):
    """A run has used up the operations that it was allowed."""


@dataclass
class _Meter:
    left: float


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


@contextmanager
def allowing(operations: float) -> Iterator[None]:
    """Raise OutOfWork inside the block once it has counted more than so many operations."""
    token = _meter.set(_Meter(operations))
    try:
        yield
    finally:
        _meter.reset(token)


def spend(operations: float) -> None:
    """Count operations that are about to be done. Outside `allowing` this does nothing."""
    if meter := _meter.get():
        meter.left -= operations
        if meter.left < 0:
            raise OutOfWork("the formulas and their regions take too much work")


def count_sample(states: int, horizon: int, parameters: int) -> None:
    """Count the work of evaluating a graph at a point and pruning it."""
    spend(parameters * (100_000 + states * (15_000 + 300 * horizon)))


def count_quotient(top: fmpz_mpoly, bottom: fmpz_mpoly) -> None:
    """Count the work of bringing a quotient to lowest terms, and of the arithmetic before it."""
    spend(20_000 + 1000 * (len(top) + len(bottom)))


def count_terms(*polynomials: fmpz_mpoly) -> None:
    """Count the work of evaluating polynomials at a point, or of multiplying them."""
    spend(sum(len(f) * (400 + int(f.total_degree()) ** 2 // 2) for f in polynomials))


def count_root_test(degree: int) -> None:
    """Count the work of building a polynomial and applying Descartes' rule to it."""
    spend(25_000 + 1000 * degree + 25 * degree**2)


def count_sign_test(degrees: Sequence[int]) -> None:
    """Count the work of finding a polynomial's coefficients on a box."""
    spend((2000 + 30 * sum(degrees)) * math.prod(degree + 1 for degree in degrees))


def count_resultant(first: fmpz_mpoly, second: fmpz_mpoly) -> None:
    """Count the work of a resultant or a discriminant in y of polynomials in x and y."""
    (x1, y1), (x2, y2) = (map(int, each.degrees()) for each in (first, second))
    spend(50_000 + 3 * ((y1 + y2) * (x1 * y2 + x2 * y1)) ** 2)
