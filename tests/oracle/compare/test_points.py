"""Rows that are points of the curve, not its steps."""

import math
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import all_points, lower_hull, models

from exacttst import InputError, compare, load, verify
from exacttst.testing import assert_matches

# Its corners are (0, 3/2), (1/20, 3/20) and (1/2, 0), and its break-points 27 and 1/3.
PROBLEM = load("first-symbol")
JUDGES = pytest.mark.parametrize("judge", [verify, compare])


@settings(max_examples=40)
@given(
    models(max_horizon=3),
    st.lists(st.fractions(0, 30, max_denominator=9), min_size=1, max_size=4),
    st.fractions(0, 1, max_denominator=9),
)
def test_the_optima_of_brute_force_are_right_and_their_neighbours_wrong(problem, lams, share):
    hull = lower_hull(all_points(problem))
    best = [min(hull, key=lambda point, lam=lam: point[1] + lam * point[0]) for lam in lams]
    left, right = hull[0], hull[min(1, len(hull) - 1)]
    mixed = [a + share * (b - a) for a, b in zip(left, right)]
    claims = [
        [{"alpha": alpha, "delay": delay} for alpha, delay in [*best, mixed]],
        [{"lambda": lam, "cost": d + lam * a} for lam, (a, d) in zip(lams, best)],
        [{"lambda": lam, "alpha": a, "delay": d} for lam, (a, d) in zip(lams, best)],
    ]
    for rows in claims:
        assert verify(problem, rows, points=True)
        floats = [{name: float(value) for name, value in row.items()} for row in rows]
        assert compare(problem, floats, points=True).verdict == "same points"
        name = "cost" if "cost" in rows[0] else "delay"
        for sign in (1, -1):
            tiny = [*rows[:-1], rows[-1] | {name: rows[-1][name] + Fraction(sign, 10**40)}]
            assert not verify(problem, tiny, points=True)
            if name == "cost" or problem.name not in ("rare", "near-ties"):  # Those are too steep.
                far = [*rows[:-1], rows[-1] | {name: rows[-1][name] + Fraction(sign, 10**6)}]
                result = compare(problem, far, points=True)
                assert (bool(result), result.deviation.step) == (False, len(rows))


@JUDGES
def test_at_a_break_point_either_corner_is_right_and_no_other(judge):
    right = [(27, 0, 1.5), ("1/3", 0.05, 0.15), (27, 0.05, 0.15), (27, 0.025, 0.825), (0, 0.7, 0)]
    assert judge(PROBLEM, [*right, (math.inf, 0, 1.5)], points=True)
    for wrong in [(27, 0.5, 0), (26, 0, 1.5), (math.inf, 0.05, 0.15), (1, 0.7, 0)]:
        result = judge(PROBLEM, [*right, wrong], points=True)
        assert (bool(result), "row 6" in result.message) == (False, True)


@JUDGES
@pytest.mark.parametrize(
    "claim",
    [(0.05, 0.15), [(0.05, 0.15)], (20, 0.05, 0.15), {"lambda": 20, "cost": 1.15}, [(20, 1.15)]],
)
def test_a_single_row_is_a_claim(judge, claim):
    assert judge(PROBLEM, claim, points=True)
    assert not judge(PROBLEM.replace(values={"p": "1/9"}), claim, points=True)


@JUDGES
def test_a_verdict_on_bare_pairs_says_how_they_were_read(judge):
    assert "read as (λ, cost)" in judge(PROBLEM, [(1, 0.2), (20, 1.15)], points=True).message
    assert "for (λ, cost), name the columns" in judge(PROBLEM, [(1, 0.2)], points=True).message


@JUDGES
@pytest.mark.parametrize(
    "row",
    [
        {"lambda": -1, "cost": 0},
        {"lambda": 1, "cost": math.nan},
        {"lambda": math.nan, "cost": 1},
        {"lambda": 1, "cost": math.inf},
        {"lambda": math.inf, "cost": math.inf},
        {"lambda": 20, "alpha": 0.05, "delay": 0.15, "cost": 1.16},
        {"alpha": 1.5, "delay": 0},
        {"alpha": -0.1, "delay": 1.5},
        {"alpha": 0, "delay": math.inf},
    ],
)
def test_an_impossible_point_is_wrong(judge, row):
    assert not judge(PROBLEM, row)


@JUDGES
@pytest.mark.parametrize("claim", [[], [27], {"lambda": [27], "alpha": [0]}])
def test_rows_that_fix_no_point_are_refused(judge, claim):
    with pytest.raises(InputError, match="point"):
        judge(PROBLEM, claim, points=True)


def test_on_a_steep_piece_the_error_of_alpha_is_allowed_for():
    problem = load("first-symbol", values={"p": "1e-9"})  # From (0, 3/2), the slope is −3e9 + 3.
    assert compare(problem, [(5e-15, 1.5), (0, 1.5 - 1e-5)], points=True)
    assert not compare(problem, [(5e-14, 1.5)], points=True)
    assert not compare(problem, [(0, 1.5 + 1e-5)], points=True)


def test_the_columns_lambda_and_cost_need_no_flag(cli):
    Path("costs.csv").write_text("λ;J_λ;cost_float\n20;1,15;1,15\n1;0,2;0,2\n", encoding="utf-8")
    for command in ("verify", "compare --strict"):
        run = cli(f"{command} first-symbol costs.csv")
        assert (run.status, run.err) == (0, "")


def test_the_decimal_columns_of_a_point_are_passed_over_quietly(cli):
    Path("point.csv").write_text("alpha,delay,alpha_float,delay_float\n1/20,3/20,0.05,0.15\n")
    run = cli("verify first-symbol point.csv --points")
    assert (run.status, run.err) == (0, "")


def test_a_failed_assertion_sets_the_costs_beside_the_true_ones():
    with pytest.raises(AssertionError, match=r"(?s)too high.*>  2 +20 +1\.2 +\| +1\.15\n"):
        assert_matches(PROBLEM, {"lambda": [1, 20], "cost": [0.2, 1.2]})
