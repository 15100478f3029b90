"""Bounds on chains with many hidden states."""

import random
import tracemalloc
from fractions import Fraction

import long
import numpy as np
import pytest
from gmpy2 import mpq
from scipy.optimize import linprog

from exacttst import (
    Problem,
    bounds,
    describe,
    evaluate,
    limits,
    load_rule,
    save_rule,
    simulate,
    solve,
)
from exacttst.bounding import trend
from exacttst.bounding.points import at_lambda
from exacttst.bounding.proof import chain
from exacttst.bounding.proof.setting import Setting
from exacttst.bounding.search import refining, simplex
from exacttst.bounding.search.effort import Effort
from exacttst.bounding.search.probing import Search
from exacttst.bounding.solving import seek_bounds

pytestmark = pytest.mark.filterwarnings("ignore:the bounds are proven")


def random_model(seed, states, horizon):
    """A ladder or a tangle, perhaps with rare moves, a lag, or no time-out."""
    draw = random.Random(seed)

    def law(size, allowed):
        weights = [draw.choice([1, 3, 9, Fraction(1, 10**6)]) * allowed(k) for k in range(size)]
        return [Fraction(weight) / sum(weights) for weight in weights]

    reach = draw.choice([2, 4, states])
    moves = [law(states, lambda k, i=i: (k - i) % states < reach) for i in range(states)]
    return Problem(
        horizon=horizon,
        source={"initial": law(states, lambda k: True), "transition": moves},
        channel={"matrix": [law(2, lambda k: True) for _ in moves], "lag": seed % 5 // 4},
        stop={"hit": [states - 1], "timeout": seed % 3 > 0},
    )


@pytest.mark.parametrize("seed", range(18))
def test_on_random_chains_the_bounds_hold_the_exact_value_and_the_rule_its_promise(
    seed, monkeypatch
):
    """Short horizons have shortcuts. Most seeds go without them, as a long horizon would."""
    if seed % 4:
        monkeypatch.setattr(refining, "_FEW_HISTORIES", 0)
    if seed % 2:
        monkeypatch.setattr(chain, "_SHORT_HORIZON", 0)
    problem = random_model(seed, 4 + seed % 9, 5 + seed % 4)
    curve = solve(problem)
    alpha = (3 * curve.corners[0][0] + curve.corners[-1][0]) / 4
    with limits(max_work=400):
        for_alpha, for_lambda = (
            bounds(problem, alpha, gap="1e-2"),
            bounds(problem, lam=7, gap="1e-2"),
        )
    assert for_alpha.lower <= curve.delay(alpha) <= for_alpha.upper
    assert for_lambda.lower <= min(d + 7 * a for a, d in curve.corners) <= for_lambda.upper
    for rule in (for_alpha.rule, for_lambda.rule):
        real = evaluate(problem, rule)
        assert real.alpha <= rule.alpha
        assert real.delay <= rule.delay
    assert for_alpha.rule.alpha <= alpha
    assert for_alpha.rule.delay <= for_alpha.upper


@pytest.mark.parametrize(
    ("name", "gap", "low", "high"),
    [
        ("gilbert4", "1e-2", "49.776", "49.823"),
        ("faults4", "1e-2", "20.79", "21.00"),
        ("ladder5", "1e-3", "22.383", "22.409"),
        ("ladder10", "2e-2", "19.23", "25.605"),
    ],
)
def test_wide_chains_reach_the_gap_and_overlap_what_other_programs_found(name, gap, low, high):
    """The ends are those of release 0.2, or the cost of a rule that was evaluated in doubles."""
    with limits(max_work=3000):
        found = bounds(long.wide(name), lam=100, gap=gap)
    assert found.reached
    assert found.lower <= mpq(high)
    assert found.upper >= mpq(low)


@pytest.mark.parametrize("horizon", ["inf", 100])
def test_a_rule_from_backups_is_saved_described_and_run_like_any_other(horizon, tmp_path):
    problem = long.wide("ladder10", horizon=horizon)
    found = bounds(problem, "5%", gap="1/5")
    assert found.reached
    save_rule(found.rule, tmp_path / "rule.json")
    rule = load_rule(tmp_path / "rule.json")
    assert (rule.alpha, rule.delay) == (found.rule.alpha, found.rule.delay)
    assert "stop if the posterior is at least" in describe(rule)
    result = simulate(problem, rule, runs=1500, seed=1)
    assert result.alpha.low < 0.05 < result.alpha.high
    assert result.delay.low < found.upper < result.delay.high


def test_with_no_work_to_spend_the_rule_waits_for_a_fixed_time():
    """Waiting for 385 steps has α = 0.0416 and a delay of 95.1."""
    with limits(max_work=1):
        found = bounds(long.wide("chain30"), "5%")
    assert found.rule.alpha <= mpq(1, 20)
    assert 85 < found.upper < 95
    assert simulate(found.problem, found.rule, runs=300, seed=1).delay.low < found.upper


def test_a_hopeless_search_ends_early_and_names_a_gap_that_can_be_had(monkeypatch):
    monkeypatch.setattr(trend, "_LEAST_PATIENCE", 2e8)
    with limits(max_work=2000):
        found, shortfall, work = seek_bounds(long.wide("faults4"), None, 100, "1e-6")
        assert work < 1e9
        foreseen = float(shortfall.split("a gap of about ")[1].split()[0])
        assert foreseen < found.gap
        assert bounds(long.wide("faults4"), lam=100, gap=2 * foreseen).reached


@pytest.mark.parametrize(
    "problem",
    [long.wide("gilbert4"), long.wide("ladder10"), long.wear(60), long.normal()],
    ids=["gilbert4", "ladder10", "wear", "normal"],
)
def test_the_estimate_of_memory_is_above_the_peak_and_within_a_factor_of_2(problem):
    bounds(long.normal(), lam=1, gap="1/2")  # The imports are not the search's.
    tracemalloc.start()
    try:
        with limits(max_memory=24):
            search = Search(Setting(problem))
            for _ in at_lambda(search, mpq(100), mpq(1, 10**9)):
                if search.obstacle:
                    break
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert "--max-memory" in search.obstacle
    assert peak <= search.effort.memory <= min(2 * peak, 24 * 2**20)


@pytest.mark.parametrize("width", [3, 6, 12])
def test_the_simplex_method_finds_the_optimum_that_highs_finds(width):
    draw = np.random.default_rng(width)
    corners = np.vstack([np.eye(width), draw.dirichlet([0.3] * width, 80)])
    beliefs, values = draw.dirichlet([1.0] * width, 20), np.sqrt(corners).sum(axis=1)
    bases, weights = np.tile(np.arange(width), (20, 1)), beliefs.copy()
    offers = [simplex.Offer(np.arange(len(corners)), None)]
    with np.errstate(all="ignore"):
        options = {"offers": offers, "tolerance": 1e-12, "effort": Effort()}
        simplex.improve(beliefs, bases, weights, corners=corners, values=values, **options)
    for belief, basis, mix in zip(beliefs, bases, weights):
        assert mix @ corners[basis] == pytest.approx(belief, rel=1e-10)
        best = -linprog(-values, A_eq=corners.T, b_eq=belief).fun
        assert mix @ values[basis] == pytest.approx(best, rel=1e-7)
