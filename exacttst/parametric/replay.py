"""The steps as formulas, from the order in which the states are pruned at one sample.

The same trees T¹ … Tᴹ are the paper's sequence wherever the model is a probability law and

    λₘ > λₘ₊₁,
    λₘ ≥ g(y, Tᵐ⁻¹)    for each node y that step m removes,
    λ_M > g(y, Tᴹ)     for each node y that still waits after the last step M.

For g(y, T) in an earlier tree is a mediant of these. Only such differences matter, never all pairs
of g-values, and nothing that the steps after M do.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from itertools import count, pairwise
from typing import NamedTuple, TypeAlias

from flint import fmpz_mpoly

from exacttst.engine.beliefs import ROOT, BeliefGraph
from exacttst.engine.pathsums import history_sums, subtree_sums
from exacttst.engine.thresholds import by_step
from exacttst.parametric.algebra.functions import Field, Function
from exacttst.parametric.algebra.ratios import Difference, Ratio
from exacttst.parametric.steps import Formulas
from exacttst.results.steps import Step


class Order(NamedTuple):
    """The order in which the states are pruned at one sample, up to step number `steps`."""

    leaves_at: tuple[int, ...]
    """The step at which each state leaves the tree; `steps + 1` for those that stay."""
    steps: int


class Derivation(NamedTuple):
    """The formulas that follow from an order, and the margins within which they are right.

    Each margin is a difference of two g-values, as listed at the top of this module. A g-value is
    the `Ratio` Σc/Σh, whose denominator is 0 only where a probability is.
    """

    steps: Formulas
    margins: list[Difference]


Leaders: TypeAlias = Callable[[dict[int, Ratio]], list[int]]
"""A function that picks the states with the largest g."""


class _SymbolicTree:
    """A tree over the graph of polynomials, from which subtrees are removed."""

    def __init__(self, graph: BeliefGraph) -> None:
        self._c, self._h = subtree_sums(graph, graph.c), subtree_sums(graph, graph.h)
        self._weights = history_sums(graph)
        self._first = [Ratio(self._c.value(s), self._h.value(s)) for s in range(len(graph))]
        self.delay: fmpz_mpoly = self._first[ROOT].top
        self.alpha: fmpz_mpoly = graph.unit - self._first[ROOT].bottom

    def copy(self) -> "_SymbolicTree":
        twin = copy(self)
        twin._c, twin._h, twin._weights = map(copy, (self._c, self._h, self._weights))
        for sums in (twin._c, twin._h, twin._weights):
            sums.values = [*sums.values]
        return twin

    def is_reached(self, state: int) -> bool:
        return bool(self._weights.value(state))

    def ratio(self, state: int) -> Ratio:
        """Return the g-value of a state.

        If nothing below it has been removed, every copy of the tree returns the same object, so
        that what is cached about it is shared.
        """
        c, h, first = self._c.value(state), self._h.value(state), self._first[state]
        return first if c is first.top and h is first.bottom else Ratio(c, h)

    def positive_ratios(self, states: Iterable[int]) -> dict[int, Ratio]:
        """Return the g-values of those states whose Σc and Σh are not identically 0."""
        return {state: g for state in states if (g := self.ratio(state)).top and g.bottom}

    def remove(self, state: int) -> None:
        weight, g = self._weights.value(state), self.ratio(state)
        self.alpha = self.alpha + weight * g.bottom
        self.delay = self.delay - weight * g.top
        for sums in (self._c, self._h, self._weights):
            sums.remove(state)


class Replay:
    """Repeats on polynomials the pruning that the engine has done on the numbers of a sample."""

    def __init__(self, graph: BeliefGraph, over: Field) -> None:
        self._graph, self._field = graph, over
        self._complete = _SymbolicTree(graph)

    def run(self, order: Order) -> Derivation:
        """Remove the states in the given order, and return the steps with their margins."""
        tree, leaving = self._complete.copy(), by_step([*order.leaves_at])
        steps = [self._step(0, None, tree)]
        lams: list[Ratio] = []
        margins: list[Difference] = []
        for m in range(1, order.steps + 1):
            removed: list[Ratio] = []
            for state in filter(tree.is_reached, leaving[m]):
                removed += tree.positive_ratios(self._subtree(state, order)).values()
                tree.remove(state)
            if removed:  # Otherwise λ is infinite.
                lams.append(removed[0])
                margins += [Difference(removed[0], g) for g in removed[1:]]
            steps.append(self._step(m, removed[0] if removed else None, tree))
        margins += [Difference(*pair) for pair in pairwise(lams)]
        if lams:
            margins += [
                Difference(lams[-1], g) for g in tree.positive_ratios(_staying(order)).values()
            ]
        return Derivation(tuple(steps), margins)

    def later_steps(self, order: Order, leaders: Leaders) -> Iterator[Step[Function]]:
        """Go on with the paper's loop after the last step of an order, and yield each step.

        The order must have reached step 1. `leaders` picks the states that go next.
        """
        tree, leaving = self._complete.copy(), by_step([*order.leaves_at])
        for m in range(1, order.steps + 1):
            for state in filter(tree.is_reached, leaving[m]):
                tree.remove(state)
        numbers = count(order.steps + 1)
        waiting = tree.positive_ratios(_staying(order))
        while waiting:
            chosen = {state: waiting.pop(state) for state in sorted(leaders(waiting))}
            lam = None
            for state in filter(tree.is_reached, chosen):
                lam = chosen[state]
                tree.remove(state)
            if lam:
                yield self._step(next(numbers), lam, tree)
                waiting = tree.positive_ratios(waiting)

    def _step(self, m: int, lam: Ratio | None, tree: _SymbolicTree) -> Step[Function]:
        ratio, unit = self._field.ratio, self._field.top(1) * self._graph.unit
        multiplier = math.inf if lam is None else ratio(lam.top, lam.bottom)
        return Step(m, multiplier, ratio(tree.alpha, unit), ratio(tree.delay, unit))

    def _subtree(self, top: int, order: Order) -> list[int]:
        """Return `top`, and the states below it that still wait when it is pruned."""
        states, seen = [top], {top}
        for state in states:
            for child, _ in self._graph.children[state]:
                if child not in seen and order.leaves_at[child] >= order.leaves_at[top]:
                    seen.add(child)
                    states.append(child)
        return states


def _staying(order: Order) -> list[int]:
    return [s for s, step in enumerate(order.leaves_at) if step > order.steps and s != ROOT]
