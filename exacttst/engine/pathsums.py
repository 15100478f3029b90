"""Sums over the paths of a graph that loses states, brought up to date only when asked for."""

from collections.abc import Sequence

from exacttst.engine.beliefs import ROOT, BeliefGraph, Edges
from exacttst.engine.transitions import Element


class PathSums:
    """The sums values[s] = own[s] + Σ factor·values[t], over the inputs t of each state s.

    A state that has been removed has the value 0, and a value that is out of date is None. Whatever
    depends on such a value is out of date too. So marking can end at the first state that is
    already marked, and one later evaluation pays for many removals.

    `users` holds the edges of `inputs` in reverse. `upward` says that inputs are later in time.
    """

    def __init__(
        self, own: Sequence[Element], inputs: Edges, users: Edges, *, upward: bool
    ) -> None:
        self.own, self.inputs, self.users, self.upward = own, inputs, users, upward
        self.values: list[Element] = [None if edges else x for x, edges in zip(own, inputs)]

    def value(self, state: int) -> Element:
        """Return a state's value, after bringing it and all that it depends on up to date."""
        values, inputs, own = self.values, self.inputs, self.own
        if values[state] is None:
            stale = [state]
            for each in stale:
                for source, _ in inputs[each]:
                    if values[source] is None:
                        values[source] = 0  # This keeps it from being listed twice.
                        stale.append(source)
            stale.sort(reverse=self.upward)  # This puts inputs before their users.
            for each in stale:
                total = own[each]
                for source, factor in inputs[each]:
                    if term := values[source]:
                        total = total + (term if factor == 1 else factor * term)
                values[each] = total
        return values[state]

    def remove(self, state: int) -> None:
        """Give a state the value 0 for good, and mark all that depends on it as out of date."""
        values, users = self.values, self.users
        values[state] = 0
        changed = [state]
        for each in changed:
            for user, _ in users[each]:
                # Skip a user that is marked or removed. Any other with the value 0 has only inputs
                # of 0.
                if values[user]:
                    values[user] = None
                    changed.append(user)


def subtree_sums(graph: BeliefGraph, own: Sequence[Element]) -> PathSums:
    """Return, for each state, the sum of `own` over the inner nodes of the subtree there."""
    return PathSums(own, graph.children, graph.parents, upward=True)


def history_sums(graph: BeliefGraph, *, count: bool = False) -> PathSums:
    """Return, for each state, the total weight of the histories that reach it, or their `count`."""
    parents: Edges = graph.parents
    if count:
        parents = [[(parent, 1) for parent, _ in edges] for edges in parents]
    own = [0] * len(graph)
    own[ROOT] = 1
    return PathSums(own, parents, graph.children, upward=False)
