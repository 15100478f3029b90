"""The exact end of an interval, as text and in JSON."""

from collections.abc import Mapping
from typing import Any

from exacttst.display import exact, plural
from exacttst.errors import InputError
from exacttst.model.numbers import number
from exacttst.parametric.algebra.algebraic import (
    AlgebraicNumber,
    is_quadratic,
    is_rational,
    minimal_polynomial,
    rational,
    rounded,
)
from exacttst.parametric.algebra.functions import Field, Function, RationalFunction, multiplied_out
from exacttst.parametric.algebra.line import Line
from exacttst.parametric.algebra.polynomials import dense
from exacttst.parametric.algebra.shortening import paper_text, short_text


def described(x: AlgebraicNumber, over: Field) -> str:
    """Return a rational as it is, and any other number with the polynomial that defines it."""
    if is_rational(x):
        return str(x)
    polynomial = short_text(minimal_polynomial(x, over))
    if is_quadratic(x):
        return f"{paper_text(x.expr)} {x}, a root of {polynomial}"
    return f"the root {x} of {polynomial}"


def end_record(x: AlgebraicNumber, over: Field) -> dict[str, Any]:
    """Return the polynomial, an interval that holds no other of its roots, and a decimal."""
    polynomial = multiplied_out(minimal_polynomial(x, over))
    return {
        "polynomial": polynomial,
        "interval": [*map(exact, x.interval())],
        "decimal": rounded(x),
    }


def read_end(polynomial: Function, record: Mapping[str, Any]) -> AlgebraicNumber:
    """Return the number that such a record stands for, given the polynomial that it names."""
    low, high = map(number, record["interval"])
    found = []
    if isinstance(polynomial, RationalFunction) and low <= high:
        roots = Line(low - 1, high + 1).roots(dense(polynomial.top))
        found = [x for x in roots if rational(low) <= x <= rational(high)]
    if len(found) != 1:
        raise InputError(f"an end's interval holds {plural(len(found), 'root')} of its polynomial")
    return found[0]
