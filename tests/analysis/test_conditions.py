"""Each condition is checked against its definition, on all histories."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import product

import paper_examples
import pytest
import reference
from gmpy2 import mpq
from hypothesis import given, settings
from reference import models

from exacttst import inspect, is_permutation_invariant, load, lookahead_rule, lower_bound, solve


@pytest.mark.parametrize("section", paper_examples.SECTIONS)
def test_the_examples_and_fine_print_of_the_paper(section):
    findings = list(section())
    assert findings
    assert [finding for finding in findings if not finding.confirmed] == []


def test_the_examples_are_classified(cli):
    def verdicts(name):
        printed = cli(f"inspect {name} --format json").json
        return {key for key, value in printed.items() if value is True}

    assert verdicts("first-one") == {"iid", "permutation_invariant", "change_point"}
    assert "change_point" not in verdicts("second-one")
    assert "permutation_invariant" not in verdicts("pattern")
    untimed = inspect(paper_examples.untimed(load("first-one")))
    assert untimed.monotone
    assert untimed.lookahead_optimal
    lookahead = cli("inspect first-one --horizon 3 --lambda 10 --format json").json["lookahead"]
    assert lookahead == {"lambda": "10", "cost": "123/125", "optimum": "14/25", "excess": "53/125"}


def test_ten_of_the_trees_of_first_one_are_not_invariant():
    curve = solve(load("first-one"))
    verdicts = []
    for step in curve.steps[1:]:
        tree = curve.tree(step.m)
        check = is_permutation_invariant(curve.problem, tree)
        assert check.holds == is_permutation_invariant(curve.problem, curve.rule(step=step.m)).holds
        verdicts.append(check.holds)
        if not check:
            one, other = check.counterexample
            assert sorted(one) == sorted(other)
            assert len({y in tree and tree.out_degree(y) > 0 for y in (one, other)}) == 2
    assert verdicts.count(False) == 10


def test_the_checks_reach_long_horizons():
    found = inspect(paper_examples.untimed(load("first-one", horizon=120)))
    assert (found.states, found.histories) == (120 * 121 // 2, 2**120 - 1)
    assert all([found.iid, found.permutation_invariant, found.change_point, found.monotone])


@settings(max_examples=150)
@given(models(max_horizon=3))
def test_conditions_on_the_observations(problem):
    found, kappa = inspect(problem), problem.horizon
    law = reference.joint_law(problem, extra=1)
    assert list(found.law) == [law[()][n] for n in range(1, kappa + 1)]
    assert found.histories == sum(len(y) < kappa for y in law)

    def given_later(y, n):
        later = {s: p for s, p in law[y].items() if s > n}
        return [later.get(k, 0) / sum(later.values()) for k in range(n + 1, kappa + 1)]

    running = (y for y in law if any(p for s, p in law[y].items() if s > len(y)))
    assert found.change_point.holds == all(
        given_later(y, len(y)) == given_later((), len(y)) for y in running
    )

    def next_hazard(y):
        return law[y].get(len(y) + 1, 0) / sum(law[y].values())

    rising = {y for y in law if len(y) > 1 and next_hazard(y[:-1]) < next_hazard(y)}
    assert found.monotone.holds == (not rising)
    assert set(found.monotone.counterexample) <= rising


@settings(max_examples=150)
@given(models())
def test_conditions_on_the_source(problem):
    found, model = inspect(problem), problem.to_dict()
    stopped = defaultdict(set)
    for n in range(1, problem.horizon + 1):
        for xs in product(reference.inputs(model), repeat=n):
            stopped[tuple(sorted(xs))].add(reference.law_of_s(model, xs)[n + 1])
    assert found.permutation_invariant.holds == all(len(each) == 1 for each in stopped.values())
    if words := found.permutation_invariant.counterexample:
        assert sorted(words[0]) == sorted(words[1])
        assert len({reference.law_of_s(model, xs)[len(xs) + 1] for xs in words}) == 2

    first = defaultdict(Fraction, {(x, y): p for (x,), (y,), p in reference.sequences(model, 1)})
    sequences = reference.sequences(model, problem.horizon)
    products = (p == math.prod(first[pair] for pair in zip(xs, ys)) for xs, ys, p in sequences)
    assert found.iid.holds == all(products)


@given(models())
def test_lookahead_is_its_definition_and_optimal_exactly_when_reported(problem):
    own, curve = reference.weights(problem), solve(problem)
    changes = {
        y: [sum(own.get((*y, z), (0, 0))[i] for z in problem.symbols) - own[y][i] for i in (0, 1)]
        for y in own
        if len(y) < problem.horizon
    }
    levels = {-b / a for a, b in changes.values() if a}
    optimal = True
    for lam in levels | {Fraction(10**30)}:
        rule = lookahead_rule(problem, lam)
        if lam in sorted(levels)[:3]:
            stops = {y: b + lam * a >= 0 for y, (a, b) in changes.items()}
            assert reference.performance(problem, stops.get) == (rule.alpha, rule.delay)
        optimal &= rule.cost(lam) == min(step.delay + lam * step.alpha for step in curve.steps)
    assert inspect(problem).lookahead_optimal.holds == optimal


@given(models())
def test_the_lower_bound_holds_and_is_tight_as_far_as_it_says(problem):
    bound, curve = lower_bound(problem), solve(problem)
    for alpha, delay in [*curve.corners, (mpq(1), 0)]:
        assert bound.at(alpha) <= delay
        assert (bound.at(alpha) == delay) == (alpha <= bound.tight_until)
    assert bound.first_lam == (curve.steps[1].lam if curve.steps[1:] else 0)
