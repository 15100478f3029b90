"""All the steps of the paper's algorithm (`thm:lambdacor`), on the graph of beliefs.

Waiting one step at y adds c(y) to the delay and takes h(y) off the false-alarm probability, so

    g(y, T) = Σ c / Σ h    over the inner nodes of T_y,

and each state has one threshold λ* at which it is pruned: the least such ratio of a subtree there.
`lazy` finds the thresholds on any graph; `blocks` is faster where no beliefs merge.
"""

from collections import defaultdict

from exacttst.engine import blocks, lazy
from exacttst.engine.beliefs import BeliefGraph
from exacttst.engine.cuts import Pruning


def prune(graph: BeliefGraph) -> Pruning:
    """Return the steps of the paper's algorithm on this graph, by the faster of the two methods."""
    return blocks.prune(graph) if graph.is_tree else lazy.prune(graph)


def by_step(leaves_at: list[int]) -> dict[int, list[int]]:
    """Return the states that leave the tree at each step, in order of time."""
    leaving = defaultdict(list)
    for state, step in enumerate(leaves_at):
        leaving[step].append(state)
    return leaving
