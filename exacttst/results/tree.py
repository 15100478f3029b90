"""Stopping times as trees, and the exact α and delay of any stopping time on Y."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from gmpy2 import mpq

from exacttst.display import history_text
from exacttst.errors import InputError, LimitError
from exacttst.model.callbacks import call_on_history
from exacttst.model.chain import Hidden
from exacttst.model.numbers import truth_as_number
from exacttst.model.problem import Problem, build_chain, checked
from exacttst.model.scope import Scope
from exacttst.model.stopping import Automaton
from exacttst.model.symbols import find_symbol, symbol
from exacttst.resources import current_limits, how_to_raise

if TYPE_CHECKING:
    import networkx as nx

Tree: TypeAlias = "nx.DiGraph[Any]"
History = tuple[str, ...]


class Performance(NamedTuple):
    alpha: mpq
    delay: mpq


def complete_tree(problem: Problem) -> Tree:
    """T⁰: every history up to the horizon, with its a and b."""
    return grow(checked(problem), Automaton(None, lambda state, y: (None, mpq(0))))


def grow(problem: Problem, rule: Automaton) -> Tree:
    """The rule's tree. Nodes have `a`, `b`, `probability`, and `stop`: P(T = n | y, T ≥ n)."""
    import networkx as nx

    require_nodes(sum(_level_sizes(problem, rule)))
    tree: Tree = nx.DiGraph()
    root = build_chain(problem).root()
    tree.add_node((), a=root.a, b=root.b, probability=mpq(1), stop=mpq(0))
    pending: list[tuple[History, Any, Any]] = [((), root, rule.start)]
    while pending:
        history, belief, state = pending.pop()
        for y in problem.symbols:
            child, after = (*history, y), belief.after(y)
            following, stop = rule.read(state, y) if len(child) < problem.horizon else (None, 1)
            tree.add_node(
                child, a=after.a, b=after.b, probability=after.probability, stop=mpq(stop)
            )
            tree.add_edge(history, child)
            if stop != 1:
                pending.append((child, after, following))
    return tree


def _level_sizes(problem: Problem, rule: Automaton) -> Iterator[int]:
    """The tree's size at each depth, counted without building it."""
    yield 1
    level = Counter([rule.start])
    for _ in range(problem.horizon):
        yield (size := level.total() * len(problem.symbols))
        require_nodes(size)
        previous, level = level, Counter()
        for state, histories in previous.items():
            for following, stop in (rule.read(state, y) for y in problem.symbols):
                if stop != 1:
                    level[following] += histories


def require_nodes(count: int) -> None:
    if count > (limit := current_limits().max_nodes):
        raise LimitError(f"the tree has more than {limit:,} nodes; {how_to_raise('max_nodes')}")


def function_automaton(function: Callable[[History], object]) -> Automaton:
    """From a user's function, which may take the symbols for text or for numbers."""
    return _history_automaton(lambda history: call_on_history(function, history, "the rule"))


def _history_automaton(stop_probability: Callable[[History], object]) -> Automaton:
    scope = Scope({})

    def read(history: History, y: str) -> tuple[History, mpq]:
        longer = (*history, y)
        key = f"the stop probability after {history_text(longer)}"
        return longer, scope.probability(truth_as_number(stop_probability(longer)), key)

    return Automaton((), read)


def tree_automaton(tree: Tree, problem: Problem) -> Automaton:
    """A user's tree: it stops at its leaves, and elsewhere with the probability `stop`, if any."""
    stops: dict[History, object] = {}
    for node, stop in tree.nodes(data="stop", default=0):
        if not isinstance(node, tuple):
            raise InputError(f"the node {node!r} is not a tuple of symbols")
        history = tuple(find_symbol(y, problem.symbols) or symbol(y) for y in node)
        if unknown := [y for y in history if y not in problem.symbols]:
            raise InputError(f"the node {node} has {unknown[0]!r}, which is not an output symbol")
        if len(node) > problem.horizon:
            raise InputError(f"the node {node} is deeper than the horizon {problem.horizon}")
        if node and not tree.has_edge(node[:-1], node):
            raise InputError(f"the node {node} has no edge from {node[:-1]}")
        # A leaf that someone has given children since still carries its old stop = 1.
        stops[history] = (0 if stop == 1 else stop) if tree.out_degree(node) else 1
    if len(stops) < 2:
        raise InputError("the root () must have children, as T ≥ 1")

    def stop_probability(history: History) -> object:
        if history not in stops:
            raise InputError(f"the tree lacks the node {history}, though it waits at its parent")
        return stops[history]

    return _history_automaton(stop_probability)


def performance(problem: Problem, rule: Automaton) -> Performance:
    """α = 1 − Σ h and delay = Σ c, over the histories at which the rule waits."""
    chain = build_chain(problem)
    alpha, delay = mpq(1), mpq(0)
    waiting: dict[tuple[Any, Hidden], mpq] = {(rule.start, chain.start): mpq(1)}
    for time in range(problem.horizon):
        require_nodes(len({state for state, _ in waiting}))
        previous, waiting = waiting, defaultdict(mpq)
        for (state, hidden), mass in previous.items():
            c, h = chain.rates(time, hidden)
            alpha, delay = alpha - mass * h, delay + mass * c
            for y, after, p in chain.moves(time, hidden) if time + 1 < problem.horizon else ():
                following, stop = rule.read(state, y)
                if stop != 1:
                    waiting[following, after] += mass * p * (1 - stop)
    return Performance(alpha, delay)
