"""The one-step lookahead rule `eq:lookahead`: stop as soon as one more step would not pay."""

import math

from gmpy2 import mpq

from exacttst.analysis.conditions import Check
from exacttst.display import brief, history_text
from exacttst.engine.beliefs import IMPOSSIBLE, ROOT, BeliefGraph, fold, policy_budget
from exacttst.engine.induction import Policy, induct, optimal
from exacttst.model.numbers import Multiplier, multiplier
from exacttst.model.problem import Problem, build_chain
from exacttst.rules.exact import Rule, mix


def lookahead_rule(problem: Problem, lam: object) -> Rule:
    """Return the paper's one-step lookahead rule for a problem (`eq:lookahead`), as a `Rule`.

    It stops as soon as one more step would not lower the expected cost, delay + λ·α, where `lam` is
    λ. `thm:lookahead` gives a condition under which that is optimal. Here it is not:

    >>> problem = load("first-one", horizon=3)
    >>> print(lookahead_rule(problem, 10).cost(10), optimal_rule(problem, lam=10).cost(10))
    123/125 14/25
    """
    price = multiplier(lam)
    graph = fold(build_chain(problem), policy_budget())
    return mix(problem, graph, _policy(graph, price))


def _level(graph: BeliefGraph, state: int) -> Multiplier:
    """Return the state's level c/h. Lookahead stops there if λ is at most that (`eq:cost`)."""
    return mpq(graph.c[state], graph.h[state]) if graph.h[state] else math.inf


def _policy(graph: BeliefGraph, lam: Multiplier) -> Policy:
    return induct(graph, lambda state, c, h: _level(graph, state) < lam)


def costs(graph: BeliefGraph, lam: mpq) -> tuple[mpq, mpq]:
    """Return the cost J_λ of the lookahead rule, and that of an optimal rule."""
    ahead, best = (
        each.delay + lam * each.alpha for each in (_policy(graph, lam), optimal(graph, lam))
    )
    return ahead, best


def is_lookahead_optimal(graph: BeliefGraph) -> Check:
    """Check that lookahead is optimal for every λ.

    That is so exactly if the level c/h never falls along a history. If it never falls, then once a
    step does not pay, no later one does. If it falls, take for λ the highest level on the way
    there: lookahead stops at that node, but walking on is strictly better.
    """
    for state in range(1, graph.starts[-2]):
        for successors in graph.successors:
            child = successors[state]
            if child != IMPOSSIBLE and _falls(graph, state, child):
                return _refutation(graph, graph.history(state))
    return Check(True)


def _falls(graph: BeliefGraph, state: int, child: int) -> bool:
    """Say whether the child has the lower level, without the cost of reducing two fractions."""
    c, h = graph.c, graph.h
    if h[child] == 0:
        return False
    return bool(h[state] == 0 or c[child] * h[state] < c[state] * h[child])


def _refutation(graph: BeliefGraph, history: tuple[str, ...]) -> Check:
    """Find a λ at which lookahead is not optimal, given a history after which the level falls."""
    levels, state = [], ROOT
    for y in history:
        state = graph.successors[graph.symbols.index(y)][state]
        levels.append(_level(graph, state))
    highest = max(levels)
    node = history[: levels.index(highest) + 1]
    if isinstance(highest, mpq):
        lam = highest
        ahead, best = costs(graph, lam)
    else:  # Any λ that is large enough will show it.
        lam = max((level for level in levels if isinstance(level, mpq)), default=mpq(0)) + 2
        ahead, best = costs(graph, lam)
        while ahead == best:
            lam *= lam
            ahead, best = costs(graph, lam)
    reason = (
        f"at λ = {brief(lam)} it stops too soon, as after {history_text(node)}, and costs "
        f"{brief(ahead - best)} more than the optimum"
    )
    return Check(False, (node,), reason)
