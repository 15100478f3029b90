"""Rational functions of the parameters, on FLINT's polynomials.

They mix with mpq, and a result that is constant becomes an mpq. So the model and the graph of
beliefs take them in place of numbers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple, TypeAlias

from flint import fmpz_mpoly, fmpz_mpoly_ctx
from gmpy2 import mpq
from sympy import Symbol

from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.polynomials import (
    Point,
    Term,
    context,
    evaluator,
    expanded,
    irreducible_factors,
    terms,
)

Function: TypeAlias = "mpq | RationalFunction"
"""A function of the parameters, which may be constant."""

_Operand: TypeAlias = "Function | int"


@dataclass(frozen=True)
class Field:
    """The rational functions of some parameters."""

    symbols: tuple[Symbol, ...]
    reference: tuple[mpq, ...]
    """Factors are printed with the sign that makes them positive here: 1 - p, not p - 1."""

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(symbol.name for symbol in self.symbols)

    @property
    def context(self) -> fmpz_mpoly_ctx:
        return context(len(self.symbols))

    def variable(self, name: str) -> "RationalFunction":
        return self.polynomial(self.context.gen(self.names.index(name)))

    def polynomial(self, top: fmpz_mpoly) -> "RationalFunction":
        """Return a polynomial as a function. It must not be constant; `ratio` takes any."""
        return RationalFunction(self, top, self.context.constant(1))

    def ratio(self, top: fmpz_mpoly, bottom: fmpz_mpoly | None = None) -> Function:
        """Return the quotient in lowest terms, as an mpq if it is constant."""
        if bottom is None:
            bottom = self.context.constant(1)
        elif not bottom.is_one():
            work.count_quotient(top, bottom)
            common = top.gcd(bottom) * (1 if bottom.leading_coefficient() > 0 else -1)
            top, bottom = top / common, bottom / common
        if top.is_constant() and bottom.is_constant():
            return mpq(int(top.leading_coefficient()), int(bottom.leading_coefficient()))
        return RationalFunction(self, top, bottom)

    def parts(self, value: _Operand) -> tuple[fmpz_mpoly, fmpz_mpoly]:
        """Return the numerator and the denominator of a function or a number."""
        if isinstance(value, RationalFunction):
            return value.top, value.bottom
        constant = self.context.constant
        return constant(int(value.numerator)), constant(int(value.denominator))

    def top(self, value: _Operand) -> fmpz_mpoly:
        return self.parts(value)[0]

    def gcd(self, *values: _Operand) -> Function:
        """Return the greatest common divisor of polynomials.

        It has the sign of the last one that is not 0, so a vector and its negative are the same
        once they are divided by their gcd.
        """
        tops = [self.top(value) for value in values if value != 0]
        if not tops:
            return mpq(0)
        common = reduce(lambda a, b: a.gcd(b), tops)
        same = (common.leading_coefficient() > 0) == (tops[-1].leading_coefficient() > 0)
        return self.ratio(common if same else -common)


class Factored(NamedTuple):
    """A function as a constant times powers of polynomials."""

    constant: mpq
    powers: "dict[RationalFunction, int]"
    """Irreducible polynomials, the simplest first. Those of the denominator have powers below 0."""


class RationalFunction:
    """The function top/bottom, in lowest terms and never constant. `Field.ratio` makes one."""

    def __init__(self, field: Field, top: fmpz_mpoly, bottom: fmpz_mpoly) -> None:
        self.field, self.top, self.bottom = field, top, bottom

    def __add__(self, other: _Operand) -> Function:
        top, bottom = self.field.parts(other)
        return self.field.ratio(self.top * bottom + top * self.bottom, self.bottom * bottom)

    def __sub__(self, other: _Operand) -> Function:
        top, bottom = self.field.parts(other)
        return self.field.ratio(self.top * bottom - top * self.bottom, self.bottom * bottom)

    def __mul__(self, other: _Operand) -> Function:
        top, bottom = self.field.parts(other)
        return self.field.ratio(self.top * top, self.bottom * bottom)

    def __truediv__(self, other: _Operand) -> Function:
        top, bottom = self.field.parts(other)
        return self.field.ratio(self.top * bottom, self.bottom * top)

    def __rsub__(self, other: _Operand) -> Function:
        return -self + other

    def __rtruediv__(self, other: _Operand) -> Function:
        top, bottom = self.field.parts(other)
        return self.field.ratio(top * self.bottom, bottom * self.top)

    __radd__ = __add__
    __rmul__ = __mul__
    __floordiv__ = __truediv__  # The engine divides only by divisors.
    __rfloordiv__ = __rtruediv__

    def __neg__(self) -> "RationalFunction":
        return RationalFunction(self.field, -self.top, self.bottom)

    def __pow__(self, exponent: int) -> Function:
        top, bottom = (self.top, self.bottom) if exponent >= 0 else (self.bottom, self.top)
        return self.field.ratio(top ** abs(exponent), bottom ** abs(exponent))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RationalFunction):
            return False
        return self.top == other.top and self.bottom == other.bottom

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        point = range(1009, 1009 + 97 * len(self.field.names), 97)
        return hash((self.top(*point), self.bottom(*point)))

    def __reduce__(self) -> tuple[Callable[..., Function], tuple[object, ...]]:
        return _unpickle, (self.field, terms(self.top), terms(self.bottom))

    @property
    def numerator(self) -> Function:
        return self.field.ratio(self.top)

    @property
    def denominator(self) -> Function:
        return self.field.ratio(self.bottom)

    @property
    def degree(self) -> int:
        return int(max(self.top.total_degree(), self.bottom.total_degree()))

    @cached_property
    def factored(self) -> Factored:
        constant = mpq(int(self.top.leading_coefficient()), int(self.bottom.leading_coefficient()))
        powers = {}
        for part, side in ((self.top, 1), (self.bottom, -1)):
            for factor, power in irreducible_factors(part):
                if len(factor) > 1 and evaluator(factor)(self.field.reference) < 0:
                    factor = -factor
                constant /= mpq(int(factor.leading_coefficient())) ** (side * power)
                powers[self.field.polynomial(factor)] = side * power
        return Factored(constant, {f: powers[f] for f in sorted(powers, key=simplicity)})

    @property
    def is_irreducible(self) -> bool:
        """Whether it is a polynomial that has no factor but itself, not even a constant."""
        constant, powers = self.factored
        return abs(constant) == 1 and [*powers.values()] == [1]

    def __str__(self) -> str:
        """Write the factored form in Python's syntax."""
        if self.is_irreducible:
            return multiplied_out(self)
        constant, powers = self.factored
        above = _product(abs(constant.numerator), powers)
        below = _product(constant.denominator, {f: -power for f, power in powers.items()})
        text = "*".join(above) or "1"
        if len(below) == 1:
            text += f"/{below[0]}"
        elif below:
            text += f"/({'*'.join(below)})"
        return f"-{text}" if constant < 0 else text

    __repr__ = __str__


def _product(number: int, powers: dict[RationalFunction, int]) -> list[str]:
    """Write the number, and each factor whose power is positive. Only sums get brackets."""
    texts = [] if number == 1 else [str(number)]
    for factor, power in powers.items():
        if power > 0:
            base = multiplied_out(factor) if len(factor.top) == 1 else f"({multiplied_out(factor)})"
            texts.append(base if power == 1 else f"{base}**{power}")
    return texts


def _unpickle(field: Field, *parts: list[Term]) -> Function:
    return field.ratio(*(field.context.from_dict(dict(part)) for part in parts))


def multiplied_out(polynomial: RationalFunction) -> str:
    return expanded(terms(polynomial.top), polynomial.field.names)


def simplicity(polynomial: RationalFunction) -> tuple[int, int, list[tuple[list[int], int, int]]]:
    """Return a key that sorts polynomials, so that no output depends on FLINT's order."""
    listed = [([-k for k in powers], abs(c), c) for powers, c in terms(polynomial.top)]
    return polynomial.degree, len(listed), listed


def at(value: Function, point: Point) -> mpq:
    """Return the value of a function at a point that is not a pole."""
    if not isinstance(value, RationalFunction):
        return value
    return evaluator(value.top)(point) / evaluator(value.bottom)(point)


def sign_at(value: Function, point: Point) -> int:
    """Return the sign of a function at a point: 1 or −1, and 0 at a zero or a pole."""
    if isinstance(value, RationalFunction):
        value = evaluator(value.top)(point) * evaluator(value.bottom)(point)
    if value == 0:
        return 0
    return 1 if value > 0 else -1
