"""Check that a stated formula is the leader's g, at every horizon of the leader's family.

With k cycles, the leader's Σc and Σh each obey a linear recurrence in k, whose order is at most
the size of the system. A formula is a quotient N/D of two such sequences, and its shape bounds
their orders. Orders add under sums and multiply under products, so N·Σh − D·Σc has a known order
too. A sequence of order n that begins with n zeros is 0 for ever, so n horizons decide.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import sympy
from gmpy2 import mpq

from exacttst.parametric.algebra.functions import Field, Function
from exacttst.parametric.algebra.reading import function_of
from exacttst.parametric.algebra.recurrence import KAPPA
from exacttst.parametric.horizon.checker.proof import (
    NodeFamily,
    Recurrence,
    Recurrences,
    Refused,
    require,
)
from exacttst.parametric.horizon.checker.system import C, H, LinearSystem

MOST_TERMS = 3000
"""A formula that needs more horizons than this to be decided is refused."""


class Orders(NamedTuple):
    """A sequence is a quotient of two sequences that obey recurrences of at most these orders."""

    top: int
    bottom: int


class StatedSequence(NamedTuple):
    """The stated value at each horizon, and its orders along the horizons of any one period."""

    at: Callable[[int], Function]
    orders: Callable[[int], Orders]


def stated_by_formula(expr: sympy.Expr, over: Field) -> StatedSequence:
    return StatedSequence(partial(function_of, expr, over), partial(_orders, expr, over))


def stated_by_recurrences(stated: Recurrences, start: int) -> StatedSequence:
    """Every n-th term of a sequence obeys a recurrence of no higher order than the sequence."""
    require(all(len(c) == len(u) > 0 for c, u in stated), "a recurrence lacks a first term")
    known = [[*each.first_terms] for each in stated]

    def term(recurrence: Recurrence, terms: list[Function], n: int) -> Function:
        while len(terms) <= n:
            products = (c * u for c, u in zip(recurrence.coefficients, reversed(terms)))
            terms.append(sum(products, mpq(0)))
        return terms[n]

    def at(horizon: int) -> Function:
        top, bottom = (term(*each, horizon - start) for each in zip(stated, known))
        require(bottom != 0, "the recurrences divide by zero")
        return top / bottom

    return StatedSequence(at, lambda period: Orders(*(len(each.coefficients) for each in stated)))


def _orders(expr: sympy.Expr, over: Field, period: int) -> Orders:
    """Bound the orders of a formula, as κ grows in steps of the period."""
    match expr:
        case _ if (degree := _degree(expr)) < math.inf:
            return Orders(int(degree) + 1, 1)
        case sympy.Add(args=terms):
            return reduce(_of_sum, (_orders(term, over, period) for term in terms))
        case sympy.Mul(args=factors):
            return Orders(
                *map(math.prod, zip(*(_orders(factor, over, period) for factor in factors)))
            )
        case sympy.Pow(base=base, exp=sympy.Rational(p=power, q=1)):
            top, bottom = (
                math.comb(n + abs(power) - 1, n - 1) for n in _orders(base, over, period)
            )
            return Orders(top, bottom) if power > 0 else Orders(bottom, top)
        case sympy.Pow(base=base, exp=exponent) if _degree(base) == 0 and _degree(exponent) == 1:
            function_of(sympy.Mul(base, base**-1, evaluate=False), over, 0)  # It fails if r = 0.
            return Orders(1, 1)
        case sympy.Piecewise(args=cases):
            # The branches take turns, and each is multiplied by a periodic sequence of 0s and 1s.
            turns = math.lcm(period, *(_modulus(case.args[1]) for case in cases)) // period
            branches = (_orders(case.args[0], over, period) for case in cases)
            return Orders(*(turns * sum(each) for each in zip(*branches)))
    raise Refused(f"the formula's part {expr} is no sum or quotient of terms κⁿ·r^κ")


def _of_sum(a: Orders, b: Orders) -> Orders:
    return Orders(a.top * b.bottom + b.top * a.bottom, a.bottom * b.bottom)


def _degree(expr: sympy.Expr) -> float:
    """Bound the degree of a polynomial in κ. That of anything else is infinite."""
    match expr:
        case _ if not expr.has(KAPPA):
            return 0
        case sympy.Symbol():
            return 1
        case sympy.Add(args=terms):
            return max(map(_degree, terms))
        case sympy.Mul(args=factors):
            return sum(map(_degree, factors))
        case sympy.Pow(base=base, exp=sympy.Rational(p=power, q=1)) if power > 0:
            return power * _degree(base)
    return math.inf


def _modulus(condition: object) -> int:
    """Return m for a condition that depends only on κ modulo m."""
    match condition:
        case sympy.true:
            return 1
        case sympy.Or(args=parts):
            return math.lcm(*map(_modulus, parts))
        case sympy.Rel(lhs=sympy.Mod(args=(x, sympy.Rational(p=m, q=1))), rhs=sympy.Rational()):
            if x == KAPPA:
                return abs(m)
    raise Refused(f"the condition {condition} is not one on a remainder of kappa")


def sums_of(system: LinearSystem, family: NodeFamily) -> Iterator[tuple[Function, Function]]:
    """Yield Σc and Σh for the family's word with 0, 1, 2, … cycles."""
    vector = system.run(system.start, family.head)
    while True:
        last = system.run(vector, family.tail, to_deadline=True)
        yield last.get(C, mpq(0)), last.get(H, mpq(0))
        vector = system.run(vector, family.cycle)


def is_equal(
    system: LinearSystem, family: NodeFamily, stated: StatedSequence, *, delay: bool
) -> bool:
    """Say whether the stated value is always the family's g or, with `delay`, its Σc."""
    needed = sum(stated.orders(len(family.cycle))) * system.size if family.cycle else 1
    for repeats, (c, h) in zip(range(needed), sums_of(system, family)):
        require(repeats < MOST_TERMS, "the formula has too many terms to be checked")
        if stated.at(family.horizon(repeats)) * (mpq(1) if delay else h) != c:
            return False
    return True
