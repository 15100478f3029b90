"""Bounds on a given rule hold its exact values, and are given where those are out of reach."""

from fractions import Fraction as F
from math import comb

import long
import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import models, tables
from scipy.stats import norm

from exacttst import LimitError, Problem, bounds, evaluate, limits, load, save_rule
from exacttst.bounding.evaluation import proven_performance
from exacttst.rules.written import table_rule

RARE = """
horizon = "inf"

[change]
hazard = "0.01%"
before.pmf = { ok = "99.9%", defect = "0.1%" }
after.pmf = { ok = "99.8%", defect = "0.2%" }
"""


def assert_tightly_around(found, exact, width=1e-9):
    for (lower, upper), value in zip(found, exact):
        assert lower <= value <= upper
        assert lower == upper or upper - lower <= value * F(width) + F(1, 10**100)


@settings(max_examples=60)
@given(models(max_horizon=4), st.data())
def test_the_bounds_of_a_table_hold_what_all_its_histories_give(problem, data):
    table = data.draw(tables(problem.symbols))
    expected = reference.performance(problem, lambda y: reference.hazard(table, y) if y else 0)
    assert_tightly_around(proven_performance(problem, table_rule(table)), expected)


@settings(max_examples=60)
@given(models(max_horizon=4), st.sampled_from(["inf", 40]), st.data())
def test_at_long_horizons_the_bounds_of_a_table_hold_its_exact_values(problem, horizon, data):
    """With no deadline, these include rules that may never stop and S that may never come."""
    problem = problem.replace(horizon=horizon)
    table = data.draw(tables(problem.symbols))
    exact = evaluate(problem, table)
    # With no deadline, the rounding of each step that the rule waits adds to the width.
    width = 1e-9 if horizon == 40 else 1e-2
    assert_tightly_around(proven_performance(problem, table_rule(table)), exact, width)


@pytest.mark.parametrize("made_for", [12, "inf"])
@pytest.mark.parametrize("horizon", [1, 7, 12, 13, 30, "inf"])
@pytest.mark.parametrize("timeout", [True, False])
def test_a_rule_from_bounds_is_bounded_on_another_model(made_for, horizon, timeout):
    rule = bounds(load("change-point", horizon=made_for), "5%", gap="1/10").rule
    model = load("change-point", horizon=horizon, values={"p": "1/3"}).to_dict()
    problem = Problem(**model | {"stop": model["stop"] | {"timeout": timeout}})
    assert_tightly_around(proven_performance(problem, rule), evaluate(problem, rule))


def test_a_cusum_for_a_rare_change_gets_bounds_in_each_format(cli, tmp_path):
    (tmp_path / "rare.toml").write_text(RARE)
    save_rule({"cusum": 2400, "score": {"ok": -1, "defect": 692}}, "rule.json")
    run = cli("evaluate rare.toml rule.json --gap 0.3 --format json")
    assert run.err == "The score comes from proven bounds, as the exact one is out of reach.\n"
    for name, value, digit in (("alpha", "0.20863514", "1e-8"), ("delay", "3210.2554", "1e-4")):
        lower, upper = F(run.json[name]["lower"]), F(run.json[name]["upper"])
        assert F(value) - F(digit) / 2 < lower < upper < F(value) + F(digit) / 2
    text = cli("evaluate rare.toml rule.json --gap 0.3").out
    assert (text.count("(proven bounds)"), "score comes from proven bounds" in text) == (3, True)


def test_a_cusum_on_exact_binomial_probabilities_scores_as_in_plain_floats():
    laws = [
        [comb(50, k) * p**k * (1 - p) ** (50 - k) for k in range(51)] for p in (F(1, 50), F(1, 25))
    ]
    change = {"hazard": "1/100", "before": {"pmf": laws[0]}, "after": {"pmf": laws[1]}}
    scores = {k: 20 * k - 29 for k in range(51)}
    found = evaluate(Problem(horizon="inf", change=change), {"cusum": 129, "score": scores})

    before, after = np.zeros((2, 129, 129))
    for moves, law in zip((before, after), laws):
        for total, k in np.ndindex(129, 51):
            if (following := max(total + scores[k], 0)) < 129:
                moves[total, following] += float(law[k])
    visits = np.linalg.inv(np.eye(129) - 0.99 * before)[0]
    alpha = 0.99 * visits @ (1 - before.sum(axis=1))
    delay = 0.01 * visits @ after @ np.linalg.inv(np.eye(129) - after).sum(axis=1)
    assert [*map(float, found.alpha)] == pytest.approx([alpha] * 2, rel=1e-9)
    assert [*map(float, found.delay)] == pytest.approx([delay] * 2, rel=1e-9)


def test_a_far_deadline_gets_bounds_that_hold_the_values_with_no_deadline():
    """The change comes after the deadline with a probability of 0.99^100000."""
    endless, far = (evaluate(long.line(horizon), long.CUSUM) for horizon in ("inf", 100_000))
    assert_tightly_around(far, endless)
    assert "Proven bounds" in repr(far)
    with limits(max_work=10), pytest.raises(LimitError, match="even for bounds"):
        evaluate(long.line(100_000), long.CUSUM)


def test_a_rule_on_measurements_is_bounded_on_other_laws(tmp_path):
    """At κ = 2 a rule is one threshold on y₁, so α and the delay are normal tails."""
    rule = bounds(long.normal(horizon=2, rate="1/4"), lam=1, gap="1e-2").rule
    low, high = -9.0, 9.0
    while high - low > 1e-13:
        middle = (low + high) / 2
        low, high = (low, middle) if rule.detector().observe(middle) else (middle, high)
    found = evaluate(long.normal((0, 2), (3, 1), horizon=2, rate="1/4"), rule)
    assert [*map(float, found.alpha)] == pytest.approx([0.75 * norm.sf(low, 0, 2)] * 2)
    assert [*map(float, found.delay)] == pytest.approx([0.25 * norm.cdf(low, 3, 1)] * 2)
