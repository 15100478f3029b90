import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from exacttst import ExactTSTError, InputError, LimitError
from exacttst.display import abbreviated, decimal, nearest_float
from exacttst.model.numbers import evaluate, number


def read(text):
    return evaluate(text, lambda name: mpq(1, 5))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(
            (text, "1/10")
            for text in ("0.1", ".1", "0,1", "10%", "10 %", "1e-1", "1E−1", " 1 / 10")
        ),
        *((text, "2/5") for text in ("2p", "2 p", "2*p", "2×p", "p+p", "2(p)", "10p²", "10p^2")),
        ("1 − p", "4/5"),
        ("p(1-p)", "4/25"),
        ("(1-p)(1+p)", "24/25"),
        ("-2**2", "-4"),
        ("2**-2", "1/4"),
        ("2^3^2", "512"),
        ("1/2/2", "1/4"),
        ("1-2-3", "-4"),
        ("010/020", "1/2"),
        ("0,125", "1/8"),
        ("1e+2", "100"),
        ("+".join(["1"] * 5000), "5000"),
    ],
    ids=lambda text: text[:12],
)
def test_expressions_mean_what_people_mean(text, value):
    assert read(text) == Fraction(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/2p", "ambiguous"),
        ("1,000", "ambiguous"),
        ("1/0", "divides by zero"),
        ("0**-1", "divides by zero"),
        ("2**0.5", "integer"),
        ("1 2", "unexpected '2'"),
        ("(1", "ends too soon"),
        ("", "is empty"),
        ("__import__('os')", 'unexpected "\'"'),
    ],
)
def test_doubtful_text_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "9**9**9",
        "1e999999999",
        "1e-999999999",
        "(" * 10_000 + "1" + ")" * 10_000,
        "(9**9999)**9999",
    ],
    ids=lambda text: text[:12],
)
def test_enormous_expressions_are_refused(text):
    with pytest.raises(LimitError):
        read(text)


@pytest.mark.parametrize(
    "value",
    [
        0.1,
        Fraction(1, 10),
        mpq(1, 10),
        Decimal("0.1"),
        sympy.Rational(1, 10),
        sympy.Float(0.1),
        np.float64(0.1),
    ],
)
def test_python_numbers_are_exact(value):
    assert number(value) == Fraction(1, 10)


@pytest.mark.parametrize("value", [True, None, math.nan, math.inf, 1j, sympy.pi, sympy.sqrt(2)])
def test_other_objects_are_no_numbers(value):
    with pytest.raises(InputError):
        number(value)


@settings(max_examples=1000)
@given(st.text("0123456789+-*/^().,%ep −²\n", max_size=14) | st.text(max_size=8))
def test_any_text_gives_a_fraction_or_our_error(text):
    try:
        value = read(text)
    except ExactTSTError:
        return
    assert isinstance(value, mpq)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_decimals_and_floats_are_correctly_rounded(x):
    exact = mpq(*x.as_integer_ratio())
    assert Decimal(decimal(exact)) == Decimal(f"{x:.5e}")
    assert nearest_float(exact) == x


def test_long_numbers_are_marked_as_abbreviated():
    assert abbreviated(mpq(1, 10**5000)) == "1/10000…00000"
    assert decimal(mpq(2, 3 * 10**5000)) == "6.66667e-5001"
