"""Every example of Niesen and Tchamkerten's paper, with its claim beside the exact result."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import sympy
from gmpy2 import mpq

import exacttst
from exacttst import Problem, load, solve


class Finding(NamedTuple):
    label: str
    claim: str
    result: str
    confirmed: bool


def untimed(problem: Problem) -> Problem:
    model = problem.to_dict()
    model["stop"]["timeout"] = False
    return Problem(**model)


def introduction() -> Iterator[Finding]:
    for label, name in (("eg:detection", "monitoring"), ("eg:forecasting", "forecasting")):
        curve = solve(load(name))
        result = f"{name}: {len(curve.corners)} corners, d(1/20) = {curve.delay('1/20')}"
        verified = exacttst.verify(curve.problem, curve).ok
        yield Finding(label, "this is a tracking problem", result, verified)

    perfect, noisy = (solve(load("erasure-feedback", values={"p": p})).delay(0) for p in (0, "1/4"))
    claim = "only noiseless feedback keeps encoder and decoder in step"
    result = f"d(0) = {perfect} at p = 0, and {noisy} at p = 1/4"
    yield Finding("eg:communication", claim, result, perfect == 0 < noisy)

    problem = load("change-point")
    found = exacttst.inspect(problem).change_point.holds
    yield Finding("eg:cp", "a change-point problem satisfies eq:cpdiff", str(found), found)
    tree = exacttst.optimal_rule(problem, lam=10).tree()
    posterior = {y: 1 - node["a"] / node["probability"] for y, node in tree.nodes(data=True)}
    ordered = all(
        posterior[waits] < posterior[stops]
        for waits in tree
        for stops in tree
        if len(waits) == len(stops) and tree.out_degree(waits) > tree.out_degree(stops)
    )
    result = f"{ordered} at λ = 10, with a threshold for each time, as the horizon is finite"
    yield Finding("eg:cp", "the optimal rule is a threshold on the posterior", result, ordered)


def small_tree() -> Iterator[Finding]:
    graph = nx.DiGraph([("ρ", "0"), ("ρ", "1"), ("0", "00"), ("0", "01")])
    for node, cost in {"ρ": 4, "0": 2, "1": 1, "00": 1, "01": 1}.items():
        graph.add_node(node, a=0, b=cost)
    tree = exacttst.WeightedTree(graph)
    costs = tree.cost(1), tree.cost(1, "0")
    yield Finding("eg:tree", "J(T) = 3 and J(T₀) = 2", "{} and {}".format(*costs), costs == (3, 2))
    kept = sorted(tree.optimal_subtree(1)), sorted(tree.optimal_subtree(1, "0"))
    claim = "T(λ) = {ρ, 0, 1} and T₀(λ) = {0}"
    yield Finding("eg:tree", claim, "{} and {}".format(*kept), kept == (["0", "1", "ρ"], ["0"]))


def conjectured(
    label: str, name: str, quantity: str, vary: list[str], paper: sympy.Expr
) -> Finding:
    found = exacttst.formula_in_horizon(load(name), quantity, vary)
    result = f"{found.expr}, at κ up to {found.checked[-1]}"
    return Finding(label, f"{quantity} = {paper}", result, sympy.simplify(found.expr - paper) == 0)


def bound() -> Iterator[Finding]:
    kappa, p = sympy.symbols("kappa p")
    yield conjectured("eg:bound", "first-symbol", "d(0)", ["p"], (kappa - 1) / 2)
    yield conjectured("eg:bound", "first-symbol", "lambda1", ["p"], (kappa - 1) * (1 - p) / p)
    found = exacttst.lower_bound(load("first-symbol", horizon=7))
    claim = "d(α) ≥ (κ − 1)(1/2 − α(1 − p)/p), which is 3 − 54α at κ = 7, p = 1/10"
    result = f"{found.delay} − {found.slope}α, tight up to {found.tight_until}"
    yield Finding("eq:bound3", claim, result, (found.delay, found.slope) == (3, 54))


def feedback() -> Iterator[Finding]:
    eps, p, kappa = mpq(1, 5), mpq(1, 4), 40
    problem = load("erasure-feedback", horizon=kappa, values={"eps": eps, "p": p})
    found = exacttst.lower_bound(problem)
    yield Finding("eg:continu", "λ₁ = ∞", str(found.first_lam), found.first_lam == math.inf)
    ratios = found.delay * (1 - p) / p, found.slope * eps ** (kappa - 1)
    result = f"at κ = {kappa}, the two ratios are within {float(1 - min(ratios)):.0e} of 1"
    near = all(abs(each - 1) < mpq(1, 10**20) for each in ratios)
    yield Finding("eq:becbeta", "d(0) ~ p/(1 − p) and λ₂ ~ ε^(1 − κ)", result, near)

    # The decoder guesses if T comes before the first symbol that survives, time-out or not.
    alpha = eps**kappa
    rule = exacttst.optimal_rule(problem, alpha)
    guesses = exacttst.evaluate(untimed(problem), rule).alpha
    claim = "max{α, ε^κ} ≤ 2P(error) ≤ α + ε^κ"
    result = f"at α = ε^κ, 2P(error) = {float(guesses / alpha):.6g}·α"
    yield Finding("eg:continu", claim, result, alpha <= guesses <= 2 * alpha)
    least = p / (1 - p) - eps
    claim = f"at α = ε^κ, d ≥ p/(1 − p) − ε = {least} in the limit"
    yield Finding("eg:continu", claim, f"d = {float(rule.delay):.6g}", rule.delay >= least)

    mean = sum(n * mass for n, mass in enumerate(exacttst.inspect(problem).law, 1))
    rate, most = 1 / (mean + rule.delay), 1 / (1 / (1 - eps) + least)
    claim = f"the rate is at most {most}, below the capacity {1 - eps}"
    yield Finding("eg:continu", claim, f"{float(rate):.6g}", rate <= most < 1 - eps)


def lookahead() -> Iterator[Finding]:
    first = untimed(load("first-one"))
    second = untimed(load("second-one", values={"p": "1/5"})).to_dict()
    second["source"]["pmf"] = {0: "1/10", 1: "9/10"}  # So that P(X = 1 | Y) ≥ P(X = 0 | Y).
    for label, problem, is_change in (
        ("eg:lookahead1", first, True),
        ("eg:lookahead2", Problem(**second), False),
    ):
        found, curve = exacttst.inspect(problem), solve(problem)
        optimal = found.monotone.holds and found.lookahead_optimal.holds
        claim = "eq:monotone holds, and lookahead is optimal"
        yield Finding(label, claim, f"{optimal}, without the time-out", optimal)
        rules = (curve.rule(step=step.m) for step in curve.steps)
        invariant = all(exacttst.is_permutation_invariant(problem, rule) for rule in rules)
        yield Finding(label, "every tree is permutation invariant", str(invariant), invariant)
        claim = f"it is {'a' if is_change else 'no'} change-point problem"
        result = found.change_point.reason or "eq:cpdiff holds"
        yield Finding(label, claim, result, found.change_point.holds == is_change)


def fine_print() -> Iterator[Finding]:
    """Where the paper needs a footnote. Here the claims are those of docs/mathematics.md."""
    finite, infinite = solve(load("first-symbol")), solve(load("erasure-feedback"))
    counted = [curve.steps[0][2:] in curve.corners for curve in (finite, infinite)]
    claim = "step 0 is a corner exactly when λ₁ < ∞"
    yield Finding("fine print 1", claim, "{}, and {}".format(*counted), counted == [True, False])

    forecast = solve(load("forecasting"))
    kept = exacttst.prune(forecast.tree(0))
    sizes = len(kept.tree(-2)), len(forecast.tree(-2))
    claim = "the loop keeps branches of probability 0, but the curve is the same"
    same = kept.steps == forecast.steps
    yield Finding(
        "fine print 2", claim, "{} nodes against {}".format(*sizes), same and sizes[0] > sizes[1]
    )

    problem = load("second-one")
    last = exacttst.prune(exacttst.complete_tree(problem)).tree(-1)
    gains = {exacttst.WeightedTree(last).g(y) for y in last if len(y) < 2}
    never = last.nodes[()]["a"], last.nodes[()]["b"]
    claim = (
        "if P(S = 1) = 0 the root ties with its children at λ = 0, and T = 0 costs what T = 1 does"
    )
    result = "g = {}; α = {}, delay = {}".format(max(gains), *never)
    at_once = exacttst.evaluate(problem, lambda history: True)
    yield Finding("fine print 3", claim, result, gains == {0} and at_once == never)

    problem = load("first-one", horizon=3)
    costs = exacttst.lookahead_rule(problem, 10).cost(10), solve(problem).rule(lam=10).cost(10)
    claim = "with the time-out, lookahead costs 123/125 against 14/25 at κ = 3, λ = 10"
    yield Finding(
        "fine print 4", claim, "{} against {}".format(*costs), costs == (mpq(123, 125), mpq(14, 25))
    )

    small, kappa = sympy.symbols("eps kappa")
    yield conjectured(
        "fine print 5", "erasure-feedback", "lambda2", ["eps", "p"], small ** (1 - kappa) - 1
    )
    eps, p = mpq(3, 5), mpq(3, 4)
    slope = exacttst.lower_bound(
        load("erasure-feedback", horizon=60, values={"eps": eps, "p": p})
    ).slope
    limit = max(eps ** (k - 1) * (1 - p**k) / (1 - p) for k in range(1, 60))
    claim = f"λ₂·ε^(κ − 1) tends to {limit}, not 1, at ε = {eps}, p = {p}"
    scaled = slope * eps**59
    yield Finding(
        "fine print 5",
        claim,
        f"{float(scaled):.12g} at κ = 60",
        limit == mpq(21, 20) and abs(scaled - limit) < mpq(1, 10**9),
    )

    rate = 1 / (1 / (1 - small) + (p := sympy.Symbol("p")) / (1 - p) - small)
    (critical,) = sympy.solve(rate - (1 - small), p)
    claim = "the rate bound falls below capacity at p = ε/(1 + ε); the paper prints 1/(1 + ε)"
    yield Finding("fine print 6", claim, f"p = {critical}", critical == small / (1 + small))


SECTIONS = (introduction, small_tree, bound, feedback, lookahead, fine_print)

if __name__ == "__main__":
    findings = [finding for section in SECTIONS for finding in section()]
    for label, claim, result, confirmed in findings:
        print(f"{label}: {'confirmed' if confirmed else 'NOT CONFIRMED'}")
        print(f"  claim:  {claim}\n  result: {result}")
    raise SystemExit(not all(finding.confirmed for finding in findings))
