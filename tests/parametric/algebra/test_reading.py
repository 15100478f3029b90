"""Formulas are read as people type them and as SymPy prints them, and their values are exact."""

import random

import pytest
import sympy
from gmpy2 import mpq
from sympy import Eq, I, Mod, Piecewise, Rational, sqrt

from exacttst import InputError
from exacttst.parametric.algebra.functions import Field, at
from exacttst.parametric.algebra.reading import (
    DivisionByZero,
    RootLeftOver,
    function_of,
    read_formula,
)

p, q, p0, eps, rho, kappa = SYMBOLS = sympy.symbols("p q p0 eps rho kappa")
NAMES = {each.name: each for each in SYMBOLS}
NUMBERS, IN_P = Field((), ()), Field((p,), (mpq(1, 10),))


def value(text, horizon, over=NUMBERS):
    return function_of(read_formula(text, NAMES), over, horizon)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("3(1-p)/p", 3 * (1 - p) / p),
        ("(κ − 1)(1 − p)/p", (kappa - 1) * (1 - p) / p),
        ("2p q^2 - pq²", p * q**2),
        ("-p^2 + 2^-1 - 2^3^2", -(p**2) + Rational(1, 2) - 512),
        ("ε^(1−κ)·ρ × ϵ", eps ** (1 - kappa) * rho * eps),
        ("p₀ + p_0 + κp", 2 * p0 + kappa * p),
        ("0.1 + 1.5e-2 + 5%", Rational(165, 1000)),
        ("[1 + p]^{κ-1} (κ - 1)2^κ", (1 + p) ** (kappa - 1) * (kappa - 1) * 2**kappa),
        ("1 - p/q/2", 1 - p / (2 * q)),
        ("2√5 + sqrt(p)^3", 2 * sqrt(5) + sqrt(p) ** 3),
    ],
)
def test_a_formula_is_read_as_people_type_it(text, meant):
    point = {x: Rational(n + 2, 1) for n, x in enumerate(SYMBOLS)}
    assert read_formula(text, NAMES).subs(point) == meant.subs(point)


@pytest.mark.parametrize(
    "expr",
    [
        sympy.oo,
        (-1) ** kappa * p ** (kappa / 2 - 1),
        (1 + sqrt(3) * I) ** kappa / sqrt(p + 1),
        Piecewise((p, Eq(Mod(kappa, 2), 0)), (q, True)),
        Piecewise((p, Eq(Mod(kappa, 3), 0) | Eq(Mod(kappa, 3), 1)), (1, kappa < 4), (q, True)),
    ],
)
def test_what_sympy_prints_is_read_back(expr):
    assert read_formula(str(expr), NAMES) == expr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3(1-x)", "unknown name 'x'"),
        ("kapa", "did you mean 'kappa'"),
        ("__import__('os')", "unknown name '__import__'"),
        ("1/2p", "ambiguous"),
        ("1/pq", "ambiguous"),
        ("1 000", "two numbers"),
        ("(1 - p", "ends too soon"),
        ("", "ends too soon"),
        ("(1 - p]", "unexpected ']'"),
        ("1/(p - p)", "divides by zero"),
        ("oo - oo", "infinity"),
        ("p^(1/3)", "half of one"),
        ("9^9^9", "too large"),
        ("((9p)^1000)^1000", "too large"),
        ("(" * 500 + "p" + ")" * 500, "nested"),
        ("√" * 5000 + "p", "nested"),
    ],
    ids=lambda each: each[:20],
)
def test_what_cannot_be_read_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read_formula(text, NAMES)


def test_roots_cancel_as_the_recurrences_say():
    x = IN_P.variable("p")
    fibonacci, lucas, turning = [0, 1], [2, 1], [2, 2]
    for horizon in range(12):
        assert value("(((1+√5)/2)^κ - ((1-√5)/2)^κ)/√5", horizon) == fibonacci[horizon]
        both = "((1 + sqrt(1 + 4p))/2)^κ + ((1 - 2sqrt(1/4 + p))/2)^κ"
        assert value(both, horizon, IN_P) == lucas[horizon]
        assert value("(1 + I√3)^κ + (1 - sqrt(-3))^κ", horizon) == turning[horizon]
        fibonacci.append(fibonacci[-1] + fibonacci[-2])
        lucas.append(lucas[-1] + x * lucas[-2])
        turning.append(2 * turning[-1] - 4 * turning[-2])


def test_several_roots_cancel_against_their_product():
    assert value("(√2 + √3)^κ - 2√6", 2) == 5
    assert value("1/(√2 + √3 + √5)^κ * (10 + 2√6 + 2√10 + 2√15)", 2) == 1


def test_the_case_of_a_formula_follows_the_horizon():
    text = "Piecewise((p**(kappa/2 - 1), Eq(Mod(kappa, 2), 0)), ((-1)**kappa, True))"
    assert [value(text, horizon, IN_P) for horizon in (5, 6)] == [-1, IN_P.variable("p") ** 2]


@pytest.mark.parametrize(
    ("text", "error", "cause"),
    [
        ("p^(κ/2)", RootLeftOver, "does not cancel"),
        ("sqrt((1 - 2p)^2)", RootLeftOver, "does not cancel"),
        ("sqrt(-p) sqrt(p - 1)/sqrt(p - p^2)", RootLeftOver, "does not cancel"),
        ("1/(κ - 3)", DivisionByZero, "divides by zero"),
        ("2^p", InputError, "not on a parameter"),
        ("κ^κ^κ^κ", InputError, "too large"),
        ("(1 + p)^(κ^12)", InputError, "too large"),
        ("oo", InputError, "Infinity is not allowed"),
    ],
)
def test_a_formula_without_a_rational_value_is_refused(text, error, cause):
    with pytest.raises(error, match=cause):
        value(text, 3, IN_P)


@pytest.mark.parametrize("seed", range(30))
def test_random_formulas_have_the_values_that_sympy_gives_them(seed):
    rng = random.Random(seed)

    def drawn(depth):
        if depth == 0:
            return rng.choice([p, kappa, Rational(rng.randint(1, 9), rng.randint(1, 9))])
        a, b = drawn(depth - 1), drawn(depth - 1)
        return rng.choice([a + b, a - 2 * b, a * b, a / (1 + b**2), a ** (kappa - 2) + b])

    expr = drawn(3)
    right = expr.subs({p: Rational(3, 11), kappa: 5})
    assert at(value(str(expr), 5, IN_P), [mpq(3, 11)]) == mpq(right.p, right.q)
