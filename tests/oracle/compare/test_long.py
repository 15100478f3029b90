"""Points at horizons beyond the exact solver."""

import json
import math
import re
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import DATA

from exacttst import LimitError, Problem, compare, limits, load, solve
from exacttst.oracle.compare import point_lists as points
from exacttst.oracle.compare.truth import BoundedTruth
from exacttst.oracle.fuzz.fuzzing import Examiner, Failure, fuzz
from exacttst.oracle.fuzz.generation import Family
from exacttst.testing import float_tables, problems

# An independent program in plain doubles puts min J₂₀ in [6.70741508, 6.70741546] with no deadline,
# and d(1/20) in [5.77840556, 5.77840569] at κ = 1000.
ENDLESS = load("change-point", horizon="inf", values={"rho": "0.01"})

GRID_SOLVER = """
import json, sys
import numpy as np
question = json.load(sys.stdin)
tables = question["tables"]
assert "parent" not in tables
stopped = np.array(tables["stopped"])
moves = np.array(tables["transition"])[:, [0, stopped.argmax()]]
moves = np.stack([moves @ ~stopped, moves @ stopped], axis=2)
p = np.linspace(0, 1, 4001)
after = np.stack([1 - p, p], axis=1) @ moves
for lam in question["lambdas"]:
    value = 0 * p
    for n in range(tables["horizon"]):
        wait = p + sum(x.sum(1) * np.interp(x[:, 1] / x.sum(1), p, value) for x in after)
        value = np.minimum(lam * (1 - p), wait)
    print(wait[0])
"""


def test_costs_and_delays_are_judged_by_bounds():
    assert "proven bounds" in compare(ENDLESS, {"lambda": 20, "cost": 6.7074153}, rtol=1e-5).message
    for cost, side in ((6.7076, "too high"), (6.7072, "too low")):
        assert side in compare(ENDLESS, {"lambda": 20, "cost": cost}, rtol=1e-5).message
    long = ENDLESS.replace(horizon=1000)
    assert compare(long, (0.05, 5.7784), points=True, rtol=1e-3)
    assert not compare(long, (0.05, 5.8), points=True, rtol=1e-3)


def test_a_verdict_that_cannot_be_certain_is_not_given(cli):
    command = "compare change-point mine.csv --set rho=0.01 --horizon inf --max-work 50"
    Path("mine.csv").write_text("lambda,cost\n20,6.7074153\n")
    assert cli(command).refused("no verdict is certain", "row 1", "--rtol")
    Path("mine.csv").write_text("lambda,cost\n20,6.7074153\n30,1\n")
    assert cli(command).status == 1


def test_the_default_tolerance_gets_little_work_and_the_digits_that_agree(monkeypatch):
    monkeypatch.setattr(points, "BRIEF_WORK", 100)
    right = [{"lambda": 20, "cost": 6.7074153}] * 3
    with pytest.raises(
        LimitError, match=r"agrees to \d digits, and bounds cannot show more"
    ) as caught:
        compare(ENDLESS, right)
    assert compare(ENDLESS, right[:1], rtol=re.search(r"--rtol (1e-\d)", str(caught.value))[1])
    monkeypatch.setattr(points, "BRIEF_WORK", 20)
    assert "row 4" in compare(ENDLESS, [*right, {"lambda": 20, "cost": 9}]).message


def test_an_infinite_delay_is_right_just_where_d_is_infinite():
    """Every history has a false alarm in it, so with no deadline only never stopping has α = 0."""
    for row in ({"alpha": 0, "delay": math.inf}, {"lambda": math.inf, "cost": math.inf}):
        assert compare(ENDLESS, row)
        assert not compare(load("erasure-feedback", horizon="inf"), row)
    assert not compare(ENDLESS, {"alpha": 0.05, "delay": math.inf})
    assert "too low" in compare(ENDLESS, {"alpha": 0, "delay": 6}).message
    assert "too low" in compare(ENDLESS, {"lambda": math.inf, "cost": 1e9}).message


def test_with_no_time_out_no_alpha_is_below_the_chance_of_a_late_change():
    model = ENDLESS.to_dict()
    problem = Problem(**model | {"horizon": 310, "stop": model["stop"] | {"timeout": False}})
    late = 0.99**310
    result = compare(problem, {"alpha": late * 0.999, "delay": 100})
    assert result.deviation.column == "alpha"
    assert float(result.deviation.exact) == pytest.approx(late)


@pytest.mark.parametrize(
    ("channel", "delay"),  # By the same independent program, to about 1e-4.
    [
        ({"normal": [{"mean": 0, "sd": 1}, {"mean": 0.75, "sd": 1}]}, 14.965),
        ({"poisson": [2, 4]}, 6.2604),
    ],
)
def test_measurements_and_counts_are_judged_by_bounds(channel, delay):
    source = {"initial": [0.99, 0.01], "transition": [[0.99, 0.01], [0, 1]]}
    problem = Problem(horizon="inf", source=source, channel=channel, stop={"hit": [1]})
    assert compare(problem, (0.05, delay), points=True, rtol=5e-3)
    assert not compare(problem, (0.05, delay * 1.02), points=True, rtol=5e-3)


@settings(max_examples=15)
@given(
    problems("wide", max_horizon=4),
    st.fractions(0, 1, max_denominator=20),
    st.sampled_from([0, 0.5, 0.9, 1.1, 2, 30]),
    st.sampled_from([-1, 1]),
)
def test_bounds_give_the_verdict_of_the_exact_curve(problem, share, error, sign):
    curve, factor = solve(problem), 1 + sign * Fraction(error) / 1000
    least = Fraction(str(curve.steps[0].alpha))
    alpha, lam = least + share * (1 - least), 10 * share
    for row in (
        {"alpha": alpha, "delay": curve.delay(alpha) * factor},
        {"lambda": lam, "cost": curve.rule(lam=lam).cost(lam) * factor},
    ):
        expected = compare(problem, row, rtol=1e-3).verdict
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(points, "truths", lambda problem: [BoundedTruth(problem, "1e-5")])
            assert compare(problem, row, rtol=1e-3).verdict == expected


def test_the_exact_curve_decides_what_bounds_cannot(monkeypatch):
    problem = load("change-point", horizon=12)
    monkeypatch.setattr("exacttst.optimum._CHEAP_MIB", 1)
    row = {"lambda": 20, "cost": solve(problem).rule(lam=20).cost(20)}
    assert compare(problem, row, rtol=0, atol=0)


def test_steps_and_trees_out_of_reach_name_the_way_out():
    long = ENDLESS.replace(horizon=300)
    with limits(max_memory=8), pytest.raises(LimitError, match="--points"):
        compare(long, [27, 3])
    with pytest.raises(LimitError, match="tree=False"):
        float_tables(long)


def test_a_vector_carries_bounds_and_the_chain_with_no_tree(cli):
    (vector,) = cli("vectors change-point --set rho=0.01 --horizon inf --gap 1e-3").json["vectors"]
    assert Problem(**vector["model"]) == ENDLESS
    assert ("transition" in vector["tables"], "a" in vector["tables"]) == (True, False)
    (cost,) = (each for each in vector["bounds"] if each.get("lambda") == "20")
    assert 6.7 < cost["lower_float"] <= Fraction(cost["lower"]) <= 6.70741546
    assert 6.70741508 <= Fraction(cost["upper"]) <= cost["upper_float"] < 6.715


def test_stored_vectors_with_bounds_open_and_hold():
    stored = json.loads((DATA / "release-0.2" / "vectors.json").read_text(encoding="utf-8"))
    (vector,) = stored["vectors"]
    problem = Problem(**vector["model"])
    assert (stored["format"], problem) == (1, ENDLESS)
    assert vector["tables"] == float_tables(problem, tree=False)
    assert len(vector["bounds"]) == 8
    for each in vector["bounds"][1::3]:
        place, value = ("lambda", "cost") if "lambda" in each else ("alpha", "delay")
        assert compare(problem, {place: each[place], value: each["upper"]}, rtol=3e-3)
        assert not compare(problem, {place: each[place], value: each["lower_float"] * 0.999})


def test_a_crash_says_that_the_tree_was_left_out(cli):
    code = "import json, sys; json.load(sys.stdin)['tables']['parent']"
    run = cli("fuzz --points --model line", sys.executable, "-c", code)
    assert ("KeyError" in run.out, "the hidden chain alone" in run.out) == (True, True)


def test_shrinking_keeps_its_failure_if_a_simpler_case_has_no_verdict(monkeypatch):
    def check(examiner, problem):
        if seen:
            raise LimitError("no verdict is certain")
        seen.append(Failure("different curve", "", problem))
        return seen[0]

    seen = []
    monkeypatch.setattr(Examiner, "check", check)
    assert fuzz(Examiner(str.encode), Family("long"), count=1, seed=0) is seen[0]


def test_fuzz_tests_a_solver_on_a_grid_at_long_horizons(cli):
    Path("grid.py").write_text(GRID_SOLVER)
    Path("short.py").write_text(GRID_SOLVER.replace('tables["horizon"]', "25"))
    flags = "fuzz --points --rtol 5e-3 --kind long --max-horizon 40 --count 1"
    assert cli(flags, sys.executable, "grid.py").status == 0
    run = cli("fuzz --points --rtol 5e-3 --model line --horizon 60", sys.executable, "short.py")
    assert (run.status, "proven bounds" in run.out) == (1, True)
    assert cli("fuzz --kind long", sys.executable, "grid.py").refused("--points")
