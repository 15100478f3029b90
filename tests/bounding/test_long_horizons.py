"""Bounds where no exact answer is to be had: against formulas, and another program's intervals."""

import math
import re

import long
import pytest
from gmpy2 import mpq

from exacttst import (
    InputError,
    LimitError,
    Problem,
    bounds,
    change_point,
    describe,
    evaluate,
    limits,
    load,
    progress,
    simulate,
)

TWENTIETH = {"alpha": mpq(1, 20)}

# From a separate program in plain doubles, rounded outwards.
INTERVALS = [
    (long.shiryaev(), TWENTIETH, "1e-6", "5.77840556", "5.77840569"),
    (long.shiryaev(), {"alpha": "1e-6"}, "1e-5", "19.0106261", "19.0106274"),
    (long.shiryaev("inf"), {"lam": 20}, "1e-8", "6.70741508", "6.70741546"),
    (long.shiryaev("inf", "1e-4"), {"lam": 20}, "1e-6", "11.6980965", "11.6980968"),
    (long.line(), TWENTIETH, "1e-5", "33.173339", "33.173357"),
    (long.line(1000), TWENTIETH, "1e-4", "35.7789823", "35.7789834"),
    (long.line("inf"), TWENTIETH, "1e-6", "35.780303", "35.780320"),
    (long.wear(), TWENTIETH, "1e-3", "10.4619", "10.4646"),
    (load("monitoring", horizon=200), {"alpha": "1/100"}, "1e-4", "1.328070", "1.328082"),
    (load("pattern", horizon=100), TWENTIETH, "1e-3", "8.08090", "8.08253"),
    (long.normal(), TWENTIETH, "1e-3", "14.96417", "14.96646"),
    (long.poisson(), TWENTIETH, "1e-4", "6.260435", "6.260446"),
]


@pytest.mark.parametrize(("problem", "asked", "gap", "low", "high"), INTERVALS)
def test_the_bounds_overlap_an_independent_interval(problem, asked, gap, low, high):
    found = bounds(problem, **asked, gap=gap)
    assert found.reached
    assert found.lower <= mpq(high)
    assert found.upper >= mpq(low)


def blind_corner(n):
    """Stopping at time n, when S is geometric with a rate of 1/100."""
    stays = mpq(99, 100)
    return stays**n, sum(1 - stays**k for k in range(n))


@pytest.mark.parametrize(
    "problem",
    [
        long.normal(bad=(0, 1)),
        long.poisson(3, 3),
        long.poisson(0, 0, horizon=200),
        long.fault({"bsc": "1/2"}),
    ],
    ids=["normal", "poisson", "no counts", "finite"],
)
def test_equal_laws_give_the_curve_of_a_blind_observer(problem):
    (early, soon), (late, later) = blind_corner(40), blind_corner(41)
    found = bounds(problem, (early + late) / 2, gap="1e-3")
    assert found.reached
    assert found.lower <= (soon + later) / 2 <= found.upper


@pytest.mark.parametrize("sd", [1, 2])
def test_shifting_and_scaling_the_measurements_changes_nothing(sd):
    plain = bounds(long.normal(bad=(1, sd)), lam=20, gap="1e-2")
    moved = bounds(
        long.normal((-(10**9), "1/8"), (f"1/8 - {10**9}", f"{sd}/8")), lam=20, gap="1e-2"
    )
    assert (plain.lower, plain.upper) == (moved.lower, moved.upper)
    one, other = plain.rule.detector(), moved.rule.detector()
    while not one.stopped:
        assert one.observe(mpq(7, 4)) == other.observe(mpq(7, 32) - 10**9)


@pytest.mark.parametrize(
    "problem",
    [
        long.normal(rate="1/20"),
        long.normal((1, 1), (0, 2), rate="1/20", horizon=30),
        long.poisson(5, 2, rate="1/20"),
        long.fault({"poisson": {"good": 1, "bad": 3}, "lag": 2}, 40, "1/20"),
    ],
    ids=["a shift", "a wider law", "fewer counts", "a lag"],
)
def test_a_long_simulation_of_the_rule_agrees_with_its_bounds(problem):
    found = bounds(problem, "1/10", gap="3e-3")
    result = simulate(problem, found.rule, runs=6000, seed=1)
    assert result.alpha.low < 0.1 < result.alpha.high
    assert result.delay.low < found.lower < found.upper < result.delay.high < 1.2 * found.upper


def test_with_erasures_and_no_deadline_d_of_0_is_the_wait_for_a_clear_symbol():
    found = bounds(long.fault({"bec": "3/4"}), 0, gap="1e-9")
    assert found.lower <= 3 <= found.upper < 3.00001
    assert evaluate(found.problem, found.rule) == (0, 3)


def test_with_no_deadline_the_rule_keeps_its_promise_exactly():
    found = bounds(long.shiryaev(math.inf), "1/20", gap="1e-3")
    alpha, delay = evaluate(found.problem, found.rule)
    assert alpha <= mpq(1, 20)
    assert found.lower <= delay <= found.upper
    assert "from n = 1 on: stop if the posterior is at least 0." in describe(found.rule)


def test_a_hazard_is_a_geometric_prior():
    laws = {"before": {"pmf": ["4/5", "1/5"]}, "after": {"pmf": ["1/5", "4/5"]}}
    found = bounds(change_point(horizon="inf", hazard="1/100", **laws), lam=20, gap="1e-7")
    assert found.lower <= mpq("6.70741546")
    assert found.upper >= mpq("6.70741508")


def test_an_infinite_delay_and_an_s_that_may_never_come_are_named():
    with pytest.raises(InputError, match=r"d\(0\) is infinite"):
        bounds(long.line("inf"), 0)
    source = {"initial": ["1/2", "1/2"], "transition": [[1, 0], [0, 1]]}
    with pytest.raises(InputError, match="S may never come"):
        bounds(Problem(horizon="inf", source=source, stop={"hit": [1]}), "1/2")


def test_a_gap_out_of_reach_gives_the_same_proven_bounds_each_time_and_a_warning():
    with limits(max_work=30), pytest.warns(UserWarning, match="--max-work"):
        found, again = (bounds(long.line(), "5%", gap="1e-9") for _ in range(2))
    assert found == again
    assert not found.reached
    assert found.lower <= mpq("33.173339") < mpq("33.173357") <= found.upper


def test_progress_shows_ever_closer_bounds_that_hold():
    tasks = []
    with progress.listening(lambda task, done, total: tasks.append(task)):
        bounds(long.line(), "5%", gap="1e-3")
    shown = [re.fullmatch(r"(\S+) ≤ d\(0.05\) ≤ (\S+), gap (\S+)", task) for task in tasks]
    lowers, uppers, gaps = zip(*(map(mpq, each.groups()) for each in shown if each))
    assert max(lowers) <= mpq("33.173357")
    assert min(uppers) >= mpq("33.173339")
    assert list(gaps) == sorted(gaps, reverse=True)
    assert gaps[0] > 10 * gaps[-1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"gap": 0}, "gap is 0"),
        ({"gap": 1}, "below 1"),
        ({"alpha": 2}, "alpha"),
        ({"lam": -1}, "lambda"),
        ({"lam": "inf"}, "finite lambda"),
        ({"alpha": 0, "lam": 1}, "at most one"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(InputError, match=words):
        bounds(long.line(), **arguments)


def test_more_than_two_laws_are_refused_with_a_remedy():
    source, counts = {"pmf": ["1/3"] * 3}, {"poisson": [1, 2, 3]}
    with pytest.raises(InputError, match=r"3 different laws.*channel\.matrix"):
        bounds(Problem(horizon=5, source=source, channel=counts, stop={"hit": [2]}), "1/2")


@pytest.mark.parametrize(
    ("problem", "alpha"),
    [
        (long.fault({"matrix": {"good": [0.75, 0.25], "bad": [0.5, 0.5]}}, rate="1e-6"), "1e-9"),
        (long.fault({"bsc": "0.499"}), "1e-3"),
        (long.normal(bad=(9, 1)), "1e-3"),
    ],
    ids=["a rare change", "a faint signal", "a glaring signal"],
)
def test_extreme_models_reach_the_gap_on_a_small_budget(problem, alpha):
    with limits(max_work=3000):
        assert bounds(problem, alpha, gap="1e-2").reached


def test_a_symbol_too_rare_to_wait_for_leaves_the_bounds_of_a_blind_observer():
    """The symbol x settles that S has come, but only once in 10¹⁶ steps. So Bob counts the time."""
    laws = {"before": {"pmf": [1, 0]}, "after": {"pmf": ["1 - 1e-16", "1e-16"]}}
    problem, stays = change_point(horizon="inf", hazard="10%", **laws), mpq(9, 10)
    alphas = [stays**n for n in range(99)]
    delays = [sum(1 - alpha for alpha in alphas[:n]) for n in range(99)]
    share = (mpq(1, 20) - alphas[29]) / (alphas[28] - alphas[29])
    delay = share * delays[28] + (1 - share) * delays[29]
    cost = min(d + 200 * alpha for alpha, d in zip(alphas, delays))
    for found, blind in ((bounds(problem, "5%"), delay), (bounds(problem, lam=200), cost)):
        assert found.reached
        assert found.lower <= blind <= found.upper + mpq(1, 10**12)


@pytest.mark.parametrize("horizon", ["inf", 300])
@pytest.mark.parametrize(
    ("make", "laws"),
    [(long.poisson, (2, 50)), *((long.normal, ((0, 1), (mean, 1))) for mean in (14, -40, 10**6))],
)
def test_a_delay_next_to_0_reaches_the_gap_at_once(make, laws, horizon):
    with limits(max_work=1000):
        found = bounds(make(*laws, horizon=horizon), "1%", gap="1e-2")
    assert found.reached
    assert found.rule.alpha <= mpq(1, 100)
    assert found.upper <= mpq(1, 10**8)


def test_a_delay_that_is_small_because_s_is_rare_keeps_its_relative_gap():
    found = bounds(long.shiryaev(10, rate="1e-12"), "1e-3")
    assert 0 < found.upper - found.lower <= found.upper / 10**4 < mpq(1, 10**14)


@pytest.mark.parametrize("horizon", [10, 300, "inf"])
def test_counts_too_large_for_the_ball_arithmetic_are_refused(horizon):
    with pytest.raises(LimitError, match="cannot be computed closely enough"):
        bounds(long.poisson("1e20", "1e20 + 1e10", horizon=horizon), "5%")
