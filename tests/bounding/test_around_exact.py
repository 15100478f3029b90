"""Bounds against the exact solver, and their rules against exact evaluation."""

from itertools import pairwise

import pytest
from gmpy2 import mpq
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reference import models

from exacttst import InputError, Problem, bounds, evaluate, limits, load, optimal_rule, solve
from exacttst.bounding.proof import chain
from exacttst.bounding.search import refining
from exacttst.testing import problems

pytestmark = pytest.mark.filterwarnings("ignore:the bounds are proven")
KINDS = ["generic", "ties", "near-ties", "zeros", "infinite", "rare", "deep"]
GAPS = st.sampled_from([mpq(1, 2), mpq(1, 100), mpq(1, 10**6)])


@pytest.fixture(params=["as they are", "as if long"])
def horizons(request, monkeypatch):
    """A short horizon has shortcuts. Without them it is searched as a long one would be."""
    if request.param == "as if long":
        monkeypatch.setattr(refining, "_FEW_HISTORIES", 0)
        monkeypatch.setattr(chain, "_SHORT_HORIZON", 0)


def on(polygon, alpha):
    for (a0, d0), (a1, d1) in pairwise(polygon):
        if a0 <= alpha <= a1:
            return d0 + (d1 - d0) * (alpha - a0) / (a1 - a0)
    return polygon[-1][1]


def check_alpha(problem, delay, alpha, gap):
    found = bounds(problem, alpha, gap=gap)
    assert found.lower <= delay <= found.upper
    width = found.upper - found.lower
    assert found.reached >= (width <= gap * found.upper)
    assert found.reached <= (width <= gap * max(found.upper, mpq(1, 10**6)))
    real = evaluate(problem, found.rule)
    assert real.alpha <= found.rule.alpha <= alpha
    assert real.delay <= found.rule.delay <= found.upper
    return found


def telling_alphas(curve, data):
    corners = [alpha for alpha, _ in curve.corners]
    corner = data.draw(st.sampled_from(corners))
    between = corner + (corners[-1] - corner) * mpq(data.draw(st.integers(1, 9)), 10)
    return {corners[0], corner, between, corners[-1], (corners[-1] + 1) / 2}


@pytest.mark.usefixtures("horizons")
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=6)
@given(data=st.data(), gap=GAPS)
def test_the_bounds_hold_at_corners_and_ends_and_the_rule_keeps_its_promise(kind, data, gap):
    problem = data.draw(problems(kind, max_horizon=8))
    curve = solve(problem)
    for alpha in telling_alphas(curve, data):
        check_alpha(problem, curve.delay(alpha), alpha, gap)


@pytest.mark.usefixtures("horizons")
@settings(max_examples=40)
@given(models(), st.data(), GAPS)
def test_the_bounds_on_a_cost_hold(problem, data, gap):
    curve = solve(problem)
    breaks = [step.lam for step in curve.steps if isinstance(step.lam, mpq)]
    lam = data.draw(st.sampled_from([*breaks, mpq(0), mpq(1, 10**9), mpq(7, 2), mpq(10**12)]))
    found = bounds(problem, lam=lam, gap=gap)
    assert found.lower <= min(delay + lam * alpha for alpha, delay in curve.corners) <= found.upper
    alpha, delay = evaluate(problem, found.rule)
    assert delay + lam * alpha <= found.upper


@settings(max_examples=50)
@given(models(), st.sampled_from(["1/2", "1e-3"]))
def test_the_curve_lies_between_two_convex_polygons(problem, gap):
    curve, band = solve(problem), bounds(problem, gap=gap)
    for polygon in (band.lower, band.upper):
        slopes = [(d1 - d0) / (a1 - a0) for (a0, d0), (a1, d1) in pairwise(polygon)]
        assert slopes == sorted(slopes)
        assert all(a0 < a1 for (a0, _), (a1, _) in pairwise(polygon))
    assert band.lower[0].alpha <= curve.steps[0].alpha <= band.upper[0].alpha
    assert all(delay >= curve.delay(alpha) for alpha, delay in band.upper)
    assert all(on(band.lower, alpha) <= delay for alpha, delay in curve.corners)


@pytest.mark.parametrize("name", ["first-one", "second-one"])
def test_the_bounds_hold_at_a_horizon_of_150(name):
    problem = load(name, horizon=150)
    alpha = mpq(1, 20)
    assert check_alpha(problem, optimal_rule(problem, alpha).delay, alpha, mpq(1, 10**5)).reached


def test_the_gap_of_a_band_is_as_small_as_it_says():
    band = bounds(load("change-point", horizon=12))
    assert band.reached
    for alpha in (mpq(k, 200) for k in range(1, 200)):
        upper = on(band.upper, alpha)
        assert upper - on(band.lower, alpha) <= max(upper, mpq(1, 10)) / 1000


@pytest.mark.usefixtures("horizons")
@settings(max_examples=40)
@given(models(), st.sampled_from([mpq(1, 3), mpq(10)]))
@example(Problem(horizon=2, source={"pmf": [0.5, 0.5]}, channel={"lag": 1}, stop={"hit": [1]}), 10)
def test_a_fine_gap_is_reached_on_any_small_model(problem, lam):
    found = bounds(problem, lam=lam, gap="1e-6")
    assert found.reached or found.upper < mpq(1, 10**100)  # Doubles end about there.


def test_an_alpha_below_the_least_is_refused():
    for horizon in (6, 400):
        with pytest.raises(InputError, match="reachable minimum"):
            bounds(load("pattern", horizon=horizon), 0)


@pytest.mark.parametrize("stop", [{"times": 3}, {"times": 3, "within": 4}, {"times": 5}])
def test_a_wide_hidden_chain_reaches_the_gap(stop):
    source = {"initial": ["1/2", "1/2"], "transition": [["4/5", "1/5"], ["3/10", "7/10"]]}
    problem = Problem(horizon=7, source=source, channel={"bsc": 0.1}, stop={"hit": [1], **stop})
    alpha = mpq(1, 20)
    with limits(max_work=3000):
        assert check_alpha(problem, solve(problem).delay(alpha), alpha, mpq(1, 100)).reached
