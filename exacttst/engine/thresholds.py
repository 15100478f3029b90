"""All the steps of the paper's algorithm (`thm:lambdacor`), on the graph of beliefs.

Waiting one step at y adds c(y) to the delay and takes h(y) off the false-alarm probability, so

    g(y, T) = Σ c / Σ h    over the inner nodes of T_y.

The paper's loop computes every g anew at every step. But a state is pruned at some λ*, the least
ratio of any subtree there, so each ratio that we know for it is an upper bound on λ*: its own c/h,
or a g that is out of date. States wait in a queue under such bounds, and only the first is brought
up to date. If its g still equals its bound, then no state has a larger λ*, and g is the next λₘ.

Ratios are ordered by the integers ⌊2ᵏ·Σc/Σh⌋ with 2ᵏ > unit². As no Σh exceeds the unit, two
ratios that differ do so by at least 1/unit², so these ranks are equal exactly when the ratios are.
"""

from collections import defaultdict
from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from gmpy2 import mpz

from exacttst import progress
from exacttst.engine.beliefs import ROOT, BeliefGraph, Budget, memory_budget
from exacttst.engine.pathsums import WAITING, history_sums, subtree_sums


def curve_budget() -> Budget:
    return memory_budget(numbers_per_state=14, bytes_per_state=1100)


class Cut(NamedTuple):
    """One step: λₘ = c/h, and the changes of α and the delay over the graph's unit."""

    c: mpz
    h: mpz
    alpha_gained: mpz
    delay_saved: mpz


class Pruning:
    """The complete tree, which `cuts` prunes step by step."""

    def __init__(self, graph: BeliefGraph) -> None:
        self.graph = graph
        self.leaves_at = [WAITING] * len(graph)
        """The step from which no history waits in each state."""
        # Σc and Σh travel as one integer, Σc·2ʷ + Σh, which halves the arithmetic in Python.
        self._width = width = int(graph.unit.bit_length())
        self._sums = subtree_sums(graph, [c << width | h for c, h in zip(graph.c, graph.h)])
        self._weights = history_sums(graph)
        self._entrances = list(map(len, graph.parents))

    def totals(self) -> tuple[mpz, mpz]:
        """α and the delay of the present tree, over the graph's unit."""
        delay, detected = divmod(self._sums.value(ROOT), 1 << self._width)
        return self.graph.unit - detected, delay

    def cuts(self) -> Iterator[Cut]:
        graph, leaves_at, width = self.graph, self.leaves_at, self._width
        subtree, weight = self._sums.value, self._weights.value
        mask, precision = mpz(1 << width) - 1, 2 * width
        infinite = mpz(graph.horizon) << 3 * width  # No Σc exceeds κ times the unit.
        # The queue holds negated ranks. 0/0 ranks first: waiting there never changes anything.
        queue: dict[mpz, list[int]] = {}
        for state in range(1, len(graph)):
            c, h = graph.c[state], graph.h[state]
            queue.setdefault(-((c << precision) // h if h else infinite), []).append(state)
        ranks = list(queue)
        heapify(ranks)

        step, done = 1, 0
        while ranks and (bound := heappop(ranks)):
            change = 0
            for state in sorted(queue.pop(bound)):  # A tied ancestor goes first, with its subtree.
                if leaves_at[state] != WAITING:
                    continue
                sums = subtree(state)
                c, h = sums >> width, sums & mask
                rank = -((c << precision) // h if h else infinite)
                if rank == bound:
                    change += weight(state) * sums
                    done += self._remove(state, step)
                    if sums:
                        ratio = c, h
                elif rank in queue:
                    queue[rank].append(state)
                else:
                    queue[rank] = [state]
                    heappush(ranks, rank)
            if change:
                yield Cut(*ratio, change & mask, change >> width)
                step += 1
                if step % 512 == 0:
                    progress.report("Pruning", done, len(graph))

    def _remove(self, state: int, step: int) -> int:
        """Stop in this state. Returns how many states no history waits in any more."""
        children, entrances, leaves_at = self.graph.children, self._entrances, self.leaves_at
        self._sums.remove(state)
        self._weights.remove(state)
        weights = self._weights.values
        gone = [state]
        for each in gone:
            leaves_at[each], weights[each] = step, 0
            for child, _ in children[each]:
                entrances[child] -= 1
                if not entrances[child] and leaves_at[child] == WAITING:
                    gone.append(child)
        return len(gone)


def by_step(leaves_at: list[int]) -> dict[int, list[int]]:
    """The states that leave the tree at each step, in order of time."""
    leaving = defaultdict(list)
    for state, step in enumerate(leaves_at):
        leaving[step].append(state)
    return leaving
