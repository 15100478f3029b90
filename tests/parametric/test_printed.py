"""Whatever is printed or handed to SymPy is the function that was computed."""

import re
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from symbolic import inside, models, read, read_latex, read_steps, saved, solved, substituted

from exacttst import Problem, formula_in_horizon, load, parameter_map, solve, solve_parametric

# Each is a probability for −1 < p < 1.
ENTRIES = ["p**2/2", "(1 + p)/2", "(1 - p)/3", "1/(3 + p)", "1/100003", "(2 + p**3)/4000000007"]
WIDE = st.sampled_from(["-1/2", "0", "1/3", "-0.99999"]).flatmap(
    lambda x: models(ENTRIES, {"p": {"value": x, "range": [-1, 1]}}, horizons=(2, 3))
)


def steps_in_text(text):
    """The formulas of each region, as records."""
    rows = re.compile(r"(\d+)  λ = (.*)\n +α = (.*)\n +d = (.*)")
    for part in text.split("\n\n"):
        if part.startswith("For"):
            found = rows.findall(part)
            yield [{"m": int(m), "lambda": x, "alpha": a, "delay": d} for m, x, a, d in found]


def values_in_latex(text):
    """The λ, α and delay of each step in turn, for each region."""
    for part in text.split(r"\par\medskip\noindent")[1:]:
        if part.startswith(r"{\raggedright For"):
            cells = re.findall(r"\$\\displaystyle\s([^$]*)\$", part)
            if "tabular" in part:
                cells = [x for i, x in enumerate(cells) if i % 4 and not x.endswith("_{m}")]
            yield [cell.rpartition("=")[2] for cell in cells]


@settings(max_examples=15)
@given(problem=WIDE)
def test_every_form_of_output_reads_back_as_the_solver_has_it(cli, problem):
    command = f"parametric {saved(problem)} --vary p --format"
    forms = zip(
        solve_parametric(problem, "p").regions,
        cli(command, "json").json["regions"],
        steps_in_text(cli(command, "text").out),
        values_in_latex(cli(command, "latex").out),
        strict=True,
    )
    for region, record, text, latex in forms:
        x = inside(region)[1]
        right = solved(problem, p=x)
        assert substituted(region.steps, p=x) == right
        assert read_steps(record["steps"], p=x) == read_steps(text, p=x) == right
        assert [read_latex(each, p=x) for each in latex] == [y for row in right for y in row[1:]]


@settings(max_examples=15)
@given(
    problem=models(
        [*ENTRIES, "(1 + p*q)/2", "(2 + p + q)/4"],
        {"p": {"value": "-1/3", "range": [-1, 1]}, "q": {"value": "-1/7", "range": ["p", 1]}},
        horizons=(2, 3),
    )
)
def test_formulas_in_two_parameters_read_back_wherever_their_conditions_hold(cli, problem):
    command = f"parametric {saved(problem)} --vary p --vary q --format"
    printed = cli(command, "json").json
    table, _, where = cli(command, "latex").out.partition("This is valid where")
    (cells,) = values_in_latex(r"\par\medskip\noindent{\raggedright For" + table)
    conditions = re.findall(r"\$\\displaystyle\s([^$]*)>\\nobreak", where)
    for here in ({"p": "-1/3", "q": "-1/7"}, {"p": "-5/7", "q": "2/9"}, {"p": "1/9", "q": "3/5"}):
        values = [read(each, **here) for each in printed["conditions"]]
        assert [read_latex(each, **here) for each in conditions] == values
        if all(value > 0 for value in values):
            right = solved(problem, **here)
            assert read_steps(printed["steps"], **here) == right
            assert [read_latex(x, **here) for x in cells] == [y for row in right for y in row[1:]]


def test_a_negative_value_keeps_the_sign_of_a_square(cli):
    problem = Problem(
        horizon=2,
        parameters={"p": {"value": "-1/2", "range": [-1, 1]}},
        source={"pmf": {0: "2/3", 1: "1/3"}},
        channel={"bsc": "p**2/2"},
        stop={"hit": [1]},
    )
    pieces = cli(f"parametric {saved(problem)} --vary p --step 1 --format json").json["pieces"]
    assert read(pieces[0]["formula"], p="-1/2") == Fraction(7, 2)


@pytest.mark.parametrize(
    ("name", "horizon", "setting", "flags"),
    [("change-point", 6, "rho=0.001", "--at 1/5"), ("first-one", 3, "q=0.00001", "")],
)
def test_long_coefficients_give_formulas_that_agree_with_the_solver(
    cli, name, horizon, setting, flags
):
    command = f"parametric {name} --horizon {horizon} --vary p --set {setting} {flags}"
    problem = load(name, horizon=horizon, values=dict([setting.split("=")]))
    for region in cli(f"{command} --format json").json["regions"]:
        x = (
            Fraction(region["lower"]["interval"][1]) + Fraction(region["upper"]["interval"][0])
        ) / 2
        assert read_steps(region["steps"], p=x) == solved(problem, p=x)


def test_two_close_roots_of_one_polynomial_print_apart(cli):
    # The flip is 1/2 at p = 1/3 ± √2·1e-20.
    problem = Problem(
        horizon=2,
        parameters={"p": "1/10"},
        source={"pmf": ["1/2", "1/2"]},
        channel={"bsc": "1/2 + 2e-40 - (p - 1/3)**2"},
        stop={"hit": [1]},
    )
    text = cli(f"parametric {saved(problem)} --vary p").out
    (ends,) = re.findall(r"For ≈(\S+) < p < ≈(\S+):", text)
    below, above = (Fraction(x) - Fraction(1, 3) for x in ends)
    assert -3e-20 < below < 0 < above < 3e-20


def test_a_parameter_defined_by_a_varied_one_is_given_no_value(cli):
    model = load("first-one", horizon=2).to_dict()
    model["parameters"]["right"] = "1 - p"
    command = f"parametric {saved(Problem(**model))} --vary"
    assert "right = 9/10" in cli(f"{command} q").out
    assert "right" not in cli(f"{command} p").out + cli(f"{command} p --vary q --map").out


def test_factors_come_in_an_order_of_our_own():
    lam = solve_parametric(load("erasure-feedback", horizon=7), ["eps", "p"], last_step=2)
    factors = "(1 - eps)*(eps + 1)*(eps**2 - eps + 1)*(eps**2 + eps + 1)"  # 1 − ε⁶
    assert str(lam._formulas[2].lam) == f"{factors}/eps**6"


@pytest.mark.parametrize("modules", [None, "numpy", "math", "mpmath"])
def test_piecewise_results_with_exact_ends_become_numeric_functions(modules):
    p = sympy.Symbol("p")
    result = solve_parametric(load("first-one", horizon=4), p)
    lam, delay = result.lam(2), result.delay("1/10")
    assert lam.has(sympy.CRootOf)
    assert delay.has(sympy.CRootOf)
    both = sympy.lambdify(p, [lam, delay], modules)
    for x in np.arange(1, 32) / 64:
        curve = solve(result.problem.replace(values={"p": x}))
        right = [float(curve.steps[2].lam), float(curve.delay("1/10"))]
        assert [float(y) for y in both(x)] == pytest.approx(right)


def test_sympy_plots_a_piecewise_result():
    p = sympy.Symbol("p")
    result = solve_parametric(load("first-one", horizon=4), p)
    xs, ys = sympy.plot(result.lam(1), (p, 0.125, 0.375), n=3, show=False)[0].get_points()
    assert list(ys) == pytest.approx([float(result.at(x)[1].lam) for x in xs])


def test_a_users_own_symbols_are_those_in_the_results():
    p, q = sympy.symbols("p q", positive=True)
    problem = load("first-one", horizon=3)
    curve = solve_parametric(problem, p)
    assert curve.lam(1).free_symbols == curve.regions[0].steps[1].lam.free_symbols == {p}
    assert not curve.points[0].steps[1].lam.free_symbols
    for found in (solve_parametric(problem, [q, p]), parameter_map(problem, [q, p]).regions[0]):
        assert found.steps[1].lam.free_symbols == found.conditions[0].free_symbols == {p, q}
    assert p in formula_in_horizon(load("first-symbol"), "lambda1", p).expr.free_symbols
    assert solve_parametric(problem, "p").lam(1).free_symbols == {sympy.Symbol("p")}


def test_notebooks_typeset_more_than_the_first_multiplier():
    problem = load("first-symbol")
    first, second = r"\frac{3 (1 - p)}{p}", r"\frac{3 p}{1 - p}"  # (κ − 1) times the odds.
    curve, local = solve_parametric(problem, "p"), solve_parametric(problem, ["p"])
    for shown in (curve._repr_html_(), local._repr_html_(), curve.regions[0]._repr_latex_()):
        assert first in shown
        assert second in shown
    assert r"\lambda_{1} =" in formula_in_horizon(problem, "lambda1", "p")._repr_latex_()
