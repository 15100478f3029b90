import math
import random
from collections import Counter
from statistics import NormalDist

import long
import pytest
from gmpy2 import mpq

from exacttst import InputError, LimitError, limits, load, optimal_rule, simulate
from exacttst.analysis.excess import excess_in_words
from exacttst.analysis.simulation import for_a_mean, for_a_share
from exacttst.arithmetic import Interval


def within(estimate, value):
    return estimate.low <= value <= estimate.high


@pytest.mark.parametrize("alpha", ["0.85", "1/1000", "1"])
def test_the_intervals_keep_their_level_when_events_are_rare(alpha):
    problem = load("change-point")
    rule = optimal_rule(problem, alpha)
    results = [simulate(problem, rule, runs=200, seed=seed) for seed in range(60)]
    assert sum(not within(each.alpha, rule.alpha) for each in results) <= 2
    assert sum(not within(each.delay, rule.delay) for each in results) <= 2


@pytest.mark.parametrize("share", [1e-4, 0.004, 0.3, 0.999])
def test_the_interval_for_a_share_has_its_level_by_the_binomial_law(share):
    def chance(k):
        return math.comb(200, k) * share**k * (1 - share) ** (200 - k)

    ends = {k: for_a_share(k, 200) for k in range(201)}
    assert sum(chance(k) for k, (low, high) in ends.items() if low <= share <= high) >= 0.99


def test_the_interval_for_a_mean_keeps_its_level_under_a_rare_long_delay():
    rng, misses = random.Random(0), 0
    for seed in range(200):
        sample = rng.choices([0, 1, 99], [0.9, 0.095, 0.005], k=100)
        low, high = for_a_mean(Counter(sample), 99, seed)
        misses += not low <= 0.095 + 0.495 <= high
    assert misses <= 5


def test_a_seed_gives_the_estimates_that_version_0_1_gave():
    problem = load("change-point")
    result = simulate(problem, optimal_rule(problem, "1/20"), runs=20_000)
    assert (result.alpha.value, result.delay.value) == (0.04985, 0.7232)


def test_a_table_and_a_function_run_alike_and_agree_with_the_exact_values():
    def function(history):
        return history[-5:].count("defect") >= 2

    table, same = (simulate(long.line(), rule, runs=1000) for rule in (long.TWO_OF_FIVE, function))
    assert within(table.alpha, 0.118298927604)
    assert within(table.delay, 31.1883321212)
    assert table.delay.exact == pytest.approx(31.1883321212)
    assert same.delay == table.delay._replace(exact=None)


@pytest.mark.parametrize(
    ("problem", "before", "after"),
    [
        (long.normal((1, 2), (4, 3), rate="1/10"), NormalDist(1, 2).cdf(4), 1 / 2),
        (long.poisson(2, 4, rate="1/10"), 7 * math.exp(-2), 103 / 3 * math.exp(-4)),
    ],
    ids=["normal", "poisson"],
)
def test_a_shewhart_chart_has_its_closed_form(problem, before, after):
    """It stops at the first y > 4, and waits with these probabilities before and after S."""
    alpha = 0.9 * (1 - before) / (1 - 0.9 * before)
    result = simulate(problem, lambda history: history[-1] > 4, runs=8000)
    assert within(result.alpha, alpha)
    assert within(result.delay, (1 - alpha) * after / (1 - after))
    assert result.delay.high - result.delay.low < 0.2


@pytest.mark.parametrize("problem", [long.normal(rate="1/10"), long.poisson(0.1, 1, rate="1/10")])
def test_a_cusum_on_numbers_is_pages_recursion(problem):
    def page(history):
        return max(sum(y - 0.5 for y in history[k:]) for k in range(len(history))) >= 2

    table = {"cusum": 2, "reference": "1/2"}
    assert simulate(problem, table, runs=300) == simulate(problem, page, runs=300)


def test_a_rule_that_never_stops_ends_the_simulation():
    with pytest.raises(InputError, match="may never stop"):
        simulate(long.line("inf"), {"cusum": 1, "score": {"ok": -1, "defect": -1}})
    with limits(max_work=100), pytest.raises(LimitError, match="has not stopped after 1,000 steps"):
        simulate(long.normal(), {"cusum": 5, "reference": 99})


@pytest.mark.parametrize(
    ("delay", "optimum", "words"),
    [
        ((3, 3), (2, 2), "is about 50% slower"),
        ((3, 3), (2, "2.5"), "between 20% and 50% slower"),
        ((3, 3), (2, 3), "at most 50% slower"),
        ((3, 3), (3, 3), "is optimal"),
        ((0, 0), (0, 0), "is optimal"),
        ((3, 3), (0, 0), "has none"),
        ((3, 3), (0, 3), "not known"),
        ((2000, 2000), (1, 1), "is about 199900% slower"),
    ],
)
def test_the_excess_is_put_in_words_that_are_true(delay, optimum, words):
    assert words in excess_in_words(Interval(*map(mpq, delay)), Interval(*map(mpq, optimum)))
