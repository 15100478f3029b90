"""The one-step lookahead rule `eq:lookahead`: stop as soon as one more step would not pay."""

import math

from gmpy2 import mpq

from exacttst.analysis.conditions import Check
from exacttst.display import history_text, readable
from exacttst.engine.beliefs import ROOT, BeliefGraph, fold, policy_budget
from exacttst.engine.induction import Policy, induct, optimal
from exacttst.model.numbers import Multiplier, multiplier
from exacttst.model.problem import Problem, build_chain
from exacttst.results.rule import Rule, mix


def lookahead_rule(problem: Problem, lam: object) -> Rule:
    """T*_λ. Its excess cost is `rule.cost(lam) - optimal_rule(problem, lam=lam).cost(lam)`."""
    price = multiplier(lam)
    graph = fold(build_chain(problem), policy_budget())
    return mix(problem, graph, _policy(graph, price))


def _level(graph: BeliefGraph, state: int) -> Multiplier:
    """The largest λ at which lookahead stops here: c ≥ λh, by `eq:cost`."""
    return mpq(graph.c[state], graph.h[state]) if graph.h[state] else math.inf


def _policy(graph: BeliefGraph, lam: Multiplier) -> Policy:
    return induct(graph, lambda state, c, h: bool(_level(graph, state) < lam))


def costs(graph: BeliefGraph, lam: mpq) -> tuple[mpq, mpq]:
    """J_λ of the lookahead rule, and of an optimal one."""
    ahead, best = (
        each.delay + lam * each.alpha for each in (_policy(graph, lam), optimal(graph, lam))
    )
    return ahead, best


def is_lookahead_optimal(graph: BeliefGraph) -> Check:
    """Optimal for every λ if and only if the level never falls along a history.

    If it never falls, then once a step does not pay, no later one does. If it falls, take for λ the
    highest level on the way there: lookahead stops at that node, but walking on is strictly better.
    """
    c, h = graph.c, graph.h
    for state in range(1, graph.starts[-2]):
        for successors in graph.successors:
            child = successors[state]
            if (
                child > 0
                and h[child]
                and (not h[state] or c[child] * h[state] < c[state] * h[child])
            ):
                return _refutation(graph, graph.history(state))
    return Check(True)


def _refutation(graph: BeliefGraph, history: tuple[str, ...]) -> Check:
    levels, state = [], ROOT
    for y in history:
        state = graph.successors[graph.symbols.index(y)][state]
        levels.append(_level(graph, state))
    node = history[: levels.index(highest := max(levels)) + 1]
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
        f"at λ = {readable(lam)} it stops too soon, as after {history_text(node)}, and costs "
        f"{readable(ahead - best)} more than the optimum"
    )
    return Check(False, (node,), reason)
