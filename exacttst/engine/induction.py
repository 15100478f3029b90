"""One λ or one α, without the whole curve."""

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


Decision = Callable[[int, mpz, mpz], bool]
"""Whether to wait in a state, given Σc and Σh over the subtree that waiting leads to."""


def induct(graph: BeliefGraph, waits: Decision, states: Sequence[int] | None = None) -> Policy:
    """Decide backwards in time. Outside `states`, stop; at the root, wait."""
    edges = list(zip(graph.successors, graph.factors))
    waiting = bytearray(len(graph))
    sums: dict[int, tuple[mpz, mpz]] = {}
    later: dict[int, tuple[mpz, mpz]] = {}
    time = graph.horizon
    for state in reversed(range(len(graph)) if states is None else states):
        while state < graph.starts[time]:
            time, later, sums = time - 1, sums, {}
        c, h = graph.c[state], graph.h[state]
        for successors, factors in edges:
            if below := later.get(successors[state]):
                c, h = c + factors[state] * below[0], h + factors[state] * below[1]
        if state == ROOT or waits(state, c, h):
            sums[state], waiting[state] = (c, h), True

    reached = [ROOT]
    for state in reached:
        for successors in graph.successors:
            if (child := successors[state]) > 0 and waiting[child]:
                waiting[child] = False
                reached.append(child)
    delay, detected = sums[ROOT]
    return Policy(sorted(reached), 1 - mpq(detected, graph.unit), mpq(delay, graph.unit))


def optimal(graph: BeliefGraph, lam: Multiplier, states: Sequence[int] | None = None) -> Policy:
    """The smallest optimal tree T(λ) of `thm:optimal`: wait only if that is strictly better."""
    if not isinstance(lam, mpq):
        return induct(graph, lambda state, c, h: bool(h), states)
    top, bottom = lam.numerator, lam.denominator
    return induct(graph, lambda state, c, h: bool(c * bottom < h * top), states)


def bracket(graph: BeliefGraph, alpha: mpq, cautious: Policy) -> tuple[Policy, Policy]:
    """The neighbouring corners of d around α, given the first corner. Past the last, that twice.

    The optimum at the slope between two corners is a corner strictly between them, if there is
    one. The trees are nested (`thm:subtree`), so each pass needs only the states of the larger.
    """
    hasty = induct(graph, lambda state, c, h: bool(h and not c), cautious.waiting)
    if alpha >= hasty.alpha:
        return hasty, hasty
    while True:
        progress.report("Closing in on α", len(hasty.waiting), len(cautious.waiting))
        slope = (cautious.delay - hasty.delay) / (hasty.alpha - cautious.alpha)
        middle = optimal(graph, slope, cautious.waiting)
        if middle.alpha == hasty.alpha:
            return cautious, hasty
        cautious, hasty = (middle, hasty) if middle.alpha <= alpha else (cautious, middle)
