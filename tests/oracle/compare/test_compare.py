import math
from pathlib import Path

import pytest
from float_pruning import float_steps
from gmpy2 import mpq
from hypothesis import given, settings
from reference import EXAMPLES, expected_steps

from exacttst import compare, load, solve
from exacttst.testing import assert_matches, float_tables, problems


def rounded(name):
    steps = expected_steps(name)
    columns = ("lambda", "alpha", "delay")
    return [[math.inf if s[key] == "inf" else float(mpq(s[key])) for key in columns] for s in steps]


@pytest.mark.parametrize("name", EXAMPLES)
def test_rounded_answers_are_the_same_steps_and_an_honest_run_the_same_curve(name):
    problem, rows = load(name), rounded(name)
    for claim in (rows, rows[1:], [row[0] for row in rows], [row[1:] for row in rows]):
        result = compare(problem, claim)
        assert result.verdict == "same steps"
        assert result.deviation is None or result.deviation.ulps < 2
    honest = float_steps(float_tables(problem))
    for claim in (honest, [row[0] for row in honest], [row[1:] for row in honest]):
        result = compare(problem, claim)
        assert result.verdict == ("same steps" if len(honest) == len(rows) else "same curve")
        assert bool(result.split) == (len(honest) > len(rows))


@settings(max_examples=200)
@given(problems("all", max_horizon=5))
def test_an_honest_run_passes_on_generated_problems(problem):
    assert_matches(problem, float_steps(float_tables(problem)))


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_error_of_1e_6_in_any_value_is_a_different_curve(name):
    problem, rows = load(name), rounded(name)
    for m, row in enumerate(rows):
        for column, value in enumerate(row):
            for wrong in {value + 1e-6, value - 1e-6, value * (1 + 1e-6), value * (1 - 1e-6)} - {
                value
            }:
                claim = [*rows[:m], [*row[:column], wrong, *row[column + 1 :]], *rows[m + 1 :]]
                result = compare(problem, claim)
                assert result.verdict == "different curve", (m, column, wrong)
                assert result.deviation.step == m, result
                assert result.deviation.absolute == pytest.approx(abs(wrong - value), rel=1e-3)


def test_an_error_of_1e_6_is_seen_in_a_large_lambda():
    problem = load("first-symbol", values={"p": "1/1000000"})
    assert compare(problem, [2999997.0, 1 / 333333])
    assert not compare(problem, [2999997.000001, 1 / 333333])
    assert compare(problem, [2999997.000001, 1 / 333333], rtol=1e-9)


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_missing_step_nan_or_infinity_is_a_different_curve(name):
    problem, rows = load(name), rounded(name)
    for m in range(1, len(rows)):
        assert f"step {m} is missing" in compare(problem, rows[:m] + rows[m + 1 :]).message
    for bad in (
        [math.nan, *rows[2][1:]],
        [rows[2][0], math.nan, 0],
        [math.inf, *rows[2][1:]],
        [1, 0, math.inf],
    ):
        assert compare(problem, [*rows[:2], bad, *rows[3:]]).verdict == "different curve"


def test_a_split_tie_is_the_same_curve_which_only_strict_refuses(cli):
    Path("claim.csv").write_text(
        "lambda,alpha,delay\n27,0.025,0.825\n27,0.05,0.15\n0.3333333333333333,0.5,0"
    )
    run = cli("compare first-symbol claim.csv --format json")
    assert (run.status, run.json["verdict"], run.json["split"]) == (0, "same curve", [1])
    assert run.json["smallest_gap"] == "80/81"
    assert cli("compare first-symbol claim.csv --strict").status == 1
    assert cli("compare first-one claim.csv").status == 1


@given(problems("near-ties"))
@settings(max_examples=20)
def test_steps_closer_than_an_ulp_may_be_merged(problem):
    steps = solve(problem).steps
    result = compare(problem, [[float(x) for x in step[1:]] for step in steps if step.m != 1])
    assert (result.verdict, result.merged) == ("same curve", (1,))
    assert result.smallest_gap < mpq(1, 2**53)
    assert "cannot separate" in result.message
