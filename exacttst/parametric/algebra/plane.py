"""Curves f(x, y) = 0 in an open box, and the x at which their arrangement can change.

As x moves, the roots in y move continuously. Two can meet, appear or vanish only at a root of a
discriminant or a resultant, and one can leave the box only through an edge, which is a curve too.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import combinations, pairwise
from typing import NamedTuple, TypeAlias

from flint import fmpq_poly, fmpz_mpoly, fmpz_poly
from gmpy2 import mpq

from exacttst.model.flint_numbers import to_fmpq
from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.algebraic import AlgebraicNumber, between
from exacttst.parametric.algebra.functions import Field, RationalFunction, sign_at, simplicity
from exacttst.parametric.algebra.line import Line
from exacttst.parametric.algebra.polynomials import Point, dense, terms
from exacttst.parametric.algebra.ranges import Box

Curve: TypeAlias = RationalFunction
"""An irreducible polynomial."""

_X, _Y = 0, 1


class Arc(NamedTuple):
    """A branch of a curve, as a function of x."""

    curve: Curve
    branch: int | None
    """The number of the root inside the box, from the lowest. It is None for an edge of the box."""


def is_vertical(curve: Curve) -> bool:
    return curve.top.degrees()[_Y] == 0


def section(polynomial: fmpz_mpoly, x: mpq) -> fmpz_poly:
    """Return the polynomial in y at this x, times a positive constant."""
    return _section(_by_powers_of_y(polynomial), x)


def _section(coefficients: Sequence[fmpz_poly], x: mpq) -> fmpz_poly:
    here = to_fmpq(x)
    return fmpq_poly([coefficient(here) for coefficient in coefficients]).numer()


def _by_powers_of_y(polynomial: fmpz_mpoly) -> list[fmpz_poly]:
    rows = [fmpz_poly() for _ in range(polynomial.degrees()[_Y] + 1)]
    for powers, coefficient in terms(polynomial):
        rows[powers[_Y]][powers[_X]] = coefficient
    return rows


@lru_cache(maxsize=4096)
def _rows(curve: Curve) -> list[fmpz_poly]:
    return _by_powers_of_y(curve.top)


def _resultant(first: fmpz_mpoly, second: fmpz_mpoly) -> fmpz_poly:
    work.count_resultant(first, second)
    return dense(first.resultant(second, _Y))


def curves_of(polynomials: Iterable[RationalFunction]) -> list[Curve]:
    """Return the distinct irreducible factors of some polynomials, the simplest first."""
    return sorted({curve for f in polynomials for curve in f.factored.powers}, key=simplicity)


class Vertical(Line):
    """The line through the box at one x."""

    def __init__(self, box: Box, x: mpq) -> None:
        super().__init__(*box[_Y])
        self.x = x
        self.section = cache(lambda curve: _section(_rows(curve), x))

    def crossings(self, curve: Curve) -> list[AlgebraicNumber]:
        """Return each y inside the box at which a curve crosses this line."""
        return self.roots(self.section(curve))


class Plane:
    """An open box, which remembers where the curves in it turn and where they meet."""

    def __init__(self, over: Field, box: Box) -> None:
        self.box, self.across = box, Line(*box[_X])
        y = over.context.gen(_Y)
        self.bottom, self.top = (
            over.polynomial(int(end.denominator) * y - int(end.numerator)) for end in box[_Y]
        )
        self.turns = cache(self._turns)
        self.may_have_lone_point = cache(self._may_have_lone_point)
        self._resultants: dict[frozenset[Curve], fmpz_poly] = {}

    def _turns(self, curve: Curve) -> fmpz_poly:
        """Return a polynomial in x that is 0 where the curve is vertical, or two branches meet."""
        work.count_resultant(curve.top, curve.top)
        return dense(curve.top if is_vertical(curve) else curve.top.discriminant(_Y))

    def meetings(self, a: Curve, b: Curve) -> fmpz_poly:
        """Return a polynomial in x that is 0 where two different curves meet.

        Neither of them may be vertical.
        """
        pair = frozenset((a, b))
        if pair not in self._resultants:
            self._resultants[pair] = _resultant(a.top, b.top)
        return self._resultants[pair]

    def _may_have_lone_point(self, curve: Curve) -> bool:
        """Return False only if the curve has no isolated point, where both derivatives are 0."""
        f = curve.top
        if min(f.degrees()) < 2:
            return False
        # There the curve meets ∂f/∂y = 0 at least twice, so their resultant has a multiple root.
        resultant = _rows(curve)[-1] * self.turns(curve)
        if not self.across.roots(resultant.gcd(resultant.derivative())):
            return False
        for (low, high), g in zip(self.box, (f, f.compose(*reversed(f.context().gens())))):
            first, second = (_resultant(g, g.derivative(k)) for k in (_X, _Y))
            if not Line(low, high).roots(first.gcd(second)):
                return False
        return True

    def samples(self, positive: Sequence[RationalFunction]) -> Iterator[Point]:
        """Yield a point of each connected part of the set where these are all positive."""
        curves = curves_of(positive)
        slanted = [curve for curve in curves if not is_vertical(curve)]
        pairs = combinations([*slanted, self.bottom, self.top], 2)
        events = [*map(self.turns, curves), *(self.meetings(*pair) for pair in pairs)]
        for x in _one_in_each_gap(self.across, events):
            line = Vertical(self.box, x)
            for y in _one_in_each_gap(line, map(line.section, slanted)):
                if all(sign_at(f, (x, y)) > 0 for f in positive):
                    yield x, y


def _one_in_each_gap(line: Line, polynomials: Iterable[fmpz_poly]) -> list[mpq]:
    roots = sorted({root for f in polynomials for root in line.roots(f)})
    return [between(*gap) for gap in pairwise([line.low, *roots, line.high])]
