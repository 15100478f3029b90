"""A hopeless graph is refused early, and no other graph is."""

import shlex
from fractions import Fraction
from itertools import accumulate
from math import comb

import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import models

from exacttst import LimitError, change_point, limits, load, progress, solve
from exacttst.engine import beliefs
from exacttst.engine.growth import Budget, exponential_rate
from exacttst.model.problem import build_chain

BEFORE, AFTER = {"pmf": ["4/5", "1/5"]}, {"pmf": ["1/5", "4/5"]}


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(beliefs, "_FEW_ENTRIES", 0)


def fold_within(problem, most):
    budget = Budget(lambda states, entries, length: states <= most, "max_size", f"{most} states")
    return beliefs.fold(build_chain(problem), budget)


def test_the_line_is_refused_long_before_its_memory_is_spent():
    times = []
    with (
        progress.listening(lambda task, time, total: times.append(time)),
        pytest.raises(LimitError, match=r"exponentially \(2× a step\).* about 20;.*`bounds`"),
    ):
        solve(load("line"))
    assert max(times) == 16  # The first time with 100,000 beliefs, as nothing merges.


@pytest.mark.parametrize("name", ["change-point", "pattern", "monitoring"])
def test_the_estimate_is_near_the_horizon_that_fits(eager, name):
    with limits(max_memory=8):
        with pytest.raises(LimitError, match="fits is about") as refusal:
            solve(load(name, horizon=100))
        estimate = int(str(refusal.value).partition("about ")[2].partition(";")[0])
        solve(load(name, horizon=estimate - 2))
        with pytest.raises(LimitError):
            solve(load(name, horizon=estimate + 2))


def test_growth_that_ends_is_not_refused(eager):
    """The beliefs double while θ is open. From time 10 on there is one."""
    problem = change_point(horizon=200, prior=["1/10"] * 10, before=BEFORE, after=AFTER)
    assert len(fold_within(problem, 2**10 + 200)) > 2**9


@given(models(), st.integers(5, 9))
def test_a_graph_that_just_fits_is_never_refused(problem, horizon):
    model = problem.to_dict()
    if "prior" not in model.get("change", {}) and len(problem.symbols) ** horizon < 3000:
        problem = problem.replace(horizon=horizon)
    size = len(fold_within(problem, 10**9))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(beliefs, "_FEW_ENTRIES", 0)
        assert len(fold_within(problem, size)) == size


def test_only_exponential_growth_is_called_so():
    def rate(sizes):
        return exponential_rate([0, *accumulate(sizes)])

    assert rate([3**n for n in range(9)]) == pytest.approx(3)
    assert rate([1] * 40 + [2**n for n in range(9)]) == pytest.approx(2)
    assert rate([1] * 99) is None
    for symbols in (2, 3, 6, 10):  # The compositions of n.
        assert rate([comb(n + symbols - 1, n) for n in range(13)]) is None


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        ("--horizon 99 --max-memory 2 --alpha 5%", "--horizon 99 --alpha 5%"),
        ("--horizon inf --set 'p=1 / 3' --normalize --lambda 20", None),
        ("--horizon inf --delay 3", "--horizon inf"),
        ("--horizon inf --lambda inf", "--horizon inf"),
    ],
)
def test_the_refusal_ends_in_the_command_for_bounds(cli, flags, kept):
    cli("examples change-point -o", "my model.toml")
    run = cli("solve", "my model.toml", *shlex.split(flags))
    assert run.refused(f"; run: exacttst bounds 'my model.toml' {kept or flags}\n"), run


def test_the_command_that_the_refusal_names_answers_the_question(cli):
    """The exact d(1/20) is within reach with more memory."""
    question = "change-point --horizon 12 --set p=1/4 --alpha 5%"
    command = cli(f"solve {question} --max-memory 1").err.partition("run: exacttst ")[2]
    found = cli("", *shlex.split(command), "--format", "json").json
    delay = cli(f"solve {question} --format json").json["delay"]
    assert Fraction(found["lower"]) <= Fraction(delay) <= Fraction(found["upper"])
