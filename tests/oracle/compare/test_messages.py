"""Verdicts do not depend on step 0, and each sentence of a message is true of the claim."""

import math
import re
from fractions import Fraction
from pathlib import Path

import pytest
from float_pruning import float_steps
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from exacttst import Problem, compare, load, solve, verify
from exacttst.display import nearest_float
from exacttst.testing import float_tables, problems

SHAPES = [list, lambda rows: [row[0] for row in rows], lambda rows: [row[1:] for row in rows]]
SMALL = problems("all", max_horizon=4)


def exact_rows(problem):
    return [list(step[1:]) for step in solve(problem).steps]


def rounded(rows):
    return [[*map(nearest_float, row)] for row in rows]


def split(rows, m):
    """With a row half way to step m."""
    half = [(before + after) / 2 for before, after in zip(rows[m - 1][1:], rows[m][1:])]
    return [*rows[:m], [rows[m][0], *half], *rows[m:]]


def test_a_first_step_that_looks_like_step_0_is_not_missing():
    problem = load("first-one", horizon=30)
    rows = exact_rows(problem)
    assert compare(problem, rounded(split(rows, len(rows) - 1))[1:]).verdict == "same curve"


def test_a_first_lambda_of_infinity_may_be_step_1():
    source = {"pmf": {0: "3/5", 1: "2/5"}}
    problem = Problem(horizon=4, source=source, channel={"bec": "1/5"}, stop={"hit": [0]})
    lams = [row[0] for row in float_steps(float_tables(problem))]
    assert compare(problem, lams).verdict == compare(problem, lams[1:]).verdict == "same curve"


@settings(max_examples=60)
@given(SMALL, st.integers(0, 50))
def test_leaving_out_step_0_never_fails_a_right_claim(problem, place):
    rows = exact_rows(problem)
    claims = [rounded(rows), float_steps(float_tables(problem))]
    if len(rows) > 1 and rows[m := 1 + place % (len(rows) - 1)][0] != math.inf:
        claims.append(rounded(split(rows, m)))
    for claim in claims:
        for shape in SHAPES:
            assert compare(problem, shape(claim))
            assert compare(problem, shape(claim[1:]))


def test_the_step_at_infinity_may_be_split_without_step_0():
    problem = load("erasure-feedback")
    result = compare(problem, rounded(split(exact_rows(problem), 1))[1:])
    assert (result.verdict, result.split) == ("same curve", (1,))


@pytest.mark.parametrize("p", ["1e-300", "1e-310", "1e-322", "1e-400"])
def test_the_rounded_block_of_a_vector_passes_beyond_the_range_of_doubles(cli, p):
    block = cli(f"vectors first-symbol --set p={p}").json["vectors"][0]["rounded"]
    result = compare(load("first-symbol", values={"p": p}), block)
    assert result.verdict == "same steps"
    assert result.deviation.ulps < 1


def test_a_finite_lambda_at_step_0_is_reported():
    result = compare(load("first-symbol"), [(28, 0, 1.5), (27, 0.05, 0.15), (1 / 3, 0.5, 0)])
    assert result.verdict == "different curve"
    assert result.deviation[:4] == (0, "lambda", 28, math.inf)
    assert "row 1 is not step 0" in result.message


def test_points_of_the_curve_are_not_said_to_be_off_it(cli):
    Path("points.csv").write_text(
        "alpha,delay\n0.0162,0.2508\n0.18,0.112\n0.5,0.026016260162601626"
    )
    run = cli("compare change-point --horizon 3 points.csv")
    assert run.status == 1
    assert "not on the exact curve" not in run.out
    assert (
        "on the exact curve, but are not its steps; to judge them as points, use --points"
        in run.out
    )
    assert cli("compare change-point --horizon 3 points.csv --points").status == 0


def test_swapped_rows_are_named():
    rows = [
        ("inf", 0, "29/100"),
        ("83/123", "9/50", "14/125"),
        ("196/81", "81/2500", "529/2500"),
        ("46/81", "387/1250", "24/625"),
        ("8/123", "9/10", 0),
    ]
    problem = load("change-point", horizon=3)
    result = verify(problem, rows)
    assert (result.fault, result.step) == ("wrong order", 1)
    assert "Rows 2 and 3 are swapped." in result.message
    assert "Rows 3 and 4 are swapped." in verify(problem, rows[::-1]).message
    assert "step 1 is out of order, in row 3" in compare(problem, rows).message


@st.composite
def damaged(draw):
    """A problem, its true rows, and those rows after a few edits, each far beyond any tolerance."""
    problem = draw(problems("wide", max_horizon=4) | problems("infinite", max_horizon=4))
    true = exact_rows(problem)
    rows = [list(row) for row in true]
    for _ in range(draw(st.integers(1, 3))):
        assume(len(rows) > 1)
        one, other = (draw(st.integers(0, len(rows) - 1)) for _ in range(2))
        edit = draw(st.sampled_from(["swap", "drop", "repeat", "change", "reverse"]))
        if edit == "swap":
            rows[one], rows[other] = rows[other], rows[one]
        elif edit == "drop":
            del rows[one]
        elif edit == "repeat":
            rows.insert(other, list(rows[one]))
        elif edit == "change":
            rows[one][other % 3] *= draw(st.sampled_from([Fraction(1, 2), Fraction(9, 8)]))
        else:
            rows.reverse()
    return problem, true, rows


@settings(max_examples=150)
@given(damaged())
def test_each_sentence_is_true_of_the_claim(case):
    problem, true, rows = case
    curve, exact = solve(problem), verify(problem, rows)
    said = f"{exact}\n{compare(problem, rows)}"

    def is_on_curve(row):
        return true[0][1] <= row[1] <= 1 and curve.delay(row[1]) == row[2]

    assert exact.ok == any(claim in (true, true[1:]) for claim in (rows, rows[::-1]))
    if "less than any claimed point" in said:
        lam, alpha, delay = exact.witness
        assert all(delay + lam * alpha < row[2] + lam * row[1] for row in rows)
    if exact.fault == "missing step":
        assert true[exact.step] not in rows
    for m in re.findall(r"step (\d+) is missing", said):
        assert true[int(m)] not in rows
    for number in re.findall(r"row (\d+) is not on the exact curve", said):
        assert not is_on_curve(rows[int(number) - 1])
    for number, m in re.findall(r"row (\d+) is not step (\d+)", said):
        assert rows[int(number) - 1] != true[int(m)]
    for m, number in re.findall(r"step (\d+) is out of order, in row (\d+)", said):
        assert rows[int(number) - 1] == true[int(m)]
    for one, other in re.findall(r"Rows (\d+) and (\d+) are swapped", said):
        one, other = int(one), int(other)
        assert abs(true.index(rows[one - 1]) - true.index(rows[other - 1])) == other - one
    if "The rows are on the exact curve" in said:
        assert all(map(is_on_curve, rows))


@pytest.mark.parametrize(
    ("rows", "look"),
    [
        ([(27, 0.5, 0)], "the steps 1 to 2 are merged"),
        ([(20, 0.025, 0.825), (27, 0.05, 0.15), (1 / 3, 0.5, 0)], "step 1 is split"),
        ([(27, 0, 1.5), (1 / 3, 0.05, 0.15), (0, 0.5, 0)], "point has the λ of step 2"),
        ([(27, 0.05, 1.15), (1 / 3, 0.5, 1)], "shifted: delay by 1."),
        ([(0.05, 0.1), (0.5, 0)], "below the curve"),
        ([(0.05, 0.2), (0.5, 0)], "above the curve"),
        ([(27, 0.05, 0.15)], "ends too soon"),
        ([(27, 0.05, 0.15), (1 / 3, 0.5, 0), (0.1, 0.7, 0)], "goes on after the last step"),
    ],
)
def test_a_fault_is_described_by_its_look(rows, look):
    assert look in compare(load("first-symbol"), rows).message
