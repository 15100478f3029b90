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

from exacttst.bounding.points import MESH_SHARE, digits_for, find_a_rule, is_done
from exacttst.bounding.polygons import Vertex, envelope, height, lower_hull, slope
from exacttst.bounding.proof.rounding import Side
from exacttst.bounding.results import Band
from exacttst.bounding.search.probing import Search

_STEEP = mpq(1, 10**6)


class _Piece(NamedTuple):
    """Of the upper polygon."""

    gap: mpq
    lam: mpq
    scale: mpq
    """The delay that its gap is measured against."""


def whole_curve(search: Search, gap: mpq) -> Band:
    least = search.setting.least_alpha()
    steep = _STEEP * search.rules[-1].alpha
    find_a_rule(search, steep)
    digits = digits_for(gap) + 2
    while True:
        lower = _polygon(envelope(search.lines), least.lower, Side.BELOW, digits)
        rules = [Vertex(rule.alpha, rule.delay) for rule in search.rules]
        upper = _polygon(rules, least.upper, Side.ABOVE, digits)
        start = max(least.upper + steep, upper[0].alpha)
        worst = max(_pieces(lower, upper, start), default=_Piece(mpq(0), mpq(0), mpq(0)))
        if is_done(search, worst.gap, gap):
            reached = worst.gap <= gap
            return Band(search.setting.problem, lower, upper, worst.gap, reached, start)
        search.probe(worst.lam, MESH_SHARE * gap * worst.scale)


def _polygon(corners: list[Vertex], least: mpq, side: Side, digits: int) -> tuple[Vertex, ...]:
    """With short numbers, from the least α to 1. As d falls, each corner moves away from it."""
    moved = (
        Vertex(min(least + side.short(alpha, digits), mpq(1)), side.short(delay, digits))
        for alpha, delay in corners
    )
    end = Vertex(mpq(1), mpq(0))
    hull = lower_hull([*moved, end])
    return tuple(hull) if hull[-1] == end else (*hull, end)


def _pieces(lower: tuple[Vertex, ...], upper: tuple[Vertex, ...], start: mpq) -> Iterator[_Piece]:
    """The gap is a ratio of linear functions between any two marks, so it is largest at a mark."""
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
                yield _Piece((top - height(lower, alpha)) / scale, lam, scale)
