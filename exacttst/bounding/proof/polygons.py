"""Convex polygons in the plane of α and delay, in exact arithmetic."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol, TypeVar

from gmpy2 import mpq


class Located(Protocol):
    @property
    def alpha(self) -> mpq: ...
    @property
    def delay(self) -> mpq: ...


P = TypeVar("P", bound=Located)


class Vertex(NamedTuple):
    alpha: mpq
    delay: mpq


class Line(NamedTuple):
    """No rule has delay + lam·α below this cost."""

    lam: mpq
    cost: mpq


def slope(left: Located, right: Located) -> mpq:
    """Return the λ at which two points cost the same."""
    return (left.delay - right.delay) / (right.alpha - left.alpha)


def lower_hull(points: Iterable[P]) -> list[P]:
    """Return the corners of the falling part of the lower convex hull, by rising α."""
    hull: list[P] = []
    for point in sorted(points, key=lambda each: (each.alpha, each.delay)):
        if hull and point.delay >= hull[-1].delay:
            continue
        while len(hull) > 1 and slope(hull[-2], hull[-1]) <= slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


def envelope(lines: Iterable[Line]) -> list[Vertex]:
    """Return the corners of the highest of the lines and of 0, from α = 0 on.

    Its pieces are the lines on the upper hull of the points (λ, cost), and its corners are that
    hull's slopes. Negating the costs makes it a lower hull.
    """
    duals = lower_hull(Vertex(lam, -cost) for lam, cost in [Line(mpq(0), mpq(0)), *lines])
    corners = [Vertex(mpq(0), -duals[-1].delay)]
    for flat, steep in reversed(list(pairwise(duals))):
        alpha = slope(flat, steep)
        corners.append(Vertex(alpha, -flat.delay - flat.alpha * alpha))
    return corners


def falling_part(polygon: Sequence[P]) -> list[P]:
    """Return the corners up to the first that has no delay."""
    last = next(k for k, corner in enumerate(polygon) if corner.delay == 0)
    return list(polygon[: last + 1])


def around(polygon: Sequence[P], alpha: mpq) -> tuple[P, P]:
    """Return the corners on both sides of α or, beyond either end, the corner there twice."""
    after = bisect_right(polygon, alpha, key=lambda point: point.alpha)
    return polygon[max(after - 1, 0)], polygon[min(after, len(polygon) - 1)]


def height(polygon: Sequence[Located], alpha: mpq) -> mpq:
    """Return the polygon's delay at an α that is not before its first corner."""
    left, right = around(polygon, alpha)
    assert left.alpha <= alpha
    return left.delay if left is right else left.delay - slope(left, right) * (alpha - left.alpha)
