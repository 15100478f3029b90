"""Check that a stated formula is the leader's g, at every horizon of the leader's family.

With k cycles, the leader's Σc and Σh each obey a linear recurrence in k, whose order is at most
the size of the system. A formula is a quotient N/D of two such sequences, and its shape bounds
their orders. Orders add under sums and multiply under products, so N·Σh − D·Σc has a known order
too. A sequence of order n that begins with n zeros is 0 for ever, so n horizons decide. It remains
to show that the formula never divides by zero.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial, reduce
from itertools import count, islice
from typing import NamedTuple

import sympy
from gmpy2 import mpq
from sympy import Expr

from exacttst.parametric.algebra.expressions import expression
from exacttst.parametric.algebra.functions import Field, Function, RationalFunction
from exacttst.parametric.algebra.polynomials import terms
from exacttst.parametric.algebra.reading import function_of
from exacttst.parametric.algebra.recurrence import KAPPA, with_kappa
from exacttst.parametric.horizon.checker.proof import (
    NodeFamily,
    Recurrence,
    Recurrences,
    Refused,
    require,
)
from exacttst.parametric.horizon.checker.system import C, H, LinearSystem

MOST_TERMS, MOST_CASES = 3000, 6
"""A formula is refused if it needs more horizons than this, or more cases for one family."""

_Quotient = tuple[Function, Function]
_Stated = Callable[[int], Function]
"""It gives a stated value at each horizon."""


class _Orders(NamedTuple):
    """A sequence is a quotient of two sequences that obey recurrences of at most these orders."""

    top: int
    bottom: int


def sums_of(system: LinearSystem, family: NodeFamily, delay: bool = False) -> Iterator[_Quotient]:
    """Yield Σc and Σh for the word with 0, 1, 2, … cycles. With `delay`, 1 stands for Σh."""
    vector = system.run(system.start, family.head)
    while True:
        last = system.run(vector, family.tail, to_deadline=True)
        yield last.get(C, mpq(0)), mpq(1) if delay else last.get(H, mpq(0))
        vector = system.run(vector, family.cycle)


def formula_is_equal(system: LinearSystem, family: NodeFamily, expr: Expr, delay: bool) -> bool:
    """Say whether a formula is always the family's g or, with `delay`, its Σc."""
    over = system.over
    if not family.cycle:
        stated = partial(function_of, expr, over)
        return _agree(stated, family, sums_of(system, family, delay), 1)
    for part, formula in _by_remainders(family, expr):
        needed = sum(_orders(formula, over)) * system.size
        stated = partial(function_of, formula, over)
        if not _agree(stated, part, sums_of(system, part, delay), needed):
            return False
        for power in formula.atoms(sympy.Pow):
            if power.base.has(KAPPA) and isinstance(power.exp, sympy.Rational) and power.exp.p < 0:
                _require_no_zero(system, part, power.base, delay)
    return True


def recurrences_are_equal(
    system: LinearSystem, family: NodeFamily, stated: Recurrences, start: int, delay: bool
) -> bool:
    """Say the same of a quotient of two recurrences, whose first terms belong to `start`.

    Every n-th term of a sequence obeys a recurrence of no higher order than the sequence does.
    """
    require(all(len(c) == len(u) > 0 for c, u in stated), "a recurrence lacks a first term")
    top, bottom = (_solution(each, start) for each in stated)
    orders = _Orders(*(len(each.coefficients) for each in stated))
    needed = sum(orders) * system.size if family.cycle else 1

    def quotient(horizon: int) -> Function:
        require(bottom(horizon) != 0, f"the recurrences divide by zero at κ = {horizon}")
        return top(horizon) / bottom(horizon)

    if not _agree(quotient, family, sums_of(system, family, delay), needed):
        return False
    is_safe = not family.cycle or _follows_h(system, family, bottom, orders.bottom + 1, delay)
    require(is_safe, "the recurrences are not shown never to divide by zero")
    return True


def _solution(recurrence: Recurrence, start: int) -> _Stated:
    known = [*recurrence.first_terms]

    def term(horizon: int) -> Function:
        while len(known) <= horizon - start:
            products = (c * u for c, u in zip(recurrence.coefficients, reversed(known)))
            known.append(sum(products, mpq(0)))
        return known[horizon - start]

    return term


def _agree(stated: _Stated, family: NodeFamily, true: Iterable[_Quotient], needed: int) -> bool:
    """Say whether the stated values are these quotients, at so many horizons of the family."""
    for repeats, (top, bottom) in zip(range(needed), true):
        require(repeats < MOST_TERMS, "the formula has too many terms to be checked")
        if stated(family.horizon(repeats)) * bottom != top:
            return False
    return True


def _by_remainders(family: NodeFamily, expr: Expr) -> Iterator[tuple[NodeFamily, Expr]]:
    """Split a family so that each Mod(κ, m) is constant on each part, and put the constants in."""
    moduli = {}
    for remainder in expr.atoms(sympy.Mod):
        match remainder.args:
            case (dividend, sympy.Rational(p=modulus, q=1)) if dividend == KAPPA and modulus > 0:
                moduli[remainder] = modulus
    turns = math.lcm(len(family.cycle), *moduli.values()) // len(family.cycle)
    require(turns <= MOST_CASES, "the formula has too many cases to be checked")
    for turn in range(turns):
        part = family.after(turn)._replace(cycle=family.cycle * turns)
        constants = {each: expression(mpq(part.horizon() % m)) for each, m in moduli.items()}
        yield part, expr.xreplace(constants)


def _orders(expr: Expr, over: Field) -> _Orders:
    """Bound the orders of a formula, as κ grows in equal steps."""
    match expr:
        case _ if (degree := _degree(expr)) < math.inf:
            return _Orders(int(degree) + 1, 1)
        case sympy.Add(args=summands):
            return reduce(_of_sum, (_orders(summand, over) for summand in summands))
        case sympy.Mul(args=factors):
            return _Orders(*map(math.prod, zip(*(_orders(factor, over) for factor in factors))))
        case sympy.Pow(base=base, exp=sympy.Rational(p=power, q=1)):
            top, bottom = (math.comb(n + abs(power) - 1, n - 1) for n in _orders(base, over))
            return _Orders(top, bottom) if power > 0 else _Orders(bottom, top)
        case sympy.Pow(base=base, exp=exponent) if _degree(base) == 0 and _degree(exponent) == 1:
            function_of(sympy.Mul(base, base**-1, evaluate=False), over, 0)  # It fails if r = 0.
            return _Orders(1, 1)
    raise Refused(f"the formula's part {expr} is no sum or quotient of terms κⁿ·r^κ")


def _of_sum(a: _Orders, b: _Orders) -> _Orders:
    return _Orders(a.top * b.bottom + b.top * a.bottom, a.bottom * b.bottom)


def _degree(expr: Expr) -> float:
    """Bound the degree of a polynomial in κ. That of anything else is infinite."""
    match expr:
        case _ if not expr.has(KAPPA):
            return 0
        case sympy.Symbol():
            return 1
        case sympy.Add(args=summands):
            return max(map(_degree, summands))
        case sympy.Mul(args=factors):
            return sum(map(_degree, factors))
        case sympy.Pow(base=base, exp=sympy.Rational(p=power, q=1)) if power > 0:
            return power * _degree(base)
    return math.inf


def _require_no_zero(system: LinearSystem, family: NodeFamily, divisor: Expr, delay: bool) -> None:
    """A divisor must be a polynomial with no root among the horizons, or else follow Σh."""
    if _degree(divisor) == math.inf:
        stated, orders = partial(function_of, divisor, system.over), _orders(divisor, system.over)
        is_safe = _follows_h(system, family, stated, sum(orders), delay)
        require(is_safe, f"the formula's divisor {divisor} is not shown never to be 0")
        return
    polynomial = function_of(divisor, with_kappa(system.over), 0)
    for factor in polynomial.factored.powers if isinstance(polynomial, RationalFunction) else ():
        # An irreducible factor is 0 at a horizon, for all values, only if it is ±(κ − horizon).
        if factor.degree == 1 == factor.top.degrees()[-1] and not any(factor.top.degrees()[:-1]):
            slope, offset = (*(c for _, c in terms(factor.top)), 0)[:2]
            is_zero = abs(slope) == 1 and family.repeats(-offset * slope) is not None
            require(not is_zero, f"the formula divides by zero at κ = {-offset * slope}")


def _follows_h(
    system: LinearSystem, family: NodeFamily, stated: _Stated, orders: int, delay: bool
) -> bool:
    """Say whether a sequence is c·rᵏ·Σh with c and r not 0. Then it is never 0, as Σh is not."""
    (_, first), (_, second) = islice(sums_of(system, family, delay), 2)
    c, then = stated(family.horizon(0)) / first, stated(family.horizon(1)) / second
    if c == 0 or then == 0:
        return False
    sums = zip(count(), sums_of(system, family, delay))
    multiples = ((c * (then / c) ** k * h, mpq(1)) for k, (_, h) in sums)
    return _agree(stated, family, multiples, orders * system.size)
