"""The strategies, the test vectors and the runner for other people's programs."""

import math
import os
import re
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from float_pruning import float_steps
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import ROOT, expected_steps

from exacttst import Problem, complete_tree, load, solve, verify
from exacttst.oracle.fuzz.generation import Family
from exacttst.oracle.fuzz.kinds import KINDS, NAMES
from exacttst.oracle.fuzz.questions import telling_multipliers
from exacttst.testing import assert_matches, float_tables, problems

PROGRAM = ROOT / "scripts" / "float_pruning.py"
PYTHON = (sys.executable, "-S", "-I")
PROMISES = {
    "ties": lambda curve: any(curve.pruned(step.m).subtrees > 1 for step in curve.steps),
    "near-ties": lambda curve: 0 < 1 - curve.steps[2].lam / curve.steps[1].lam < Fraction(1, 2**53),
    "zeros": lambda curve: 0 in dict(curve.tree(0).nodes(data="probability")).values(),
    "infinite": lambda curve: curve.steps[1].lam == math.inf,
    "rare": lambda curve: min(filter(None, float_tables(curve.problem)["b"])) < 1e-3,
    "deep": lambda curve: 8 <= curve.problem.horizon <= 12 and len(curve.steps) > 20,
}


@pytest.mark.parametrize("dyadic", [False, True])
@pytest.mark.parametrize("kind", PROMISES)
def test_each_kind_of_problem_keeps_its_promise(kind, dyadic):
    @settings(max_examples=30)
    @given(problems(kind, dyadic=dyadic))
    def check(problem):
        assert PROMISES[kind](solve(problem))

    check()


def assert_every_form_is_among(suite):
    models = [problem.to_dict() for problem in suite]
    tables = [(name, table) for model in models for name, table in model.items()]
    keys = {f"{name}.{key}" for name, table in tables if name != "horizon" for key in table}
    assert keys >= {
        *("source.pmf", "source.transition", "joint.0", "change.prior", "change.hazard"),
        *("stop.within", "stop.cusum", "stop.score", "stop.reference"),
        *("channel.lag", "channel.bsc", "channel.bec", "channel.matrix"),
        *("stop.hit", "stop.times", "stop.sum", "stop.pattern", "stop.start"),
    }
    chains = [float_tables(problem, tree=False) for problem in suite]
    assert {each["lag"] for each in chains} == {0, 1, 2}
    assert {each["timeout"] for each in chains} == {True, False}
    assert {problem.name for problem in suite} == set(KINDS) - {"long", "generic"}
    assert {problem.horizon for problem in suite} >= {1, 8, 9}


def test_the_default_suite_covers_every_form_and_is_seldom_trivial():
    family = Family()
    suite = [*map(family.replay, family.sample(100, 0))]
    assert_every_form_is_among(suite)
    assert max(problem.horizon for problem in suite) == 12
    lengths = sorted(len(solve(problem).steps) for problem in suite)
    assert (lengths[20] > 2, lengths[70] > 10) == (True, True)


def test_the_strategy_covers_every_form():
    drawn = []

    @settings(max_examples=600)
    @given(problems("all"))
    def draw(problem):
        drawn.append(problem)

    draw()
    assert_every_form_is_among(drawn)


def assert_is_basic(model):
    """Programs that were written for version 0.1 know these forms, and no others."""
    assert model.keys() - {"parameters"} == {"horizon", "source", "channel", "stop"}
    assert model["horizon"] <= 4
    assert model["channel"].keys() <= {"matrix", "bsc", "bec"}
    forms = {"hit", "times", "sum", "pattern", "start", "next", "probability", "timeout"}
    assert model["stop"].keys() <= forms


@given(
    st.sampled_from([None, "generic", "ties", "near-ties", "zeros", "infinite"]).flatmap(problems)
)
def test_the_default_and_the_first_kinds_draw_only_basic_models(problem):
    assert_is_basic(problem.to_dict())


def test_the_default_vectors_have_only_basic_models(cli):
    vectors = cli("vectors --count 40").json["vectors"]
    assert {each["name"] for each in vectors} == {"generic", *list(PROMISES)[:4]}
    for each in vectors:
        assert_is_basic(each["model"])


@given(st.sampled_from([None, *NAMES]), st.integers(2, 9), st.data())
def test_an_explicit_horizon_limits_every_kind(kind, most, data):
    assert data.draw(problems(kind, max_horizon=most)).horizon <= most


@given(problems("all", dyadic=True) | problems(dyadic=True))
def test_dyadic_tables_need_no_rounding(problem):
    tables = float_tables(problem)
    assert tables["exact"]
    assert sorted(map(Fraction, tables["b"])) == sorted(
        b for _, b in complete_tree(problem).nodes(data="b")
    )


def test_the_transition_tables_give_the_same_a():
    tables = float_tables(load("pattern"))
    matrices, running = np.array(tables["transition"]), ~np.array(tables["stopped"])
    vectors = [np.eye(len(running))[0]]
    for parent, symbol in zip(tables["parent"][1:], tables["symbol"][1:]):
        vectors.append(vectors[parent] @ matrices[symbol])
    assert [vector @ running for vector in vectors] == pytest.approx(tables["a"])
    assert not tables["exact"]


def test_a_failed_assertion_shows_the_place_and_the_model():
    problem = load("first-symbol")
    steps = float_steps(float_tables(problem))
    steps[1] = (27.5, *steps[1][1:])
    with pytest.raises(AssertionError, match=r"(?s)step 1, lambda: 27\.5 for 27 .*horizon = 4"):
        assert_matches(problem, steps)


def test_vectors_are_seeded_exact_and_correctly_rounded(cli):
    suite = cli("vectors --count 20 --seed 5 --kind all").json
    assert suite == cli("vectors --count 20 --seed 5 --kind all").json
    assert suite != cli("vectors --count 20 --kind all").json
    assert len(suite["vectors"]) == 20
    for vector in suite["vectors"]:
        assert verify(Problem(**vector["model"]), vector["steps"])
        assert vector["rounded"]["alpha"] == [float(Fraction(s["alpha"])) for s in vector["steps"]]
    assert cli("vectors --gap 2").refused("--gap")
    assert cli("vectors first-one").json["vectors"][0]["steps"] == expected_steps("first-one")


def test_the_example_passes_but_its_split_ties_are_found_and_shrunk(cli):
    assert cli("fuzz --count 25", *PYTHON, PROGRAM).status == 0
    run = cli("fuzz --strict --kind ties --max-horizon 5 --", *PYTHON, PROGRAM)
    assert (run.status, "Ties are split" in run.out) == (1, True)
    problem = load("failure.toml")
    assert problem.horizon <= 3
    assert len(float_steps(float_tables(problem))) > len(solve(problem).steps)


def planted(script, right, wrong):
    source = script.read_text(encoding="utf-8")
    assert right in source
    Path("faulty.py").write_text(source.replace(right, wrong), encoding="utf-8")
    return "faulty.py"


def test_a_failure_is_shown_beside_the_truth_saved_and_replayed(cli):
    faulty = planted(PROGRAM, "g[y] == lam", "g[y] >= 0.95 * lam")
    run = cli("fuzz --save small.json", *PYTHON, faulty)
    assert (run.status, run.out.startswith("Different curve")) == (1, True)
    assert re.search(r"(?s)are merged.* row +lambda +alpha +delay +\| +step +lambda.*\n> ", run.out)
    assert load("small.json").horizon <= 4
    again = cli("fuzz --model first-symbol --model small.json", *PYTHON, faulty)
    assert again.status == 1
    assert again.out.partition("The model")[0] == run.out.partition("The smallest failing")[0]
    assert not Path("failure.toml").exists()
    assert cli("fuzz --model small.json", *PYTHON, PROGRAM).out == "Passed on small.json.\n"
    assert cli("fuzz --model small.json --count 3", *PYTHON, PROGRAM).refused("--count")


def test_an_absolute_zero_test_is_named_for_what_it_does(cli):
    faulty = planted(PROGRAM, "alpha_gained > 1e-14 * a", "alpha_gained > 1e-15")
    run = cli("fuzz --model line --horizon 10", *PYTHON, faulty)
    assert run.status == 1
    assert "row 2 is not step 1" in run.out
    assert "a small gain in α had been taken for 0" in run.out
    assert "--points" not in run.out


def test_a_program_that_prints_costs_is_judged_with_points(cli):
    script = ROOT / "scripts" / "float_induction.py"
    assert cli("fuzz --points --count 2", sys.executable, script).status == 0
    faulty = planted(script, 'tables["lag"]', "0")
    run = cli("fuzz --points --model forecasting", sys.executable, faulty)
    assert (run.status, "too low: no rule achieves it" in run.out) == (1, True)
    assert "one for each λ, not 1" in cli("fuzz --points", *PYTHON, "-c", "print(1)").out


def test_multipliers_lie_on_beside_and_between_the_break_points():
    lams = telling_multipliers(solve(load("first-symbol")).steps)
    for lam in (27, 1 / 3):
        place = lams.index(lam)
        assert lam * (1 - 1e-6) < lams[place - 1] < lam < lams[place + 1] < lam * (1 + 1e-6)
    assert any(1 < lam < 26 for lam in lams)
    assert (lams[0] < 1e-6, lams[-1] > 1e9) == (True, True)


@pytest.mark.parametrize("save", ["prog.py", "./prog.py", "prog.py/", "no/../prog.py", "link.py"])
@pytest.mark.parametrize("argument", ["prog.py", "--file=prog.py"])
def test_no_spelling_of_save_replaces_the_program(cli, save, argument):
    Path("prog.py").write_text("print('garbage')")
    Path("link.py").symlink_to("prog.py")
    assert cli("fuzz --save", save, "--", *PYTHON, argument).refused("would replace")
    assert Path("prog.py").read_text() == "print('garbage')"


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
def test_the_tested_program_dies_with_fuzz(tmp_path, ending):
    os.mkfifo(pipe := tmp_path / "pipe")
    code = (
        f"import time; pipe = open({str(pipe)!r}, 'w'); time.sleep(30); print('alive', file=pipe)"
    )
    command = [
        sys.executable,
        "-m",
        "exacttst",
        "fuzz",
        "--timeout",
        "60",
        *PYTHON,
        "-c",
        code + "; pipe.close()",
    ]
    with subprocess.Popen(command, cwd=tmp_path) as fuzz, open(pipe) as program:
        fuzz.send_signal(ending)
        assert program.read() == ""  # The pipe ends when the program does.


@pytest.mark.parametrize(
    ("code", "report"),
    [
        ("raise SystemExit('boom')", "Crash: exit status 1.\nboom"),
        ("import os; os.kill(os.getpid(), 9)", "Crash: signal 9"),
        ("print('hello')", "Garbage"),
        ("", "Garbage"),
        ("print('nan nan nan')", "Different curve"),
    ],
)
def test_a_broken_program_is_reported_as_such(cli, code, report):
    run = cli("fuzz", *PYTHON, "-c", code)
    assert (run.status, run.out.startswith(report)) == (1, True)


def test_a_hang_is_ended_and_no_shell_is_used(cli):
    assert cli("fuzz --timeout 0.2", *PYTHON, "-c", "while True: pass").out.startswith("Hang")
    assert cli("fuzz", "echo 1 > file").refused("cannot run")
    assert not Path("file").exists()
