"""Small operations on FLINT's integer polynomials, with the same results in each version."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpz, fmpz_mpoly, fmpz_mpoly_ctx, fmpz_poly
from gmpy2 import lcm, mpq

from exacttst.display import exact
from exacttst.model.flint_numbers import to_fmpq, to_mpq
from exacttst.parametric.algebra import work

Point: TypeAlias = Sequence[mpq]
"""A value for each variable."""


class Term(NamedTuple):
    powers: tuple[int, ...]
    coefficient: int


@cache
def context(variables: int) -> fmpz_mpoly_ctx:
    """Return FLINT's ring in so many variables. It takes only ASCII, so it gets no user's name."""
    return fmpz_mpoly_ctx.get(("x", variables), "lex")


def terms(polynomial: fmpz_mpoly) -> list[Term]:
    """Return the terms by falling powers, in Python's own integers."""
    return [Term(tuple(map(int, powers)), int(c)) for powers, c in polynomial.terms()]


def dense(polynomial: fmpz_mpoly) -> fmpz_poly:
    """Convert a polynomial in the first variable alone to FLINT's faster type for one variable."""
    length = polynomial.degrees()[0] + 1
    if len(polynomial) == length:
        return fmpz_poly(polynomial.coeffs()[::-1])
    coefficients = [fmpz(0)] * length
    for powers, coefficient in polynomial.terms():
        coefficients[powers[0]] = coefficient
    return fmpz_poly(coefficients)


def evaluator(polynomial: fmpz_mpoly) -> Callable[[Point], mpq]:
    """Return a function that gives the exact value of a polynomial at a point."""
    rational = fmpq_mpoly(polynomial)

    def value_at(point: Point) -> mpq:
        work.count_terms(polynomial)
        return to_mpq(rational(*map(to_fmpq, point)))

    return value_at


def joint_evaluator(polynomials: Sequence[fmpz_mpoly]) -> Callable[[Point], list[mpq]]:
    """Return a function that gives the values of many polynomials at a point.

    It is meant for many points. In one variable it uses the dense type, which is much faster.
    """
    several = polynomials[0].context().nvars() > 1
    functions: list[Callable[..., fmpq]] = [
        fmpq_mpoly(each) if several else dense(each) for each in polynomials
    ]

    def values_at(point: Point) -> list[mpq]:
        arguments = [*map(to_fmpq, point)]
        return [to_mpq(function(*arguments)) for function in functions]

    return values_at


def irreducible_factors(polynomial: fmpz_mpoly) -> list[tuple[fmpz_mpoly, int]]:
    """Return the irreducible factors with their powers, in no set order.

    Each is primitive, with a positive leading coefficient. They are found over the rationals, as
    python-flint 0.9 overflows in sorting integer factors.
    """
    found = []
    for factor, power in fmpq_mpoly(polynomial).factor()[1]:
        monic = factor / factor.leading_coefficient()
        unit = int(lcm(*(int(c.q) for c in monic.coeffs())))
        whole = {powers: (c * unit).p for powers, c in monic.terms()}
        found.append((polynomial.context().from_dict(whole), int(power)))
    return found


def reading_order(listed: Sequence[Term], names: Sequence[str]) -> list[int]:
    """Return the positions of the terms in the order in which a person writes them.

    Powers fall, as in 3p + 1. They rise where that avoids a leading minus, as in 1 − p², and in a
    linear difference such as 1 + p − q. A sum begins with a minus only if every term has one.
    """
    is_negative = [term.coefficient < 0 for term in listed]
    by_signs = sorted(range(len(listed)), key=is_negative.__getitem__)
    falling = sorted(by_signs, key=lambda i: listed[i].powers, reverse=True)
    degrees = [sum(term.powers) for term in listed]
    alphabetical = sorted(range(len(names)), key=names.__getitem__)
    rising = sorted(
        by_signs, key=lambda i: (degrees[i], [-listed[i].powers[x] for x in alphabetical])
    )
    is_linear_difference = max(degrees) == 1 and any(is_negative)
    if not is_negative[rising[0]] and (is_negative[falling[0]] or is_linear_difference):
        return rising
    first = next((i for i in falling if not is_negative[i]), falling[0])
    return [first, *(i for i in falling if i != first)]


def expanded(listed: Sequence[Term], names: Sequence[str]) -> str:
    """Write a sum of terms in Python's syntax."""
    text = ""
    for powers, coefficient in map(listed.__getitem__, reading_order(listed, names)):
        words = [name if k == 1 else f"{name}**{k}" for name, k in zip(names, powers) if k]
        if abs(coefficient) != 1 or not words:
            words.insert(0, exact(abs(coefficient)))
        if text:
            text += " - " if coefficient < 0 else " + "
        elif coefficient < 0:
            text = "-"
        text += "*".join(words)
    return text
