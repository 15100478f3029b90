"""Sums over the paths of a graph that loses states, brought up to date only when asked for."""

from collections.abc import Sequence

from exacttst.engine.beliefs import ROOT, BeliefGraph, Edges
from exacttst.engine.transitions import Element


class PathSums:
    """values[s] = own[s] + Σ factor·values[t] over the inputs t of s, or 0 once s is gone.

    A stale value is None. Whatever depends on a stale value is stale too, so marking can end at
    the first stale state, and many removals are paid for by one later evaluation.
    """

    def __init__(
        self, own: Sequence[Element], inputs: Edges, users: Edges, *, upward: bool
    ) -> None:
        self.own, self.inputs, self.users, self.upward = own, inputs, users, upward
        self.values: list[Element] = [None if edges else x for x, edges in zip(own, inputs)]

    def value(self, state: int) -> Element:
        values, inputs, own = self.values, self.inputs, self.own
        if values[state] is None:
            stale = [state]
            for each in stale:
                for source, _ in inputs[each]:
                    if values[source] is None:
                        values[source] = 0  # So that it is listed once.
                        stale.append(source)
            stale.sort(reverse=self.upward)  # Inputs before their users.
            for each in stale:
                total = own[each]
                for source, factor in inputs[each]:
                    if term := values[source]:
                        total = total + (term if factor == 1 else factor * term)
                values[each] = total
        return values[state]

    def remove(self, state: int) -> None:
        values, users = self.values, self.users
        values[state] = 0
        changed = [state]
        for each in changed:
            for user, _ in users[each]:
                if values[user]:  # Neither stale nor gone. A 0 has no input that is not 0.
                    values[user] = None
                    changed.append(user)


def subtree_sums(graph: BeliefGraph, own: Sequence[Element]) -> PathSums:
    """For each state, the sum of `own` over the inner nodes of the subtree there."""
    return PathSums(own, graph.children, graph.parents, upward=True)


def history_sums(graph: BeliefGraph, *, count: bool = False) -> PathSums:
    """For each state, the total weight of the histories that reach it, or else their number."""
    parents: Edges = graph.parents
    if count:
        parents = [[(parent, 1) for parent, _ in edges] for edges in parents]
    own = [0] * len(graph)
    own[ROOT] = 1
    return PathSums(own, parents, graph.children, upward=False)
