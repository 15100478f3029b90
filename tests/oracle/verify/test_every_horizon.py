"""Formulas in κ are true only by a theorem, and each counterexample is confirmed by enumeration."""

import json
import math
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from referee import enumerated_steps, first_finite_lambda
from reference import DATA

from exacttst import Problem, formula_in_horizon, limits, load, verify

RHO = "((q(1 - p) + (1 - q)p)/((1 - q)p))"
R = "((1 - p)/((1 - rho)p))"
FORMULAS = {
    "first-symbol": {"lambda1": "(κ − 1)(1 − p)/p"},
    "first-one": {"lambda1": f"{RHO}^(κ−1) − 1"},
    "second-one": {"lambda1": "1/(p^(κ−2)·(p + (κ − 1)(1 − p))) − 1"},
    "change-point": {"lambda1": f"rho·{R}({R}^(κ−1) − 1)/({R} − 1)"},
    "erasure-feedback": {"lambda2": "eps^(1−κ) − 1"},
    "random-stop": {"lambda1": "2^(κ−1) − 1"},
}
FIRST_SYMBOL = load("first-symbol")


def confirmed(problem, verdict):
    """The counterexample, once enumeration has given its exact value, and not the claimed one."""
    example = verdict.counterexample
    true = first_finite_lambda(problem, example.horizon, **example.values)
    assert (verdict.ok, example.exact) == (False, true)
    assert example.claimed != true
    return example


def test_the_two_enumerations_agree():
    for name, m in [("second-one", 1), ("change-point", 1), ("erasure-feedback", 2)]:
        assert first_finite_lambda(load(name), 4) == enumerated_steps(load(name), 4)[m][0]


def test_the_papers_formula_is_true_from_the_command_line(cli):
    claim = "λ₁ = (κ − 1)(1 − p)/p"
    run = cli("verify first-symbol --vary p --format json --claim", claim)
    assert (run.status, run.json["ok"], "every κ ≥ 2" in run.json["message"]) == (0, True, True)
    assert cli("verify first-symbol --range p=0:0.501 --claim", claim).status == 1


@pytest.mark.parametrize(
    ("name", "ranges"),
    [
        ("first-symbol", {"p": (0, "1/2")}),
        ("first-one", {"p": (0, "q")}),
        ("first-one", {"p": (0, "q"), "q": (0, "1/2")}),
        ("second-one", {"p": (0, "0.4226")}),
        ("change-point", {"p": (0, "1/(3 - 2rho)")}),
        ("change-point", {"p": (0, "1/(3 - 2rho)"), "rho": (0, "1/2")}),
        ("erasure-feedback", {"eps": (0, "1/(1 + p)")}),
        ("erasure-feedback", {"eps": (0, "1/(1 + p)"), "p": (0, 1)}),
        ("random-stop", {}),
    ],
)
def test_a_known_formula_is_true_where_it_is_said_to_hold(name, ranges):
    verdict = verify(load(name), FORMULAS[name], ranges=ranges)
    assert (verdict.ok, "A theorem proves it" in verdict.message) == (True, True), verdict


@pytest.mark.parametrize(
    ("model", "values", "formula", "start"),
    [
        ("first-one", {"p": "3/10"}, f"2{RHO}^(κ−2) − (2 − q)", 4),
        ("monitoring", {}, "32((80/3)^(κ − 3) − 1)/77", 4),
        (DATA / "claims" / "asymmetric.toml", {}, "((1 + p0 − p1)/p0)^(κ−1) − 1", 2),
    ],
)
def test_a_known_formula_is_true_from_its_first_horizon_on(model, values, formula, start):
    problem = load(model, values=values)
    assert verify(problem, {"lambda1": formula}, horizons=(start, math.inf)).ok is True
    if start > 2:
        assert verify(problem, {"lambda1": formula}).counterexample.horizon < start


@pytest.mark.parametrize(
    ("name", "parameter", "boundary", "end"),
    [
        ("first-one", "p", "1/5", "0.201"),
        ("change-point", "p", "5/14", "5/14 + 0.001"),
        ("erasure-feedback", "eps", "4/5", "0.801"),
    ],
)
def test_a_formula_is_false_on_a_range_that_is_a_thousandth_wider(name, parameter, boundary, end):
    verdict = verify(load(name), FORMULAS[name], ranges={parameter: (0, end)})
    beyond = confirmed(load(name), verdict).values[parameter] - Fraction(boundary)
    assert 0 < beyond < Fraction(1, 1000)
    assert f"It is proved for 0 < {parameter} ≤ {boundary} at every κ ≥ 2." in verdict.message


def test_a_formula_in_two_parameters_is_false_a_thousandth_beyond_its_boundary():
    ranges = {"p": (0, "q + 0.001"), "q": ("1/10", "2/5")}
    verdict = verify(load("first-one"), FORMULAS["first-one"], ranges=ranges)
    values = confirmed(load("first-one"), verdict).values
    assert 0 < values["p"] - values["q"] < Fraction(1, 1000)


def test_the_formula_of_second_one_is_false_below_046():
    with limits(max_work=10_000):  # A shorter search for the part where it is proved.
        verdict = verify(load("second-one"), FORMULAS["second-one"], ranges={"p": (0, "0.46")})
    assert (
        Fraction("0.4226") < confirmed(load("second-one"), verdict).values["p"] < Fraction("0.46")
    )


@pytest.mark.parametrize(
    ("name", "values", "horizon"),
    [
        ("first-one", {"p": "201/1000"}, 10),
        ("change-point", {"p": "179/500"}, 9),
        ("erasure-feedback", {"eps": "2/3", "p": "51/100"}, 11),
        ("second-one", {"p": "9/20"}, 6),
    ],
)
def test_a_formula_that_is_true_at_many_horizons_is_refuted_at_the_first_other(
    name, values, horizon
):
    problem = load(name, values=values)
    assert confirmed(problem, verify(problem, FORMULAS[name])).horizon == horizon
    assert verify(problem, FORMULAS[name], horizons=(2, horizon - 1)).ok is True


@pytest.mark.parametrize(("quantity", "right"), [("lambda1", "(κ-1)(1-p)/p"), ("alpha1", "p/2")])
@pytest.mark.parametrize("first_wrong", [15, 40])
def test_a_formula_that_first_fails_late_is_refuted_with_or_without_a_theorem(
    quantity, right, first_wrong
):
    error = "".join(f"(κ - {horizon})" for horizon in range(2, first_wrong))
    verdict = verify(FIRST_SYMBOL, {quantity: f"{right} + (p - 1/10){error}/10^60"}, vary="p")
    horizon, values, claimed, exact = verdict.counterexample
    p = values["p"]
    assert (horizon, exact) == (
        first_wrong,
        p / 2 if quantity == "alpha1" else (horizon - 1) * (1 - p) / p,
    )
    assert claimed != exact


def test_a_theorem_refutes_a_formula_beyond_the_reach_of_the_engine():
    claim = {"lambda1": FORMULAS["change-point"]["lambda1"] + " + 1"}
    example = verify(load("change-point"), claim, horizons=500).counterexample
    ratio = Fraction(40, 9)
    assert example.exact == ratio * (ratio**499 - 1) / (ratio - 1) / 10 == example.claimed - 1


def test_a_theorem_decides_finitely_many_horizons_beyond_the_reach_of_the_engine():
    assert verify(load("change-point"), FORMULAS["change-point"], horizons=(2, 500)).ok is True
    rows = [*FORMULAS["change-point"].values()]
    with limits(max_work=10_000):
        assert verify(load("change-point"), rows, partial=True, horizons=500).ok is True


def test_a_true_formula_without_a_theorem_is_undecided_and_says_how_far_it_is_true(cli):
    claim = "lambda2 = (κ-1)p/(1-p)"
    run = cli("verify first-symbol --vary p --max-work 2000 --format json --claim", claim)
    assert (run.status, run.json["ok"], run.json["verdict"]) == (2, None, "undecided")
    assert "It is true for 0 < p < 1/2 at κ = 2 to 25." in run.json["message"]
    with limits(max_work=2000):
        verdict = verify(FIRST_SYMBOL, {"lambda2": "(κ-1)p/(1-p)", "lambda1": 27})
    assert (verdict.ok, bool(verdict)) == (None, False)


def test_a_theorem_is_not_stretched_over_a_value_at_which_a_probability_is_0():
    problem = Problem(**FIRST_SYMBOL.to_dict() | {"channel": {"bsc": "(4*p - 1)**2/4"}})
    claim = {"d(0)": "(κ - 1)/2"}
    verdict = verify(problem, claim, vary="p")
    assert (verdict.counterexample.values, verdict.counterexample.exact) == (
        {"p": Fraction(1, 4)},
        0,
    )
    assert "holds only for 0 < p < 1/4 and 1/4 < p < 1/2" in verdict.message


def test_an_infinite_first_lambda_is_proved_from_the_supports():
    claim, horizons = {"lambda1": "inf", "lambda0": "∞", "alpha0": 0}, (3, math.inf)
    assert verify(load("erasure-feedback"), claim, vary=["eps", "p"], horizons=horizons).ok is True
    assert verify(load("first-one"), claim, vary="p", horizons=horizons).ok is False


def test_each_cell_of_a_partial_table_gets_its_own_theorem():
    assert verify(FIRST_SYMBOL, [math.inf, "(κ-1)(1-p)/p"], partial=True, vary="p").ok is True


@st.composite
def counting_models(draw):
    """S is the first or second 1 of a Markov source, through a channel with one parameter."""
    chance = st.sampled_from(["1/2", "1/3", "1/4", "3/5"])
    rows = [[x, f"1 - {x}"] for x in (draw(chance) for _ in range(3))]
    sources = [{"pmf": rows[0]}, {"initial": rows[0], "transition": rows[1:]}]
    return Problem(
        horizon=3,
        parameters={"p": {"value": "1/20", "range": [0, "1/10"]}},
        source=draw(st.sampled_from(sources)),
        channel={"bsc": "p"},
        stop={"hit": [1], "times": draw(st.sampled_from([1, 1, 2]))},
    )


@settings(max_examples=6)
@given(counting_models(), st.integers(0, 6))
def test_a_theorem_on_any_model_is_true_as_a_claim_and_false_with_one_change(problem, delay):
    with limits(max_work=10_000):
        theorem = formula_in_horizon(problem, "lambda1", "p", max_horizon=4).theorem
    assume(theorem and theorem.expr is not None)
    ends = theorem.lower.interval()[1], theorem.upper.interval()[0]
    where = {"ranges": {"p": ends}, "horizons": (theorem.start, math.inf)}
    assert verify(problem, {"lambda1": theorem.expr}, **where).ok is True
    error = "".join(f"(kappa - {theorem.start + k})" for k in range(delay))
    verdict = verify(problem, {"lambda1": f"{theorem.expr} + p{error}/10^9"}, **where)
    assert confirmed(problem, verdict).horizon == theorem.start + delay


SAVED = {
    "theorem": "first-one lambda1 --vary p",
    "at the values": "monitoring lambda1",
    "two parameters": "erasure-feedback lambda2 --vary eps --vary p",
    "d(0)": "first-one d(0) --vary q",
    "conjecture": "first-symbol lambda2 --vary p",
    "conjecture at the values": "first-symbol delay1",
    "infinite": "erasure-feedback lambda1 --vary p",
}


def verdict_on(cli, result):
    Path("result.json").write_text(json.dumps(result))
    return cli("verify result.json --format json")


@pytest.mark.parametrize("kind", SAVED)
def test_a_saved_formula_verifies_alone_and_is_false_with_one_change(cli, kind):
    result = cli(f"formula {SAVED[kind]} --format json").json
    run = verdict_on(cli, result)
    assert (run.status, run.json["ok"]) == (0, True), run
    assert ("checker accepts" in run.json["message"]) == bool(result["theorem"])
    assert verify(Problem(**result["model"]), result).ok is True

    changed = "1" if kind == "infinite" else f"{result['conjecture']} + 1/10**9"
    edits = [{"conjecture": changed}]
    if result["theorem"]:
        edits.append({"theorem": result["theorem"] | {"formula": changed}})
    for edit in edits:
        run = verdict_on(cli, result | edit)
        example = run.json["counterexample"]
        steps = enumerated_steps(
            Problem(**result["model"]), example["horizon"], **example["values"]
        )
        assert run.status == 1
        assert example["exact"] in [str(value) for step in steps[:3] for value in step] + ["0"]


def test_a_conjecture_that_is_right_only_at_the_models_values_is_false(cli):
    result = cli(f"formula {SAVED['conjecture']} --format json").json
    run = verdict_on(cli, result | {"conjecture": "(kappa - 1)*p/(9/10)"})
    p, horizon = (
        Fraction(run.json["counterexample"]["values"]["p"]),
        run.json["counterexample"]["horizon"],
    )
    assert (run.status, run.json["counterexample"]["exact"]) == (
        1,
        str((horizon - 1) * p / (1 - p)),
    )


def test_a_saved_theorem_with_a_wider_range_or_a_damaged_proof_is_wrong(cli):
    result = cli(f"formula {SAVED['theorem']} --format json").json
    end = {"polynomial": "4*p - 1", "interval": ["1/4", "1/4"], "decimal": "0.25"}
    run = verdict_on(cli, result | {"theorem": result["theorem"] | {"upper": end}})
    assert (run.status, "refuses the proof" in run.json["message"]) == (1, True)
    assert Fraction(1, 5) < Fraction(run.json["counterexample"]["values"]["p"]) < Fraction(1, 4)

    result["theorem"]["proof"]["cases"][-1]["certificates"].clear()
    run = verdict_on(cli, result)
    assert (run.status, run.json["counterexample"]) == (1, None)
    assert "refuses the proof" in run.json["message"]


def test_a_conjecture_of_release_02_is_judged_at_its_horizons():
    verdict = verify(load("first-one"), DATA / "claims" / "conjecture-0.2.json")
    assert (verdict.ok, "at κ = 2 to 9, near p = 1/10" in verdict.message) == (True, True)


def test_a_result_with_no_formula_is_refused(cli):
    result = cli(f"formula {SAVED['conjecture']} --format json").json
    assert verdict_on(cli, result | {"conjecture": None}).refused("holds no formula")
