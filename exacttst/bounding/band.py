"""Bounds on the whole curve: probe at the slope of the hull's worst piece, until none is too wide.

A relative gap cannot be had where d nears 0, nor where a long horizon makes it shoot up. So it is
measured against a delay of at least a tenth of a step (or a hundredth of the curve's top, if that
is less), and not over the first `_STEEP` of the range of α.
"""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.bounding.gaps import SEARCH_SHARE, digits_for
from exacttst.bounding.points import find_a_rule
from exacttst.bounding.proof.polygons import Vertex, height, slope
from exacttst.bounding.results import Band
from exacttst.bounding.search.probing import Search

_STEEP = mpq(1, 10**6)


class _Place(NamedTuple):
    """A place on the upper polygon, with the gap and the slope there."""

    gap: mpq
    lam: mpq
    scale: mpq
    """The delay that the gap is measured against."""


def whole_curve(search: Search, gap: mpq) -> Iterator[Band]:
    """Give the band that is proven so far, and narrow it each time another is asked for."""
    steep = _STEEP * search.evidence.rules[-1].alpha
    find_a_rule(search, steep)
    while True:
        lower, upper = search.evidence.polygons(digits_for(gap) + 2)
        start = max(search.setting.least_alpha().upper + steep, upper[0].alpha)
        worst = max(_places(lower, upper, start), default=_Place(mpq(0), mpq(0), mpq(0)))
        yield Band(search.setting.problem, lower, upper, worst.gap, worst.gap <= gap, start)
        search.probe(worst.lam, SEARCH_SHARE * gap * worst.scale)


def _places(lower: tuple[Vertex, ...], upper: tuple[Vertex, ...], start: mpq) -> Iterator[_Place]:
    """Give the places where the gap can be largest. Between them it is a ratio of two lines."""
    floor = min(upper[0].delay / 100, mpq(1, 10))
    below = [corner.alpha for corner in lower]
    for left, right in pairwise(upper):
        if right.alpha < start or not left.delay:
            continue
        first, lam = max(left.alpha, start), slope(left, right)
        marks = [first, right.alpha, left.alpha + (left.delay - floor) / lam]
        marks += below[bisect_left(below, first) : bisect_left(below, right.alpha)]
        for alpha in marks:
            if first <= alpha <= right.alpha:
                top = left.delay - lam * (alpha - left.alpha)
                scale = max(top, floor)
                yield _Place((top - height(lower, alpha)) / scale, lam, scale)
