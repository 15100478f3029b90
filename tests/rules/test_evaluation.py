import math
from itertools import count

import long
import pytest
import reference
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import models, tables

from exacttst import InputError, LimitError, Problem, evaluate, limits, solve
from exacttst.display import decimal


@given(models(max_horizon=5), st.data())
def test_a_table_scores_as_all_its_histories_do_and_never_beats_the_optimum(problem, data):
    table = data.draw(tables(problem.symbols))
    expected = reference.performance(problem, lambda y: reference.hazard(table, y) if y else 0)
    alpha, delay = evaluate(problem, table)
    assert (alpha, delay) == expected
    assert delay >= solve(problem).delay(alpha)


def test_a_reference_makes_each_symbol_its_own_score():
    problem = Problem(
        horizon=6, source={"pmf": [0.7, 0.3]}, channel={"bsc": 0.1}, stop={"hit": [1]}
    )
    scores = {"0": "-1/3", "1": "2/3"}
    by_reference = evaluate(problem, {"cusum": 1, "reference": "1/3"})
    table = {"cusum": 1, "score": scores}
    assert by_reference == reference.performance(problem, lambda y: reference.hazard(table, y))


@pytest.mark.parametrize(
    ("rule", "horizon", "alpha", "delay"),
    [
        (long.TWO_OF_FIVE, 300, "0.118298927604", "31.1883321212"),
        (long.CUSUM, 300, "0.0760670064752", "29.5042643833"),
        (long.CUSUM, "inf", "0.0794731684446", "31.1201119277"),
    ],
)
def test_rules_on_the_line_score_as_another_program_found(rule, horizon, alpha, delay):
    assert [decimal(x, 12) for x in evaluate(long.line(horizon), rule)] == [alpha, delay]


def test_with_no_deadline_the_linear_system_is_solved_exactly():
    assert evaluate(long.line("inf"), {"stop": long.TWO_OF_FIVE}) == (
        mpq(4685767068811851, 38302316093464301),
        mpq(4347856788432988479950, 131721665045423731139),
    )


def test_a_rule_that_may_never_stop_has_an_infinite_delay():
    """It gives up at an ok, so it stops only if the first item is a defect."""
    moves = {"new": {"ok": "asleep", "defect": "alarm"}}
    rule = {"start": "new", "next": moves, "probability": {"alarm": 1}}
    assert evaluate(long.line("inf"), rule) == (mpq(99, 100) * mpq(2, 100), math.inf)


LONG_SCORES = {"cusum": 9, "score": {"ok": "-0.0851578", "defect": "1.6094379"}}


@pytest.mark.parametrize(
    ("rule", "words", "horizon"),
    [
        (LONG_SCORES, "round", 30_000),
        (LONG_SCORES, "round", "inf"),
        ({"hit": ["defect"], "times": 8, "within": 60}, "window.*cusum", 3000),
        ({"hit": ["defect"], "times": 8, "within": 60}, "window.*cusum", "inf"),
    ],
)
def test_a_rule_with_too_many_states_is_refused_with_its_cause(rule, words, horizon):
    with pytest.raises(LimitError, match=words):
        evaluate(long.line(horizon), rule)


@pytest.mark.parametrize("window", [5, 300])
def test_a_function_at_a_long_horizon_is_refused_in_favour_of_a_table(window):
    calls = count()

    def rule(history):
        next(calls)
        return history[-window:].count("defect") >= 5

    with limits(max_nodes=100_000), pytest.raises(LimitError, match=r"\[stop\] table"):
        evaluate(long.line(), rule)
    assert next(calls) < 100_000


def test_a_function_that_stops_early_is_evaluated_at_a_long_horizon():
    with limits(max_nodes=1100):
        alpha, _ = evaluate(long.line(), lambda history: len(history) == 11)
    assert alpha == mpq(99, 100) ** 11


@settings(max_examples=30)
@given(st.data())
def test_with_no_deadline_a_table_scores_as_it_does_in_the_limit(data):
    table = data.draw(tables(("0", "1")))
    matrix = {"matrix": {"good": ["2/3", "1/3"], "bad": ["1/2", "1/2"]}}
    endless, far = (evaluate(long.fault(matrix, each, "1/5"), table) for each in ("inf", 400))
    assert abs(endless.alpha - far.alpha) < 1e-30
    assert abs(endless.delay - far.delay) < 0.01 if far.delay < 30 else endless.delay > 29


def test_a_linear_system_that_would_take_minutes_gives_way_to_bounds():
    """Four hits within 32 come no sooner than four in all, and no later than four within 8."""
    rules = ({"hit": ["defect"], "times": 4} | more for more in ({}, {"within": 32}, {"within": 8}))
    sooner, found, later = (evaluate(long.line("inf"), rule) for rule in rules)
    assert later.alpha < found.alpha.lower < found.alpha.upper < sooner.alpha
    assert sooner.delay < found.delay.lower < found.delay.upper < later.delay


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"hit": ["defekt"]}, "did you mean 'defect'"),
        ({"cusum": 3, "score": {"defect": 1}}, "no score for 'ok'"),
        ({"cusum": 3, "reference": 1}, "needs symbols that are numbers"),
        ({"hit": ["defect"], "timeout": False}, "for S alone"),
        (long.line().to_dict(), "is this a model"),
        (7, "expected a Rule"),
    ],
)
def test_a_bad_rule_is_named(rule, words):
    with pytest.raises(InputError, match=words):
        evaluate(long.line(), rule)


def test_measurements_cannot_be_evaluated_exactly():
    with pytest.raises(InputError, match=r"finite alphabet.*bounds"):
        evaluate(long.normal(), {"cusum": 4, "reference": "1/2"})
