"""Thresholds on any graph, from the largest down.

The paper's loop computes every g anew at every step. But each ratio that we know for a state is an
upper bound on its λ*: its own c/h, or a g that is out of date. States wait in a queue under such
bounds, and only the first is brought up to date. If its g still equals its bound, then no state has
a larger λ*, and g is the next λₘ. No edge is ever added, so nothing fills in as it would under
elimination.
"""

from collections.abc import Iterator
from heapq import heappop, heappush
from typing import Any

from exacttst import progress
from exacttst.engine.beliefs import ROOT, BeliefGraph
from exacttst.engine.cuts import WAITING, Cut, Pruning, packing
from exacttst.engine.pathsums import history_sums, subtree_sums


def prune(graph: BeliefGraph) -> Pruning:
    leaves_at = [WAITING] * len(graph)
    return Pruning(_cuts(graph, leaves_at), leaves_at)


def _cuts(graph: BeliefGraph, leaves_at: list[int]) -> Iterator[Cut]:
    width, mask, infinite = packing(graph)
    precision = 2 * width
    own = [c << width | h for c, h in zip(graph.c, graph.h)]
    subtrees, weights = subtree_sums(graph, own), history_sums(graph)
    children, entrances = graph.children, [*map(len, graph.parents)]

    def remove(state: int, step: int) -> int:
        """Stop in this state. Returns how many states no history waits in any more."""
        subtrees.remove(state)
        weights.remove(state)
        gone = [state]
        for each in gone:
            leaves_at[each], weights.values[each] = step, 0
            for child, _ in children[each]:
                entrances[child] -= 1
                if not entrances[child] and leaves_at[child] == WAITING:
                    gone.append(child)
        return len(gone)

    bounds = [(c << precision) // h if h else infinite for c, h in zip(graph.c, graph.h)]
    requeued: list[tuple[Any, int]] = []
    step, done, level, saved, gained = 1, 0, None, 0, 0
    ratio = 0, 0
    for state in _by_falling_bound(bounds, requeued):
        if saved and bounds[state] != level:
            yield *ratio, saved, gained
            step, saved, gained = step + 1, 0, 0
            if step % 512 == 0:
                progress.report("Pruning", done, len(graph))
        if not (level := bounds[state]):
            return
        if leaves_at[state] != WAITING:
            continue
        if (sums := subtrees.value(state)) is own[state]:  # No child waits, so g is c/h.
            c, h = graph.c[state], graph.h[state]
        else:
            c, h = sums >> width, sums & mask
            bounds[state] = (c << precision) // h if h else infinite
            if bounds[state] != level:
                heappush(requeued, (-bounds[state], state))
                continue
        if c:
            weight = weights.value(state)
            ratio, saved, gained = (c, h), saved + weight * c, gained + weight * h
        done += remove(state, step)


def _by_falling_bound(bounds: list[Any], requeued: list[tuple[Any, int]]) -> Iterator[int]:
    """The queue. Among equal bounds an ancestor comes first, so that it goes with its subtree.

    Most states pass through just once, so one sort and a small heap beat one large heap.
    """
    bounds[ROOT] = 0  # The root never goes, and a bound of 0 ends the pruning.
    for state in sorted(range(len(bounds)), key=bounds.__getitem__, reverse=True):
        while requeued and requeued[0] < (-bounds[state], state):
            yield heappop(requeued)[1]
        yield state
