import gc
import math
import pickle
from fractions import Fraction

import networkx as nx
import pytest
import reference
import sympy
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st
from reference import models

import exacttst
from exacttst import InputError, LimitError, change_point, evaluate, load, optimal_rule, solve

shares = st.fractions(0, 1, max_denominator=20)


@given(models(), shares)
def test_the_rule_for_an_alpha_achieves_the_curve(problem, share):
    curve = solve(problem)
    alpha = curve.steps[0].alpha + share * (1 - curve.steps[0].alpha)
    rule, goal = curve.rule(alpha), (min(alpha, curve.steps[-1].alpha), curve.delay(alpha))
    assert reference.performance(problem, rule.stop_probability) == goal
    assert (rule.alpha, rule.delay) == goal
    assert evaluate(problem, rule) == evaluate(problem, rule.tree()) == goal
    assert optimal_rule(problem, alpha) == rule
    assert curve.alpha(rule.delay) == rule.alpha


@given(models(max_horizon=3), st.fractions(0, 20, max_denominator=4))
def test_the_rule_for_a_lambda_has_the_least_cost(problem, lam):
    least = min(delay + lam * alpha for alpha, delay in reference.all_points(problem))
    assert optimal_rule(problem, lam=lam).cost(lam) == least


@given(models(), st.lists(shares, min_size=5, max_size=5))
def test_any_function_is_evaluated_as_its_definition_says(problem, chances):
    def rule(history):
        return chances[(len(history) + 2 * history.count("1")) % 5]

    assert evaluate(problem, rule) == reference.performance(problem, rule)


def test_d_is_linear_between_corners_and_zero_after_them():
    curve = solve(load("first-symbol"))
    assert curve.corners == ((0, mpq(3, 2)), (mpq(1, 20), mpq(3, 20)), (mpq(1, 2), 0))
    assert curve.delay("1/100") == mpq(123, 100)
    assert curve.delay(0.75) == 0
    assert (curve.alpha("1.23"), curve.alpha(9), curve.alpha(0)) == (mpq(1, 100), 0, mpq(1, 2))
    assert [part.weight for part in curve.rule("1/100").mixture] == [mpq(4, 5), mpq(1, 5)]
    assert curve.steps[0].lam == math.inf


def test_a_rule_is_usable_where_its_tree_is_too_large():
    rule = optimal_rule(load("change-point", horizon=14), "1/20")
    assert rule.stop_probability(["fail"] * 6) == 1
    assert rule.stop_probability(["pass"] * 6) == 0
    with exacttst.limits(max_nodes=100), pytest.raises(LimitError, match="--max-nodes"):
        rule.tree()
    with pytest.raises(LimitError, match="1,000,000 nodes"):
        solve(load("first-one", horizon=80)).tree(1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda curve: curve.delay("1/2"), "below the reachable minimum P.S > κ. = 8029/15625"),
        (lambda curve: curve.rule(2), "between 0 and 1"),
        (lambda curve: curve.rule(), "exactly one of"),
        (lambda curve: curve.rule(lam=-1), "negative"),
        (lambda curve: curve.columns(int), "float, Fraction, str or sympy.Rational, not int"),
        (lambda curve: curve.tree(42), "no step 42"),
        (lambda curve: curve.alpha(-1), "negative"),
        (lambda curve: curve.rule(step=1).stop_probability(["2"]), "not an output symbol"),
        (lambda curve: exacttst.describe(curve), "expected a Rule"),
        (lambda curve: exacttst.to_dot(curve), "expected a DiGraph"),
        (lambda curve: exacttst.to_latex(curve.problem), "with steps"),
        (lambda curve: exacttst.plot.curve(curve.problem), "expected a Curve"),
        (lambda curve: exacttst.plot.regions(curve), "expected a Rule"),
        (lambda curve: exacttst.save_rule("a.json", curve), "or a Path"),
        (lambda curve: exacttst.testing.float_tables("pattern"), "expected a Problem"),
        (lambda curve: curve.rule(step=1).detector(seed=0.5), "seed must be an integer"),
        (lambda curve: load(None), "or a Path"),
        (lambda curve: solve("pattern"), "expected a Problem"),
        (lambda curve: evaluate(curve.problem, nx.DiGraph([((), ("0",))])), "lacks the node"),
        (lambda curve: evaluate(curve.problem, lambda history: 2), "more than 1"),
    ],
)
def test_a_bad_question_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call(solve(load("pattern")))


def test_the_garbage_collector_runs_again_after_a_refusal():
    with exacttst.limits(max_memory=1), pytest.raises(LimitError):
        solve(load("change-point", horizon=30))
    assert gc.isenabled()


def test_results_pickle_and_display_briefly():
    curve = solve(load("first-one", horizon=60))
    assert pickle.loads(pickle.dumps(curve)) == curve
    for result in (curve, curve.rule("1/100")):
        assert len(repr(result)) < 120
        assert 1 < result._repr_html_().count("<tr>") < 25


@pytest.mark.parametrize(
    ("kind", "infinity"),
    [(float, math.inf), (Fraction, math.inf), (str, "inf"), (sympy.Rational, sympy.oo)],
)
@pytest.mark.parametrize("name", ["change-point", "erasure-feedback"])
def test_columns_hold_the_steps_in_the_kind_asked_for(name, kind, infinity):
    expected = reference.expected_steps(name)
    columns = solve(load(name)).columns(kind)
    assert list(columns) == ["m", "lambda", "alpha", "delay"]
    assert columns.pop("m") == list(range(len(expected)))
    for key, column in columns.items():
        texts = (step[key] for step in expected)
        assert column == [infinity if x == "inf" else kind(Fraction(x)) for x in texts]
        assert all(isinstance(x, kind) for x in column if x != infinity)


def test_columns_take_numbers_of_any_length():
    curve = solve(load("first-symbol", values={"p": "1e-5000"}))  # λ₁ = 3(1 − p)/p.
    assert curve.columns(Fraction)["lambda"][1] == 3 * (10**5000 - 1)
    assert curve.columns(str)["lambda"][1] == "2" + "9" * 4999 + "7"
    assert curve.columns(float)["lambda"][1] == math.inf


@pytest.mark.filterwarnings("ignore:change.prior leaves")
@pytest.mark.parametrize("ask", [optimal_rule, lambda problem, alpha: solve(problem).delay(alpha)])
def test_an_alpha_that_only_rounding_puts_out_of_reach_names_normalize(ask):
    def problem(prior, **more):
        law = {"pmf": [0.5, 0.5]}
        return change_point(horizon=3, prior=prior, before=law, after=law, timeout=False, **more)

    with pytest.raises(InputError, match=r"below the reachable.*rounding.*normalize"):
        ask(problem([1 / 3] * 3), 0)
    assert solve(problem([1 / 3] * 3, normalize=True)).delay(0) == 1
    for prior in ([1 / 6] * 6, [0.5, 0.25, "0.25 - 1e-9", 1e-9]):  # These do go beyond κ.
        with pytest.raises(InputError, match=r"below the reachable[^;]*$"):
            ask(problem(prior), 0)
