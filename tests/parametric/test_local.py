from itertools import product

import pytest
import sympy
from gmpy2 import mpq
from symbolic import read, read_steps, saved, solved, substituted

from exacttst import Problem, load, solve_parametric

eps, p, q = sympy.symbols("eps p q")


def test_erasure_feedback_has_its_known_second_multiplier(cli):
    result = solve_parametric(load("erasure-feedback"), ["eps", "p"])
    assert sympy.cancel(result.steps[2].lam - (eps**-4 - 1)) == 0
    assert 1 <= len(result.conditions) <= 3
    printed = cli("parametric erasure-feedback --vary eps --vary p --format json").json
    assert [sympy.sympify(each).expand() for each in printed["conditions"]] == list(
        result.conditions
    )
    assert not printed["on_boundary"]


@pytest.mark.parametrize(
    ("name", "horizon", "other"),
    [("erasure-feedback", 5, "eps"), ("first-one", 4, "q"), ("change-point", 4, "rho")],
)
def test_the_formulas_hold_exactly_where_the_conditions_do(name, horizon, other):
    problem = load(name, horizon=horizon)
    result, seen = solve_parametric(problem, [other, "p"]), set()
    for i, j in product(range(1, 13), range(1, 11)):
        values = {other: mpq(i, 13), "p": mpq(j, 11 if other == "eps" else 23)}
        here = {sympy.Symbol(key): sympy.Rational(str(x)) for key, x in values.items()}
        holds = all(condition.xreplace(here) > 0 for condition in result.conditions)
        assert holds == (substituted(result.steps, **values) == solved(problem, **values))
        seen.add(holds)
    assert seen == {False, True}


def test_values_on_a_boundary_are_reported_with_their_tie(cli):
    # At κ = 3, g(??) = 1/ε² − 1 and g(?) = (1 − ε)/(ε(1 − εp)) tie where εp(1 + ε) = 1.
    command = "parametric erasure-feedback --horizon 3 --vary eps --vary p --set eps=2/3 --set p=.9"
    printed = cli(f"{command} --format json").json
    assert (printed["on_boundary"], printed["ties"]) == (True, [[2, 3]])
    assert "lie on a boundary (λ2 = λ3" in cli(command).out


def dependent(p_range, q_range):
    return Problem(
        horizon=2,
        parameters={"q": {"value": "2/5", "range": q_range}, "p": {"value": 0.1, "range": p_range}},
        source={"pmf": {0: "1/2", 1: "1/2"}},
        channel={"matrix": {0: {"a": "1 - p", "b": "p"}, 1: {"a": "3/5", "b": "2/5"}}},
        stop={"hit": [1]},
    )


@pytest.mark.parametrize(
    ("p_range", "q_range"),
    [
        ([0, "q"], [0, "1/2"]),
        ([0, "q"], ["p", 1]),
        ([0, "4/5 - q"], [0, "1 - p"]),
        ([0, "q/(1 + q)"], [0, 9]),
        ([0, "q"], ["p", "p + 1"]),  # Unbounded.
    ],
)
def test_a_range_that_ends_at_another_parameter_hides_no_condition(cli, p_range, q_range):
    # The two outputs have g = 2/(5p) and 3/(5 − 5p), which cross at p = 2/5.
    problem = dependent(p_range, q_range)
    printed = cli(f"parametric {saved(problem)} --vary p --vary q --format json").json
    assert printed["steps"][1]["lambda"] == "2/(5*p)"
    assert "2 - 5*p" in printed["conditions"]
    assert solved(problem, q="0.49", p="0.45")[1].lam == mpq(12, 11)


@pytest.mark.parametrize(
    ("name", "horizon", "other"), [("first-one", 9, "q"), ("change-point", 7, "rho")]
)
def test_the_first_steps_hold_exactly_where_their_own_conditions_do(cli, name, horizon, other):
    command = f"parametric {name} --horizon {horizon} --vary {other} --vary p --last-step 2"
    printed, seen = cli(f"{command} --format json").json, set()
    for i, j in product(range(1, 7), range(1, 7)):
        values = {other: mpq(i, 7), "p": mpq(j, 13)}
        holds = all(read(each, **values) > 0 for each in printed["conditions"])
        right = solved(load(name, horizon=horizon), **values)[:3]
        assert holds == (read_steps(printed["steps"], **values) == right)
        seen.add(holds)
    assert seen == {False, True}


def test_one_multiplier_in_two_parameters(cli):
    out = cli("parametric erasure-feedback --horizon 20 --vary eps --vary p --step 2").out
    (line,) = (each for each in out.splitlines() if "λ" in each)
    assert read(line.removeprefix("  λ2 = "), eps="1/3", p="1/4") == 3**19 - 1
    assert cli("parametric first-symbol --vary p --step 3").refused("no step 3")
    assert cli("parametric erasure-feedback --vary eps --vary p --step 99").refused("no step 99")
