"""Split a sequence that obeys a linear recurrence into terms P(n)·rⁿ, and write those in κ."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import sympy
from gmpy2 import mpq
from sympy import Expr

from exacttst.parametric.algebra.functions import Field, Function, RationalFunction
from exacttst.parametric.algebra.recurrence import KAPPA, shortest_recurrence, with_kappa
from exacttst.parametric.algebra.shortening import paper_text, short_form
from exacttst.parametric.algebra.vectors import weights_for

_EXPONENT = re.compile(r"\*\*\([^()]*κ[^()]*\)")
_SHIFTS = 4
"""An exponent is moved by up to so many periods, to make its term's coefficient simple."""


@dataclass(frozen=True)
class Exponential:
    """The sequence P(n)·Aₙ + Q(n)·Bₙ, where Aₙ + Bₙ·√radicand = (ratio + root_part·√radicand)ⁿ.

    If `root_part` is 0, that is simply P(n)·ratioⁿ. Otherwise it stands for two conjugate terms.
    """

    ratio: Function
    root_part: Function
    radicand: Function
    plain: tuple[Function, ...] = ()
    """The coefficients of P, from the constant up."""
    rooted: tuple[Function, ...] = ()
    """The coefficients of Q."""

    def powers(self) -> Iterator[tuple[Function, Function]]:
        """Yield Aₙ and Bₙ for n = 0, 1, 2, …"""
        a: Function = mpq(1)
        b: Function = mpq(0)
        while True:
            yield a, b
            u, v = self.ratio, self.root_part
            a, b = a * u + b * v * self.radicand, a * v + b * u

    def is_like(self, other: "Exponential") -> bool:
        """Say whether both have the same rational ratio, and polynomials of the same degree."""
        are_rational = self.root_part == other.root_part == 0
        return are_rational and self.ratio == other.ratio and len(self.plain) == len(other.plain)

    def divided(self, constant: Function, ratio: Function) -> "Exponential":
        """Return this sequence divided by constant·ratioⁿ."""
        plain, rooted = (tuple(x / constant for x in each) for each in (self.plain, self.rooted))
        return Exponential(self.ratio / ratio, self.root_part / ratio, self.radicand, plain, rooted)


_CONSTANT = Exponential(mpq(1), mpq(0), mpq(0), (mpq(1),))


class Split(NamedTuple):
    """A sequence is the sum of these terms, from its member number `regular_from` on."""

    terms: list[Exponential]
    regular_from: int


def split_into_terms(values: Sequence[Function], over: Field) -> Split | None:
    """Split the sequence of least order that begins with these values, at n = 0, 1, 2, …

    Return None if some ratio is a root of an irreducible polynomial of degree 3 or more.
    """
    recurrence = shortest_recurrence(values)
    irregular = 0
    while recurrence[-1] == 0:  # Each such 0 stands for an irregular value at the start.
        recurrence.pop()
        irregular += 1
    if (roots := _roots(recurrence, over)) is None:
        return None

    times = range(irregular, irregular + len(recurrence) - 1)
    columns = []
    for root, multiplicity in roots:
        powers = [*islice(root.powers(), times.stop)]
        for side in range(1 + (root.root_part != 0)):
            columns += [{n: n**k * powers[n][side] for n in times} for k in range(multiplicity)]
    solved = weights_for({n: values[n] for n in times}, columns)
    assert solved is not None
    weights = iter(solved)
    terms = []
    for root, multiplicity in roots:
        plain = tuple(islice(weights, multiplicity))
        rooted = tuple(islice(weights, multiplicity if root.root_part != 0 else 0))
        terms.append(replace(root, plain=plain, rooted=rooted))
    return Split(terms, irregular)


def _polynomial(coefficients: Sequence[Function], x: Function, wider: Field) -> Function:
    """Return Σ cₖ·xᵏ, where the cₖ belong to the field that has one variable less."""
    total: Function = mpq(0)
    for c in reversed(coefficients):
        if isinstance(c, RationalFunction):
            variables = wider.context.gens()[:-1]
            c = wider.ratio(c.top.compose(*variables), c.bottom.compose(*variables))
        total = total * x + c
    return total


def _roots(recurrence: Sequence[Function], over: Field) -> list[tuple[Exponential, int]] | None:
    """Return the roots of the characteristic polynomial, each with its multiplicity."""
    wider = with_kappa(over)
    characteristic = _polynomial(recurrence[::-1], wider.variable(KAPPA.name), wider)
    if not isinstance(characteristic, RationalFunction):
        return []
    roots = []
    for factor, multiplicity in characteristic.factored.powers.items():
        match _coefficients(factor, over):
            case [b, a]:
                roots.append((Exponential(-b / a, mpq(0), mpq(0)), multiplicity))
            case [c, b, a]:
                outside, radicand = _square_and_rest(b * b - 4 * a * c)
                roots.append((Exponential(-b / (2 * a), outside / (2 * a), radicand), multiplicity))
            case [_, _, _, _, *_]:
                return None
    return roots


def _coefficients(polynomial: RationalFunction, over: Field) -> list[Function]:
    """Return those of the powers of the last variable, in the field of the other variables."""
    parts: list[dict[tuple[int, ...], int]] = [{} for _ in range(polynomial.top.degrees()[-1] + 1)]
    for powers, c in polynomial.top.terms():
        parts[powers[-1]][tuple(map(int, powers[:-1]))] = int(c)
    if not over.names:
        return [mpq(part.get((), 0)) for part in parts]
    return [over.ratio(over.context.from_dict(part)) for part in parts]


def _square_and_rest(polynomial: Function) -> tuple[Function, Function]:
    """Return u and r with u²·r equal to the polynomial, where no factor of r is repeated."""
    outside: Function = mpq(1)
    if isinstance(polynomial, RationalFunction):
        for factor, power in polynomial.factored.powers.items():
            outside *= factor ** (power // 2)
    return outside, polynomial / outside**2


def text_length(expr: Expr) -> tuple[int, int]:
    """Measure a formula, so that the shortest can be chosen. Any exponent in κ is as good as κ."""
    text = paper_text(expr).replace(KAPPA.name, "κ")
    return len(_EXPONENT.sub("**κ", text)), len(text)


class Writer:
    """Writes terms in n as formulas in κ = first + n·period."""

    def __init__(self, over: Field, first: int, period: int = 1) -> None:
        self._wider = with_kappa(over)
        self._first, self._period = first, period
        self._n = (self._wider.variable(KAPPA.name) - first) / period

    def sum(self, terms: Sequence[Exponential]) -> Expr:
        """Write a sum as it is, or with the coefficient of a constant term taken out."""
        forms = [self._plain_sum(terms)]
        for term in terms:
            if len(terms) > 1 and term.is_like(_CONSTANT):
                for factor in (-term.plain[0], term.plain[0]):
                    rest = self._plain_sum([each.divided(factor, mpq(1)) for each in terms])
                    forms.append(product(short_form(factor), rest))
        return min(forms, key=text_length)

    def _plain_sum(self, terms: Sequence[Exponential]) -> Expr:
        parts = [part for term in terms for part in self._written(term)]
        return sympy.Add(*parts, evaluate=False)

    def _exponent(self, shift: int) -> Expr:
        return (KAPPA - (self._first + shift * self._period)) / self._period

    def _in_kappa(self, coefficients: Sequence[Function], factor: Function) -> Expr:
        """Write factor·P(n) as one function or, if P is linear, as a + b·(κ − m)."""
        scaled = [c * factor for c in coefficients]
        forms = [short_form(_polynomial(scaled, self._n, self._wider))]
        if len(scaled) == 2 and self._wider.names[1:]:
            for shift in range(-self._first // self._period, 1):
                rising = product(self._exponent(shift), short_form(scaled[1]))
                constant = short_form(scaled[0] + shift * scaled[1])
                forms.append(sympy.Add(constant, rising, evaluate=False))
        return min(forms, key=text_length)

    def _written(self, term: Exponential) -> Iterator[Expr]:
        if term.root_part != 0:
            yield from self._conjugates(term)
        elif term.ratio == 1:
            yield self._in_kappa(term.plain, mpq(1))
        else:
            shifts = range(-self._first // self._period - _SHIFTS, _SHIFTS)
            coefficients = {k: self._in_kappa(term.plain, term.ratio**k) for k in shifts}
            powers = {k: self._power(term.ratio, k) for k in shifts}
            yield min((product(coefficients[k], powers[k]) for k in shifts), key=text_length)

    def _power(self, ratio: Function, shift: int) -> Expr:
        """A ratio 1/x is written as x, with the opposite exponent."""
        side = -1 if ratio.numerator in (mpq(1), mpq(-1)) else 1
        return sympy.Pow(short_form(ratio**side), side * self._exponent(shift))

    def _conjugates(self, term: Exponential) -> Iterator[Expr]:
        root = sympy.Pow(short_form(term.radicand), sympy.Rational(1, 2))
        plain = self._in_kappa(term.plain, mpq(1, 2))
        rooted = self._in_kappa(term.rooted, 1 / (2 * term.radicand))
        for sign in (1, -1):
            base = short_form(term.ratio) + sign * short_form(term.root_part) * root
            yield product(plain + sign * rooted * root, base ** self._exponent(0))


def product(*factors: Expr) -> Expr:
    """Multiply, and leave the factors as they are written."""
    return sympy.Mul(*(each for each in factors if each != 1), evaluate=False)
