"""min_T J_λ(T) by backward induction (`thm:optimal`), for `verify`.

This reads the same graph of beliefs as the solver, but shares none of its pruning.
"""

import math
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.engine.beliefs import ROOT, BeliefGraph
from exacttst.model.numbers import Multiplier


class Point(NamedTuple):
    alpha: mpq
    delay: mpq

    def cost(self, lam: mpq) -> mpq:
        return self.delay + lam * self.alpha


def slope(left: Point, right: Point) -> Multiplier:
    """The λ at which two points cost the same."""
    if left.alpha == right.alpha:
        return math.inf
    return (left.delay - right.delay) / (right.alpha - left.alpha)


class Lagrangian:
    """Asked for falling λ, it repeats only the part of the induction that can come out otherwise.

    For each state that waits it keeps Σc and Σh over the optimal subtree, and the level of λ above
    which every decision in that subtree stands.
    """

    def __init__(self, graph: BeliefGraph) -> None:
        self._graph = graph
        self._lam: Multiplier = math.inf
        self._sums: list[tuple[int, int] | None] = []
        self._safe_above: list[float] = []
        self.complete = self.optimum(None)
        """The point of the complete tree."""
        self.first = self.optimum(math.inf)
        """The first corner of the curve."""
        self.resolution = mpq(1, graph.unit)
        """The α of every tree is a multiple of this."""

    def piece(self, alpha: mpq) -> tuple[Point, Point] | None:
        """The corners with left.alpha ≤ α < right.alpha, if the curve goes on after α."""
        left, right = self.first, self.optimum(mpq(0))
        if alpha >= right.alpha:
            return None
        while (middle := self.optimum(slope(left, right))) != right:
            left, right = (middle, right) if middle.alpha <= alpha else (left, middle)
        return left, right

    def optimum(self, lam: Multiplier | None) -> Point:
        """The smallest optimal tree's point: at λ = 0 the limit from above. None never stops."""
        graph = self._graph
        if lam is None or lam > self._lam:
            self._sums, self._safe_above = [None] * len(graph), [math.inf] * len(graph)
        self._lam = math.inf if lam is None else lam
        sums, safe_above, children = self._sums, self._safe_above, graph.children
        price = self._lam
        level = _level(price.numerator, price.denominator) if isinstance(price, mpq) else math.inf

        doubtful = [ROOT]
        for state in doubtful:
            for child, _ in children[state]:
                if safe_above[child] >= level:
                    safe_above[child] = -1
                    doubtful.append(child)
        for state in sorted(doubtful, reverse=True):
            c, h = graph.c[state], graph.h[state]
            safe: float = -1
            for child, factor in children[state]:
                if below := sums[child]:
                    c, h = c + factor * below[0], h + factor * below[1]
                    safe = max(safe, safe_above[child])
            if state == ROOT or lam is None or _waits(c, h, lam):
                sums[state], safe_above[state] = (c, h), max(safe, _level(c, h) if h else math.inf)
            else:
                sums[state] = None  # It stops at every smaller λ too (`thm:subtree`).
        return Point(1 - mpq(h, graph.unit), mpq(c, graph.unit))


def _waits(c: int, h: int, lam: Multiplier) -> bool:
    """Whether waiting, which changes the cost by c − λh, is strictly better."""
    if not c or not isinstance(lam, mpq):
        return h > 0
    return c * lam.denominator < h * lam.numerator


def _level(top: int, bottom: int) -> int:
    """A ratio, rounded down. A larger level proves a larger ratio; all else is computed anew."""
    return (top << 128) // bottom
