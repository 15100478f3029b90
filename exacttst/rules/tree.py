"""Stopping times unfolded into trees of histories."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

from gmpy2 import mpq

from exacttst.errors import LimitError
from exacttst.model.automata import ALWAYS, Automaton, State
from exacttst.model.chain import Belief, Chain
from exacttst.model.problem import Problem, build_chain, checked
from exacttst.resources import current_limits, how_to_raise

if TYPE_CHECKING:
    import networkx as nx

Tree: TypeAlias = "nx.DiGraph[Any]"
History = tuple[str, ...]


def complete_tree(problem: Problem) -> Tree:
    """Return the paper's tree T⁰ of a problem, which has every history up to the horizon.

    It is a networkx DiGraph whose nodes are tuples of symbols, with the root `()`. A node y of
    length n carries `a` = P(Yⁿ = y, S > n), `b` = E[(n − S)⁺; Yⁿ = y], its `probability`, and
    `stop`, which is 1 at the leaves and 0 elsewhere. The size is exponential in the horizon.

    >>> tree = complete_tree(load("first-symbol", horizon=2))
    >>> len(tree), str(tree.nodes[("1",)]["a"])
    (7, '1/20')
    """
    return grow(checked(problem), Automaton(None, lambda state, y: (None, mpq(0))))


def grow(problem: Problem, rule: Automaton) -> Tree:
    """Unfold a rule into its tree. A node's attribute `stop` is P(T = n | y, T ≥ n)."""
    import networkx as nx

    chain = build_chain(problem)
    require_nodes(sum(_level_sizes(chain, rule)))
    tree: Tree = nx.DiGraph()
    root = chain.root()
    tree.add_node((), a=root.a, b=root.b, probability=mpq(1), stop=mpq(0))
    pending: list[tuple[History, Belief, State]] = [((), root, rule.start)]
    while pending:
        history, belief, state = pending.pop()
        for y in problem.symbols:
            child, after = (*history, y), belief.after(y)
            following, stop = None, ALWAYS
            if len(child) < problem.horizon:
                following, stop = rule.read(state, y)
            tree.add_node(child, a=after.a, b=after.b, probability=after.probability, stop=stop)
            tree.add_edge(history, child)
            if stop != 1:
                pending.append((child, after, following))
    return tree


def _level_sizes(chain: Chain, rule: Automaton) -> Iterator[int]:
    """Yield the number of nodes at each depth of the rule's tree, without building it."""
    yield 1
    level = Counter([rule.start])
    for _ in range(chain.horizon):
        size = level.total() * len(chain.process.outputs)
        yield size
        require_nodes(size)
        previous, level = level, Counter()
        for state, histories in previous.items():
            for following, stop in (rule.read(state, y) for y in chain.process.outputs):
                if stop != 1:
                    level[following] += histories


def require_nodes(count: int) -> None:
    if count > (limit := current_limits().max_nodes):
        raise LimitError(f"the tree has more than {limit:,} nodes; {how_to_raise('max_nodes')}")
