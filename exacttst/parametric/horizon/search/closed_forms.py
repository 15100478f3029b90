"""Write the g of the leaders, or the delay below the root, as a formula or by recurrences."""

from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

import sympy
from gmpy2 import mpq
from sympy import Expr

from exacttst.parametric.algebra.exponentials import (
    Exponential,
    Writer,
    product,
    split_into_terms,
    text_length,
)
from exacttst.parametric.algebra.functions import Function, at
from exacttst.parametric.algebra.polynomials import Point
from exacttst.parametric.algebra.recurrence import KAPPA, shortest_recurrence
from exacttst.parametric.algebra.shortening import short_form
from exacttst.parametric.horizon.checker.equality import sums_of
from exacttst.parametric.horizon.checker.proof import NodeFamily, Recurrence, Recurrences
from exacttst.parametric.horizon.checker.system import LinearSystem

_MOST_SCALINGS = 12
"""So many ways to scale a quotient are tried. More would seldom find a shorter one."""


class ClosedForm(NamedTuple):
    """A formula, and the first horizon from which it is the value of the leaders."""

    expr: Expr
    first: int


def closed_form(
    system: LinearSystem, leaders: Sequence[NodeFamily], sample: Point, *, delay: bool
) -> ClosedForm | None:
    """Return the leaders' g or, with `delay`, their Σc. None means that it needs harder roots."""
    period = len(leaders)
    pieces, firsts = {}, []
    for leader in sorted(leaders, key=lambda each: each.horizon() % period):
        if (found := _of_family(system, leader, sample, delay)) is None:
            return None
        pieces[leader.horizon() % period] = found.expr
        firsts.append(found.first)
    *others, last = pieces.items()
    conditions = [(expr, sympy.Rel(sympy.Mod(KAPPA, period), r, "==")) for r, expr in others]
    is_one = len(set(pieces.values())) == 1
    expr = last[1] if is_one else sympy.Piecewise(*conditions, (last[1], sympy.true))
    return ClosedForm(expr, max(firsts) - period + 1)


def _values(
    system: LinearSystem, family: NodeFamily, count: int, delay: bool
) -> tuple[list[Function], list[Function]]:
    sums = [*islice(sums_of(system, family, delay), count)]
    return [c for c, _ in sums], [h for _, h in sums]


def _of_family(
    system: LinearSystem, family: NodeFamily, sample: Point, delay: bool
) -> ClosedForm | None:
    tops, bottoms = _values(system, family, 2 * system.size + 4, delay)
    skipped = max((k + 1 for k, h in enumerate(bottoms) if h == 0), default=0)
    tops, bottoms = tops[skipped:], bottoms[skipped:]
    writer = Writer(system.over, family.horizon(skipped), len(family.cycle))

    # Often the quotient is itself a sum of terms. Numbers tell, where functions would swell.
    numbers = [at(c, sample) / at(h, sample) for c, h in zip(tops, bottoms)]
    order = len(shortest_recurrence(numbers)) - 1
    if 2 * order + 4 <= len(numbers):
        quotients = [c / h for c, h in zip(tops[: 2 * order], bottoms)]
        if (split := split_into_terms(quotients, system.over)) is None:
            return None
        return ClosedForm(writer.sum(split.terms), family.horizon(skipped + split.regular_from))

    top, bottom = (split_into_terms(each, system.over) for each in (tops, bottoms))
    if top is None or bottom is None:
        return None
    expr = min(_quotients(top.terms, bottom.terms, writer), key=text_length)
    return ClosedForm(expr, family.horizon(skipped + max(top.regular_from, bottom.regular_from)))


def _quotients(top: list[Exponential], bottom: list[Exponential], writer: Writer) -> Iterator[Expr]:
    """Yield ways to write top/bottom: with a constant split off, and with one term scaled to 1."""
    shared = (a.plain[-1] / b.plain[-1] for a in top for b in bottom if a.is_like(b))
    for constant in dict.fromkeys([mpq(0), *shared]):
        rest = _less(top, constant, bottom)
        rational = [term for term in (*rest, *bottom) if term.root_part == 0]
        units = dict.fromkeys((a.plain[-1], b.ratio) for a in rational for b in rational)
        for unit in [*units][:_MOST_SCALINGS] or [(mpq(1), mpq(1))]:
            above, below = (writer.sum([x.divided(*unit) for x in each]) for each in (rest, bottom))
            quotient = product(above, sympy.Pow(below, -1, evaluate=False))
            summands = [quotient] if constant == 0 else [quotient, short_form(constant)]
            yield sympy.Add(*summands, evaluate=False)


def _less(top: list[Exponential], factor: Function, bottom: list[Exponential]) -> list[Exponential]:
    """Return top − factor·bottom, without the terms that cancel."""

    def difference(a: Sequence[Function], b: Sequence[Function]) -> tuple[Function, ...]:
        found = [x - factor * y for x, y in zip_longest(a, b, fillvalue=mpq(0))]
        while found and found[-1] == 0:
            found.pop()
        return tuple(found)

    first, second = ({(x.ratio, x.root_part, x.radicand): x for x in xs} for xs in (top, bottom))
    terms = []
    for root in first | second:
        a, b = (each.get(root, Exponential(*root)) for each in (first, second))
        terms.append(
            Exponential(*root, difference(a.plain, b.plain), difference(a.rooted, b.rooted))
        )
    return [term for term in terms if term.plain or term.rooted]


def recurrences(
    system: LinearSystem, families: Sequence[NodeFamily], *, delay: bool
) -> Recurrences:
    """Return recurrences for Σc and Σh. The families must begin at consecutive horizons."""
    singles = [_values(system, each, 1, delay) for each in families if not each.cycle]
    leaders = [each for each in families if each.cycle]
    count = 2 * (system.size * len(leaders) + len(singles))
    endless = [_values(system, leader, count, delay) for leader in leaders]

    def recurrence(side: int) -> Recurrence:
        turns = zip(*(each[side] for each in endless))
        values = [*(each[side][0] for each in singles), *(x for turn in turns for x in turn)]
        _, *coefficients = shortest_recurrence(values)
        return Recurrence(tuple(-c for c in coefficients), tuple(values[: len(coefficients)]))

    return Recurrences(recurrence(0), recurrence(1))
