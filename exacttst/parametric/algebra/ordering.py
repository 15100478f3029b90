"""The order in which a person writes the parts of a formula.

SymPy keeps terms and factors in an order of its own, and has no quotients. This module takes an
expression apart into what stands above and below each bar. Text and LaTeX are both written from it.
"""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import sympy
from gmpy2 import mpq
from sympy import Expr

from exacttst.parametric.algebra.polynomials import Term, reading_order

_GEOMETRIC = Counter({"": 10**6})
"""The degrees of a power such as 2^κ: high, and in a name that sorts before all others."""


class Power(NamedTuple):
    base: Expr
    exponent: Expr


class Summand(NamedTuple):
    """A rational constant, times the powers above the bar, over the powers below it."""

    constant: mpq
    above: list[Power]
    below: list[Power]


@lru_cache(maxsize=1024)
def summands(expr: Expr) -> list[Summand]:
    """Return the terms of a sum in the order of writing. Any other expression is one term."""
    parts = [*_flattened(expr)]
    found = [*map(_summand, parts)]
    if len(found) == 1:
        return found
    degrees = [*map(_degrees, parts)]
    names = sorted(set().union(*degrees))
    shapes = [
        Term(tuple(degree[name] for name in names), int(each.constant.numerator))
        for each, degree in zip(found, degrees)
    ]
    return [found[index] for index in reading_order(shapes, names)]


def _flattened(expr: Expr) -> Iterator[Expr]:
    if isinstance(expr, sympy.Add):
        for term in expr.args:
            yield from _flattened(term)
    else:
        yield expr


def _summand(expr: Expr) -> Summand:
    constant = mpq(1)
    above, below = [], []
    for base, exponent in _powers(expr):
        if isinstance(base, sympy.Rational) and exponent in (1, -1):
            constant *= mpq(base.p, base.q) ** (1 if exponent == 1 else -1)
        elif _has_minus_sign(exponent):
            below.append(Power(base, -exponent))
        else:
            above.append(Power(base, exponent))
    return Summand(constant, _simplest_first(above), _simplest_first(below))


def _powers(expr: Expr) -> Iterator[Power]:
    """Yield the factors of a product. An unevaluated one may hold products and reciprocals."""
    if isinstance(expr, sympy.Mul):
        for factor in expr.args:
            yield from _powers(factor)
    elif not isinstance(expr, sympy.Pow):
        yield Power(expr, sympy.Rational(1))
    elif expr.exp == -1:
        yield from (Power(base, -exponent) for base, exponent in _powers(expr.base))
    else:
        yield Power(expr.base, expr.exp)


def _has_minus_sign(exponent: Expr) -> bool:
    """Say whether an exponent is like −2 or −κ. One like 1 − κ stays above the bar."""
    first = exponent.args[0] if isinstance(exponent, sympy.Mul) else exponent
    return isinstance(first, sympy.Rational) and first.p < 0


def _simplest_first(powers: list[Power]) -> list[Power]:
    def complexity(power: Power) -> tuple[object, ...]:
        degrees, terms = _degrees(power.base), summands(power.base)
        constants = [(abs(term.constant), term.constant) for term in terms]
        is_geometric = bool(power.exponent.free_symbols)
        return is_geometric, len(terms), degrees.total(), sorted(degrees), constants

    return sorted(powers, key=complexity) if len(powers) > 1 else powers


@lru_cache(maxsize=4096)
def _degrees(expr: Expr) -> Counter[str]:
    """Return the degree in each symbol. A denominator counts as a numerator does."""
    if isinstance(expr, sympy.Symbol):
        return Counter([expr.name])
    if isinstance(expr, sympy.Pow):
        if not isinstance(expr.exp, sympy.Rational):
            return _GEOMETRIC
        return Counter({name: k * abs(expr.exp.p) for name, k in _degrees(expr.base).items()})
    total: Counter[str] = Counter()
    if isinstance(expr, sympy.Add | sympy.Mul):
        for part in map(_degrees, expr.args):
            total = total | part if isinstance(expr, sympy.Add) else total + part
    return total
