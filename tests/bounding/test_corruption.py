"""Whatever the search hands over, the proof gives true bounds or refuses.

Each test records the proposals of a real search, damages them in many ways, and hands them to the
proof again. What comes out is held against the exact solver, exact evaluation, or a formula.
"""

from collections import Counter
from contextlib import suppress
from functools import cache
from itertools import product
from unittest.mock import patch

import long
import mpmath
import numpy as np
import pytest
from gmpy2 import mpq

from exacttst import LimitError, Problem, bounds, evaluate, load, solve
from exacttst.bounding.proof.evidence import Evidence, rule_of
from exacttst.bounding.proof.polygons import Line
from exacttst.bounding.proof.recursion import Refused
from exacttst.bounding.proof.setting import Setting
from exacttst.bounding.search.effort import Effort
from exacttst.bounding.search.linear import rule_solver
from exacttst.bounding.search.probing import Search

LAM = 20
PROBLEMS = {
    "deadline": long.shiryaev(13, "1/10"),
    "no time-out": load("pattern", horizon=7),
    "phases": Problem(
        horizon=6,
        change={
            "prior": ["1/10", "3/10", "1/5", "1/10", "1/10", "1/5"],
            "before": {"pmf": ["3/4", "1/4"]},
            "after": {"pmf": ["1/4", "3/4"]},
        },
    ),
    "no deadline": long.shiryaev("inf"),
    "counts": long.poisson(2, 6, horizon=2, rate="1/4"),
    "measurements": long.normal((0, 1), (2, 2), horizon=2, rate="1/4"),
}


@cache
def least_cost(name):
    """The least delay + λ·α, or a number just above it."""
    if name == "no deadline":
        return mpq("6.70741546")  # By another program.
    if PROBLEMS[name].symbols:
        return min(delay + LAM * alpha for alpha, delay in solve(PROBLEMS[name]).corners)
    # At κ = 2 there is one decision, after y₁: stopping risks λ·P(good), and waiting P(bad).
    if name == "counts":
        ys, width = range(80), 1
        laws = [lambda y, m=m: mpmath.exp(-m) * m**y / mpmath.factorial(y) for m in (2, 6)]
    else:
        ys, width = np.arange(-15, 20, 0.01), 0.01
        laws = [lambda y: mpmath.npdf(y, 0, 1), lambda y: mpmath.npdf(y, 2, 2)]
    total = width * sum(min(LAM * 0.75 * laws[0](y), 0.25 * laws[1](y)) for y in ys)
    return mpq(float(total)) * (1 + mpq(1, 10**5))


@cache
def proposals(name):
    """The arguments of the last call of each method by which the search reaches the proof."""
    found = {}

    def recorded(method):
        original = getattr(Evidence, method)

        def record(self, *arguments):
            found[method] = arguments
            return original(self, *arguments)

        return patch.object(Evidence, method, record)

    with recorded("relax"), recorded("add_line"), recorded("add_rule"):
        bounds(PROBLEMS[name], lam=LAM, gap="1e-2" if name == "no deadline" else "1e-4")
    return found


def damaged(array, random):
    """Give copies of an array with each kind of damage, in one entry, in some and in all."""
    noise = random.random(array.shape)
    if array.dtype.kind == "f":
        factors = [1 + 1e-9, 1.01, 2, 1e300, 0.99, 1e-320, 0, -1, np.inf, np.nan]
        versions = [array * factor for factor in factors] + [array + 0.1, noise]
    else:
        top = array.max(initial=0)
        versions = [array + 1, array - 1, array * 0, array * 0 - 1, -array, array + top]
        versions.append((noise * (top + 1)).astype(int))
    versions.append(random.permutation(array.ravel()).reshape(array.shape))
    first = np.arange(array.size).reshape(array.shape) == 0
    for version, where in product(versions, (first, noise < 0.1, True)):
        yield np.where(where, version, array)
    yield from (array[::-1], array[1:], array[:1], array[..., :-1], array.astype(np.float32))


def damaged_points(points):
    yield from (points[::-1], points[::2], points[1:], points[:1] * len(points), ())
    for shift in (mpq(1, 3), 1, -2, 1000):
        yield tuple(y + shift for y in points)
        yield (*points[:-1], points[-1] + shift)


REFUSALS = LimitError, ValueError, IndexError, TypeError, AssertionError
"""A proposal of the wrong shape or type may also be refused by NumPy."""


@pytest.mark.parametrize("name", PROBLEMS)
def test_no_damage_to_the_mesh_or_the_values_gives_a_line_above_the_curve(name):
    (knots, mesh), (_, values, *_) = proposals(name)["relax"], proposals(name)["add_line"]
    random, evidence, outcomes = np.random.default_rng(1), Evidence(Setting(PROBLEMS[name])), []
    unavoidable = LAM * evidence.setting.least_alpha().lower

    def attempts():
        for field, array in mesh._asdict().items():
            for each in damaged(array, random):
                yield knots, mesh._replace(**{field: each}), values
        if values is not None:
            yield from ((knots, mesh, each) for each in damaged(values, random))
            # Values that fit weights which are too large must not pass either.
            yield from (
                (knots, mesh._replace(weights=mesh.weights * f), values * f) for f in (1.1, 9)
            )
        if knots:
            yield from ((each, mesh, values) for each in damaged_points(knots))

    with np.errstate(all="ignore"):
        for some_knots, some_mesh, some_values in attempts():
            with suppress(*REFUSALS):
                evidence.relax(some_knots, some_mesh)
                outcomes.append(evidence.add_line(float(LAM), some_values).cost + unavoidable)
    assert least_cost(name) * mpq(98, 100) < max(outcomes) <= least_cost(name)
    assert min(outcomes) - unavoidable < (least_cost(name) - unavoidable) / 2


def true_performance(problem, rule):
    if problem.symbols:
        return evaluate(problem, rule)
    laws = [lambda y, m=m: mpmath.exp(-m) * m**y / mpmath.factorial(y) for m in (2, 6)]
    stops = [rule.detector().observe(y) for y in range(80)]
    alpha = 0.75 * sum(laws[0](y) for y, stop in enumerate(stops) if stop)
    delay = 0.25 * sum(laws[1](y) for y, stop in enumerate(stops) if not stop)
    return (mpq(float(each)) * (1 - mpq(1, 10**14)) for each in (alpha, delay))


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "measurements"])
def test_no_damage_to_a_rule_or_its_values_gives_a_promise_that_it_breaks(name):
    graph, cuts, _, tracks, posteriors = proposals(name)["add_rule"]
    problem, random, honest = PROBLEMS[name], np.random.default_rng(2), rule_solver(0.0, Effort())
    evidence, outcomes, known = Evidence(Setting(problem)), Counter(), {}

    def lying(column, index):
        def solver(run):
            proposal = next(iter(honest(run)))
            proposal[column] = [*damaged(proposal[column], random)][index]
            yield proposal

        return solver

    def attempts():
        for field in ("phase", "successors"):
            for each in damaged(getattr(graph, field), random):
                yield graph._replace(**{field: each}), cuts, honest
        time, states = min(graph.switches.items())
        for each in [*damaged(states, random), np.tile(states, 2), states[:0]]:
            yield graph._replace(switches=graph.switches | {time: each}), cuts, honest
        for other in (-1, 1, 2, 1.5, problem.horizon, 10**9):
            yield graph._replace(switches=graph.switches | {other: states}), cuts, honest
        yield graph._replace(switches={}), cuts, honest
        if cuts:
            yield from ((graph, each, honest) for each in damaged_points(cuts))
        if name == "no deadline":
            yield from ((graph, cuts, lying(*each)) for each in product((0, 1), range(44)))

    with np.errstate(all="ignore"):
        for some_graph, some_cuts, solver in attempts():
            try:
                proven = evidence.add_rule(some_graph, some_cuts, solver, tracks, posteriors)
            except REFUSALS:
                outcomes["refused"] += 1
                continue
            rule = rule_of(evidence.setting, [(mpq(1), proven)], None)
            if (key := proven.filter()) not in known:
                known[key] = [*true_performance(problem, rule)]
            assert known[key][0] <= rule.alpha
            assert known[key][1] <= rule.delay
            outcomes["proven"] += 1
    assert min(outcomes["refused"], outcomes["proven"], len(known)) > 1


def test_a_rule_that_the_search_changes_after_its_proof_stays_as_it_was_proven():
    graph, *rest = proposals("deadline")["add_rule"]
    mine = graph._replace(successors=graph.successors.copy(), switches=dict(graph.switches))
    proven = Evidence(Setting(PROBLEMS["deadline"])).add_rule(mine, *rest)
    before = proven.filter()
    mine.successors[:] = 1
    mine.switches.clear()
    assert proven.filter() == before


@pytest.mark.parametrize("lam", [-1.0, 1e-200, 1e300, float("inf"), float("nan")])
def test_a_lambda_outside_the_range_that_the_argument_covers_is_refused(lam):
    evidence = Evidence(Setting(PROBLEMS["deadline"]))
    evidence.relax(*proposals("deadline")["relax"])
    with pytest.raises(Refused, match="range of doubles"):
        evidence.add_line(lam, None)


def test_no_damage_to_the_values_of_the_cautious_rule_lifts_the_lower_bound_on_d_of_0():
    """With erasures at a rate of 3/4, the wait for a clear symbol is 3 steps."""
    search, random, lowers = (
        Search(Setting(long.fault({"bec": "3/4"}))),
        np.random.default_rng(3),
        [],
    )

    def lying(index):
        def solver(run):
            alphas, delays = next(iter(rule_solver(0.0, Effort())(run)))
            yield alphas, [*damaged(delays, random)][index]

        return solver

    for index in range(44):
        with suppress(*REFUSALS), np.errstate(all="ignore"):
            search.evidence.bound_cautious_delay(lying(index))
            lowers.append(search.evidence._least_cautious_delay)
    assert mpq(299, 100) < max(lowers) <= 3


def test_bounds_that_cross_are_refused():
    evidence = Search(Setting(PROBLEMS["deadline"])).evidence
    evidence.lines.append(Line(mpq(1), mpq(100)))
    for ask in (evidence.at_alpha, evidence.at_lambda, lambda _, digits: evidence.polygons(digits)):
        with pytest.raises(Refused, match="lower bound is at most the upper"):
            ask(mpq(1), 9)


def test_each_assumption_of_the_argument_is_checked():
    knots, mesh = proposals("measurements")["relax"]
    graph, cuts, *rest = proposals("measurements")["add_rule"]
    evidence = Evidence(Setting(PROBLEMS["measurements"]))
    with pytest.raises(Refused, match="corners of the next phase"):
        evidence.relax(knots, mesh._replace(bases=mesh.bases * 0))
    with pytest.raises(Refused, match="turns at a knot"):
        evidence.relax(tuple(y + mpq(1, 10**9) for y in knots), mesh)
    with pytest.raises(Refused, match="knots rise"):
        evidence.relax(knots[::-1], mesh)
    with pytest.raises(Refused, match="cuts and knots rise"):
        evidence.add_rule(graph, cuts[::-1], *rest)
    with pytest.raises(Refused, match="knots are counts"):
        Evidence(Setting(PROBLEMS["counts"])).relax((mpq(1, 2),), mesh)
