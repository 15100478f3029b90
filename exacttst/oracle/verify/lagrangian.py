"""Find the steps by backward induction alone (`thm:optimal`, `thm:dual`).

This is slow, but hard to get wrong. It reads the same graph of beliefs as the solver, and shares
none of its pruning.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.engine.beliefs import ROOT, BeliefGraph
from exacttst.results.steps import Step


class _Corner(NamedTuple):
    alpha: mpq
    delay: mpq


def steps_by_induction(graph: BeliefGraph) -> list[Step]:
    """Return all the steps, by looking for a new corner between each two that are known.

    If there is any, the rule that is optimal at the slope between the two is one.
    """
    complete = _induct(graph, lambda c, h: True)
    first = _induct(graph, lambda c, h: h > 0)
    steps = [Step(0, math.inf, *complete)]
    if first != complete:
        steps.append(Step(1, math.inf, *first))

    last = _induct(graph, lambda c, h: c == 0)
    ahead = [] if last == first else [last]
    while ahead:
        left, right = steps[-1], ahead[-1]
        slope = (left.delay - right.delay) / (right.alpha - left.alpha)
        middle = _smallest_optimum(graph, slope)
        if middle == right:
            steps.append(Step(len(steps), slope, *ahead.pop()))
        else:
            ahead.append(middle)
    return steps


def _smallest_optimum(graph: BeliefGraph, lam: mpq) -> _Corner:
    return _induct(graph, lambda c, h: c * lam.denominator < h * lam.numerator)


def _induct(graph: BeliefGraph, waits: Callable[[int, int], bool]) -> _Corner:
    """Return the α and delay of the rule that waits at each state where `waits(Σc, Σh)` is true.

    The sums are over the subtree in which the rule goes on waiting from that state.
    """
    sums = [(0, 0)] * len(graph)
    for state in reversed(range(len(graph))):
        c, h = graph.c[state], graph.h[state]
        for child, factor in graph.children[state]:
            below_c, below_h = sums[child]
            c, h = c + factor * below_c, h + factor * below_h
        if state == ROOT or waits(c, h):
            sums[state] = c, h
    delay, detected = sums[ROOT]
    return _Corner(1 - mpq(detected, graph.unit), mpq(delay, graph.unit))
