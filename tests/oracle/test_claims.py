"""Claims as spreadsheets, MATLAB, R and NumPy save them."""

import math
from pathlib import Path

import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from exacttst import ExactTSTError, compare, load, verify
from exacttst.oracle.claims import parse_claim, read_claim

# first-symbol at p = 1/5, where every value is a short decimal.
PROBLEM = load("first-symbol", values={"p": "1/5"})
ROWS = ((math.inf, 0, mpq(3, 2)), (12, mpq(1, 10), mpq(3, 10)), (mpq(3, 4), mpq(1, 2), 0))
CLEAN = "lambda,alpha,delay\ninf,0,1.5\n12,0.1,0.3\n0.75,0.5,0\n"
HEAD, *BODY = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

ORDINARY = {
    **{repr(x): CLEAN.replace(",", x) for x in (",", ";", "\t", " ", "   ", ", ", " | ")},
    **{f"decimal commas {x!r}": EUROPEAN.replace(";", x) for x in (";", "\t", " ")},
    "quoted decimal commas": "\n".join(f'"{x}"'.replace(";", '","') for x in EUROPEAN.split()),
    "separator line": "sep=;\n" + EUROPEAN,
    "title": "Results for lambda, alpha and delay\n2026-01-05\n\n" + CLEAN,
    "title with empty cells": "Table 1: lambda,,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "pandas": f",{HEAD}\n" + "\n".join(f"{k},{line}" for k, line in enumerate(BODY)),
    "R table": '"lambda" "alpha" "delay"\n"1" Inf 0 1.5\n"2" 12 0.1 0.3\n"3" 0.75 0.5 0\n',
    "NumPy header": "# lambda alpha delay\n" + "\n".join(BODY),
    "MATLAB": "% lambda\talpha\tdelay\n  Inf  0  1.5e+00\n  1.2e+01  1e-01  3e-01\n .75 .5 0",
    "order and case": 'Delay, LAMBDA ,note,Alpha\n1.5,Inf,a b,0\n0.3,12,"x,y",10%\n0,3/4,,1/2',
    "greek": CLEAN.replace(HEAD, "λ,α,d").replace("inf", "∞"),
    "subscripts": CLEAN.replace(HEAD, "λₘ,alpha_m,d_m"),
    "comments": CLEAN.replace("\n12", "\n# The best\n####\n12"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "reversed": "\n".join([HEAD, *BODY[::-1]]),
    "JSON rows": "[[Infinity, 0, 1.5], [12, 0.1, 0.3], [0.75, 0.5, 0]]",
    "JSON columns": '{"Lambda": ["inf", 12, 0.75], "alpha": [0, 0.1, 0.5], "d": [1.5, 0.3, 0]}',
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_files_give_the_clean_rows(tmp_path, kind, encoding):
    (path := tmp_path / "claim").write_text(ORDINARY[kind], encoding=encoding, newline="\r\n")
    assert read_claim(path).rows == ROWS


def test_greek_headings_in_their_code_page(tmp_path):
    (path := tmp_path / "claim").write_text(CLEAN.replace(HEAD, "λ,α,d"), encoding="cp1253")
    with pytest.warns(UserWarning, match="not UTF-8"):
        assert read_claim(path).rows == ROWS


def test_numpy_arrays_and_their_files(tmp_path):
    array = np.array(ROWS, dtype=float)
    np.savetxt(tmp_path / "claim", array)
    assert verify(PROBLEM, array)
    with pytest.warns(UserWarning, match="no header"):
        assert compare(PROBLEM, tmp_path / "claim").verdict == "same steps"


def test_a_column_that_is_not_checked_is_named(cli):
    Path("claim.csv").write_text("lambda,pfa,add\n27,1/20,999\n1/3,1/2,7")
    run = cli("verify first-symbol claim.csv")
    assert "'add' is not checked" in run.err
    assert "The claim gives no delay" in run.out


def test_the_numbered_header_of_pandas_is_no_row():
    indexed = [f"{k},{line}" for k, line in enumerate(BODY)]
    for lines in (["0,1,2", *BODY], [",0,1,2", *indexed]):
        assert parse_claim("\n".join(lines)).rows == ROWS


def test_one_column_with_decimal_commas():
    assert [row.lam for row in parse_claim("λ\n12,125\n0,75").rows] == [mpq(97, 8), mpq(3, 4)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (EUROPEAN.replace(";", ","), "decimal commas need quotes"),
        (EUROPEAN.replace("12;", "1.200;"), "line 3, lambda: '1.200' is ambiguous"),
        ("lambda;alpha\n1,200;0", "ambiguous"),
        (CLEAN.replace("0.3", "3/10/2026"), "looks like a date"),
        (CLEAN.replace("0.3", "10-Mar"), "looks like a date"),
        (CLEAN.replace("0.3", ""), "line 3, delay: the cell is empty"),
        (CLEAN.replace(",0.3", ""), "line 3 has 2 cells"),
        (CLEAN.replace("0.3", "abc"), "'abc' is not a number"),
        (CLEAN.replace("delay", "λ"), "lambda is given twice"),
        (CLEAN.replace(HEAD, "x,y,z"), "neither a header"),
        (CLEAN.replace("delay", "dealy"), "did you mean 'delay'"),
        ('[{"lambda": 27, "alpha": 0.05, "dely": 9}]', "did you mean 'delay'"),
        (CLEAN + CLEAN, "above the header"),
        ("1,2\n3,4", "neither a header"),
        ("", "no steps"),
        ("lambda,cost\n", "no points"),
        (CLEAN.replace("12,", "#DIV/0!,"), "line 3, lambda: cannot read '#DIV/0!'"),
        (CLEAN.replace("12,", "####,"), "line 3, lambda: cannot read '####'"),
        ('// mine\n{"lambda": [20], "cost": [1.5]}', "JSON has no comments"),
        ('{"format": 2, "steps": []}', "reads format 1"),
        ("[[null, 0, 1.5]]", "null is ambiguous"),
        ('[{"lambda": 1}, {"lambda": 1, "alpha": 0}]', "unlike the first row"),
    ],
)
def test_an_ambiguous_claim_is_refused_with_its_cause(cli, text, cause):
    Path("claim.csv").write_text(text, encoding="utf-8")
    run = cli("verify first-symbol claim.csv")
    assert run.refused("claim.csv", cause), run


def test_the_size_of_a_claim_has_an_adjustable_limit(cli):
    Path("claim.csv").write_text(CLEAN + " " * 2**20)
    command = "verify first-symbol claim.csv --set p=0.2 --max-file-size"
    assert cli(command, 1).refused("larger than 1 MiB", "--max-file-size")
    assert cli(command, 2).status == 0


@settings(max_examples=600)
@given(
    st.sampled_from(sorted(ORDINARY.values())),
    st.integers(0, 80),
    st.integers(0, 6),
    st.text(',;"\n -.09e[]{}', max_size=3)
    | st.sampled_from(["nan", "inf", "-inf", "null", "true"]),
)
@pytest.mark.filterwarnings("ignore:the column")
def test_any_damage_gives_a_verdict_or_our_error(text, start, length, patch):
    try:
        claim = parse_claim(text[:start] + patch + text[start + length :])
        exact, close = verify(PROBLEM, claim), compare(PROBLEM, claim)
    except ExactTSTError:
        return
    assert not exact or close.verdict == "same steps"
