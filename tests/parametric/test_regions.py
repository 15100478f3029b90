import pickle
from functools import cache
from itertools import pairwise

import pytest
import sympy
from gmpy2 import mpq
from hypothesis import given, settings
from symbolic import inside, line_models, solved, substituted

from exacttst import InputError, LimitError, Problem, load, solve, solve_parametric

p = sympy.Symbol("p")


@cache
def regions_of(name, horizon):
    return solve_parametric(load(name, horizon=horizon), "p")


def check_against_the_solver(result, low, high):
    assert (result.regions[0].lower.expr, result.regions[-1].upper.expr) == (low, high)
    boundaries = [point.value for point in result.points if point.is_boundary]
    assert [each.upper for each in result.regions[:-1]] == boundaries
    assert [each.lower for each in result.regions[1:]] == boundaries
    assert all(a.steps != b.steps for a, b in pairwise(result.regions))
    special = {point.value.expr: point for point in result.points if point.value.expr.is_Rational}
    for region in result.regions:
        for x in inside(region):
            if sympy.Rational(str(x)) not in special:
                assert (
                    substituted(region.steps, p=x)
                    == solved(result.problem, p=x)
                    == list(result.at(x))
                )
    for x, point in special.items():
        assert substituted(point.steps) == solved(result.problem, p=x) == list(result.at(x))


def test_first_symbol_has_one_region():
    (region,) = regions_of("first-symbol", 4).regions
    assert (region.lower.expr, region.upper.expr) == (0, sympy.Rational(1, 2))
    assert str(region.steps[1].lam) == "3*(1 - p)/p"


def test_our_own_numbers_stay_exact_in_a_formula():
    assert regions_of("first-one", 3).lam(1).subs(p, mpq(1, 10)) == sympy.Rational(153, 16)


def test_first_one_splits_at_two_quadratic_roots(cli):
    result = regions_of("first-one", 3)
    assert result.regions[0].steps[1].lam == (1 - p) * (7 * p + 1) / (16 * p**2)
    assert [point.value.expr for point in result.points] == [
        (4 * sympy.sqrt(5) - 5) / 11,
        (51 - sympy.sqrt(1721)) / 22,
    ]
    assert [point.ties_below for point in result.points] == [((1, 2),), ((2, 3),)]
    ends = [
        each["upper"]
        for each in cli("parametric first-one --horizon 3 --vary p --format json").json["regions"]
    ]
    assert [end["polynomial"] for end in ends] == [
        "11*p**2 + 10*p - 5",
        "11*p**2 - 51*p + 20",
        "2*p - 1",
    ]
    for end, region in zip(ends, result.regions):
        low, high = map(sympy.Rational, end["interval"])
        assert low <= region.upper.expr <= high <= low + sympy.Rational(1, 10**12)


@pytest.mark.parametrize(
    ("name", "horizon", "count"),
    [
        *(("first-one", *case) for case in ((3, 3), (4, 8), (6, 28), (8, 75))),
        *(("change-point", *case) for case in ((4, 10), (5, 23), (6, 66))),
    ],
)
def test_the_known_numbers_of_regions(name, horizon, count):
    assert len(regions_of(name, horizon).regions) == count


@pytest.mark.parametrize("name", ["first-one", "change-point", "second-one", "erasure-feedback"])
def test_examples_agree_with_the_solver_up_to_the_ends_of_regions(name):
    check_against_the_solver(
        regions_of(name, 5), 0, 1 if "erasure" in name else sympy.Rational(1, 2)
    )


@settings(max_examples=40)
@given(line_models())
def test_any_model_agrees_with_the_solver_on_its_whole_range(problem):
    result = solve_parametric(problem, "p")
    check_against_the_solver(result, 0, 1)
    assert all(list(result.at(mpq(k, 12))) == solved(problem, p=mpq(k, 12)) for k in range(13))


def test_an_irrational_boundary_is_the_limit_from_both_sides():
    result = regions_of("first-one", 4)
    for point, below, above in zip(result.points, result.regions, result.regions[1:]):
        assert point.ties_below or point.ties_above
        for region, ties in ((below, point.ties_below), (above, point.ties_above)):
            joined = {m for group in ties for m in group[:-1]}
            kept = [step for step in region.steps if step.m not in joined][1:]
            near = substituted(kept, p=point.value.interval(30)[0])
            assert len(near) == len(point.steps) - 1
            for step, limit in zip(near, point.steps[1:]):
                assert [float(x) for x in limit[1:]] == pytest.approx([float(x) for x in step[1:]])


def test_points_inside_a_region_are_solved_too():
    model = load("first-symbol").to_dict() | {"parameters": {"p": "1/3"}}
    touching = solve_parametric(Problem(**model | {"channel": {"bsc": "1/2 - (p - 1/2)**2"}}), "p")
    (point,) = touching.points
    assert (len(touching.regions), point.is_boundary, point.ties_below) == (1, False, ((1, 2),))
    assert [step.lam for step in point.steps] == [sympy.oo, 3]

    vanishing = solve_parametric(Problem(**model | {"channel": {"bsc": "(p**2 - 1/2)**2"}}), "p")
    (point,) = vanishing.points
    assert (point.value.expr, point.vanishing) == (sympy.sqrt(2) / 2, ("channel.bsc",))
    assert [step.lam for step in point.steps] == [sympy.oo, sympy.oo]
    assert vanishing.lam(1).subs(p, sympy.sqrt(2) / 2) == sympy.oo
    assert vanishing.lam(1).subs(p, sympy.Rational(1, 2)) == 45


@pytest.mark.parametrize("alpha", ["0", "1/10", "9/10"])
def test_piecewise_functions_agree_with_the_solver(alpha):
    result = regions_of("first-one", 4)
    delay, lam = result.delay(alpha), result.lam(5)
    for x in (sympy.Rational(k, 40) for k in range(1, 20)):
        curve = solve(result.problem.replace(values={"p": x}))
        assert str(delay.subs(p, x)) == str(curve.delay(alpha))
        assert str(lam.subs(p, x)) == (str(curve.steps[5].lam) if curve.steps[5:] else "nan")


def test_at_gives_just_the_region_around_a_value():
    whole = regions_of("change-point", 5)
    for region in whole.regions[::5]:
        x = (region.lower.interval()[1] + region.upper.interval()[0]) / 2
        assert solve_parametric(whole.problem, "p", at=x).regions == (region,)
    model = load("first-symbol").to_dict() | {"parameters": {"p": "1/3"}}
    on_boundary = solve_parametric(Problem(**model), "p", at="1/2")
    assert (len(on_boundary.regions), on_boundary.points[0].is_boundary) == (2, True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"channel": {"bsc": "3*p"}}, r"negative on \(1/3, 1/2\).* law on \(0, 1/3\)"),
        ({"source": {"pmf": {0: "p", 1: "9/10"}}}, "source.pmf sums to .*p.*, not 1"),
        ({"stop": {"sum": "p"}}, "stop.sum is not a probability"),
        ({"parameters": {"q": 0.2, "P": 0.1}, "channel": {}}, "did you mean 'P'"),
    ],
)
def test_a_model_that_is_not_a_law_on_the_range_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        solve_parametric(Problem(**load("first-one").to_dict() | change), "p")


def test_oversized_runs_are_refused(cli):
    run = cli("parametric change-point --horizon 60 --vary p")
    assert run.refused("largest horizon that fits is 9", "--max-size")
    assert cli("parametric change-point --horizon 60 --vary p --vary rho").refused("--max-size")
    with pytest.raises(LimitError, match="degree"):
        solve_parametric(
            Problem(**load("first-one").to_dict() | {"channel": {"bsc": "p**1000"}}), "p"
        )


@pytest.mark.parametrize(("flip", "degree"), [("p", 1), ("p**3", 3), ("p / (1 + p)", 1)])
def test_the_size_of_a_run_counts_the_degree_of_numerators_too(flip, degree):
    # There is one state for each count of 1s at each time before κ, and each step adds a degree.
    fits = max(k for k in range(60) if k * (k + 1) // 2 * (degree * (k - 1)) ** 2 <= 40_000)
    model = load("first-one", horizon=60).to_dict() | {"channel": {"bsc": flip}}
    with pytest.raises(LimitError, match=f"largest horizon that fits is {fits};"):
        solve_parametric(Problem(**model), "p")


def test_results_pickle_and_display_briefly():
    result = regions_of("change-point", 5)
    assert pickle.loads(pickle.dumps(result)).regions == result.regions
    assert "23 regions" in repr(result)
    assert result._repr_html_().count("<tr>") == 22


def test_printed_formulas_are_python_expressions_of_the_right_value(cli):
    regions = cli("parametric first-one --horizon 4 --vary p --format json").json["regions"]
    for printed, region in zip(regions, regions_of("first-one", 4).regions, strict=True):
        for row, step in zip(printed["steps"][1:], region.steps[1:], strict=True):
            assert sympy.cancel(sympy.sympify(row["lambda"]) - step.lam) == 0
            assert sympy.cancel(sympy.sympify(row["delay"]) - step.delay) == 0
