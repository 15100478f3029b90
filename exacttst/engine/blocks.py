"""Find the thresholds on a graph that is a tree, in one pass from the leaves up.

A node starts as a block with the ratio c/h, and absorbs the cheapest block below it while that
one's ratio is no larger than its own. The blocks that reach the root are the subtrees that the
paper's loop removes, and their ratios are its λₘ.
"""

from itertools import groupby
from operator import mul
from typing import NamedTuple

from exacttst import progress
from exacttst.engine.beliefs import ROOT, BeliefGraph
from exacttst.engine.cuts import WAITING, Cut, Pruning, packing


class _Blocks(NamedTuple):
    """The Σc, the Σh and the rank of each block, listed under the state at the block's top."""

    c: list[int]
    h: list[int]
    ranks: list[int]


def prune(graph: BeliefGraph) -> Pruning:
    parents, weights = _ancestry(graph)
    cs, hs = list(map(mul, weights, graph.c)), list(map(mul, weights, graph.h))
    blocks = _Blocks(cs, hs, packing(graph).ranks(cs, hs))
    tops = _absorb(graph, parents, blocks)

    cuts: list[Cut] = []
    leaves_at = [WAITING] * len(graph)
    for rank, tied in groupby(tops, blocks.ranks.__getitem__):
        if rank == 0:
            break
        c = h = 0
        for state in tied:
            c += cs[state]
            h += hs[state]
            leaves_at[state] = len(cuts) + 1
        if c:
            cuts.append(Cut(c, h, c, h))
    for state, parent in enumerate(parents):  # The rest of a block leaves with its top.
        if leaves_at[state] == WAITING:
            leaves_at[state] = leaves_at[parent]
    return Pruning(iter(cuts), leaves_at)


def _absorb(graph: BeliefGraph, parents: list[int], blocks: _Blocks) -> list[int]:
    """Grow the blocks in place, and return those that reach the root, by falling rank."""
    width, _, infinite = packing(graph)
    precision, inner = 2 * width, max(graph.starts[-2], 1)
    cs, hs, ranks = blocks
    rank_of = ranks.__getitem__
    below: list[list[int]] = [[] for _ in range(inner)]
    for state in range(inner, len(graph)):
        below[parents[state]].append(state)
    for time in range(graph.horizon - 2, 0, -1):
        progress.report("Pruning", len(graph) - graph.starts[time + 1], len(graph))
        for state in graph.at(time):
            tops = below[state]
            # Each child's part is sorted, so this only merges.
            tops.sort(key=rank_of, reverse=True)
            c, h, rank = cs[state], hs[state], ranks[state]
            while tops and ranks[tops[-1]] <= rank:
                cheapest = tops.pop()
                c += cs[cheapest]
                h += hs[cheapest]
                rank = (c << precision) // h if h else infinite
            cs[state], hs[state], ranks[state] = c, h, rank
            tops.append(state)
            below[parents[state]] += tops
            tops.clear()
    return sorted(below[ROOT], key=rank_of, reverse=True)


def _ancestry(graph: BeliefGraph) -> tuple[list[int], list[int]]:
    """Return each state's parent, and the product of the factors on the way from the root to it."""
    size = len(graph) + 1  # A spare last place takes the edges to IMPOSSIBLE, which is −1.
    parents, weights = [ROOT] * size, [1] * size
    for successors, factors in zip(graph.successors, graph.factors):
        for state, (child, factor) in enumerate(zip(successors, factors)):
            parents[child], weights[child] = state, factor
    del parents[-1]
    for state, parent in enumerate(parents):
        weights[state] *= weights[parent]
    return parents, weights
