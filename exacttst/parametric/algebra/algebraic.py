"""Real algebraic numbers: the ends of regions. Every comparison here is exact."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache, total_ordering

import sympy
from flint import fmpz_poly
from gmpy2 import mpq

from exacttst.display import decimal
from exacttst.model.flint_numbers import to_fmpq
from exacttst.parametric.algebra.descartes import isolating_intervals
from exacttst.parametric.algebra.expressions import ComplexRootOf, all_digits, expression
from exacttst.parametric.algebra.functions import Field, RationalFunction


class _Enclosure:
    """A closed interval with one root of a polynomial. It shrinks when a comparison needs that."""

    def __init__(self, coefficients: tuple[int, ...], low: mpq, high: mpq) -> None:
        self.coefficients, self.low, self.high = coefficients, low, high

    @property
    def width(self) -> mpq:
        return self.high - self.low

    @cached_property
    def _rises(self) -> bool:
        return self._is_positive(self.high)

    def _is_positive(self, x: mpq) -> bool:
        return _polynomial(self.coefficients)(to_fmpq(x)) > 0

    def halve(self) -> None:
        if self.low == self.high:
            return
        middle = (self.low + self.high) / 2
        if self._is_positive(middle) == self._rises:
            self.high = middle
        else:
            self.low = middle


@lru_cache(maxsize=256)
def _polynomial(coefficients: tuple[int, ...]) -> fmpz_poly:
    return fmpz_poly([*coefficients])


@total_ordering
@dataclass(frozen=True, repr=False)
class AlgebraicNumber:
    """An exact real number, given as a root of an irreducible integer polynomial.

    The ends of regions are such numbers. They can be compared with each other, `float` rounds one,
    `expr` gives it to SymPy, and `interval` encloses it.

    >>> end = solve_parametric(load("first-one", horizon=3), "p").regions[0].upper
    >>> end, end.coefficients
    (≈0.3585701736, (-5, 10, 11))
    >>> [str(each) for each in end.interval(2)]
    ['7/20', '9/25']
    """

    coefficients: tuple[int, ...]
    """The minimal polynomial, from the constant term up, with a positive leading coefficient."""
    index: int
    """The position of the number among the real roots, counted from 0 at the smallest."""
    _enclosure: _Enclosure = field(compare=False)

    @property
    def expr(self) -> sympy.Expr:
        """The number for SymPy: a rational, a radical if it is quadratic, and else a CRootOf."""
        return _as_expression(self)

    def interval(self, digits: int = 12) -> tuple[mpq, mpq]:
        """Return a closed interval, at most 10⁻ᵈⁱᵍⁱᵗˢ wide, that holds this root and no other."""
        known = self._enclosure
        if is_rational(self):
            return known.low, known.high
        others = [root for root in real_roots(self.coefficients) if root != self]
        while True:  # Decimal ends are short, and do not depend on what has been compared so far.
            step = mpq(1, 10**digits)
            while known.low // step != known.high // step:
                known.halve()
            low = known.low // step * step
            if not any(rational(low) < root < rational(low + step) for root in others):
                return low, low + step
            digits += 1

    def __lt__(self, other: "AlgebraicNumber") -> bool:
        if not isinstance(other, AlgebraicNumber):
            return NotImplemented
        if self == other:
            return False
        a, b = self._enclosure, other._enclosure
        while a.low <= b.high and b.low <= a.high:
            _halve_the_wider(a, b)
        return a.high < b.low

    def __float__(self) -> float:
        return float(rounded(self, 20))

    def __repr__(self) -> str:
        return str(self._enclosure.low) if is_rational(self) else f"≈{telling_decimal(self)}"


@lru_cache(maxsize=4096)
def _as_expression(x: AlgebraicNumber) -> sympy.Expr:
    if is_rational(x):
        return expression(x._enclosure.low)
    with all_digits:
        polynomial = sympy.Poly(x.coefficients[::-1], sympy.Symbol("x"))
        return ComplexRootOf(polynomial, x.index, radicals=is_quadratic(x))


def _halve_the_wider(a: _Enclosure, b: _Enclosure) -> None:
    wider = a if a.width > b.width else b
    wider.halve()


def rational(x: mpq) -> AlgebraicNumber:
    coefficients = -int(x.numerator), int(x.denominator)
    return AlgebraicNumber(coefficients, 0, _Enclosure(coefficients, x, x))


def real_roots(coefficients: tuple[int, ...]) -> list[AlgebraicNumber]:
    """Return the real roots of a polynomial in rising order.

    It must be irreducible. Its coefficients go from the constant term up, and the last is positive.
    """
    if len(coefficients) == 2:
        return [rational(mpq(-coefficients[0], coefficients[1]))]
    return [
        AlgebraicNumber(coefficients, index, _Enclosure(coefficients, low, high))
        for index, (low, high) in enumerate(isolating_intervals(_polynomial(coefficients)))
    ]


def is_rational(x: AlgebraicNumber) -> bool:
    return len(x.coefficients) == 2


def is_quadratic(x: AlgebraicNumber) -> bool:
    return len(x.coefficients) == 3


def is_root(x: AlgebraicNumber, f: fmpz_poly) -> bool:
    """Say whether f is 0 at x, which it is just if the minimal polynomial of x divides it."""
    return f.gcd(_polynomial(x.coefficients)).degree() > 0


def minimal_polynomial(x: AlgebraicNumber, over: Field) -> RationalFunction:
    listed: dict[tuple[int, ...], int] = {(k,): c for k, c in enumerate(x.coefficients) if c}
    return over.polynomial(over.context.from_dict(listed))


def rounded(x: AlgebraicNumber, digits: int = 10) -> str:
    """Return x as a decimal, correctly rounded to that many significant digits."""
    known = x._enclosure
    while (text := decimal(known.low, digits)) != decimal(known.high, digits):
        for _ in range(8):
            known.halve()
    return text


@lru_cache(maxsize=1024)
def telling_decimal(x: AlgebraicNumber) -> str:
    """Return x to ten digits, or to as many as tell it from the other roots of its polynomial."""
    others = [root for root in real_roots(x.coefficients) if root != x]
    digits = 10
    while any(rounded(root, digits) == rounded(x, digits) for root in others):
        digits += 5
    return rounded(x, digits)


def approximation(x: AlgebraicNumber, error: mpq) -> mpq:
    """Return a rational that is at most `error` away from x."""
    while x._enclosure.width > error:
        x._enclosure.halve()
    return x._enclosure.low


def _grid(a: AlgebraicNumber, b: AlgebraicNumber, parts: int) -> mpq:
    """Return a power of 2 that goes at least `parts` times into b − a, where a < b.

    The enclosures of both numbers are first made narrower than such a part.
    """
    lower, upper = a._enclosure, b._enclosure
    while max(lower.width, upper.width) * 2 * parts >= upper.low - lower.high:
        _halve_the_wider(lower, upper)
    return mpq(1, 1 << (parts // (upper.low - lower.high)).bit_length())


def between(a: AlgebraicNumber, b: AlgebraicNumber) -> mpq:
    """Return a rational with a short denominator near the middle of two different numbers."""
    a, b = sorted((a, b))
    step = _grid(a, b, 4)
    return (a._enclosure.high + b._enclosure.low) / 2 // step * step


def hull(a: AlgebraicNumber, b: AlgebraicNumber) -> tuple[mpq, mpq]:
    """Return a slightly wider interval than (a, b), with short rational ends.

    An end that is already rational does not move.
    """
    step = _grid(a, b, 64)
    low, high = a._enclosure.low, b._enclosure.high
    return (
        low if is_rational(a) else low // step * step,
        high if is_rational(b) else (high // step + 1) * step,
    )
