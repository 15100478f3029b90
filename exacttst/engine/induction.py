"""Find the optimal rule for one λ or one α by backward induction, without the whole curve."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gmpy2 import mpq, mpz

from exacttst import progress
from exacttst.engine.beliefs import ROOT, BeliefGraph
from exacttst.model.numbers import Multiplier


class Policy(NamedTuple):
    """A non-randomized stopping time."""

    waiting: Sequence[int]
    """The states that some history reaches and waits in, in order of time."""
    alpha: mpq
    delay: mpq


WaitTest = Callable[[int, mpz, mpz], bool]
"""Says whether to wait in a state, given Σc and Σh over the subtree that waiting leads to."""


def induct(graph: BeliefGraph, waits: WaitTest, states: Sequence[int] | None = None) -> Policy:
    """Return the policy that `waits` decides, from the last time back to the first.

    It always waits at the root. If `states` is given, it stops in every other state.
    """
    edges = list(zip(graph.successors, graph.factors))
    would_wait = bytearray(len(graph))
    # These hold Σc and Σh of the states that wait, at the present time and at the next.
    sums: dict[int, tuple[mpz, mpz]] = {}
    later: dict[int, tuple[mpz, mpz]] = {}
    time = graph.horizon
    for state in reversed(range(len(graph)) if states is None else states):
        while state < graph.starts[time]:
            later, sums = sums, {}
            time -= 1
        c, h = graph.c[state], graph.h[state]
        for successors, factors in edges:
            if below := later.get(successors[state]):
                c_below, h_below = below
                c += factors[state] * c_below
                h += factors[state] * h_below
        if state == ROOT or waits(state, c, h):
            sums[state] = c, h
            would_wait[state] = True
    delay, detected = sums[ROOT]
    return Policy(
        _reached(graph, would_wait), 1 - mpq(detected, graph.unit), mpq(delay, graph.unit)
    )


def _reached(graph: BeliefGraph, unvisited: bytearray) -> list[int]:
    """Return the marked states that a history reaches through marked ones, and unmark them."""
    reached = [ROOT]
    for state in reached:
        for successors in graph.successors:
            child = successors[state]
            if child > ROOT and unvisited[child]:
                unvisited[child] = False
                reached.append(child)
    return sorted(reached)


def optimal(graph: BeliefGraph, lam: Multiplier, states: Sequence[int] | None = None) -> Policy:
    """Return the smallest optimal tree T(λ) of `thm:optimal`, which waits only where that pays."""
    if not isinstance(lam, mpq):
        return induct(graph, lambda state, c, h: h != 0, states)
    top, bottom = lam.numerator, lam.denominator
    return induct(graph, lambda state, c, h: c * bottom < h * top, states)


def bracket(graph: BeliefGraph, alpha: mpq, cautious: Policy) -> tuple[Policy, Policy]:
    """Return the policies at the two corners of d around α, given the one at the first corner.

    Beyond the last corner, it returns that one twice. The optimum at the slope between two corners
    is a corner strictly between them, if there is one. The trees are nested (`thm:subtree`), so
    each pass needs only the states of the larger.
    """
    hasty = induct(graph, lambda state, c, h: h != 0 and c == 0, cautious.waiting)
    if alpha >= hasty.alpha:
        return hasty, hasty
    while True:
        progress.report("Closing in on α", len(hasty.waiting), len(cautious.waiting))
        slope = (cautious.delay - hasty.delay) / (hasty.alpha - cautious.alpha)
        middle = optimal(graph, slope, cautious.waiting)
        if middle.alpha == hasty.alpha:
            return cautious, hasty
        if middle.alpha <= alpha:
            cautious = middle
        else:
            hasty = middle
