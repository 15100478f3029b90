"""Paths, streams, terminals and flags, as other systems and set-ups give them."""

import io
import itertools
import os
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import click
import pytest

import exacttst
from exacttst.cli import _MODULES, _exacttst
from exacttst.display import exact
from exacttst.report import tables

MODEL = exacttst.examples()["first-symbol"]


def process(command, environment=(), **settings):
    return subprocess.run(
        [sys.executable, "-m", "exacttst", *command.split()],
        env=os.environ | dict(environment),
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | settings,
    )


@pytest.mark.parametrize("name", _MODULES)
def test_no_option_of_any_command_drops_a_value_in_silence(cli, name):
    options = [x for x in _exacttst.get_command(None, name).params if isinstance(x, click.Option)]
    singles = [option for option in options if not option.multiple and not option.is_flag]
    assert singles
    for option in singles:
        run = cli(name, f"{option.opts[0]}=1", option.opts[-1], "2")
        assert f"{option.opts[0]} takes one value, but is given '1' and '2'" in run.err
        assert run.refused() or option.opts[0] not in ("--alpha", "--lambda", "--delay", "--step")


def test_a_repeat_that_drops_nothing_is_allowed(cli):
    once = cli("solve first-symbol --ties --horizon 3")
    assert cli("solve first-symbol --ties --ties --horizon 3 --horizon 3") == once
    assert once.status == 0


def test_no_spelling_of_a_path_replaces_the_input(cli):
    Path("m.toml").write_text(MODEL)
    Path("folder").mkdir()
    Path("here").symlink_to(".")
    Path("link").symlink_to("m.toml")
    Path("crooked").symlink_to("missing/../m.toml")
    os.link("m.toml", "hard")
    starts = ["", "./", "here/", "folder/../", "missing/../", "m.toml/../", f"{Path.cwd()}//"]
    names, ends = ["m.toml", "link", "crooked", "hard"], ["", "/", "/.", "/x/.."]
    for parts in itertools.product(starts, names, ends):
        assert cli("solve m.toml -o", "".join(parts)).refused("would replace"), parts
    assert Path("m.toml").read_text() == MODEL


@pytest.mark.parametrize("path", ["kept/", "missing/../kept", "kept/../kept", "new/", "loop"])
def test_a_path_that_the_system_refuses_is_refused(cli, path):
    Path("kept").write_text("precious")
    Path("loop").symlink_to("loop")
    assert cli("solve first-symbol -o", path).refused("cannot be written")
    assert (sorted(os.listdir()), Path("kept").read_text()) == (["kept", "loop"], "precious")


@pytest.mark.parametrize("command", ["solve", "sweep"])
def test_a_read_only_file_is_refused(cli, command):
    Path("a.csv").touch(0o444)
    assert cli(f"{command} first-symbol -o a.csv").refused("read-only")
    assert (os.listdir(), Path("a.csv").read_text()) == (["a.csv"], "")


def test_a_file_is_on_the_disk_before_it_replaces_the_old_one(cli, monkeypatch):
    Path("out").write_text("old")
    flushes = []
    monkeypatch.setattr(
        os, "fsync", lambda fd: flushes.append((os.fstat(fd).st_size, Path("out").read_text()))
    )
    cli("solve first-symbol -o out")
    assert flushes[0] == (Path("out").stat().st_size, "old")


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
@pytest.mark.parametrize("mode", ["ab", "wb"])
def test_output_to_a_descriptor_joins_what_the_shell_wrote(cli, name, mode):
    with open("log", mode, buffering=0) as log:
        log.write(b"before\n")
        process(f"solve first-symbol -o {name}", stdout=log)
        log.write(b"after\n")
    assert Path("log").read_text("utf-8") == f"before\n{cli('solve first-symbol').out}after\n"


@pytest.mark.parametrize("command", ["solve --ties --format csv", "rule --step 1 --format dot"])
def test_a_pipe_gets_utf8_under_any_code_page(cli, command):
    greek = exacttst.examples()["change-point"].replace("pass", "α").replace("fail", "é")
    Path("m.toml").write_text(greek, encoding="utf-8")
    printed = process(f"{command} m.toml", {"PYTHONIOENCODING": "cp1252"}).stdout.decode()
    assert "é" in printed
    assert printed == cli(f"{command} m.toml").out


def test_a_dumb_terminal_cuts_no_number(cli, monkeypatch):
    monkeypatch.setenv("TERM", "dumb")
    monkeypatch.setenv("FORCE_COLOR", "1")
    command = "solve first-one --horizon 60 --alpha 1/20"
    delay = cli(f"{command} --format json").json["delay"]
    cli(f"{command} -o d.txt")
    assert len(delay) > 80
    assert delay in Path("d.txt").read_text("utf-8")


def test_a_closed_output_fails_only_the_commands_that_print(cli):
    closed = process("solve first-symbol", preexec_fn=lambda: os.close(1))
    assert (closed.returncode, closed.stderr) == (2, b"exacttst: standard output is closed\n")
    assert process("solve first-symbol -o out", preexec_fn=lambda: os.close(1)).returncode == 0
    assert Path("out").read_text("utf-8") == cli("solve first-symbol").out


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
def test_a_full_disk_gives_status_2_even_if_nothing_can_be_said():
    with open("/dev/full", "wb") as full:
        assert process("solve first-symbol", stdout=full, stderr=full).returncode == 2


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_file_name_that_is_not_utf8_gets_one_line(cli):
    Path(name := os.fsdecode(b"caf\xe9.toml")).write_text(MODEL)
    assert cli("solve", name, "-o", "out").refused("caf", "not UTF-8")


def test_a_bug_is_not_a_verdict(cli, monkeypatch):
    monkeypatch.setattr(tables, "write_curve", lambda *args, **keywords: 1 / 0)
    assert cli("solve first-symbol").refused("unexpected ZeroDivisionError")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("width", [60, 80, 200])
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize(("name", "horizon"), [("change-point", 10), ("first-one", 60)])
def test_a_table_fits_the_terminal_with_whole_numbers(monkeypatch, name, horizon, width, ties):
    width += 14 if ties else 0
    monkeypatch.setenv("COLUMNS", str(width))
    curve = exacttst.solve(exacttst.load(name, horizon=horizon))
    tables.write_curve(screen := Terminal(), curve, most=10, examples=ties)
    text = screen.getvalue()
    assert max(map(len, text.splitlines())) <= width
    assert "…" not in text
    if exact(curve.steps[2].lam) not in text:
        assert "too wide for this screen. --format json" in " ".join(text.split())
        shown = re.search(r"^2 +(\S+) +(\S+) +(\S+)", text, re.MULTILINE).groups()
        for cell, value in zip(shown, curve.steps[2][1:]):
            assert abs(Fraction(cell) / Fraction(exact(value)) - 1) <= Fraction(5, 10**6)


def test_a_terminal_shows_exact_values_when_they_fit(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    curve = exacttst.solve(exacttst.load("first-symbol"))
    tables.write_curve(screen := Terminal(), curve, most=10, examples=False)
    assert screen.getvalue() == cli("solve first-symbol").out


def test_a_long_point_is_rounded_only_on_a_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    delay = exacttst.optimal_rule(exacttst.load("first-one", horizon=60), "1/20").delay
    tables.write_point(screen := Terminal(), {"delay": delay})
    tables.write_point(pipe := io.StringIO(), {"delay": delay})
    assert exact(delay) in pipe.getvalue()
    assert max(map(len, screen.getvalue().splitlines())) <= 80
    assert "--format json" in screen.getvalue()
