"""Prove or refute a proposed order of pruning, and derive the steps from it (`thm:lambdacor`).

The proposal says at which step each state leaves the tree. For a state s of the tree Tᵐ⁻¹, let C
and H be the sums of c and h over the inner nodes of its subtree, so that waiting at s changes the
cost by C − λH. The proposal is right if

1. each state that leaves at step m has C − λₘH ≤ 0, with equality if a parent of it stays;
2. the λₘ fall strictly;
3. each state that never leaves has c = 0, so that the last delay is 0.

Proof, by induction from the leaves. Let the subtree at s shrink as λ falls. By the equalities of
its descendants C − λH is continuous in λ, and it is the true gain from waiting at s. It cannot rise
with λ. So by 1, waiting is optimal above λₘ, and stopping is optimal below λₘ wherever s can still
be reached. Hence Tᵐ is optimal from λₘ₊₁ to λₘ.

A check needs each subtree once, where a search needs many. No code here is shared with the engine.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gmpy2 import mpq

from exacttst import progress
from exacttst.engine.beliefs import ROOT, BeliefGraph
from exacttst.results.steps import Step


@dataclass(slots=True)
class _Group:
    """The states that leave at one step, and their edges to those that stay."""

    leaving: list[int] = field(default_factory=list)
    """They are in order of time."""
    tops: set[int] = field(default_factory=set)
    """The leaving states that have a parent that stays."""
    survivors: list[int] = field(default_factory=list)
    """The children of leaving states that stay in the tree."""


class _Move(NamedTuple):
    """The delay that a step saves and the α that it gains, over the graph's unit."""

    saved: int
    gained: int


def certified_steps(graph: BeliefGraph, leaves_at: Sequence[int]) -> list[Step] | None:
    """Return the steps, or None if the proposal is not proven.

    `leaves_at` has the step at which each state leaves the tree. A state that never leaves has the
    same number there as the root.
    """
    groups = _groups(graph, leaves_at)
    never = leaves_at[ROOT]
    if max(groups) > never or any(graph.c[state] for state in groups.pop(never).leaving):
        return None

    tree = _ShrinkingTree(graph, leaves_at)
    moves: list[_Move] = []
    for m in sorted(groups):
        if m % 512 == 0:
            progress.report("Checking", len(moves), len(groups))
        move = tree.cut(groups[m], m)
        if move is None:
            return None
        if move.saved:
            moves.append(move)
    return _steps(moves, tree.detected(), graph.unit)


def _groups(graph: BeliefGraph, leaves_at: Sequence[int]) -> dict[int, _Group]:
    groups: dict[int, _Group] = defaultdict(_Group)
    for state, m in enumerate(leaves_at):
        groups[m].leaving.append(state)
    for m, edges in zip(leaves_at, graph.children):
        for child, _ in edges:
            if leaves_at[child] < m:
                groups[leaves_at[child]].tops.add(child)
            elif leaves_at[child] > m:
                groups[m].survivors.append(child)
    return groups


def _steps(moves: Sequence[_Move], detected: int, unit: int) -> list[Step] | None:
    """Add the moves up to steps, or return None if condition 2 fails.

    `detected` is Σh over the last tree.
    """
    delay = sum(move.saved for move in moves)
    alpha = unit - detected - sum(move.gained for move in moves)
    steps = [Step(0, math.inf, mpq(alpha, unit), mpq(delay, unit))]
    for m, (saved, gained) in enumerate(moves, 1):
        lam = mpq(saved, gained) if gained else math.inf
        if m > 1 and lam >= steps[-1].lam:
            return None
        alpha, delay = alpha + gained, delay - saved
        steps.append(Step(m, lam, mpq(alpha, unit), mpq(delay, unit)))
    return steps


class _ShrinkingTree:
    """The tree, with those sums that have been worked out since they last changed.

    If a state's C and H are known, so are those of its waiting children. If its weight is known,
    so is that of its waiting parents.
    """

    def __init__(self, graph: BeliefGraph, leaves_at: Sequence[int]) -> None:
        self._graph, self._leaves_at = graph, leaves_at
        self._sum_c, self._sum_h = [0] * len(graph), [0] * len(graph)
        self._summed: set[int] = set()
        self._weights = {ROOT: 1}
        """The total factor of the paths to a state through waiting states."""

    def cut(self, group: _Group, m: int) -> _Move | None:
        """Take step m and return what it changes, or return None if condition 1 fails."""
        if group.survivors:
            self._add_up(self._unknown_below(group.survivors, m), m)
            self._forget_weights(group.survivors)
        self._add_up(reversed(group.leaving), m)
        sum_c, sum_h = self._sum_c, self._sum_h
        saved = gained = 0
        for state in group.tops:
            weight = self._inflow(state, m)
            saved += weight * sum_c[state]
            gained += weight * sum_h[state]

        for state in group.leaving:
            excess = sum_c[state] * gained - saved * sum_h[state]
            if excess > 0 or (excess and state in group.tops):
                return None
        if not saved and any(sum_c[state] or sum_h[state] for state in group.leaving):
            return None  # Without a saving there is no step, so these must make no difference.
        if self._summed:
            self._forget_sums(group.tops)
        return _Move(saved, gained)

    def detected(self) -> int:
        """Return Σh over the states that never leave."""
        never = self._leaves_at[ROOT]
        self._add_up(self._unknown_below([ROOT], never), never)
        return self._sum_h[ROOT]

    def _unknown_below(self, states: Iterable[int], m: int) -> list[int]:
        """Return the states at or below these whose sums are not known, the latest first.

        The caller must add them up, as they count as known from now on.
        """
        children, leaves_at, summed = self._graph.children, self._leaves_at, self._summed
        unknown = list(set(states) - summed)
        summed.update(unknown)
        for state in unknown:
            for child, _ in children[state]:
                if leaves_at[child] >= m and child not in summed:
                    summed.add(child)
                    unknown.append(child)
        return sorted(unknown, reverse=True)

    def _add_up(self, states: Iterable[int], m: int) -> None:
        """Work out C and H on the tree just before step m. Children come before their parents."""
        graph, leaves_at, sum_c, sum_h = self._graph, self._leaves_at, self._sum_c, self._sum_h
        for state in states:
            c, h = graph.c[state], graph.h[state]
            for child, factor in graph.children[state]:
                if leaves_at[child] >= m:
                    c += factor * sum_c[child]
                    h += factor * sum_h[child]
            sum_c[state], sum_h[state] = c, h

    def _inflow(self, state: int, m: int) -> int:
        """Return the weight of the paths to a state through the states that stay after step m."""
        parents, leaves_at, weights = self._graph.parents, self._leaves_at, self._weights
        unknown = [state]
        for each in unknown:
            for parent, _ in parents[each]:
                if leaves_at[parent] > m and parent not in weights:
                    weights[parent] = 0
                    unknown.append(parent)
        for each in sorted(unknown):
            weight = 0
            for parent, factor in parents[each]:
                if leaves_at[parent] > m:
                    weight += factor * weights[parent]
            weights[each] = weight
        return weights.pop(state)

    def _forget_weights(self, states: Iterable[int]) -> None:
        """Forget the weights of these states, and of all states below them."""
        changed = list(states)
        for state in changed:
            if self._weights.pop(state, None) is not None:
                changed += [child for child, _ in self._graph.children[state]]

    def _forget_sums(self, states: Iterable[int]) -> None:
        """Forget the sums of all states above these."""
        changed = list(states)
        for state in changed:
            for parent, _ in self._graph.parents[state]:
                if parent in self._summed:
                    self._summed.remove(parent)
                    changed.append(parent)
