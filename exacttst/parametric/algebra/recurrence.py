"""Sums of polynomial and geometric terms are the sequences that obey a linear recurrence."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import sympy
from gmpy2 import mpq

from exacttst.parametric.algebra.expressions import expression
from exacttst.parametric.algebra.functions import Field, Function, RationalFunction, at
from exacttst.parametric.algebra.polynomials import Point

KAPPA = sympy.Symbol("kappa")


class ClosedForm(NamedTuple):
    """Σ P(κ)·r^κ."""

    polynomials: dict[Function, Function]
    """P for each ratio r. Both are functions of the parameters and then κ."""

    def at(self, point: Point, horizon: int) -> mpq:
        here = [*point, mpq(horizon)]
        summands = (at(p, here) * at(r, here) ** horizon for r, p in self.polynomials.items())
        return sum(summands, mpq(0))

    @property
    def expr(self) -> sympy.Expr:
        return sympy.Add(*(_geometric(r, p) for r, p in self.polynomials.items()))


def shortest_recurrence(terms: Sequence[Function]) -> list[Function]:
    """The least [1, c₁, …, c_L] with Σ cᵢ·terms[n − i] = 0 for all n ≥ L (Berlekamp and Massey)."""
    current: list[Function] = [mpq(1)]
    previous = current
    previous_error: Function = mpq(1)
    shift = 1
    for n in range(len(terms)):
        error = _dot(current, terms[n::-1])
        if error != 0:
            updated = current + [mpq(0)] * (len(previous) + shift - len(current))
            for i, c in enumerate(previous, shift):
                updated[i] -= error / previous_error * c
            if len(updated) > len(current):
                previous, previous_error, shift = current, error, 0
            current = updated
        shift += 1
    return current


def closed_form(
    recurrence: Sequence[Function], terms: Mapping[int, Function], over: Field
) -> ClosedForm | None:
    """The solution that has these terms, if there is one and its ratios are rational."""
    wider = Field((*over.symbols, KAPPA), (*over.reference, mpq(10**6)))
    kappa = wider.variable(KAPPA.name)

    def widened(value: Function) -> Function:
        if not isinstance(value, RationalFunction):
            return value
        variables = wider.context.gens()[:-1]
        return wider.ratio(*(part.compose(*variables) for part in over.parts(value)))

    powers = (kappa**k for k in range(len(recurrence)))
    roots = _roots(_dot(map(widened, reversed(recurrence)), powers), kappa)
    if roots is None:
        return None
    basis = [(root, k) for root, multiplicity in roots.items() for k in range(multiplicity)]
    rows = [[n**k * root**n for root, k in basis] + [widened(x)] for n, x in terms.items()]
    weights = _solve_linear(rows[: len(basis)])
    if any(_dot(weights, row) != row[-1] for row in rows):
        return None
    polynomials: dict[Function, Function] = dict.fromkeys(roots, mpq(0))
    for (root, k), weight in zip(basis, weights):
        polynomials[root] += weight * kappa**k
    return ClosedForm(polynomials)


def _roots(characteristic: Function, kappa: RationalFunction) -> dict[Function, int] | None:
    """Those in the last variable, with their multiplicities; None unless all are rational."""
    if not isinstance(characteristic, RationalFunction):
        return {}
    last = len(kappa.field.names) - 1
    roots = {}
    for factor, power in characteristic.factored.powers.items():
        degree = factor.top.degrees()[last]
        if degree > 1:
            return None
        if degree == 1:
            roots[kappa - factor / kappa.field.ratio(factor.top.derivative(last))] = power
    return roots


def _dot(left: Iterable[Function], right: Iterable[Function]) -> Function:
    total: Function = mpq(0)
    for a, b in zip(left, right):
        total += a * b
    return total


def _solve_linear(rows: list[list[Function]]) -> list[Function]:
    """Gauss and Jordan's elimination on a regular system, whose last column is the right side."""
    for column in range(len(rows)):
        rows[column:] = sorted(rows[column:], key=lambda row: row[column] == 0)
        pivot = [x / rows[column][column] for x in rows[column]]
        rows = [[x - row[column] * y for x, y in zip(row, pivot)] for row in rows]
        rows[column] = pivot
    return [row[-1] for row in rows]


def _geometric(root: Function, coefficient: Function) -> sympy.Expr:
    if root == 1:
        return expression(coefficient)
    powers: dict[Function, int] = {root: 1}
    if isinstance(root, RationalFunction):
        powers = dict([(root.factored.constant, 1), *root.factored.powers.items()])
    term = sympy.Mul(*(expression(base) ** (k * KAPPA) for base, k in powers.items()))
    return sympy.powsimp(expression(coefficient) * term)
