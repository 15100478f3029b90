import csv
import io
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from reference import DATA, EXAMPLES, expected_steps

import exacttst
from exacttst.files import writing

EXACTTST = [sys.executable, "-m", "exacttst"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_printed_and_solved_from_its_copy(cli, name):
    assert name in cli("examples").out
    Path("copy.toml").write_text(cli("examples", name).out)
    printed = cli("solve copy.toml --format json").json
    assert (printed["format"], printed["steps"]) == (1, expected_steps(name))
    rows = csv.DictReader(io.StringIO(cli(f"solve {name} --format csv").out))
    assert [row | {"m": int(row["m"])} for row in rows] == expected_steps(name)


def test_one_point_of_the_curve(cli):
    def point(flags):
        printed = cli(f"solve first-symbol {flags} --format json").json
        return printed["alpha"], printed["delay"]

    assert point("--alpha 1%") == point("--delay 1.23") == ("1/100", "123/100")
    assert point("--lambda 27") == ("1/20", "3/20")


def test_the_ending_of_the_output_chooses_the_format_and_inputs_are_spared(cli):
    for name, flags, start in [
        ("a.csv", "", "m,"),
        ("a.JSON", "", "{"),
        ("a.csv", "--format json", "{"),
    ]:
        cli(f"solve first-symbol {flags} -o {name}")
        assert Path(name).read_text().startswith(start)
    cli("examples first-one -o my.toml")
    assert cli("solve my.toml -o ./my.toml").refused("would replace")
    assert cli("verify a.JSON -o a.JSON").refused("would replace")
    assert exacttst.load("my.toml") == exacttst.load("first-one")


def test_a_long_table_is_cut_and_says_so(cli):
    out = cli("solve first-one --horizon 60").out
    assert len(out.splitlines()) < 50
    assert all(words in out for words in ("⋮", "not shown", "… marks digits", "--format json"))


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("rule first-symbol --alpha 1/100 --format tree", "1: stop with probability 1/5"),
        ("rule first-symbol --step 2 --format dot", 'n0 -> n1 [label="0"]'),
        ("solve first-symbol --alpha 1/100 --format latex", r"\frac{123}{100}"),
        ("simulate first-symbol --step 2 --runs 100 --format json", '"exact": "1/2"'),
        ("inspect first-symbol --step 1", "d(α) ≥ 3/2 − 27·α"),
        ("parametric first-one --horizon 3 --vary p --format latex", r"\frac{4 \sqrt{5}}{11}"),
        ("parametric first-symbol --vary p --at p=1/3 --step 1", "λ1 = 3*(1 - p)/p"),
        ("parametric first-symbol --vary p --alpha 0 --format json", '"formula": "3/2"'),
        ("parametric first-symbol --vary p --alpha 0 --format latex", r"d(0) = \frac{3}{2}"),
        ("parametric erasure-feedback --vary p --vary eps --format latex", r"\varepsilon^{4}"),
        ("formula erasure-feedback lambda2 --vary eps --format json", '"eps**(1 - kappa) - 1"'),
        ("formula first-symbol lambda1 --vary p --format latex", r"\kappa - 1"),
        ("--help", "Exit status"),
    ],
)
def test_each_form_of_output(cli, command, words):
    run = cli(command)
    assert (run.status, run.err) == (0, "")
    assert words in run.out


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("solv first-one", "did you mean 'solve'"),
        ("solve", "MODEL"),
        ("solve first-one --set pp=1", "did you mean 'p'"),
        ("solve first-one --set p", "name=value"),
        ("solve first-one --set p=9**9**9", "exponent"),
        ("solve first-one --horizon 1e9", "limit of 100,000"),
        ("solve first-one --format xml", "'xml'"),
        ("solve first-one --alpha 1 --lambda 1", "do not go together"),
        ("solve first-one -o missing/out", "cannot be written"),
        ("solve pattern --alpha 0.1", "below the reachable minimum"),
        ("rule first-one", "exactly one of"),
        ("verify first-one missing.csv", "missing.csv: cannot be read"),
        ("plot first-one -o a.gif", ".png, .svg or .pdf"),
        ("plot first-one --kind tree -o a.png", "needs --step"),
        ("parametric first-one --vary p --at 0.7", "not inside the range"),
        ("sweep first-one --grid p=0.1:0.4 -o a.csv", "needs a step"),
        ("sweep first-one --grid p=1:0 -o a.csv", "rising range"),
        ("sweep first-one --grid p=0:1:1e-9 -o a.csv", "1,000,000"),
    ],
)
def test_bad_arguments_get_one_line(cli, command, words):
    run = cli(command)
    assert run.refused(words), run


@pytest.mark.parametrize("name", ["change-point", "first-one"])
def test_the_horizon_that_a_refusal_names_is_the_largest_that_fits(cli, name):
    run = cli(f"solve {name} --horizon 5000 --max-memory 4")
    assert run.refused("--max-memory")
    largest = int(run.err.partition("fits is ")[2].partition(";")[0])
    statuses = [cli(f"solve {name} --max-memory 4 --horizon", largest + k).status for k in (0, 1)]
    assert statuses == [0, 2]


def test_a_failed_or_interrupted_write_leaves_the_old_file_whole(cli):
    Path("out").write_text("precious")
    assert cli("solve pattern --alpha 0 -o out").status == 2

    def interrupted():
        with writing("out") as file:
            file.write("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert (os.listdir(), Path("out").read_text()) == (["out"], "precious")


@pytest.mark.parametrize("name", ["result.json", "result.csv"])
def test_a_result_of_format_1_opens(cli, name):
    assert cli("verify first-symbol", DATA / "format-1" / name) == (
        0,
        "Correct. No step is wrong or missing; the last is step 2.\n",
        "",
    )


def test_a_closed_pipe_is_quiet():
    command = [*EXACTTST, "solve", "first-one", "--horizon", "60", "--format", "csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        assert child.stdout.readline() == b"m,lambda,alpha,delay\n"
        child.stdout.close()
        assert child.stderr.read() == b""


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    ("command", "kept"),
    [
        ("solve change-point --horizon 20 -o a.csv", []),
        ("sweep change-point --horizons 10:20 -o a.csv", ["a.csv"]),
    ],
)
def test_a_terminal_shows_progress_and_a_signal_ends_cleanly(tmp_path, command, kept, ending):
    ours, theirs = pty.openpty()
    child = subprocess.Popen(
        [*EXACTTST, *command.split()],
        stderr=theirs,
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    shown = b""
    while b"%" not in shown:
        shown += os.read(ours, 4096)
    child.send_signal(ending)
    while b"exacttst: interrupted" not in shown and b"Traceback" not in shown:
        shown += os.read(ours, 4096)
    assert (child.wait(), b"Traceback" in shown) == (130, False)
    assert os.listdir(tmp_path) == kept


def test_solve_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", *EXACTTST[1:], "solve", "first-one"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "gmpy2" in imported
    assert not [name for name in ("sympy", "networkx", "matplotlib", "flint") if name in imported]


def test_every_public_name_exists():
    assert all(callable(getattr(exacttst, name)) for name in exacttst.__all__)


def test_a_later_setting_overrides_an_earlier_one_with_a_warning(cli):
    run = cli("solve first-symbol --horizon 3 --horizon 2")
    assert (run.status, run.out) == (0, cli("solve first-symbol --horizon 2").out)
    assert "--horizon takes one value, but is given '3' and '2'; the last" in run.err


def test_a_change_point_may_set_just_the_time_out(cli):
    model = "horizon = 3\nchange.hazard = 0.5\nchange.before.pmf = [1, 0]\nchange.after.{}\n"
    Path("m.toml").write_text(model.format("pmf = [0, 1]") + "stop.timeout = false")
    assert cli("solve m.toml --format json").json["steps"][0]["alpha"] == "1/8"
    Path("m.toml").write_text("horizon = 3\n[change]\nhazard = 0.5\nbefore.poisson = 1")
    assert cli("solve m.toml").refused("go in [channel], with a [source]")
