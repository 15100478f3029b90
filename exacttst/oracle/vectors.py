"""A problem as plain floats, and test vectors that add the answers."""

import math
from typing import Any

from gmpy2 import mpq

from exacttst.display import exact, nearest_float
from exacttst.model.chain import STOPPED
from exacttst.model.problem import Problem, build_chain, stored_model
from exacttst.results.curve import solve
from exacttst.results.steps import COLUMNS, step_record
from exacttst.results.tree import complete_tree, require_nodes


def float_tables(problem: Problem) -> dict[str, Any]:
    """Lists of correctly rounded floats, in two forms; code under test may start from either.

    The complete tree, parents first: `parent` (−1 for the root), `depth`, `symbol` (an index into
    `symbols`), `a` and `b`. A hidden chain that starts in state 0: `transition[y][i][j]` and
    `stopped[i]`, with `lag` and `timeout`. `exact` says that no entry had to be rounded.
    """
    tree = complete_tree(problem)
    nodes = sorted(tree, key=lambda node: (len(node), [*map(problem.symbols.index, node)]))
    position = {node: index for index, node in enumerate(nodes)}
    rounded = []

    def to_float(value: mpq) -> float:
        result = nearest_float(value)
        rounded.append(mpq(*result.as_integer_ratio()) != value)
        return result

    chain = build_chain(problem)
    states, moves = {chain.start: 0}, []
    level = [chain.start]
    for _ in range(problem.horizon):
        previous, level = level, []
        for state in previous:
            for y, after, p in chain.moves(chain.process.lag, state):
                if after not in states:
                    states[after] = len(states)
                    level.append(after)
                moves.append((problem.symbols.index(y), states[state], states[after], p))
    require_nodes(len(states) ** 2)
    transition = [[[0.0] * len(states) for _ in states] for _ in problem.symbols]
    for symbol, source, target, p in moves:
        transition[symbol][source][target] = to_float(p)

    return {
        "horizon": problem.horizon,
        "symbols": list(problem.symbols),
        "parent": [position[node[:-1]] if node else -1 for node in nodes],
        "depth": [len(node) for node in nodes],
        "symbol": [problem.symbols.index(node[-1]) if node else -1 for node in nodes],
        "a": [to_float(tree.nodes[node]["a"]) for node in nodes],
        "b": [to_float(tree.nodes[node]["b"]) for node in nodes],
        "transition": transition,
        "stopped": [rule is STOPPED for _, rule in states],
        "lag": chain.process.lag,
        "timeout": chain.timeout,
        "exact": not any(rounded),
    }


def question(problem: Problem) -> dict[str, Any]:
    """What a program under test is given."""
    return {"name": problem.name, "model": stored_model(problem), "tables": float_tables(problem)}


def vector(problem: Problem) -> dict[str, Any]:
    """A question with its answers. JSON has no infinity, so that stays the string "inf"."""
    asked, steps = question(problem), solve(problem).steps
    floats = [[nearest_float(value) for value in step[1:]] for step in steps]
    return asked | {
        "steps": [step_record(step) for step in steps],
        "rounded": {
            name: [exact(x) if x == math.inf else x for x in column]
            for name, column in zip(COLUMNS, zip(*floats))
        },
    }
