"""The paper's loop in doubles, as anyone might write it: an example to test against exacttst.

exacttst fuzz -- python scripts/float_pruning.py             # passes: the curve is right
exacttst fuzz --strict -- python scripts/float_pruning.py    # fails: rounding splits ties
"""

import json
import math
import sys
from typing import Any


def gain(delay_saved: float, alpha_gained: float, a: float) -> float:
    """g(y, T), with 0/0 := 0. A difference of a that is only rounding error counts as 0."""
    if alpha_gained > 1e-14 * a:
        return delay_saved / alpha_gained
    return math.inf if delay_saved > 0 else 0.0


def float_steps(tables: dict[str, Any]) -> list[tuple[float, float, float]]:
    """(λ, α, delay) for each step, from a and b on the complete tree."""
    parent, a, b = tables["parent"], tables["a"], tables["b"]
    nodes = range(len(parent))
    inner = set(parent[1:])
    steps, lam = [], math.inf
    while lam > 0:
        subtree_a = [0.0 if y in inner else a[y] for y in nodes]
        subtree_b = [0.0 if y in inner else b[y] for y in nodes]
        for y in reversed(nodes[1:]):
            if parent[y] in inner:
                subtree_a[parent[y]] += subtree_a[y]
                subtree_b[parent[y]] += subtree_b[y]
        steps.append((lam, subtree_a[0], subtree_b[0]))

        g = {y: gain(subtree_b[y] - b[y], a[y] - subtree_a[y], a[y]) for y in inner if y}
        lam = max(g.values(), default=0.0)
        for y in nodes[1:]:
            if y in inner and (g[y] == lam or parent[y] not in inner):
                inner.remove(y)
    return steps


if __name__ == "__main__":
    print("lambda,alpha,delay")
    for step in float_steps(json.load(sys.stdin)["tables"]):
        print(*step, sep=",")
