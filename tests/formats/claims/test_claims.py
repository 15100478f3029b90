"""Claims as spreadsheets, MATLAB, R and NumPy save them."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from exacttst import ExactTSTError, compare, load, verify
from exacttst.formats.claims.reading import parse_claim, read_claim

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


# first-symbol at its own p = 1/10 has the steps (27, 1/20, 3/20) and (1/3, 1/2, 0).
PRICED = "lambda,alpha,delay,cost\n27,1/20,3/20,3/2\n"


@pytest.mark.parametrize("command", ["verify", "compare"])
@pytest.mark.parametrize(
    ("text", "flags", "status", "words"),
    [
        (PRICED, "", 1, "missing"),
        (PRICED, "--points", 0, "point"),
        (PRICED + "1/3,1/2,0,1/6\n", "", 0, "step"),
        (PRICED + "1/3,1/2,0,1/7\n", "", 1, "cost"),
        ("lambda,alpha,delay,cost\ninf,0,3/2,nan\n1/3,1/2,0,1/6\n", "", 1, "missing"),
        ("lambda,alpha,delay,cost\n20,1/20,3/20,23/20\n", "", 0, "point"),
        ('[{"lambda": 27, "alpha": 0.05, "delay": 0.15, "cost": 1.5}]', "", 1, "missing"),
    ],
)
def test_steps_with_a_cost_are_judged_as_steps(cli, command, text, flags, status, words):
    Path("claim").write_text(text)
    run = cli(f"{command} first-symbol claim {flags}")
    assert (run.status, words in run.out) == (status, True), run


POINTS = pd.DataFrame({"alpha": [0.01, 0.05, 0.2], "delay": [1.23, 0.15, 0.1]})
SAVERS = {
    "savetxt": lambda frame, path: np.savetxt(path, frame),
    "savetxt with commas": lambda frame, path: np.savetxt(path, frame, delimiter=","),
    "CSV with no names": lambda frame, path: pd.DataFrame(frame.values).to_csv(path),
    "CSV with no index": lambda frame, path: pd.DataFrame(frame.values).to_csv(path, index=False),
    "JSON with no names": lambda frame, path: pd.DataFrame(frame.values).to_json(path),
    "JSON Lines": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    **{
        f"JSON by {orient}": lambda frame, path, orient=orient: frame.to_json(path, orient=orient)
        for orient in ("columns", "index", "split", "table", "records", "values")
    },
}


@pytest.mark.parametrize("save", SAVERS.values(), ids=SAVERS)
def test_points_are_read_as_numpy_and_pandas_save_them(cli, save):
    save(POINTS, "points")
    run = cli("compare first-symbol points --points")
    assert (run.out.startswith("Same points: all 3 rows"), run.err) == (True, ""), run
    save(POINTS.replace(0.15, 0.16), "points")
    assert "row 2 is not on the exact curve" in cli("compare first-symbol points --points").out


def test_costs_in_json_lines(cli):
    Path("costs").write_text('{"lambda":5.5,"cost":0.425}\n{"lambda":20.5,"cost":1.175}\n')
    assert cli("compare first-symbol costs --points").out.startswith("Same points")
    Path("costs").write_text('{"lambda":5.5,"cost":0.425}\n\n{"lambda":20.5,"cost"\n')
    assert cli("compare first-symbol costs --points").refused("line 3", "not valid JSON")


@pytest.mark.parametrize(("lams", "words"), [([27], "no step 2"), (["1/3"], "step 1 is missing")])
def test_a_missing_step_is_not_blamed_on_a_row_that_is_right(lams, words):
    result = compare(load("first-symbol"), lams)
    assert words in result.message
    assert " for " not in result.message.partition("\n")[2]


@pytest.mark.parametrize(
    ("cell", "plain"),
    [("1,500.5", "1500.5"), ("1.500,5", "1500.5"), ("2,000,000", "2000000"), ("1 500", "1500")],
)
def test_the_advice_on_thousands_keeps_the_value(cli, cell, plain):
    Path("claim.csv").write_text(f"lambda;alpha;delay\n{cell};0;0\n")
    assert cli("verify first-symbol claim.csv").refused("line 2", f"write {plain}\n")
    assert cli("solve first-symbol --lambda", cell).refused(f"write {plain}\n")
