"""Observations are data: no title, date, index or range is ever fed to a rule as a number."""

import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from exacttst import InputError, Problem, evaluate, load_rule, solve
from exacttst.formats.lines import Lines

THIRD = "1 wait\n2 wait\n3 stop\n"
"""The answers of the CUSUM below to the counts 2, 3 and 9: its sums are 0, 0 and 5."""


@pytest.fixture(autouse=True)
def rules(cli):
    Path("rise.toml").write_text("[stop]\ncusum = 4\nreference = 4\n")
    Path("fall.toml").write_text('[stop]\ncusum = 4\nreference = 4\ndirection = "down"\n')
    Path("hit.toml").write_text('[stop]\nhit = ["defect"]\n')


TABLES = {
    "R": '"week" "count"\n"1" 1 2\n"2" 2 3\n"3" 3 9\n',
    "R, one column": '"count"\n"1" 2\n"2" 3\n"3" 9\n',
    "R, a subset": '"week","count"\n"4",1,2\n"17",2,3\n"90",3,9\n',
    "R, unquoted": "week count\n1 1 2\n2 2 3\n3 3 9\n",
    "R, CSV": '"","week","count"\n"1",1,2\n"2",2,3\n"3",3,9\n',
    "pandas on the screen": "   week  count\n0     1      2\n1     2      3\n2     3      9\n",
    "title": "Weekly counts, region A\n\nweek,count\n1,2\n2,3\n3,9\n",
    "title with the name": "Daily count\nRegion A\nweek,count\n1,2\n2,3\n3,9\n",
    "title that is the name": "count\n\nweek,count\n1,2\n2,3\n3,9\n",
    "title with a quote": '"Pipes of 5\nweek,count\n1,2\n2,3\n3,9\n',
    "export details": "Station,1234\n# Exported 2024-03-04\nsep=;\nweek;count\n1;2\n2;3\n3;9\n",
    "mixed blanks": "week count\n1\t2\n2  3\n3 \t9\n",
    "NumPy": "# week count\n1.0e+00 2.0e+00\n2.0e+00 3.0e+00\n3.0e+00 9.0e+00\n",
    "NumPy with commas": "# week count\n1,2\n2,3\n3,9\n",
    "Markdown": "| week | count |\n|---|---:|\n| 1 | 2 |\n| 2 | 3 |\n| 3 | 9 |\n",
    "capitals": "WEEK,COUNT \n1,2\n2,3\n3,9\n",
    "dates": "day,count\n4 Mar 2024,2\n5 Mar 2024,3\n6 Mar 2024,9\n",
    "labels with a hash": "id,count\n#1,2\n# a remark\n#2,3\n#3,9\n",
    "notes over two lines": 'count,"the\nnote"\n2,"a\n7,b"\n3,5" pipe\n9\n',
    "units": "week,count\n(no.),(cases)\n1,2\n2,3\n3,9\n",
    "subtotal": "week,count\n1,2\n2,3\nTotal,500\n3,9\n",
    "two files": "week,count\n1,2\n2,3\nweek,count\n3,9\n",
    "empty rows": "week,count\n1,2\n,\n\n2,3\n3,9\n",
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_a_column_is_found_by_its_name(cli, text):
    assert cli("detect rise.toml --column count", stdin=text)[:2] == (0, THIRD)


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        ("--column 2", pd.Series([2, 3, 9]).to_csv()),
        ("", pd.Series([2, 3, 9]).to_csv()),
        ("--column 1", pd.DataFrame([[7, 2], [7, 3], [7, 9]]).to_csv()),
        ("--column 2", "1,2\n2,3\n3,9\n"),
        ("--column 2", "2024-03-04,2\n2024-03-05,3\n2024-03-06,9\n"),
        ("--column 2", "1991\t2\n1992\t3\n1993\t9\n"),
        ("--column 2", TABLES["title"]),
        ("--column 2", TABLES["R"]),
        ("--column 2", TABLES["NumPy"]),
        ("--column 2 --header", TABLES["title"]),
        ("--column 2 --header", TABLES["NumPy"]),
        ("--column 2024", "region,2023,2024\na,50,2\nb,50,3\nc,50,9\n"),
        ("", "Counts in 2024\n\ndaily count\n2\n3\n9\n"),
        ("", "2024-03-04\n2\n3\n9\n"),
        ("", TABLES["R, one column"]),
        ("", "```\n2\n# 100\n6/2\n900%\n```\n"),
    ],
)
def test_the_data_begins_at_its_first_row_and_no_sooner(cli, flags, text):
    assert cli(f"detect rise.toml {flags}", stdin=text)[:2] == (0, THIRD)


@pytest.mark.parametrize(
    ("flags", "text", "words"),
    [
        ("", "2024-03-04,1\n2024-03-05,2\n", ["line 1", "2 columns", "--column"]),
        ("", "12:30 1\n12:31 2\n", ["2 columns"]),
        ("", "a;1\nb;2\n", ["2 columns"]),
        ("", "1991\t2\n1992\t3\n1993\t1\n", ["2 columns", "--column"]),
        ("--column 1", "2024-03-04,1\n", ["line 1", "'2024-03-04' is not a number"]),
        ("--column count", "day,count\n1,(5)\n", ["line 2", "'(5)'"]),
        ("--column count", 'day,count\n1,"1,500.5"\n', ["line 2", "write 1500.5"]),
        ("--column count", "day;count\n1;1.500,5\n", ["line 2", "write 1500.5"]),
        ("--column count", "day;count\n1;1.500\n2;2,5\n", ["line 2", "1,500 or 1500"]),
        ("--column count", "day,count\n1,2,5\n2,3,5\n", ["line 2", "decimal commas"]),
        ("--column count", 'day,count\n"1,2\n', ["line 2", "never closed"]),
        ("--column count", "day count rain\n1 9\n", ["line 2 has 2 cells"]),
        ("--column cuont", "A title\nday,count\n1,2\n", ["did you mean 'count'"]),
        ("--header", "count\nabout 2\n", ["line 2", "'about 2'"]),
        ("", "1,500.5\n", ["line 1", "could be one number"]),
        ("", "1\xa0500\n", ["line 1", "write 1500"]),
    ],
)
def test_what_is_no_observation_is_refused_before_any_answer(cli, flags, text, words):
    run = cli(f"detect rise.toml {flags}", stdin=text)
    assert run.refused(*words), run


@pytest.mark.parametrize("cell", ["5-9", "2+3", "2^3", "2*3", "3/4/2024", "10+", "<5"])
def test_an_observation_is_never_an_expression(cli, cell):
    run = cli("detect rise.toml", stdin=f"cases\n3\n{cell}\n4\n")
    assert (run.status, run.out) == (2, "1 wait\n")
    assert f"line 3: the observation: {cell!r} is not a number" in run.err
    with pytest.raises(InputError, match="not a number"):
        load_rule("rise.toml").detector().observe(cell)


def test_a_symbol_of_a_model_is_never_an_expression():
    with pytest.raises(InputError, match="'5-9' is not a number"):
        Problem(horizon=2, source={"pmf": {"3": "1/2", "5-9": "1/2"}}, stop={"sum": 4})


def test_rows_of_one_width_draw_a_warning_before_the_first_answer(cli):
    run = cli("detect rise.toml", stdin="1991 2\n1995 3\n")
    assert run.out == "1 stop\n"
    assert "name a --column" in run.err


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        ("--column count", "day,count\n1,6\n2,NA\n3,\n4,nan\n5,6\n"),
        ("--column count", "day\tcount\n1\t6\n2\t#N/A\n3\t\n4\tNULL\n5\t6\n"),
        ("--column count", pd.DataFrame({"count": [6, None, None, None, 6]}).to_csv(index=False)),
        ("--column 2", "1,6\n2,\n3,n/a\n4,<NA>\n5,6\n"),
        ("", "6, NaN,,NA\n6\n"),
    ],
)
def test_a_missing_value_leaves_the_rule_where_it_was(cli, flags, text):
    run = cli(f"detect rise.toml {flags}", stdin=text)
    assert run[:2] == (0, "1 wait\n2 missing\n3 missing\n4 missing\n5 stop\n")
    assert run.err.count("\n") == 1


def test_a_first_value_may_be_missing(cli):
    for flags, text in [("--column 2", "2024-03-04,\n2024-03-05,9\n"), ("", "NA\n9\n")]:
        assert cli(f"detect rise.toml {flags}", stdin=text).out == "1 missing\n2 stop\n"


def test_a_symbol_that_is_spelt_like_a_missing_value_is_a_symbol(cli):
    Path("sodium.toml").write_text('[stop]\nhit = ["NA"]\n')
    assert cli("detect sodium.toml", stdin="K\nnan\nNA\n").out == "1 wait\n2 missing\n3 stop\n"


def test_a_rule_that_takes_any_word_finds_the_header_by_the_figures_under_it(cli):
    text = "NumberedLine 4\nday,result\n2024-03-04,ok\n2024-03-05,ok\n2024-03-06,defect\n"
    assert cli("detect hit.toml --column result", stdin=text).out == THIRD
    assert cli("detect hit.toml --column 2", stdin=text.partition("\n")[2]).out == THIRD
    assert cli("detect hit.toml", stdin="2024-03-04,ok\n").refused("2 columns")


def test_a_table_can_watch_for_a_fall(cli):
    """The scores 4 − y are −5, 2 and 3."""
    assert cli("detect fall.toml", stdin="9\n2\n1\n").out == THIRD
    Path("bad.toml").write_text('[stop]\ncusum = 4\nreference = 4\ndirection = "left"\n')
    assert cli("detect bad.toml").refused('"up" or "down"')


def test_a_fall_is_the_cusum_of_the_opposite_scores():
    model = {"horizon": 5, "source": {"pmf": ["1/2", "1/3", "1/6"]}}
    fall = {"cusum": 2, "reference": "3/2", "direction": "down"}
    scored = {"cusum": 2, "score": ["3/2", "1/2", "-1/2"]}
    assert solve(Problem(**model, stop=fall)).steps == solve(Problem(**model, stop=scored)).steps
    problem = Problem(**model, stop={"hit": [2]})
    assert evaluate(problem, fall) == evaluate(problem, scored)


@pytest.mark.parametrize(
    ("flags", "preamble", "row"),
    [
        ([], "", "{}\n"),
        (["--column", "count"], "Counts\n\nday,count\n", "2024-03-04,{}\r\n"),
        (["--column", "count"], '"week" "count"\n', '"7" 1 {}\n'),
        (["--column", "2"], "day;count\n", "Monday;{}\n"),
    ],
)
def test_each_line_is_answered_before_the_next_is_sent(flags, preamble, row):
    command = [sys.executable, "-m", "exacttst", "detect", "rise.toml", *flags]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as child:
        child.stdin.write(preamble)
        for value, answer in [(2, "1 wait\n"), ("NA", "2 missing\n"), (9, "3 stop\n")]:
            child.stdin.write(row.format(value))
            child.stdin.flush()
            assert child.stdout.readline() == answer
        assert child.wait() == 0


def test_lines_are_the_same_however_the_bytes_are_cut():
    class Trickle(io.BytesIO):
        def read1(self, size):
            return self.read(1)

    lines = Lines.of_stream(Trickle("a\r\n\r\nµ\rb\n\nc".encode()), "it")
    assert list(lines) == [*enumerate(["a", "", "µ", "b", "", "c"], 1)]


@pytest.mark.parametrize(
    ("flags", "text"), [("", "count\nabout 2\n9\n"), ("--column 2", "day,count\n1,few\n2,9\n")]
)
def test_a_bad_first_value_is_not_taken_for_the_header(cli, flags, text):
    run = cli(f"detect rise.toml {flags}", stdin=text)
    assert (run.status, run.out, "line 2" in run.err) == (2, "", True)
