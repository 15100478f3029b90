"""What was pickled with release 0.2 loads, and works as a result that is made today does."""

import copy
import io
import pickle
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec

import pytest
import sympy
from reference import DATA, ROOT

import exacttst
from exacttst import load, old_paths, solve

PICKLES = DATA / "release-0.2" / "pickles"
FIRST_ONE = load("first-one", horizon=3)
CHANGE = load("change-point", horizon=4)
LINE = load("line", horizon=20)

# These are the names that the pickles of the results and errors of 0.2 hold.
PICKLED_NAMES = {
    "analysis.bound": "LowerBound",
    "analysis.conditions": "Check",
    "analysis.inspection": "Inspection",
    "analysis.simulation": "Estimate Simulation",
    "bounding.points": "InfiniteDelay",
    "bounding.polygons": "Vertex",
    "bounding.results": "Band",
    "bounding.rule": "BoundedRule Corner Filter",
    "display": "Text",
    "engine.beliefs": "BeliefGraph",
    "engine.growth": "TooManyBeliefs",
    "errors": "ExactTSTError InputError LimitError",
    "model.problem": "NeedsBounds Problem",
    "oracle.deviations": "Deviation",
    "oracle.findings": "Verification Witness",
    "oracle.judgement": "Comparison",
    "oracle.pruning": "PrunedTrees WeightedTree Weights",
    "parametric.algebraic": "AlgebraicNumber _Enclosure",
    "parametric.axis": "Axis",
    "parametric.curve": "ParametricCurve Region SpecialPoint",
    "parametric.functions": "Field _unpickle",
    "parametric.horizons": "Conjecture",
    "parametric.local": "LocalFormulas",
    "parametric.maps": "Geometry MapRegion ParameterMap Patch",
    "parametric.plane": "Arc",
    "parametric.polynomials": "Term",
    "parametric.ranges": "Range Side",
    "results.curve": "Curve Pruned _Removal",
    "results.evaluation": "Performance",
    "results.rule": "Component Rule",
    "results.steps": "Step",
    "results.written": "TableRule",
    "sweeps.grid": "SweepSummary",
}


def old(name):
    return pickle.loads((PICKLES / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("module", PICKLED_NAMES)
def test_each_name_that_an_old_pickle_can_hold_is_found(module):
    for name in PICKLED_NAMES[module].split():
        assert callable(pickle.Unpickler(io.BytesIO()).find_class(f"exacttst.{module}", name))


def test_an_old_path_is_the_module_that_took_its_place_and_no_other_name_is_answered():
    for before, now in old_paths.MOVED.items():
        assert import_module(f"exacttst.{before}") is import_module(f"exacttst.{now}")
    assert find_spec("exacttst.results.never_there") is None


@pytest.mark.parametrize("path", sorted(PICKLES.iterdir()), ids=lambda path: path.stem)
def test_an_old_pickle_loads_in_a_process_that_has_imported_nothing(path):
    code = "import pickle, sys; print(ascii(pickle.load(sys.stdin.buffer)))"
    printed = subprocess.check_output(
        [sys.executable, "-c", code], input=path.read_bytes(), cwd=ROOT
    )
    assert printed.decode().splitlines() == ascii(old(path.stem)).splitlines()


def test_an_old_problem_and_curve_are_those_of_today():
    assert solve(old("problem")) == solve(FIRST_ONE)
    curve, fresh = old("curve"), solve(CHANGE)
    assert curve == fresh
    assert (curve.rule("1/20"), curve.pruned(2)) == (fresh.rule("1/20"), fresh.pruned(2))
    assert dict(curve.tree(3).nodes(data=True)) == dict(fresh.tree(3).nodes(data=True))


def test_an_old_rule_is_that_of_today():
    rule, fresh = old("rule"), exacttst.optimal_rule(CHANGE, "1/20")
    assert rule == fresh == copy.deepcopy(rule)
    assert exacttst.evaluate(CHANGE, rule) == (fresh.alpha, fresh.delay)
    assert exacttst.describe(rule) == old("others")["words"]


def test_an_old_rule_from_bounds_keeps_its_promise():
    rule = old("bounded-rule")
    alpha, delay = exacttst.evaluate(LINE, rule)
    assert alpha <= rule.alpha
    assert delay <= rule.delay < 1.1 * delay
    assert copy.deepcopy(rule) == rule


def test_an_old_table_stops_at_the_third_defect():
    detector = old("table-rule").detector()  # A defect scores 19, and the level is 40.
    assert [detector.observe("defect") for _ in range(3)] == [False, False, True]


def test_an_old_band_overlaps_one_of_today():
    band, fresh = old("band"), exacttst.bounds(LINE, gap="1/10")
    for alpha in ("1/100", "1/5", "9/10"):
        then, now = band.delay(alpha), fresh.delay(alpha)
        assert max(then.lower, now.lower) <= min(then.upper, now.upper)


def reduced(steps):
    """Put the formulas of some steps into one form, so that equal functions compare equal."""
    return [[sympy.cancel(value) for value in step] for step in steps]


def test_old_formulas_in_one_parameter_are_those_of_today():
    curve, fresh = old("parametric"), exacttst.solve_parametric(FIRST_ONE, "p")
    for then, now in zip(curve.regions, fresh.regions, strict=True):
        assert (then.lower, then.upper) == (now.lower, now.upper)
        assert reduced(then.steps) == reduced(now.steps)
    for p in ("1/7", "2/5"):
        assert curve.at(p) == fresh.at(p)
        exact = solve(FIRST_ONE.replace(values={"p": p})).delay("1/10")
        assert str(curve.delay("1/10").subs("p", sympy.Rational(p))) == str(exact)
    assert r"\lambda" in exacttst.to_latex(curve)


def test_old_formulas_in_two_parameters_are_those_of_today():
    local, fresh = old("local"), exacttst.solve_parametric(FIRST_ONE, ["q", "p"])
    assert reduced(local.steps) == reduced(fresh.steps)
    assert r"\lambda" in exacttst.to_latex(local)

    found, fresh = old("map"), exacttst.parameter_map(FIRST_ONE, ["q", "p"], last_step=1)
    for then, now in zip(found.regions, fresh.regions, strict=True):
        assert reduced(then.steps) == reduced(now.steps)
    assert exacttst.plot.parameter_map(found).axes[0].has_data()


def test_an_old_conjecture_has_its_formula():
    p, kappa = sympy.symbols("p kappa")
    conjecture = old("conjecture")
    assert sympy.cancel(conjecture.expr - (kappa - 1) * (1 - p) / p) == 0
    assert r"\kappa" in exacttst.to_latex(conjecture)


def test_the_other_old_results_are_those_of_today():
    others, first_symbol = old("others"), load("first-symbol")
    rule, steps = exacttst.optimal_rule(CHANGE, "1/20"), solve(first_symbol).steps
    assert others["verification"].expected == steps[2]
    assert others["verification"].witness.lam == steps[2].lam
    assert not others["comparison"].passes()
    assert others["comparison"].deviation.exact == steps[1].lam
    assert others["inspection"] == exacttst.inspect(FIRST_ONE)
    assert others["simulation"] == exacttst.simulate(CHANGE, rule, runs=100)
    assert others["performance"] == exacttst.evaluate(CHANGE, rule)
    assert others["pruned"] == solve(CHANGE).pruned(1)
    assert others["pruned-trees"].steps == steps
    assert set(others["pruned-trees"].tree(2)) == set(solve(first_symbol).tree(2))
    fresh = exacttst.WeightedTree(exacttst.complete_tree(first_symbol))
    assert others["weighted-tree"].cost(3) == fresh.cost(3)
    assert (type(others["error"]), str(others["error"])) == (exacttst.InputError, "x")
    assert others["summary"].solved == 1
