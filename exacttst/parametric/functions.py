"""Rational functions of the parameters, on FLINT's polynomials.

They mix with mpq, and a result that is constant becomes an mpq. So the model and the graph of
beliefs take them in place of numbers.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpz, fmpz_mpoly_ctx
from gmpy2 import mpq, mpz

from exacttst.model.numbers import Value

Polynomial: TypeAlias = Any
"""A flint.fmpz_mpoly."""


@dataclass(frozen=True)
class Field:
    """The rational functions of some parameters."""

    names: tuple[str, ...]
    reference: tuple[mpq, ...]
    """Factors are printed with the sign that makes them positive here: 1 - p, not p - 1."""

    @property
    def context(self) -> Any:
        return _context(len(self.names))

    def variable(self, name: str) -> Value:
        return self.ratio(self.context.gen(self.names.index(name)))

    def ratio(self, top: Polynomial, bottom: Polynomial | None = None) -> Value:
        """The quotient in lowest terms."""
        if bottom is None:
            bottom = self.context.constant(1)
        elif not bottom.is_one():
            common = top.gcd(bottom) * (1 if bottom.leading_coefficient() > 0 else -1)
            top, bottom = top / common, bottom / common
        if top.is_constant() and bottom.is_constant():
            return mpq(int(top.leading_coefficient()), int(bottom.leading_coefficient()))
        return RationalFunction(self, top, bottom)

    def parts(self, value: Value) -> tuple[Polynomial, Polynomial]:
        if isinstance(value, RationalFunction):
            return value.top, value.bottom
        constant = self.context.constant
        return constant(int(value.numerator)), constant(int(value.denominator))

    def gcd(self, *values: Value) -> Value:
        """Of polynomials. It has the sign of the last non-zero one, so ±v give the same v/gcd."""
        tops = [self.parts(value)[0] for value in values if value != 0]
        if not tops:
            return mpq(0)
        common = reduce(lambda a, b: a.gcd(b), tops)
        same = (common.leading_coefficient() > 0) == (tops[-1].leading_coefficient() > 0)
        return self.ratio(common if same else -common)


@cache
def _context(variables: int) -> Any:
    """Users' names stay out of FLINT, which takes only ASCII."""
    return fmpz_mpoly_ctx.get(("x", max(variables, 1)), "lex")


def _operation(
    combine: Callable[[Polynomial, Polynomial, Polynomial, Polynomial], tuple[Any, Any]],
) -> tuple[Callable[[Any, Value], Value], Callable[[Any, Value], Value]]:
    """An operator and its reflection, from what it makes of a/b and c/d."""

    def forward(self: "RationalFunction", other: Value) -> Value:
        return self.field.ratio(*combine(self.top, self.bottom, *self.field.parts(other)))

    def reflected(self: "RationalFunction", other: Value) -> Value:
        return self.field.ratio(*combine(*self.field.parts(other), self.top, self.bottom))

    return forward, reflected


class RationalFunction:
    """top/bottom in lowest terms, and never a constant. `Field.ratio` makes them."""

    def __init__(self, field: Field, top: Polynomial, bottom: Polynomial) -> None:
        self.field, self.top, self.bottom = field, top, bottom

    __add__, __radd__ = _operation(lambda a, b, c, d: (a * d + c * b, b * d))
    __sub__, __rsub__ = _operation(lambda a, b, c, d: (a * d - c * b, b * d))
    __mul__, __rmul__ = _operation(lambda a, b, c, d: (a * c, b * d))
    __truediv__, __rtruediv__ = _operation(lambda a, b, c, d: (a * d, b * c))
    __floordiv__, __rfloordiv__ = __truediv__, __rtruediv__  # The engine divides only by divisors.

    def __neg__(self) -> Value:
        return self * -1

    def __pow__(self, exponent: int) -> Value:
        top, bottom = (self.top, self.bottom) if exponent >= 0 else (self.bottom, self.top)
        return self.field.ratio(top ** abs(exponent), bottom ** abs(exponent))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RationalFunction):
            return False
        return bool(self.top == other.top and self.bottom == other.bottom)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        point = range(1009, 1009 + 97 * len(self.field.names), 97)
        return hash((self.top(*point), self.bottom(*point)))

    def __reduce__(self) -> tuple[Any, ...]:
        terms = [{k: int(c) for k, c in _terms(each)} for each in (self.top, self.bottom)]
        return _unpickle, (self.field, *terms)

    @property
    def numerator(self) -> Value:
        return self.field.ratio(self.top)

    @property
    def denominator(self) -> Value:
        return self.field.ratio(self.bottom)

    @property
    def degree(self) -> int:
        return int(max(self.top.total_degree(), self.bottom.total_degree()))

    @cached_property
    def factors(self) -> tuple[mpq, tuple[tuple["RationalFunction", int], ...]]:
        """A constant and irreducible polynomials with their powers, which may be negative."""
        constant, found = mpq(1), []
        for part, side in ((self.top, 1), (self.bottom, -1)):
            content, pairs = part.factor()
            constant *= mpq(int(content)) ** side
            for factor, power in pairs:
                if evaluator(factor)(self.field.reference) < 0:
                    factor, constant = -factor, constant * (-1) ** int(power)
                found.append((self.field.ratio(factor), side * int(power)))
        return constant, tuple(sorted(found, key=lambda pair: (pair[0].degree, len(pair[0].top))))

    def __str__(self) -> str:
        """Factored, in Python's syntax."""
        constant, factors = self.factors

        def product(number: mpz, side: int) -> list[str]:
            texts = [str(number)] * (number != 1)
            for factor, power in factors:
                if power * side > 0:
                    text = expanded(factor) if len(factor.top) == 1 else f"({expanded(factor)})"
                    texts.append(text if power == side else f"{text}**{power * side}")
            return texts

        if constant == 1 and len(factors) == 1 and factors[0][1] == 1:
            return expanded(factors[0][0])
        above, below = product(abs(constant.numerator), 1), product(constant.denominator, -1)
        bottom = f"/({'*'.join(below)})" if len(below) > 1 else "".join(f"/{x}" for x in below)
        return f"{'-' * (constant < 0)}{'*'.join(above) or '1'}{bottom}"

    __repr__ = __str__


def _terms(polynomial: Polynomial) -> Iterable[tuple[tuple[int, ...], fmpz]]:
    return ((tuple(map(int, powers)), c) for powers, c in polynomial.terms())


def _unpickle(field: Field, *terms: dict[tuple[int, ...], int]) -> Value:
    return field.ratio(*map(field.context.from_dict, terms))


def expanded(polynomial: RationalFunction) -> str:
    """By falling powers, or by rising ones if that avoids a leading minus."""
    terms = list(_terms(polynomial.top))
    if terms[0][1] < 0 < terms[-1][1]:
        terms.reverse()
    text = ""
    for powers, coefficient in terms:
        names = zip(polynomial.field.names, powers)
        words = [name if power == 1 else f"{name}**{power}" for name, power in names if power]
        words = [str(abs(coefficient))] * (abs(coefficient) != 1 or not words) + words
        text += f" {'-' if coefficient < 0 else '+'} {'*'.join(words)}"
    return text[3:] if text[1] == "+" else f"-{text[3:]}"


def evaluator(polynomial: Polynomial) -> Callable[[Sequence[mpq]], mpq]:
    rational = fmpq_mpoly(polynomial)

    def value_at(point: Sequence[mpq]) -> mpq:
        arguments = [fmpq(int(x.numerator), int(x.denominator)) for x in point or [mpq(0)]]
        value = rational(*arguments)
        return mpq(int(value.p), int(value.q))

    return value_at


def at(value: Value, point: Sequence[mpq]) -> Value:
    """The value of a function, or of a constant, where it has no pole."""
    if not isinstance(value, RationalFunction):
        return value
    return evaluator(value.top)(point) / evaluator(value.bottom)(point)


def is_zero_or_pole(value: Value, point: Sequence[mpq]) -> bool:
    return isinstance(value, RationalFunction) and not evaluator(value.top * value.bottom)(point)
