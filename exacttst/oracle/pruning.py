"""The paper's algorithm, as the paper states it, on any tree whose nodes carry a and b.

This module shares no code with the engine, so when the two agree, that is evidence for both.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx
from gmpy2 import mpq

from exacttst.display import decimal, html_table
from exacttst.errors import InputError, expect
from exacttst.model.numbers import Multiplier, multiplier, number
from exacttst.results.steps import HEADER, Step, step_number, table_rows
from exacttst.rules.tree import Tree

Node = Hashable


class Weights(NamedTuple):
    """The paper's a and b of one node, or their sums over the leaves of a subtree."""

    a: mpq
    b: mpq


class WeightedTree:
    """The paper's quantities a, b, g and J_λ for a tree T, computed exactly.

    `graph` is a networkx `DiGraph` with edges from parent to child. Each node y has the attributes
    `a` and `b`, which are the paper's a(y) and b(y). In our trees, they are what stopping at y adds
    to the false-alarm probability and to the delay. In a CART tree, `a` is the loss and `b` is 1.

    Each method works on the subtree T_y whose root is `node`, and by default on the whole tree.

    >>> tree = WeightedTree(solve(load("first-symbol")).tree(1))
    >>> print(tree.a(), tree.b(), tree.cost(10))
    1/20 3/20 13/20
    """

    def __init__(self, graph: Tree) -> None:
        if not expect(nx.DiGraph, graph) or not nx.is_arborescence(graph):
            raise InputError(
                f"the graph is not a tree with edges from parent to child{_why_no_tree(graph)}"
            )
        self._graph = graph
        self._root = next(node for node, parents in graph.in_degree() if not parents)
        self._own = {
            node: Weights(_weight(graph, node, "a"), _weight(graph, node, "b")) for node in graph
        }
        self._children = {node: list(graph.successors(node)) for node in graph}
        self._totals = self._sum_leaves()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, WeightedTree):
            return NotImplemented
        return (self._own, self._children) == (other._own, other._children)

    def __hash__(self) -> int:
        return hash(frozenset(self._own.items()))

    def __repr__(self) -> str:
        return f"<WeightedTree of {len(self._own)} nodes>"

    def a(self, node: Node = None) -> mpq:
        """Return a(T_y), the sum of a over the leaves of the subtree at `node`."""
        return self._totals[self._node(node)].a

    def b(self, node: Node = None) -> mpq:
        """Return b(T_y), the sum of b over the leaves of the subtree at `node`."""
        return self._totals[self._node(node)].b

    def cost(self, lam: object, node: Node = None) -> mpq:
        """Return J_λ(T_y) = b(T_y) + λ·a(T_y) for the subtree at `node`. `lam` must be finite."""
        return self.b(node) + number(lam, "lambda") * self.a(node)

    def g(self, node: Node = None) -> Multiplier:
        """Return g(y, T) = (b(T_y) − b(y)) / (a(y) − a(T_y)), where y is `node`.

        This is the λ at which keeping the subtree costs the same as making y a leaf. As in the
        paper, 0/0 counts as 0. Any other division by 0 gives an infinity.
        """
        node = self._node(node)
        (a, b), (subtree_a, subtree_b) = self._own[node], self._totals[node]
        if a != subtree_a:
            return (subtree_b - b) / (a - subtree_a)
        if b == subtree_b:
            return mpq(0)
        return math.inf if b < subtree_b else -math.inf

    def optimal_subtree(self, lam: object, node: Node = None) -> Tree:
        """Return T_y(λ), the smallest subtree at `node` that has the least cost, as a new DiGraph.

        `lam` may be infinite. The method is backward induction (`thm:optimal`).
        """
        price, top = multiplier(lam), self._node(node)

        def is_cheaper(one: Weights, other: Weights) -> bool:
            if isinstance(price, mpq):
                return one.b + price * one.a < other.b + price * other.a
            return one < other  # At λ = ∞, a decides and b breaks ties.

        best: dict[Node, Weights] = {}
        leaves = set()
        for y in reversed(self._nodes(top)):
            below = _add([best[child] for child in self._children[y]])
            if self._children[y] and is_cheaper(below, self._own[y]):
                best[y] = below
            else:
                best[y] = self._own[y]
                leaves.add(y)
        return _subtree_copy(self._graph, top, leaves)

    def _node(self, node: Node) -> Node:
        if node is not None and node not in self._own:
            raise InputError(f"the tree has no node {node!r}")
        return self._root if node is None else node

    def _nodes(self, top: Node) -> list[Node]:
        """Return the nodes of the subtree at `top`, with parents before their children."""
        nodes = [top]
        for node in nodes:
            nodes += self._children[node]
        return nodes

    def _sum_leaves(self) -> dict[Node, Weights]:
        totals: dict[Node, Weights] = {}
        for node in reversed(self._nodes(self._root)):
            children = self._children[node]
            totals[node] = (
                _add([totals[each] for each in children]) if children else self._own[node]
            )
        return totals

    def _own_of_children(self, node: Node) -> list[Weights]:
        return [self._own[child] for child in self._children[node]]

    def _inner_nodes(self) -> list[Node]:
        return [node for node in self._totals if self._children[node]]

    def _remove_descendants(self, nodes: list[Node]) -> tuple[Node, ...]:
        """Make these nodes leaves, and return those of them that are still in the tree."""
        self._children.update({node: [] for node in nodes})
        self._totals = self._sum_leaves()
        return tuple(node for node in reversed(nodes) if node in self._totals)


@dataclass(frozen=True, repr=False)
class PrunedTrees:
    """The nested trees T⁰, T¹, … that `prune` finds.

    `steps` has a `Step` for each tree Tᵐ, whose `alpha` is a(Tᵐ) and whose `delay` is b(Tᵐ).
    `removed[m]` has the nodes that step m turns into leaves, and `tree(m)` gives Tᵐ itself.
    """

    steps: tuple[Step, ...]
    removed: tuple[tuple[Node, ...], ...]
    _graph: Tree = field(compare=False)
    _root: Node

    def tree(self, step: int) -> Tree:
        """Return the tree Tᵐ of the step with this number, as a new DiGraph."""
        done = self.removed[: step_number(step, self.steps) + 1]
        return _subtree_copy(self._graph, self._root, {node for nodes in done for node in nodes})

    def __repr__(self) -> str:
        return f"<PrunedTrees of {len(self._graph)} nodes: steps 0 to {len(self.steps) - 1}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], HEADER, table_rows(self.steps, most=20))


def prune(graph: Tree) -> PrunedTrees:
    """Run the paper's pruning algorithm (`thm:lambdacor`) on a tree, and return all its steps.

    `graph` is a networkx `DiGraph` whose nodes have the attributes `a` and `b`, as for
    `WeightedTree`. The a of a node's children must not add up to more than its own. The graph is
    not changed.

    Each step turns into leaves the inner nodes with the largest g, which may include the root. The
    result has the `steps`, the nodes `removed` at each, and each `tree(step)`. It visits every node
    at every step, so for a `Problem`, `solve` is far quicker.

    >>> pruned = prune(complete_tree(load("first-symbol")))
    >>> pruned.steps[1]
    Step(m=1, lam=27, alpha=1/20, delay=3/20)
    >>> pruned.removed[1]
    (('1',),)
    """
    tree = WeightedTree(graph)
    for node in tree._inner_nodes():
        _require_no_growth(node, tree._own[node].a, _add(tree._own_of_children(node)).a)

    steps = [Step(0, math.inf, tree.a(), tree.b())]
    removed: list[tuple[Node, ...]] = [()]
    while True:
        g = {y: tree.g(y) for y in tree._inner_nodes()}
        lam = max(g.values(), default=0)  # eq:lambdacor1
        if lam <= 0:
            return PrunedTrees(tuple(steps), tuple(removed), graph.copy(), tree._root)
        removed.append(tree._remove_descendants([y for y in g if g[y] == lam]))  # eq:lambdacor2
        steps.append(Step(len(steps), lam, tree.a(), tree.b()))


def _require_no_growth(node: Node, own: mpq, children: mpq) -> None:
    """Refuse a node whose children's a add up to more than its own, which the paper rules out."""
    if (excess := children - own) <= 0:
        return
    message = (
        f"node {node!r}: its children's a add up to more than its own, by {decimal(excess, 2)}"
    )
    if excess <= abs(own) / 10**6:  # Single precision rounds to about 1e-7.
        message += (
            f" in {decimal(own)}; that looks like rounding, so give the losses exactly "
            "(as Fractions of counts), or raise each a to the exact sum of its children's"
        )
    raise InputError(message)


def _subtree_copy(graph: Tree, top: Node, leaves: set[Node]) -> Tree:
    """Return a copy of the subtree at `top`, without the descendants of `leaves`."""
    kept = [top]
    for node in kept:
        if node not in leaves:
            kept += graph.successors(node)
    return graph.subgraph(kept).copy()


def _add(weights: list[Weights]) -> Weights:
    return Weights(
        sum((each.a for each in weights), mpq(0)), sum((each.b for each in weights), mpq(0))
    )


def _weight(graph: Tree, node: Node, name: str) -> mpq:
    if name not in graph.nodes[node]:
        raise InputError(f"node {node!r} has no attribute {name}")
    return number(graph.nodes[node][name], f"node {node!r}: {name}")


def _why_no_tree(graph: Tree) -> str:
    if shared := [node for node, parents in graph.in_degree() if parents > 1]:
        return f": node {shared[0]!r} has several parents"
    roots = sum(1 for _, parents in graph.in_degree() if not parents)
    return ": it has a cycle" if roots == 1 else f": it has {roots} roots"
