"""Whatever is printed or handed to SymPy is the function that was computed."""

import pickle
import re
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from symbolic import inside, models, read, read_latex, read_steps, saved, solved, substituted

from exacttst import (
    Problem,
    formula_in_horizon,
    load,
    parameter_map,
    solve,
    solve_parametric,
    to_latex,
)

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


def cells_in_latex(text):
    """The λ, α and delay of each step in turn, from a table or from equations."""
    cells = re.findall(r"\$\\displaystyle\s([^$]*)\$", text)
    if "tabular" in text:
        cells = [x for i, x in enumerate(cells) if i % 4 and not x.endswith("_{m}")]
    return [cell.rpartition("=")[2] for cell in cells]


def values_in_latex(text):
    """The cells of each region. Step 0 stands in the opening, if all regions share it."""
    _, opening, *parts = text.split(r"\par\medskip\noindent")
    for part in parts:
        if part.startswith(r"{\raggedright For"):
            yield cells_in_latex(opening) + cells_in_latex(part)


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
    cells = cells_in_latex(table)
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


def test_sympy_itself_is_left_as_it_was():
    end = solve_parametric(load("first-one", horizon=4), "p").regions[0].upper
    x = sympy.Symbol("x")
    plain = sympy.CRootOf(124 * x**4 - 283 * x**3 + 734 * x**2 - 595 * x + 100, 0)
    assert not hasattr(plain, "_numpycode")
    for ours in (end.expr, pickle.loads(pickle.dumps(end.expr))):
        assert (ours, plain, hash(ours), str(ours)) == (plain, ours, hash(plain), str(plain))
        assert (ours != plain, ours - plain, 2 * ours + 1) == (False, 0, 2 * plain + 1)
        assert sympy.lambdify(x, x * ours)(1) == pytest.approx(0.2262545575)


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


ASYMMETRIC = Problem(
    horizon=6,
    parameters={
        "p0": {"value": "1/10", "range": [0, "1/2"]},
        "p1": {"value": "1/5", "range": [0, "1/2"]},
    },
    source={"pmf": ["1/2", "1/2"]},
    channel={"matrix": [["1 - p0", "p0"], ["p1", "1 - p1"]]},
    stop={"hit": [1]},
)


@pytest.mark.parametrize("flags", ["", "--step 1", "--map --last-step 1"])
def test_every_format_prints_the_short_form(cli, flags):
    # After 1 1 1 1 1, the mass is (p0 + 1 − p1)⁵/32, of which p0⁵/32 has not stopped.
    command = f"parametric {saved(ASYMMETRIC)} --vary p0 --vary p1 {flags} --format"
    assert " = ((1 + p0 - p1)/p0)**5 - 1\n" in cli(command, "text").out
    assert '"((1 + p0 - p1)/p0)**5 - 1"' in cli(command, "json").out
    latex = " ".join(cli(command, "latex").out.split())
    assert r"\left(\frac{1 + p_{0} - p_{1}}{p_{0}}\right)^{5} - 1" in latex


def test_the_steps_in_python_stay_factored():
    lam = solve_parametric(ASYMMETRIC, ["p0", "p1"], last_step=1).steps[1].lam
    p0, p1 = sympy.symbols("p0 p1")
    assert sorted(len(sympy.Add.make_args(factor)) for factor in lam.args) == [1, 2, 15]
    assert sympy.cancel(lam + 1 - ((1 + p0 - p1) / p0) ** 5) == 0


def without_comments(latex):
    return " ".join(re.sub("%.*", "", latex).split())


def with_a_spare_parameter():
    model = load("first-one", horizon=3).to_dict()
    model["parameters"] |= {"spare": "2/7", "right": "1 - p"}
    return Problem(**model)


@pytest.mark.parametrize(
    "flags",
    ["", "--step 1", "--alpha 1/10", "--lambda-only", "--at 1/10", "--vary q", "--vary q --map"],
)
def test_every_output_states_the_horizon_and_the_fixed_values(cli, flags):
    command = f"parametric {saved(with_a_spare_parameter())} --vary p {flags} --format"
    assert re.search("κ = 3.*spare = 2/7", cli(command, "text").out)
    latex = without_comments(cli(command, "latex").out)
    assert re.search(r"\\kappa = 3.*\\textit\{spare\} = \\frac\{2\}\{7\}", latex)
    assert r"\textit{right}" not in latex


def test_a_part_of_a_result_states_its_setting_and_where_it_holds():
    problem = with_a_spare_parameter()
    curve, plane = solve_parametric(problem, "p"), parameter_map(problem, ["q", "p"])
    for part, place in [
        (curve.regions[0], r"0 < p < .*0\.3585701736"),
        (curve.points[0], r"p = .*0\.3585701736"),
        (plane.regions[0], "valid where.*> ?(.nobreak )?0"),
        (solve_parametric(problem, ["q", "p"]), "valid where.*> ?(.nobreak )?0"),
    ]:
        for shown in (without_comments(to_latex(part)), part._repr_latex_()):
            assert re.search(rf"\\kappa = 3.*\{{spare\}} = \\frac\{{2\}}\{{7\}}.*{place}", shown)
    for whole in (curve, plane):
        assert re.search("κ = 3.*spare = 2/7", whole._repr_html_())


def test_it_is_said_where_a_step_does_not_exist(cli):
    problem = load("first-one", horizon=3)
    assert [len(solved(problem, p=x)) - 1 for x in ("0.35", "0.36", "0.44")] == [4, 3, 2]
    command = "parametric first-one --horizon 3 --vary p"
    assert "For ≈0.3585701736 <= p < 1/2:\n  no step 4\n" in cli(f"{command} --step 4").out
    latex = cli(f"{command} --step 4 --format latex").out
    assert r"There is no step 4 for $r_{1} \le p < \frac{1}{2}$." in latex
    assert len(cli(f"{command} --step 4 --format json").json["pieces"]) == 1
    for form in ("text", "latex"):
        out = cli(f"{command} --last-step 4 --format {form}").out
        assert re.findall(r"no step (\d)", out) == ["4", "3"]
    curve = solve_parametric(problem, "p", last_step=3)
    assert curve._repr_html_().count("no step 3") == 1
    assert ["no step 3" in each._repr_latex_() for each in curve.regions] == [False, False, True]
    assert "λ₂" not in solve_parametric(problem, "p", last_step=1)._repr_html_()


def test_it_is_said_where_alpha_is_out_of_reach(cli):
    # With no time-out, every rule has α ≥ P(S > 2) = (1 − q)², which is 1/4 at q = 1/2.
    model = load("first-one", horizon=2).to_dict()
    model["stop"]["timeout"] = False
    command = f"parametric {saved(Problem(**model))} --vary q --alpha 1/4 --format"
    assert "For 0 < q < 1/2:\n  no rule has α <= 1/4\n" in cli(command, "text").out
    assert r"\alpha \le \frac{1}{4}$ for $0 < q < \frac{1}{2}$" in cli(command, "latex").out
