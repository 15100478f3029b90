from itertools import product

import pytest
import sympy
from gmpy2 import mpq
from symbolic import solved, substituted

from exacttst import InputError, Problem, formula_in_horizon, load, solve_parametric

eps, p, q, kappa = sympy.symbols("eps p q kappa")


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


@pytest.mark.parametrize(
    ("name", "quantity", "vary", "formula"),
    [
        ("first-symbol", "lambda1", "p", (kappa - 1) * (1 - p) / p),
        ("first-symbol", "d(0)", (), (kappa - 1) / 2),
        ("first-symbol", "alpha1", "p", p / 2),
        ("first-symbol", "alpha0", "p", 0),
        ("erasure-feedback", "lambda2", ["eps", "p"], eps ** (1 - kappa) - 1),
        ("erasure-feedback", "lambda2", (), 3 ** (kappa - 1) - 1),
        ("first-one", "delay0", "q", kappa - (1 - (1 - q) ** kappa) / q),  # κ − E min(S, κ)
    ],
)
def test_formulas_in_the_horizon(name, quantity, vary, formula):
    found = formula_in_horizon(load(name), quantity, vary)
    assert sympy.simplify(found.expr - formula) == 0
    assert len(found.checked) >= 4
    assert "Conjecture" in found.message


def test_an_infinite_multiplier_is_a_formula_too():
    assert formula_in_horizon(load("erasure-feedback"), "lambda1").expr == sympy.oo


def test_no_formula_is_said_plainly(cli):
    # Here P(S > κ) is a Fibonacci number over 2^κ, whose geometric ratios are irrational.
    problem = Problem(
        horizon=1, source={"pmf": {0: 0.5, 1: 0.5}}, stop={"pattern": [1, 1], "timeout": False}
    )
    found = formula_in_horizon(problem, "alpha0", max_horizon=12)
    assert (found.expr, found.fitted) == (None, tuple(range(1, 13)))
    assert "Found no formula" in cli("formula first-symbol lambda1 --max-horizon 4").out
    with pytest.raises(InputError, match="unknown quantity"):
        formula_in_horizon(problem, "beta")
