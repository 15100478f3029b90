"""Formulas at finitely many horizons, over whole ranges of their parameters."""

import math
from fractions import Fraction
from pathlib import Path

import pytest
import symbolic
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from referee import enumerated_steps
from reference import DATA

from exacttst import InputError, Problem, limits, load, solve_parametric, verify

FIRST_SYMBOL, FIRST_ONE = load("first-symbol"), load("first-one")
RHO = "((q(1 - p) + (1 - q)p)/((1 - q)p))"
COLUMNS = ("lambda", "alpha", "delay")
ENTRIES = ["p", "1 - p", "p**2", "p/(1 + p)", "(2*p - 1)**2", "1/3", "1/2", "0"]


def confirmed(problem, verdict, column):
    """The counterexample, once enumeration has given its exact value, and not the claimed one."""
    example = verdict.counterexample
    steps = enumerated_steps(problem, example.horizon, **example.values)
    true = steps[verdict.step][COLUMNS.index(column)] if verdict.step < len(steps) else None
    assert (verdict.ok, example.exact) == (False, true)
    assert example.claimed != true
    return example


def test_a_formula_is_true_on_its_range_as_text_and_from_sympy(cli):
    assert cli("verify first-symbol --vary p --claim", "lambda1 = 3(1-p)/p").status == 0
    p, kappa = sympy.Symbol("p", positive=True), sympy.Symbol("kappa", integer=True)
    assert verify(FIRST_SYMBOL, {"lambda1": 3.0 * (1 - p) / p}, vary=[p])
    assert verify(FIRST_SYMBOL, {"d(0)": (kappa - 1) / 2}, vary="p", horizons=range(1, 9))


def test_a_parameter_that_does_not_vary_has_the_models_value():
    assert verify(FIRST_SYMBOL, {"lambda1": "270p"})
    verdict = verify(FIRST_SYMBOL, {"lambda1": "270p"}, vary=["p"])
    example = confirmed(FIRST_SYMBOL, verdict, "lambda")
    assert example.claimed == 270 * example.values["p"]
    assert "holds only for p = 1/10." in verdict.message


def test_a_parameter_that_is_defined_by_another_varies_with_it():
    model = FIRST_SYMBOL.to_dict()
    model["parameters"]["r"] = "1 - p"
    assert verify(Problem(**model), {"lambda1": "3r/p"}, vary=["p"])


def test_a_false_formula_gets_a_counterexample_and_the_part_where_it_holds(cli):
    run = cli("verify first-symbol --range p=0:1 --format json --claim", "lambda1 = 3(1-p)/p")
    example = {"horizon": 4, "values": {"p": "2/3"}, "claimed": "3/2", "exact": "6"}
    assert (run.status, run.json["ok"], run.json["counterexample"]) == (1, False, example)
    assert enumerated_steps(FIRST_SYMBOL, p="2/3")[1][0] == 6
    assert "holds only for 0 < p ≤ 1/2." in run.json["message"]


def test_a_sliver_of_a_billionth_is_not_missed():
    claim, ranges = {"lambda1": "3(1-p)/p"}, {"p": (0, "0.500000001")}
    example = confirmed(FIRST_SYMBOL, verify(FIRST_SYMBOL, claim, ranges=ranges), "lambda")
    assert Fraction(1, 2) < example.values["p"] < Fraction("0.500000001")


def test_a_formula_that_fails_at_a_single_value_is_false():
    """Where the bits are seen without error, nothing is gained by waiting."""
    problem = Problem(**FIRST_SYMBOL.to_dict() | {"channel": {"bsc": "(4*p - 1)**2/4"}})
    verdict = verify(problem, {"alpha1": "(4p - 1)^2/8", "lambda1": "12/(4p - 1)^2 - 3"}, vary="p")
    assert confirmed(problem, verdict, "lambda").values == {"p": Fraction(1, 4)}
    assert "holds only for 0 < p < 1/4 and 1/4 < p < 1/2" in verdict.message


def test_a_zero_over_zero_that_cancels_is_no_fault_but_a_pole_is():
    assert verify(FIRST_SYMBOL, {"alpha1": "(9p^3 - p)/(18p^2 - 2)"}, vary="p")
    verdict = verify(FIRST_SYMBOL, {"alpha1": "p/2 + (κ - 2)/(κ - 3)"}, horizons=(2, 4), vary="p")
    assert (verdict.counterexample.horizon, verdict.counterexample.claimed) == (3, "undefined")


def test_a_root_that_does_not_cancel_is_false_or_undecided_but_never_true():
    assert verify(FIRST_SYMBOL, {"alpha1": "sqrt(p)"}, vary="p").ok is False
    assert verify(FIRST_SYMBOL, {"alpha1": "1/4 - sqrt((1 - 2p)^2)/4"}, vary="p").ok is None
    assert verify(FIRST_SYMBOL, {"alpha1": "sqrt(p^2)/2"}, ranges={"p": (0, 1)}).ok is False


def test_the_least_delay_at_an_alpha_holds_up_to_where_it_passes_a_corner():
    claim = {"d(1/10)": "3/2 - 3(1 - p)/(10p)"}  # This is the paper's bound, tight for α ≤ p/2.
    assert verify(FIRST_SYMBOL, claim, ranges={"p": ("1/5", "1/2")})
    assert "holds only for 1/5 ≤ p < 1/2" in verify(FIRST_SYMBOL, claim, vary="p").message


def test_a_step_that_is_absent_at_only_some_horizons_makes_a_claim_false():
    verdict = verify(FIRST_ONE, {"delay4": "0κ"}, horizons=(2, 3))
    assert confirmed(FIRST_ONE, verdict, "delay").horizon == 2
    assert "there is no step 4" in verdict.message


TABLE = ["inf,0,(κ-1)/2", "(κ-1)(1-p)/p,p/2,(κ-1)p/2", "(κ-1)p/(1-p),1/2,0"]


@pytest.mark.parametrize(
    ("rows", "flags", "status", "words"),
    [
        (TABLE, "", 0, "The table holds for 0 < p < 1/2 at κ = 2 to 6."),
        (TABLE[1:], "", 0, "holds"),
        (TABLE[::-1], "", 0, "holds"),
        (TABLE[:2], "", 1, "--partial"),
        (TABLE[:2], "--partial", 0, "holds"),
        ([*TABLE, "p,1,0"], "", 1, "there is no step 3"),
        ([TABLE[1], TABLE[2].replace("κ-1", "3")], "", 1, "At κ = 2 and p = 1/3, lambda2 is 1/2"),
    ],
)
def test_the_cells_of_a_table_may_be_formulas(cli, rows, flags, status, words):
    Path("claim.csv").write_text("\n".join(["lambda,alpha,delay", *rows]), encoding="utf-8")
    run = cli(f"verify first-symbol claim.csv --vary p --horizons 2:6 {flags}")
    assert (run.status, words in run.out) == (status, True), run


def test_two_parameters_are_covered_up_to_a_slanted_boundary():
    claim = {"lambda1": f"{RHO}^(κ - 1) - 1"}
    assert verify(FIRST_ONE, claim, ranges={"p": (0, "q"), "q": (0, "1/2")}, horizons=(2, 5))
    verdict = verify(FIRST_ONE, claim, vary=["p", "q"], horizons=(2, 5))
    values = confirmed(FIRST_ONE, verdict, "lambda").values
    assert values["p"] > values["q"]


def test_a_thin_corner_of_two_ranges_is_not_missed():
    """At κ = 3 and q = 1/5, λ₁ changes its formula at the root 0.3585701… of 11p² + 10p − 5."""
    claim, near = {"lambda1": f"{RHO}^2 - 1"}, ("1/5", "3/10")
    assert verify(FIRST_ONE, claim, ranges={"p": (0, "0.35857"), "q": near}, horizons=3)
    verdict = verify(FIRST_ONE, claim, ranges={"p": (0, "0.35858"), "q": near}, horizons=3)
    assert confirmed(FIRST_ONE, verdict, "lambda").values["p"] > Fraction("0.35857")


def test_a_tie_on_a_line_of_the_plane_is_a_counterexample():
    """With an even channel both first symbols go at once, and there is only one step."""
    model = FIRST_SYMBOL.to_dict() | {"parameters": {"p": "1/5", "q": "2/5"}}
    problem = Problem(**model | {"channel": {"bsc": "1/2 - (p - q)**2/2"}})
    verdict = verify(problem, {"alpha1": "1/4 - (p - q)^2/4"}, vary=["p", "q"])
    values = confirmed(problem, verdict, "alpha").values
    assert values["p"] == values["q"]
    assert verify(problem, {"lambda1": "3(1 + (p-q)^2)/(1 - (p-q)^2)"}, vary=["p", "q"])


def test_a_curve_on_which_nothing_is_known_leaves_a_claim_undecided_and_is_named():
    """No rational point has p² + q² = 3/4, and there the bits are seen without error."""
    model = FIRST_SYMBOL.to_dict() | {"parameters": {"p": "1/5", "q": "2/5"}}
    problem = Problem(**model | {"channel": {"bsc": "(p**2 + q**2 - 3/4)**2/4"}})
    verdict = verify(problem, {"d(0)": "3/2"}, vary=["p", "q"])
    assert (verdict.ok, "except perhaps where 3 - 4*" in verdict.message) == (None, True), verdict


def test_three_parameters_are_decided_by_the_signs_of_coefficients():
    model = load(DATA / "claims" / "asymmetric.toml", horizon=3).to_dict()
    model["parameters"]["q"] = "1/2"
    problem = Problem(**model | {"source": {"pmf": ["1 - q", "q"]}})
    claim, vary = {"lambda1": "(1 + q(1 - p1)/((1 - q)p0))^2 - 1"}, ["p0", "p1", "q"]
    assert verify(problem, claim, vary=vary, ranges={"q": ("1/2", 1)})
    confirmed(problem, verify(problem, claim, vary=vary), "lambda")


def test_a_horizon_that_is_out_of_reach_leaves_a_claim_undecided_and_names_the_limit():
    with limits(max_size=200):
        verdict = verify(
            FIRST_ONE, {"alpha1": "(p(1 - q))^(κ-1)"}, ranges={"p": (0, "1/5")}, horizons=(2, 9)
        )
    assert verdict.ok is None
    assert "It is true for 0 < p < 1/5 at κ = 2" in verdict.message
    assert "--max-size" in verdict.message


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--vary x", "unknown parameter 'x'"),
        ("--claim lambda1=3(1-x)/p", "unknown name 'x'"),
        ("--claim lambda7=p --vary p", "there is no step 7"),
        ("--claim lambda1=2^p --vary p", "not on a parameter"),
        ("--range p=0:2", "the model is a probability law on (0, 1)"),
        ("--range p=1/2:1/5", "is empty"),
        ("--range p=1/5", "two ends"),
        ("--horizons 5:2", "no horizons from 5 to 2"),
        ("--horizons 0:2", "first horizon"),
        ("--horizons 2:1e9", "last horizon"),
        ("--horizons 1:2:3", "first:last"),
        ("--vary p --rounded", "one curve"),
        ("--claim lambda1=9(kappa-1) --rounded", "one horizon"),
    ],
)
def test_what_cannot_be_judged_is_refused_with_its_cause(cli, flags, cause):
    run = cli(f"verify first-symbol --claim alpha0=0 {flags}")
    assert run.refused(cause), run


def test_two_ranges_on_which_the_model_is_no_law_are_refused():
    with pytest.raises(InputError, match=r"no probability law .* source.pmf.0 is negative at"):
        verify(FIRST_ONE, {"alpha0": 0}, ranges={"p": (0, 1), "q": (0, "1.001")})


def claims_of(steps):
    return {f"{name}{m}": x for m, *values in steps for name, x in zip(COLUMNS, values)}


@settings(max_examples=30)
@given(symbolic.models(ENTRIES, {"p": "1/3"}, horizons=(3, 2)), st.data())
def test_a_regions_formula_holds_there_and_any_other_verdict_has_a_real_counterexample(
    problem, data
):
    curve = solve_parametric(problem, "p")
    region = data.draw(st.sampled_from(curve.regions))
    name, formula = data.draw(st.sampled_from(sorted(claims_of(region.steps).items())))
    column, m = name.rstrip("0123456789"), int(name.lstrip("abdehlmpy"))
    samples = symbolic.inside(region)

    verdict = verify(problem, {name: formula}, vary="p")
    if verdict.ok:
        for p in {*samples, *(Fraction(k, 6) for k in range(1, 6))}:
            true = enumerated_steps(problem, p=p)[m][COLUMNS.index(column)]
            assert symbolic.read(str(formula).replace("oo", "inf"), p=p) == true
    elif verdict.counterexample:
        confirmed(problem, verdict, column)

    low, high = samples[1], samples[1] + (samples[2] - samples[1]) / 1000
    assert verify(problem, {name: formula}, ranges={"p": (low, high)})
    changed = "1/p" if formula == math.inf else f"{formula} + 10^-30 (p - {low})"
    verdict = verify(problem, {name: changed}, ranges={"p": (low, high)})
    assert low < confirmed(problem, verdict, column).values["p"] < high


@settings(max_examples=20)
@given(
    symbolic.models(["p", "q", "1 - p", "p*q", "1/2"], {"p": "2/7", "q": "3/11"}, horizons=(2, 3)),
    st.data(),
)
def test_a_verdict_on_two_parameters_agrees_with_enumeration(problem, data):
    local = solve_parametric(problem, ["p", "q"], last_step=2)
    name, formula = data.draw(st.sampled_from(sorted(claims_of(local.steps).items())))
    column, m = name.rstrip("0123456789"), int(name[-1])

    verdict = verify(problem, {name: formula}, vary=["p", "q"])
    if verdict.ok is False:
        confirmed(problem, verdict, column)
    for p, q in [("1/2", "1/2"), ("1/50", "9/10"), ("7/8", "1/9")] if verdict.ok else ():
        true = enumerated_steps(problem, p=p, q=q)[m][COLUMNS.index(column)]
        assert symbolic.read(str(formula).replace("oo", "inf"), p=p, q=q) == true
    changed = "1/p" if formula == math.inf else f"{formula} + 10^-30 (p - 2/7)"
    confirmed(problem, verify(problem, {name: changed}, vary=["p", "q"]), column)
