"""Intervals of exact numbers, and the doubles that lie on a chosen side of such a number."""

import math
from typing import TYPE_CHECKING, Generic, NamedTuple

from gmpy2 import mpq

from exacttst.display import decimal, nearest_float, readable

if TYPE_CHECKING:  # Python has defaults for type variables only from 3.13 on.
    from typing_extensions import TypeVar

    End = TypeVar("End", bound=mpq | float, default=mpq, covariant=True)
else:
    from typing import TypeVar

    End = TypeVar("End")

Exact = TypeVar("Exact", bound="mpq | float")


class Interval(NamedTuple, Generic[End]):
    """A value is proven to lie between `lower` and `upper`, which are equal if it is exact.

    The ends are exact numbers. Those of a delay may also be `math.inf`.
    """

    lower: End
    upper: End

    @property
    def is_exact(self) -> bool:
        """Whether the two ends are equal, so that the value itself is known."""
        return self.lower == self.upper

    def __repr__(self) -> str:
        return f"<Interval: {interval_text(self)}>"


def exactly(value: Exact) -> Interval[Exact]:
    """Return the interval that holds just this value."""
    return Interval(value, value)


def interval_text(interval: Interval[mpq | float], digits: int = 12) -> str:
    """Write the ends as decimals that are rounded outwards, so that they are bounds too."""
    if interval.is_exact:
        return readable(interval.lower)
    lower, upper = interval
    return f"{decimal(lower, digits, up=False)} to {decimal(upper, digits, up=True)}"


def float_below(value: mpq) -> float:
    """Return the greatest double that is at most the value."""
    nearest = nearest_float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)


def float_above(value: mpq) -> float:
    """Return the least double that is at least the value."""
    nearest = nearest_float(value)
    return nearest if nearest >= value else math.nextafter(nearest, math.inf)
