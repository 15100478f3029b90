"""A problem as lists of plain floats, for code under test to start from."""

import math
from typing import Any, NamedTuple

from gmpy2 import mpq

from exacttst.display import nearest_float
from exacttst.errors import LimitError
from exacttst.model.chain import Chain, Hidden, has_stopped
from exacttst.model.problem import (
    Problem,
    build_chain,
    has_timeout,
    require_alphabet,
    stored_horizon,
    untimed_chain,
)
from exacttst.resources import current_limits, how_to_raise
from exacttst.rules.tree import require_nodes

Tables = dict[str, Any]


class _Entry(NamedTuple):
    """One entry of the transition matrix of a symbol."""

    symbol: str
    source: int
    target: int
    probability: mpq


class _Rounder:
    """Rounds to the nearest double, and remembers whether every value so far was one already."""

    def __init__(self) -> None:
        self.is_exact = True

    def __call__(self, value: mpq) -> float:
        result = nearest_float(value)
        self.is_exact = self.is_exact and value == result
        return result


def float_tables(problem: Problem, *, tree: bool = True) -> Tables:
    """Return a problem as a dict of lists of correctly rounded floats, for the code under test.

    It has the `horizon` and the `symbols` of Y, and `exact` says whether no entry had to be
    rounded. The problem is given in two forms, and the code may start from either.

    - The complete tree has an entry for each node, with parents first, in `parent` (−1 for the
      root), `depth`, `symbol` (an index into `symbols`), `a` and `b`.
    - The hidden chain starts in state 0. `transition[y][i][j]` is the probability of moving from
      state i to state j and showing symbol y, and `stopped[i]` says whether S has happened in state
      i. The model's `lag` and `timeout` go with it.

    At a long horizon the tree is too large, so leave it out with `tree=False`.

    >>> tables = exacttst.testing.float_tables(load("first-symbol", horizon=2))
    >>> tables["parent"]
    [-1, 0, 0, 1, 1, 2, 2]
    >>> tables["a"][:3]
    [1.0, 0.45, 0.05]
    """
    require_alphabet(problem)
    rounded = _Rounder()
    tables: Tables = {"horizon": stored_horizon(problem.horizon), "symbols": list(problem.symbols)}
    if tree and not tree_fits(problem):
        raise LimitError(
            f"the tree has more than {current_limits().max_nodes:,} nodes; take the hidden chain "
            f"alone with tree=False, or {how_to_raise('max_nodes')}"
        )
    if tree:
        tables |= _tree(build_chain(problem), rounded)
    tables |= _hidden_chain(untimed_chain(problem), problem.horizon, rounded)
    return tables | {"timeout": has_timeout(problem), "exact": rounded.is_exact}


def tree_fits(problem: Problem) -> bool:
    """Tell whether the problem has a complete tree that is within the limit on nodes."""
    if problem.horizon == math.inf or not problem.symbols:
        return False
    size = level = 1
    depth, limit = 0, current_limits().max_nodes
    while depth < problem.horizon and size <= limit:
        depth, level = depth + 1, level * len(problem.symbols)
        size += level
    return size <= limit


def _tree(chain: Chain, rounded: _Rounder) -> Tables:
    beliefs, parents, symbols = [chain.root()], [-1], [-1]
    for node, belief in enumerate(beliefs):
        if belief.time < chain.horizon:
            for index, y in enumerate(chain.process.outputs):
                beliefs.append(belief.after(y))
                parents.append(node)
                symbols.append(index)
    return {
        "parent": parents,
        "depth": [belief.time for belief in beliefs],
        "symbol": symbols,
        "a": [rounded(belief.a) if belief.mass else 0.0 for belief in beliefs],
        "b": [rounded(belief.b) if belief.mass else 0.0 for belief in beliefs],
    }


def _hidden_chain(chain: Chain, horizon: float, rounded: _Rounder) -> Tables:
    states, entries = _explore(chain, horizon)
    require_nodes(len(states) ** 2)
    matrices = {y: [[0.0] * len(states) for _ in states] for y in chain.process.outputs}
    for entry in entries:
        matrices[entry.symbol][entry.source][entry.target] = rounded(entry.probability)
    return {
        "transition": list(matrices.values()),
        "stopped": [has_stopped(state) for state in states],
        "lag": chain.process.lag,
    }


def _explore(chain: Chain, horizon: float) -> tuple[list[Hidden], list[_Entry]]:
    """Return the states that can be reached by the horizon, nearest first, and their moves."""
    states, distances = [chain.start], [0]
    numbers, entries = {chain.start: 0}, []
    for source, state in enumerate(states):
        if distances[source] == horizon:
            break
        for y, after, p in chain.moves(chain.process.lag, state):
            if after not in numbers:
                numbers[after] = len(states)
                states.append(after)
                distances.append(distances[source] + 1)
            entries.append(_Entry(y, source, numbers[after], p))
    return states, entries
