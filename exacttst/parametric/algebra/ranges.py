"""A box that holds the ranges of the parameters, when the end of one range depends on another."""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

from flint import fmpz_mpoly
from gmpy2 import mpq

from exacttst.parametric.algebra.functions import Function, RationalFunction
from exacttst.parametric.algebra.polynomials import terms


class Side(NamedTuple):
    """The open interval of one variable in a box."""

    low: mpq
    high: mpq

    @property
    def length(self) -> mpq:
        return self.high - self.low


Box: TypeAlias = tuple[Side, ...]
"""An open interval for each parameter."""

_Bound: TypeAlias = mpq | float  # The only floats are the two infinities.


class Range(NamedTuple):
    """An open interval whose ends may be functions of the other variables."""

    low: Function
    high: Function


class _Interval(NamedTuple):
    low: _Bound
    high: _Bound


_EVERYTHING = _Interval(-math.inf, math.inf)


def enclosing_box(ranges: Sequence[Range]) -> Box | None:
    """Return a box that holds the ranges, or None if none is found.

    Each round of interval arithmetic passes the ends that are known on to those that depend on
    them.
    """
    known = [_EVERYTHING] * len(ranges)
    for _ in range(2 * len(ranges)):
        known = [_Interval(_over(low, known).low, _over(high, known).high) for low, high in ranges]
    box = tuple(Side(a, b) for a, b in known if isinstance(a, mpq) and isinstance(b, mpq))
    return box if len(box) == len(ranges) else None


def _over(f: Function, known: Sequence[_Interval]) -> _Interval:
    """Return an interval that holds f while each variable is in its known interval."""
    if not isinstance(f, RationalFunction):
        return _Interval(f, f)
    bottom = _polynomial_over(f.bottom, known)
    if bottom.low <= 0 <= bottom.high:
        return _EVERYTHING
    high, low = (1 / end if isinstance(end, mpq) else mpq(0) for end in bottom)
    return _product(_polynomial_over(f.top, known), _Interval(low, high))


def _polynomial_over(polynomial: fmpz_mpoly, known: Sequence[_Interval]) -> _Interval:
    summands = []
    for powers, coefficient in terms(polynomial):
        factors = [x for x, power in zip(known, powers) for _ in range(power)]
        summands.append(reduce(_product, factors, _Interval(mpq(coefficient), mpq(coefficient))))
    return _Interval(_sum(each.low for each in summands), _sum(each.high for each in summands))


def _sum(bounds: Iterable[_Bound]) -> _Bound:
    """Add lower bounds, or upper bounds. As they are of one side, no two infinities cancel."""
    total = mpq(0)
    for bound in bounds:
        if isinstance(bound, float):
            return bound
        total += bound
    return total


def _product(a: _Interval, b: _Interval) -> _Interval:
    def times(x: _Bound, y: _Bound) -> _Bound:
        if isinstance(x, mpq) and isinstance(y, mpq):
            return x * y
        if x == 0 or y == 0:
            return mpq(0)
        return math.inf if (x > 0) == (y > 0) else -math.inf

    corners = [times(x, y) for x in a for y in b]
    return _Interval(min(corners), max(corners))
