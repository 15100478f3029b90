import io
import math
from pathlib import Path

import long
import numpy as np
import pytest

from exacttst import InputError, bounds, load, load_rule, optimal_rule, save_rule
from exacttst.formats.lines import Lines
from exacttst.formats.observations import Vocabulary, observations


@pytest.fixture(autouse=True)
def rules(cli):
    """The exact rule sees S without noise, so it stops at the first 1, or at time 4."""
    save_rule(optimal_rule(load("first-one", horizon=4, values={"p": 0}), 0), "exact.json")
    save_rule(long.TWO_OF_FIVE, "run.json")
    Path("page.toml").write_text("[stop]\ncusum = 2\nreference = 0.5\n")


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        ("", '"0"\n"0.0", "1"\n'),
        ("", "False\r\n0\r\nTrue\r\n"),
        ("", "\ufeffresult\n0\n0\n1.0\n"),
        ("", ",result\n7,0\n8,0\n9,1\n"),
        ("--column y", "t,y\r1,0\r2,0\r3,1\r"),
        ("--header", "0\n0\n0\n1\n"),
        ("--column y", 'note,y\n"a, b",0\n1,"0"\n,1\n'),
        ("--column y", "t;y\n1,5;0\n2,5;0\n3,5;1\n"),
        ("--column y", "t  y\n1  0\n2  0\n3  1\n"),
        ("--column 2", "1\t0\n1\t0\n0\t1\n"),
        ("--column 2", "t,y\n1,0\n1,0\n0,1\n"),
    ],
)
def test_observations_are_read_as_they_were_saved(cli, flags, text):
    run = cli(f"detect exact.json {flags}", stdin=text)
    assert (run.status, run.out) == (0, "1 wait\n2 wait\n3 stop\n")


def test_a_header_that_is_guessed_is_never_dropped_in_silence(cli):
    assert "'result' is taken for a header" in cli("detect exact.json", stdin="result\n1\n").err


@pytest.mark.parametrize(
    ("command", "text", "words"),
    [
        ("exact.json", "7\n1\n", "'7' is not an output symbol"),
        ("exact.json", "result\n", "'result' is not an output symbol"),
        ("run.json --model line", "defekt\nok\n", "did you mean 'defect'"),
        ("exact.json", "t,y\n1,0\n", "--column"),
        ("exact.json --column z", "t,y\n1,0\n", "no column 'z'"),
        ("exact.json --column 3", "1,0\n", "no column '3'"),
        ("exact.json --column y", "t,y\n1\n", "line 2 has 1 cell, not 2"),
        ("page.toml", "inf\n1\n", "not a finite number"),
        ("page.toml --column y", "t,y\n-,-\n", "line 2: the observation"),
        ("page.toml", "25,408\n", "use --decimal-comma, --column, or a space"),
        ("page.toml --header", "y\n25,408\n", "--decimal-comma"),
        ("exact.json", ",t,y\n0,1,0\n", "--column: 't', 'y'"),
        ("run.json --horizon 5", "", "need --model"),
        ("exact.json --model line", "", "has its own"),
    ],
)
def test_a_bad_observation_is_refused(cli, command, text, words):
    assert cli(f"detect {command}", stdin=text).refused(words)


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        ("--decimal-comma", "0,500\n2,49\n0,51\n"),
        ("--decimal-comma --header", "y\n0,500\n2,49\n0,51\n"),
        ("--column y", "t;y\n1;0,500\n2;2,49\n3;0,51\n"),
        ("--column 2", "1,5;0,500\n2,5;2,49\n3,5;0,51\n"),
        ("", "0.5,2.49,0.51\n"),
    ],
)
def test_measurements_may_have_decimal_commas(cli, flags, text):
    assert cli(f"detect page.toml {flags}", stdin=text) == (0, "1 wait\n2 wait\n3 stop\n", "")


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "utf-8-sig"])
def test_a_table_may_be_in_any_of_excels_encodings(encoding):
    saved = io.BytesIO("n\tØ (µm)\r\n1\t2.5\r\n2\t3\r\n".encode(encoding))
    read = observations(Lines.of_stream(saved, "it"), Vocabulary((), True, False), column="Ø (µm)")
    assert list(read) == [(2, "2.5"), (3, "3")]


def test_a_table_that_is_read_cell_by_cell_draws_a_warning(cli):
    assert "name a --column" in cli("detect run.json", stdin="a,ok\nb,ok\n").err
    assert cli("detect exact.json", stdin="0,0\n0,1\n").err == ""


def test_a_near_miss_of_a_tables_symbol_is_pointed_out_once(cli):
    run = cli("detect run.json", stdin="ok Defect Defect ok")
    assert run.err == "exacttst: 'Defect' is not the rule's 'defect'; is one misspelt?\n"


def test_detect_starts_again_and_tells_an_alarm_from_the_deadline(cli):
    run = cli("detect exact.json --restart --why", stdin="0 1 0 0 0 0 0")
    stops = [line for line in run.out.splitlines() if "wait" not in line]
    assert stops == ["2 stop alarm", "6 stop deadline"]
    assert run.out.endswith("7 wait\n")
    assert cli("detect exact.json", stdin="0 0 0 0 0").out.endswith("3 wait\n4 stop\n")


def test_a_table_has_a_deadline_only_from_a_model(cli):
    items = "defect ok ok ok ok defect ok defect"
    assert cli("detect run.json --why", stdin=items).out.endswith("8 stop alarm\n")
    run = cli("detect run.json --why --model line --horizon 3", stdin=items)
    assert run.out.endswith("3 stop deadline\n")


def test_a_cusum_adds_measurements_exactly(cli):
    """In doubles, the last total would be just below 2."""
    assert cli("detect page.toml", stdin="-9 " + "0.7 " * 11).out.endswith("10 wait\n11 stop\n")


@pytest.mark.parametrize("bad", [math.nan, np.float32("inf"), "NA", -1, 2.5])
def test_a_rule_on_counts_refuses_what_is_no_count_and_goes_on(bad):
    save_rule(bounds(long.poisson(), lam=9, gap="0.1").rule, "counts.json")
    detector = load_rule("counts.json").detector()
    with pytest.raises(InputError, match=r"not a (finite number|count)"):
        detector.observe(bad)
    assert [detector.observe(y) for y in (np.int64(0), "1", 2.0)] == [False] * 3
    assert any(detector.observe(10**30) for _ in range(3))
