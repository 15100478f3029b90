"""Find the thresholds on any graph, from the largest down.

The paper's loop computes every g anew at every step. But each ratio that we know for a state is an
upper bound on its threshold λ*: its own c/h, or a g that is out of date. States wait in a queue
under such bounds, and only the first is brought up to date. If its g still equals its bound, then
no state has a larger λ*, and g is the next λₘ (`thm:lambda`). No edge is ever added, so the graph
stays as sparse as it was.
"""

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import groupby

from exacttst import progress
from exacttst.engine.beliefs import ROOT, BeliefGraph
from exacttst.engine.cuts import WAITING, Cut, Pruning, packing
from exacttst.engine.pathsums import history_sums, subtree_sums


def prune(graph: BeliefGraph) -> Pruning:
    tree = _WaitingTree(graph)
    return Pruning(_cuts(tree), tree.leaves_at)


def _cuts(tree: "_WaitingTree") -> Iterator[Cut]:
    """Yield the steps. Each bound in the queue is a λₘ, unless all its states lie lower."""
    queue = _Queue(tree.first_bounds())
    step = 1
    for level, states in groupby(queue, queue.bounds.__getitem__):
        if level == 0:
            return
        if cut := tree.cut(level, states, queue, step):
            yield cut
            step += 1
            if step % 512 == 0:
                progress.report("Pruning", tree.removed, len(tree.leaves_at))


class _Queue:
    """The states in the order of their falling bounds.

    Among equal bounds an ancestor comes first, so that its whole subtree leaves with it. Most
    states pass through just once, so one sort and a small heap are faster than one large heap.
    """

    def __init__(self, bounds: list[int]) -> None:
        self.bounds = bounds
        self._requeued: list[tuple[int, int]] = []

    def requeue(self, state: int, bound: int) -> None:
        self.bounds[state] = bound
        heappush(self._requeued, (-bound, state))

    def __iter__(self) -> Iterator[int]:
        bounds, requeued = self.bounds, self._requeued
        for state in sorted(range(len(bounds)), key=bounds.__getitem__, reverse=True):
            while requeued and requeued[0] < (-bounds[state], state):
                _, first = heappop(requeued)
                yield first
            yield state


class _WaitingTree:
    """The states in which some history still waits, and the sums over their subtrees."""

    def __init__(self, graph: BeliefGraph) -> None:
        self.leaves_at = [WAITING] * len(graph)
        self.removed = 0
        self._graph, self._packing = graph, packing(graph)
        width = self._packing.width
        self._subtrees = subtree_sums(graph, [c << width | h for c, h in zip(graph.c, graph.h)])
        self._weights = history_sums(graph)
        self._entrances = [len(edges) for edges in graph.parents]

    def first_bounds(self) -> list[int]:
        bounds = self._packing.ranks(self._graph.c, self._graph.h)
        bounds[ROOT] = 0  # The root never goes, and a bound of 0 ends the pruning.
        return bounds

    def cut(self, level: int, states: Iterable[int], queue: _Queue, step: int) -> Cut | None:
        """Stop in those of the states whose g has the rank `level`, and requeue the others.

        Return the step that this makes, or None if it saves no delay.
        """
        width, mask, infinite = self._packing
        top = bottom = saved = gained = 0
        for state in states:
            if self.leaves_at[state] != WAITING:
                continue
            sums = self._subtrees.value(state)
            if sums is self._subtrees.own[state]:  # No child waits, so g is c/h, the first bound.
                c, h = self._graph.c[state], self._graph.h[state]
            else:
                c, h = sums >> width, sums & mask
                rank = (c << 2 * width) // h if h else infinite
                if rank != level:
                    queue.requeue(state, rank)
                    continue
            if c:
                weight = self._weights.value(state)
                top, bottom = c, h
                saved += weight * c
                gained += weight * h
            self._remove(state, step)
        return Cut(top, bottom, saved, gained) if saved else None

    def _remove(self, state: int, step: int) -> None:
        """Take a state out of the tree, with all that no waiting history leads to any more."""
        self._subtrees.remove(state)
        self._weights.remove(state)
        leaves_at, entrances, children = self.leaves_at, self._entrances, self._graph.children
        gone = [state]
        for each in gone:
            leaves_at[each] = step
            self._weights.values[each] = 0
            for child, _ in children[each]:
                entrances[child] -= 1
                if entrances[child] == 0 and leaves_at[child] == WAITING:
                    gone.append(child)
        self.removed += len(gone)
