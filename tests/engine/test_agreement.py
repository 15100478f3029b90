"""The engine, the paper's loop and an exhaustive search are three routes to one answer."""

import math
from collections import Counter
from itertools import pairwise

import pytest
import reference
from gmpy2 import mpq
from hypothesis import example, given, settings
from reference import EXAMPLES, expected_steps, models

import exacttst
from exacttst import Problem, load, solve

FAIR = {"pmf": {0: "1/2", 1: "1/2"}}
EDGES = [
    Problem(horizon=1, source=FAIR, stop={"hit": [1]}),
    Problem(horizon=3, source=FAIR, stop={"hit": [1]}),
    Problem(horizon=3, source=FAIR, channel={"bsc": "1/2"}, stop={"hit": [1]}),
    Problem(horizon=3, source=FAIR, channel={"bec": "1/2"}, stop={"hit": [1], "times": 2}),
    Problem(horizon=3, source=FAIR, stop={"sum": 9, "timeout": False}),
]


def with_edges(test):
    for problem in EDGES:
        test = example(problem)(test)
    return test


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_give_their_known_steps(name):
    known = [(s["m"], s["lambda"], s["alpha"], s["delay"]) for s in expected_steps(name)]
    curve = solve(load(name))
    for steps in (curve.steps, exacttst.prune(curve.tree(0)).steps):
        assert [(m, *map(str, values)) for m, *values in steps] == known


@with_edges
@settings(max_examples=200)
@given(models(max_horizon=3))
def test_corners_are_the_lower_hull_of_all_stopping_trees(problem):
    curve = solve(problem)
    assert list(curve.corners) == reference.lower_hull(reference.all_points(problem))
    assert curve.steps == exacttst.prune(curve.tree(0)).steps


@with_edges
@given(models())
def test_a_and_b_are_those_of_the_definition(problem):
    known = reference.weights(problem)
    tree = exacttst.complete_tree(problem)
    assert set(known) <= set(tree)
    assert all((x["a"], x["b"]) == known.get(y, (0, 0)) for y, x in tree.nodes(data=True))


@settings(max_examples=200)
@given(models(max_horizon=5))
def test_engine_equals_the_loop_of_the_paper(problem):
    loop = exacttst.prune(exacttst.complete_tree(problem))
    assert solve(problem).steps == loop.steps
    assert () not in loop.removed[-1]  # The root never goes at a positive λ, even if P(S = 1) = 0.


@with_edges
@given(models())
def test_trees_are_nested_and_the_smallest_optimal_ones(problem):
    curve = solve(problem)
    trees = [set(curve.tree(step.m)) for step in curve.steps]
    assert all(smaller < larger for larger, smaller in pairwise(trees))
    complete = exacttst.WeightedTree(curve.tree(0))
    for step, tree in zip(curve.steps[1:], trees[1:]):
        smallest = {()}.union(*(complete.optimal_subtree(step.lam, (y,)) for y in problem.symbols))
        assert tree == smallest == set(curve.tree(lam=step.lam))


@given(models())
def test_pruned_counts_the_new_leaves(problem):
    curve, possible = solve(problem), reference.weights(problem)
    for step in curve.steps[1:]:
        before, after = curve.tree(step.m - 1), curve.tree(step.m)
        new = {y for y in after if y in possible and before.out_degree(y) > after.out_degree(y)}
        found = curve.pruned(step.m, examples=1000)
        assert (found.subtrees, sorted(found.examples)) == (len(new), sorted(new))


@pytest.mark.parametrize(("kappa", "p"), [(2, mpq(1, 3)), (9, mpq(1, 10)), (5000, mpq(2, 7))])
def test_first_symbol_has_the_closed_forms_of_the_paper(kappa, p):
    curve = solve(load("first-symbol", horizon=kappa, values={"p": p}))
    assert curve.steps[1].lam == (kappa - 1) * (1 - p) / p
    assert curve.delay(0) == mpq(kappa - 1, 2)


def test_a_finite_lambda_beyond_the_common_denominator_ranks_below_infinity():
    # After "maybe", S = 1 or S = κ with even odds, so g = κ − 1; "yes" costs no false alarm.
    problem = Problem(
        horizon=50,
        source={
            "initial": {0: "1/4", 1: "1/4", 2: "1/2"},
            "transition": {x: {3: 1} for x in range(4)},
        },
        channel={"matrix": {0: {"maybe": 1}, 1: {"maybe": 1}, 2: {"yes": 1}, 3: {"end": 1}}},
        stop={"hit": [1, 2]},
    )
    assert [step.lam for step in solve(problem).steps] == [math.inf, math.inf, 49]


@pytest.mark.parametrize(
    ("name", "kappa", "count"), [("first-one", 200, 20090), ("change-point", 16, 14669)]
)
def test_large_horizons_have_their_known_number_of_steps(name, kappa, count):
    assert len(solve(load(name, horizon=kappa)).steps) == count + 1


def test_an_invariant_s_has_at_most_one_state_for_each_composition():
    def cdf(counts: Counter):
        return 1 - mpq(1, 1 + counts["a"] * counts["b"])

    joint = {"a": {0: "1/3", 1: "1/7"}, "b": {0: "1/7", 1: "8/21"}}
    problem = Problem(horizon=20, joint=joint, stop={"composition": cdf})
    assert exacttst.inspect(problem).states <= sum(n + 1 for n in range(20))


def test_a_long_lag_needs_no_queue_of_unseen_symbols():
    model = load("forecasting").to_dict() | {"horizon": 30, "channel": {"lag": 10}}
    model["stop"]["sum"] = 15
    assert exacttst.inspect(Problem(**model)).states <= 30 * 16
