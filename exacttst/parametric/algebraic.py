"""Real algebraic numbers: the ends of regions. Every comparison and sign here is exact."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache, total_ordering
from typing import Any

import sympy
from flint import fmpq, fmpz_poly
from gmpy2 import mpq

from exacttst.display import decimal
from exacttst.model.numbers import Value
from exacttst.parametric.expressions import Expr, expression
from exacttst.parametric.functions import Field, Polynomial, RationalFunction, at
from exacttst.parametric.signs import certain_sign


@total_ordering
@dataclass(frozen=True, repr=False)
class AlgebraicNumber:
    """A real root of an irreducible polynomial."""

    coefficients: tuple[int, ...]
    """The minimal polynomial, from the constant term up, with a positive leading coefficient."""
    index: int
    """Which of its real roots, counting from 0 at the smallest."""
    _bounds: list[mpq] = field(compare=False)

    @cached_property
    def expr(self) -> Expr:
        """For SymPy: a rational, a radical if quadratic, and otherwise a CRootOf."""
        if is_rational(self):
            return expression(self._bounds[0])
        polynomial = sympy.Poly(self.coefficients[::-1], sympy.Symbol("x"))
        return sympy.rootof(polynomial, self.index, radicals=len(self.coefficients) == 3)

    def interval(self, digits: int = 12) -> tuple[mpq, mpq]:
        """A closed interval, at most 10⁻ᵈⁱᵍⁱᵗˢ wide, that holds this root and no other."""
        low, high = self._bounds
        if is_rational(self):
            return low, high
        while True:  # Decimal ends are short, and do not depend on what has been compared so far.
            step = mpq(1, 10**digits)
            while self._bounds[0] // step != self._bounds[1] // step:
                self._halve()
            low = self._bounds[0] // step * step
            others = (root for root in _real_roots(self.coefficients) if root != self)
            if not any(rational(low) < root < rational(low + step) for root in others):
                return low, low + step
            digits += 1

    def _halve(self) -> None:
        low, high = self._bounds
        if low != high:
            middle = (low + high) / 2
            self._bounds[self._is_positive(middle) != self._is_positive(low)] = middle

    def _is_positive(self, x: mpq) -> bool:
        return bool(fmpz_poly([*self.coefficients])(fmpq(int(x.numerator), int(x.denominator))) > 0)

    def __lt__(self, other: "AlgebraicNumber") -> bool:
        if not isinstance(other, AlgebraicNumber):
            return NotImplemented
        if self == other:
            return False
        while self._bounds[0] <= other._bounds[1] and other._bounds[0] <= self._bounds[1]:
            self._halve()
            other._halve()
        return bool(self._bounds[1] < other._bounds[0])

    def __float__(self) -> float:
        return float(self._decimal(20))

    def _decimal(self, digits: int) -> str:
        while (text := decimal(self._bounds[0], digits)) != decimal(self._bounds[1], digits):
            self._halve()
        return text

    def __repr__(self) -> str:
        return str(self._bounds[0]) if is_rational(self) else f"≈{self._decimal(10)}"


def rational(x: mpq) -> AlgebraicNumber:
    return AlgebraicNumber((-int(x.numerator), int(x.denominator)), 0, [x, x])


def is_rational(x: AlgebraicNumber) -> bool:
    return len(x.coefficients) == 2


@lru_cache(maxsize=64)
def minimal_polynomial(x: AlgebraicNumber, over: Field) -> Polynomial:
    return over.context.from_dict({(k,): c for k, c in enumerate(x.coefficients) if c})


def between(a: AlgebraicNumber, b: AlgebraicNumber) -> mpq:
    """A rational with a short denominator, near the middle of two different numbers."""
    lower, upper = sorted((a, b))  # This also moves their bounds apart.
    low, high = lower._bounds[1], upper._bounds[0]
    step = mpq(1, 1 << int(4 // (high - low)).bit_length())
    return (low + high) / 2 // step * step


def _real_roots(coefficients: tuple[int, ...]) -> list[AlgebraicNumber]:
    if len(coefficients) == 2:
        return [rational(mpq(-coefficients[0], coefficients[1]))]

    def exactly(x: Any) -> mpq:
        mantissa, exponent = x.man_exp()
        return int(mantissa) * mpq(2) ** int(exponent)

    # FLINT certifies that the balls are disjoint, and gives real roots an imaginary part of 0.
    balls = [z.real for z, _ in fmpz_poly([*coefficients]).complex_roots() if z.imag.is_zero()]
    centred = sorted((exactly(ball.mid()), exactly(ball.rad())) for ball in balls)
    return [
        AlgebraicNumber(coefficients, index, [middle - radius, middle + radius])
        for index, (middle, radius) in enumerate(centred)
    ]


class Line:
    """The open range of one parameter, with the zeros and signs of functions on it."""

    def __init__(self, over: Field, low: mpq, high: mpq) -> None:
        self.field, self._box = over, [(low, high)]
        self.low, self.high = rational(low), rational(high)
        self._roots: dict[RationalFunction, list[AlgebraicNumber]] = {}

    def roots(self, f: Value) -> list[AlgebraicNumber]:
        """The zeros and poles inside the range."""
        if not isinstance(f, RationalFunction):
            return []
        if f not in self._roots:
            factors = [factor for factor, _ in f.factors[1]]
            if factors == [f]:
                self._roots[f] = self._isolate(f)
            else:
                self._roots[f] = [root for factor in factors for root in self.roots(factor)]
        return self._roots[f]

    def _isolate(self, irreducible: RationalFunction) -> list[AlgebraicNumber]:
        if certain_sign(irreducible, self._box):
            return []
        top = irreducible.top if irreducible.top.leading_coefficient() > 0 else -irreducible.top
        coefficients = tuple(int(top[(k,)]) for k in range(irreducible.degree + 1))
        return [root for root in _real_roots(coefficients) if self.low < root < self.high]

    def vanishes(self, f: Value, x: AlgebraicNumber) -> bool:
        """f is 0 at x exactly when the minimal polynomial divides its numerator."""
        return not self.field.parts(f)[0].gcd(minimal_polynomial(x, self.field)).is_constant()

    def sign(self, f: Value, x: AlgebraicNumber) -> int:
        """The sign at a point that is no pole: the same as just after it, unless it is 0."""
        if self.vanishes(f, x):
            return 0
        following = min((root for root in self.roots(f) if root > x), default=self.high)
        return 1 if at(f, [between(x, following)]) > 0 else -1
