"""A formula is printed in its short form, which is exactly the function that was computed."""

import random

import pytest
import sympy
from gmpy2 import mpq
from symbolic import read, read_latex

from exacttst.latex.maths.typeset import Typesetter
from exacttst.parametric.algebra.expressions import expression
from exacttst.parametric.algebra.functions import Field, at
from exacttst.parametric.algebra.shortening import paper_text, short_form, short_text

OVER = Field(sympy.symbols("p q"), (mpq(1, 10), mpq(1, 5)))
VARIABLES = {name: OVER.variable(name) for name in OVER.names}
p, q, kappa = sympy.symbols("p q kappa")


def function(text):
    return eval(text, {}, VARIABLES)


@pytest.mark.parametrize(
    "text",
    [
        "((1 + p - q)/p)**5 - 1",
        "((3*p + 1)/(4*p))**39 - 1",
        "2*((p + q - 2*p*q)/(p*(1 - q)))**4 + q - 2",
        "1/(p**6*(7 - 6*p)) - 1",
        "1/p**6 - 1",
        "(1 - p**3)/(p**3*(1 - p*q))",
        "1 - (1 - p)**9",
        "(4*p/5)**7",
        "(1009*p/1013)**5",
        "(9*(4*p)**6 - 10*(3*p + 1)**6 + 299911)/78125",
        # Nothing is clearly shorter than these factored forms.
        "(1 - p)*(7*p + 1)/(16*p**2)",
        "3*(1 - p)/p",
        "64*p**3/125",
    ],
)
def test_a_formula_that_is_multiplied_out_gets_its_shape_back(text):
    assert short_text(function(text)) == paper_text(short_form(function(text))) == text


def test_the_short_form_is_the_factored_one_unless_another_is_shorter():
    for value in (function("(1 - p)/(p + q)"), mpq(-3, 7), float("inf")):
        assert short_form(value) == expression(value)


def random_function(rng):
    def linear():
        names = rng.sample(["1", "p", "q", "p*q", "(1 - p)"], 3)
        return f"({' + '.join(f'{rng.choice([1, -1, 2, -4, 9])}*{name}' for name in names)})"

    def power():
        return (
            f"{rng.choice([linear(), linear(), 'p', '(2*q)'])}**{rng.choice([-4, -1, 1, 2, 4, 5])}"
        )

    return function(f"{power()}*{power()} + {rng.choice(['1', '-1', '-5', linear(), power()])}")


def test_any_short_form_reads_back_as_its_function_in_text_and_in_latex():
    rng, point, shortened = random.Random(0), {"p": mpq(3, 101), "q": mpq(-7, 53)}, 0
    for _ in range(150):
        value = random_function(rng)
        right = at(value, [*point.values()])
        assert read(short_text(value), **point) == right
        assert read_latex(Typesetter("pq").formula(short_form(value)), **point) == right
        shortened += len(short_text(value)) < len(str(value))
    assert shortened > 75


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("1 - p", "1 - p"),
        ("q - p", "q - p"),
        ("-p - 1", "-p - 1"),
        ("(kappa - 1)*(1 - p)/p", r"\frac{(\kappa - 1) (1 - p)}{p}"),
        (
            "((3*p + 1)/(4*p))**(kappa - 1) - 1",
            r"\left(\frac{3 p + 1}{4 p}\right)^{\kappa - 1} - 1",
        ),
        ("p**(1 - kappa) - 1", r"p^{1 - \kappa} - 1"),
        ("1 - q/p**kappa", r"1 - \frac{q}{p^{\kappa}}"),
        ("3*2**kappa/5", r"\frac{3 \cdot 2^{\kappa}}{5}"),
        ("(3/4)**kappa + p", r"\left(\frac{3}{4}\right)^{\kappa} + p"),
        ("kappa*(-2)**kappa", r"\kappa (-2)^{\kappa}"),
        ("p**(kappa/2)", r"p^{\frac{\kappa}{2}}"),
        ("4*sqrt(5)/11 - 5/11", r"\frac{4 \sqrt{5}}{11} - \frac{5}{11}"),
        ("(1 - sqrt(1 - p))**kappa", r"(1 - \sqrt{1 - p})^{\kappa}"),
        ("(1 - p)/sqrt(q + 1)", r"\frac{1 - p}{\sqrt{q + 1}}"),
        (
            "Piecewise((1 - p, kappa > 2), (q, True))",
            r"\begin{cases} 1 - p & \kappa > 2 \\ q & \text{otherwise} \end{cases}",
        ),
    ],
)
def test_an_expression_is_written_in_the_order_of_a_person(text, latex):
    expr = sympy.sympify(text)
    assert paper_text(expr) == text
    assert Typesetter(["p", "q", "kappa"]).formula(expr) == latex


def test_unevaluated_products_are_written_as_one_quotient():
    with sympy.evaluate(False):
        expr = 3 * ((1 - p) * (2 / (p * (5 * q)))) - (2 - q)
    assert paper_text(expr) == "6*(1 - p)/(5*p*q) - (2 - q)"
