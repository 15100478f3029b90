"""Claims about only some of the steps: partial lists, and single values."""

import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from referee import enumerated_steps
from reference import models

from exacttst import InputError, load, solve, verify

# first-symbol has the steps (inf, 0, 3/2), (27, 1/20, 3/20) and (1/3, 1/2, 0).
PROBLEM = load("first-symbol")
TINY = Fraction(1, 10**30)


@pytest.mark.parametrize("name", ["lambda2", "λ₂", "lambda_2", r"\lambda_{2}", "$λ_2$", "Lambda 2"])
def test_one_value_is_verified_under_each_of_its_names(cli, name):
    assert cli("verify first-symbol --claim", f"{name} = 1/3").status == 0
    assert verify(PROBLEM, {name: "1/3"}).ok is True
    assert verify(PROBLEM, {name: "1/4"}).ok is False


def test_a_wrong_value_is_shown_beside_the_exact_one(cli):
    run = cli("verify first-symbol --format json --claim alpha1=1/20 --claim d1=1/5")
    assert (run.status, run.json["ok"], run.json["step"]) == (1, False, 1)
    example = {"horizon": 4, "values": {}, "claimed": "1/5", "exact": "3/20"}
    assert run.json["counterexample"] == example


def test_the_least_delay_is_a_quantity_at_any_alpha():
    assert verify(PROBLEM, {"d(0)": "3/2", "d(1/40)": "33/40", "d(1)": 0, "d0": 1.5})
    assert not verify(PROBLEM, {"d(1/40)": "3/20"})
    # Where λ₁ = ∞, d(0) is the delay of step 1.
    steps = enumerated_steps(feedback := load("erasure-feedback", horizon=3))
    assert verify(feedback, {"d(0)": steps[1][2], "lambda1": math.inf})
    assert not verify(feedback, {"d(0)": steps[0][2]})


def test_the_lambda_after_the_last_step_is_0_as_in_the_paper():
    assert verify(PROBLEM, {"lambda3": 0})
    for claim in ({"lambda3": 1}, {"lambda4": 0}, {"delay3": 0}):
        with pytest.raises(InputError, match=r"there is no step [34], as the last is step 2"):
            verify(PROBLEM, claim)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--claim", "mu1 = 3"], "unknown quantity 'mu1"),
        (["--claim", "lambda1"], "is written as"),
        (["--claim", "lambda9 = 3"], "there is no step 9"),
        (["--claim", "lambda1 = 1/0"], "divides by zero"),
        (["--claim", "d(2) = 0"], "between 0 and 1"),
        (["--claim", "lambda1 = 27", "claim.csv"], "takes the place of the file"),
        (["--claim", "lambda1 = 27", "--points"], "does not go with"),
    ],
)
def test_a_claim_that_makes_no_sense_is_refused_with_its_cause(cli, arguments, cause):
    assert cli("verify first-symbol", *arguments).refused(cause)


@pytest.mark.parametrize(
    ("text", "needs_column"),
    [("lambda\n27", False), ("m,lambda\n2,1/3", False), ("lambda,alpha\n1/3,1/2", True)],
)
def test_a_list_with_only_right_rows_is_told_of_the_flag(cli, text, needs_column):
    Path("claim.csv").write_text(text)
    run = cli("verify first-symbol claim.csv")
    assert (run.status, "Every row is right" in run.out, "--partial" in run.out) == (1, True, True)
    assert ("column m" in run.out) == needs_column
    assert cli("verify first-symbol claim.csv --partial").status == needs_column


def test_a_list_with_a_wrong_row_is_not_told_of_the_flag():
    assert "partial" not in verify(PROBLEM, [26]).message


def test_the_column_m_is_read_from_each_kind_of_table():
    frame = pd.DataFrame({"m": [2, 0], "lambda": ["1/3", "inf"]})
    tables = [frame, frame.set_index("m"), frame.to_dict("records"), frame.to_dict("list")]
    tables += [
        frame.set_index("m")["lambda"],
        {"step": 2, "lambda": "1/3"},
        solve(PROBLEM).steps[2:],
    ]
    for table in tables:
        assert verify(PROBLEM, table, partial=True), table
    assert verify(PROBLEM, frame.assign(m=[1, 0]), partial=True).step == 1
    assert verify(PROBLEM, frame.assign(m=[7, 0]), partial=True).fault == "extra step"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("m,lambda\none,27", "line 2, m"),
        ("m,lambda\n-1,27", "counted from 0"),
        ("m,lambda\n1,27\n,1/3", "line 3, m"),
        ("m,lambda\n", "no steps"),
    ],
)
def test_a_partial_list_needs_numbers_that_make_sense(cli, text, cause):
    Path("claim.csv").write_text(text)
    assert cli("verify first-symbol claim.csv --partial").refused(cause)


@settings(max_examples=40)
@given(models(max_horizon=3), st.data())
def test_any_steps_pass_and_fail_with_one_change(problem, data):
    steps = enumerated_steps(problem)
    chosen = data.draw(st.lists(st.sampled_from(range(len(steps))), min_size=1, unique=True))
    rows = [dict(zip(("m", "lambda", "alpha", "delay"), (m, *steps[m]))) for m in chosen]
    first = steps[data.draw(st.integers(0, len(steps) > 1)) :][: len(rows)]
    assert verify(problem, rows, partial=True)
    assert verify(problem, first, partial=True)

    row, name = (
        data.draw(st.sampled_from(rows)),
        data.draw(st.sampled_from(["lambda", "alpha", "delay"])),
    )
    assert verify(problem, {f"{name}{row['m']}": row[name]})
    row[name] = 1 / TINY if row[name] == math.inf else row[name] + TINY
    verdict = verify(problem, rows, partial=True)
    assert (verdict.ok, verdict.step) == (False, row["m"])
    example = verify(problem, {f"{name}{row['m']}": row[name]}).counterexample
    assert example.exact == dict(zip(("lambda", "alpha", "delay"), steps[row["m"]]))[name]


def test_numbers_are_verified_without_sympy_or_flint(tmp_path):
    (table := tmp_path / "claim.tex").write_text(
        r"$\lambda$ & $\alpha$ \\ 27.0 & $\frac{1}{20}$ \\"
    )
    code = (
        "import sys; from exacttst.cli import main\n"
        "assert main(['verify', 'first-symbol', '--claim', 'λ₂ = 1/3']) == 0\n"
        "assert main(['verify', 'first-symbol', sys.argv[1], '--partial', '--rounded']) == 0\n"
        "assert not {'sympy', 'flint', 'numpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, table], check=True, capture_output=True)
