"""Thresholds on a graph that is a tree, from the leaves up.

A node starts as a block with the ratio c/h, and absorbs the cheapest block below it while that
one's ratio is no larger than its own. The blocks that reach the root are the subtrees that the
paper's loop removes, and their ratios are its λₘ.
"""

from itertools import groupby

from exacttst import progress
from exacttst.engine.beliefs import ROOT, BeliefGraph
from exacttst.engine.cuts import WAITING, Cut, Pruning, packing


def prune(graph: BeliefGraph) -> Pruning:
    width, _, infinite = packing(graph)
    precision, inner = 2 * width, max(graph.starts[-2], 1)
    parents, weights = _ancestry(graph)
    cs = [w * c for w, c in zip(weights, graph.c)]
    hs = [w * h for w, h in zip(weights, graph.h)]

    # A block is its top node, where cs and hs hold its sums. Lists go by falling rank.
    ranks = [(c << precision) // h if h else infinite for c, h in zip(cs, hs)]
    below: list[list[int]] = [[] for _ in range(inner)]
    for state in range(inner, len(graph)):
        below[parents[state]].append(state)
    rank_of = ranks.__getitem__
    for time in range(graph.horizon - 2, 0, -1):
        progress.report("Pruning", len(graph) - graph.starts[time + 1], len(graph))
        for state in graph.at(time):
            blocks, rank = below[state], ranks[state]
            blocks.sort(key=rank_of, reverse=True)  # It merges the children's runs.
            c, h = cs[state], hs[state]
            while blocks and ranks[blocks[-1]] <= rank:
                cheapest = blocks.pop()
                c, h = c + cs[cheapest], h + hs[cheapest]
                rank = (c << precision) // h if h else infinite
            cs[state], hs[state], ranks[state] = c, h, rank
            blocks.append(state)
            below[parents[state]] += blocks
            blocks.clear()

    cuts: list[Cut] = []
    leaves_at = [WAITING] * len(graph)
    tops = sorted(below[ROOT], key=rank_of, reverse=True)
    for rank, tied in groupby(tops, rank_of):
        c = h = 0
        for state in tied if rank else ():
            c, h, leaves_at[state] = c + cs[state], h + hs[state], len(cuts) + 1
        if c:
            cuts.append((c, h, c, h))
    for state, parent in enumerate(parents):
        if leaves_at[state] == WAITING:
            leaves_at[state] = leaves_at[parent]
    return Pruning(iter(cuts), leaves_at)


def _ancestry(graph: BeliefGraph) -> tuple[list[int], list[int]]:
    """Each state's parent, and the product of the factors on the way to it."""
    parents, weights = [0] * (len(graph) + 1), [1] * (len(graph) + 1)  # IMPOSSIBLE is the last.
    for successors, factors in zip(graph.successors, graph.factors):
        for state, (child, factor) in enumerate(zip(successors, factors)):
            parents[child], weights[child] = state, factor
    del parents[-1]
    for state, parent in enumerate(parents):
        weights[state] *= weights[parent]
    return parents, weights
