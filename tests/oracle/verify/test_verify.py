import math
from pathlib import Path

import pytest
from gmpy2 import mpq
from hypothesis import given
from reference import EXAMPLES, expected_steps, models

from exacttst import evaluate, load, optimal_rule, solve, verify

TINY = mpq(1, 10**40)
SHAPES = {
    "whole": lambda rows: rows,
    "corners": lambda rows: [row[1:] for row in rows],
    "lambdas": lambda rows: [row[0] for row in rows],
}


def rows_of(name):
    steps = expected_steps(name)
    columns = ("lambda", "alpha", "delay")
    return [[math.inf if s[key] == "inf" else mpq(s[key]) for key in columns] for s in steps]


@given(models(max_horizon=5))
def test_every_solver_result_is_accepted_in_every_shape(problem):
    rows = [step[1:] for step in solve(problem).steps]
    for shape in SHAPES.values():
        assert verify(problem, shape(rows))
        assert verify(problem, shape(rows[1:]))
        assert verify(problem, shape(rows[::-1]))


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("name", EXAMPLES)
def test_each_wrong_value_is_found_at_its_step(name, shape):
    problem, rows = load(name), rows_of(name)
    for m in {0, 1, len(rows) // 2, len(rows) - 1}:
        for column in range(3):
            for error in (TINY, -TINY):
                wrong = [list(row) for row in rows]
                wrong[m][column] = (
                    1 / TINY if rows[m][column] == math.inf else rows[m][column] + error
                )
                if shape(wrong) != shape(rows):
                    result = verify(problem, shape(wrong))
                    assert not result
                    # As step 0 may be left out, a wrong start can be numbered in two ways.
                    assert result.step in ((m,) if m > 1 else (m, m + 1)), result
                    assert result.fault in ("wrong value", "unachievable", "extra step")


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("name", EXAMPLES)
def test_each_missing_step_is_named_with_a_cheaper_rule(name, shape):
    problem, rows = load(name), rows_of(name)
    for m in range(1, len(rows)):
        kept = rows[1:m] + rows[m + 1 :]
        result = verify(problem, shape(kept))
        assert (result.ok, result.fault, result.step) == (False, "missing step", m)
        lam, alpha, delay = result.witness
        assert evaluate(problem, optimal_rule(problem, lam=lam)) == (alpha, delay)
        assert all(delay + lam * alpha < d + lam * a for _, a, d in [rows[0], *kept])


@pytest.mark.parametrize("shape", ["whole", "corners"])
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_extra_point_on_a_straight_piece_is_named(name, shape):
    problem, rows = load(name), rows_of(name)
    for m in (1, 2, len(rows) - 1):
        extra = [rows[m][0], *(a + TINY * (b - a) for a, b in zip(rows[m - 1][1:], rows[m][1:]))]
        result = verify(problem, SHAPES[shape]([*rows[:m], extra, *rows[m:]]))
        assert (result.ok, result.fault, result.step) == (False, "extra step", m)
    assert verify(problem, SHAPES[shape]([*rows, [0, 1, 0]])).fault == "extra step"


def test_a_point_below_the_curve_is_unachievable_and_one_above_has_a_cheaper_rule():
    problem, rows = load("first-symbol"), rows_of("first-symbol")
    for error, fault in ((-TINY, "unachievable"), (TINY, "wrong value")):
        result = verify(problem, [rows[0], [27, "1/20", mpq(3, 20) + error], rows[2]])
        lam, alpha, delay = result.witness
        assert result.fault == fault
        assert mpq(3, 20) + error + lam / 20 - (delay + lam * alpha) == error


def test_nan_and_repeats_are_wrong():
    assert verify(load("first-symbol"), [27, math.nan]).step == 2
    assert verify(load("first-symbol"), [27, 27, "1/3"]).fault == "extra step"


@pytest.mark.parametrize(
    "flags", ["", "--ties", "--alpha 1/100", "--lambda 3", "--lambda inf", "--delay 0.2"]
)
def test_the_json_of_solve_is_verified_alone(cli, flags):
    cli(f"solve change-point --horizon 7 --set p=1/4 {flags} --format json -o result.json")
    assert cli("verify result.json").status == 0
    run = cli("verify result.json --set rho=1/9 --format json")
    assert (run.status, run.json["ok"]) == (1, False)


@pytest.mark.parametrize("form", ["json", "csv"])
def test_numbers_of_more_than_4300_digits_print_save_and_verify(cli, form):
    model = "first-symbol --set p=1e-70000*1e-70000"
    assert "…" in cli(f"solve {model}").out
    cli(f"solve {model} --format {form} -o result")
    assert "2" + "9" * 139_999 + "7" in Path("result").read_text()  # λ₁ = 3(1 − p)/p
    assert cli(f"verify {model} result").status == 0
    assert cli(f"compare {model} result").status == 0
