"""What `solve` prints. On first-symbol the corners are (0, 3/2), (1/20, 3/20) and (1/2, 0)."""

import csv
import io
import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from reference import EXAMPLES, expected_steps

NAMES = ("lambda", "alpha", "delay")


@pytest.mark.parametrize("name", EXAMPLES)
def test_decimal_adds_the_nearest_doubles_to_csv_and_json(cli, name):
    printed = cli(f"solve {name} --decimal --format json").out
    steps = json.loads(printed, parse_constant=pytest.fail)["steps"]
    rows = csv.DictReader(io.StringIO(cli(f"solve {name} --decimal --format csv").out))
    for step, row, expected in zip(steps, rows, expected_steps(name), strict=True):
        for key in NAMES:
            assert step[key] == row[key] == expected[key]
            if expected[key] == "inf":
                assert (step[f"{key}_float"], row[f"{key}_float"]) == (None, "inf")
            else:
                nearest = float(Fraction(expected[key]))
                assert step[f"{key}_float"] == float(row[f"{key}_float"]) == nearest


@pytest.mark.parametrize("file", ["a.csv", "a.json"])
def test_a_result_with_decimals_is_still_a_correct_claim(cli, file):
    cli("solve first-one --decimal -o", file)
    assert cli("verify first-one", file).status == 0
    cli("solve first-one --decimal --lambda 3 -o", file)
    assert cli("verify first-one --points", file).status == 0


@pytest.mark.parametrize("form", ["text", "latex"])
@pytest.mark.parametrize("flags", ["", "--ties", "--lambda 3"])
def test_decimal_leaves_no_fraction_in_a_table(cli, form, flags):
    table = cli(f"solve first-symbol --decimal --format {form} {flags}").out.partition("\n")[2]
    assert "0.05" in table
    assert "0.15" in table
    assert "/" not in table
    assert "frac" not in table


@pytest.mark.parametrize(
    ("arguments", "cost"),
    [
        ("first-symbol --lambda 0", "0"),
        ("first-symbol --lambda 3", "3/10"),
        ("first-symbol --lambda 27", "3/2"),
        ("first-symbol --lambda inf", "3/2"),
        ("pattern --lambda inf", "inf"),
    ],
)
def test_a_multiplier_gets_its_cost(cli, arguments, cost):
    assert cli(f"solve {arguments} --format json").json["cost"] == cost
    assert cli(f"solve {arguments} --format csv").out.endswith(f",{cost}\n")
    assert cli(f"solve {arguments}").out.split()[-1] == cost
    assert r"J_{\lambda}" in cli(f"solve {arguments} --format latex").out


@pytest.mark.parametrize(
    "command",
    [
        *(f"solve line --horizon 10 {x}" for x in ("", "--ties", "--lambda 20", "--decimal")),
        "inspect line --horizon 10 --lambda 3",
        "inspect first-one --horizon 100",
        "examples",
    ],
)
def test_the_output_fits_a_screen_of_80_columns(cli, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    out = cli(command).out
    assert 40 < max(map(len, out.splitlines())) <= 80
    assert "…" not in out


@pytest.mark.parametrize("flags", ["", "--alpha 0.6"])
def test_text_says_when_the_time_out_cuts_off_most_of_s(cli, flags):
    """P(S > κ) = 0.9^κ, which falls below 1/2 at κ = 7."""
    assert "P(S > 6) would be 0.531" in cli(f"solve change-point --horizon 6 {flags}").out
    assert "time-out" not in cli(f"solve change-point --horizon 7 {flags}").out
    assert "time-out" not in cli(f"solve change-point --horizon 6 {flags} --format csv").out
    Path("m.toml").write_text(cli("examples change-point").out + "timeout = false\n")
    run = cli(f"solve m.toml --horizon 6 {flags}")
    assert (run.status, "time-out" in run.out) == (0, False)


@pytest.mark.parametrize("arguments", ["first-one --decimal", "line --max-memory 2"])
def test_solve_imports_neither_numpy_nor_scipy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "exacttst", "solve", *arguments.split()]
    lines = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    packages = {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}
    assert "gmpy2" in packages
    assert not packages & {"numpy", "scipy", "pandas"}
