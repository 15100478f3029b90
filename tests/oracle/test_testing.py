"""The strategies, the test vectors and the runner for other people's programs."""

import math
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from float_pruning import float_steps
from hypothesis import given, settings
from reference import ROOT, expected_steps

from exacttst import Problem, complete_tree, load, solve, verify
from exacttst.testing import assert_matches, float_tables, problems

PROGRAM = ROOT / "scripts" / "float_pruning.py"
PYTHON = (sys.executable, "-S", "-I")
PROMISES = {
    "ties": lambda curve: any(curve.pruned(step.m).subtrees > 1 for step in curve.steps),
    "near-ties": lambda curve: 0 < 1 - curve.steps[2].lam / curve.steps[1].lam < Fraction(1, 2**53),
    "zeros": lambda curve: 0 in dict(curve.tree(0).nodes(data="probability")).values(),
    "infinite": lambda curve: curve.steps[1].lam == math.inf,
}


@pytest.mark.parametrize("dyadic", [False, True])
@pytest.mark.parametrize("kind", PROMISES)
def test_each_kind_of_problem_keeps_its_promise(kind, dyadic):
    @settings(max_examples=30)
    @given(problems(kind, dyadic=dyadic))
    def check(problem):
        assert PROMISES[kind](solve(problem))

    check()


@given(problems(dyadic=True))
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
    suite = cli("vectors --count 20 --seed 5").json
    assert suite == cli("vectors --count 20 --seed 5").json != cli("vectors --count 20").json
    assert len(suite["vectors"]) == 20
    for vector in suite["vectors"]:
        assert verify(Problem(**vector["model"]), vector["steps"])
        assert vector["rounded"]["alpha"] == [float(Fraction(s["alpha"])) for s in vector["steps"]]
    assert cli("vectors first-one").json["vectors"][0]["steps"] == expected_steps("first-one")


def test_the_example_passes_but_its_split_ties_are_found_and_shrunk(cli):
    assert cli("fuzz --count 25", *PYTHON, PROGRAM).status == 0
    run = cli("fuzz --strict --kind ties --max-horizon 5 --", *PYTHON, PROGRAM)
    assert (run.status, "Ties are split" in run.out) == (1, True)
    problem = load("failure.toml")
    assert problem.horizon <= 3
    assert len(float_steps(float_tables(problem))) > len(solve(problem).steps)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ('tables["b"]\n', '[b + 0.5**n for b, n in zip(tables["b"], tables["depth"])]\n'),
        ("lam = max(g.values(), default=0.0)", "lam = min(filter(None, g.values()), default=0.0)"),
        ("g[y] == lam", "g[y] >= 0.95 * lam"),
    ],
    ids=["delay off by one", "min for max", "loose ties"],
)
def test_planted_faults_are_caught(cli, right, wrong):
    source = PROGRAM.read_text(encoding="utf-8")
    assert right in source
    Path("faulty.py").write_text(source.replace(right, wrong), encoding="utf-8")
    run = cli("fuzz --save small.json", *PYTHON, "faulty.py")
    assert (run.status, run.out.startswith("Different curve")) == (1, True)
    assert load("small.json").horizon <= 4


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
