"""One step of the forward filter for many beliefs at once, with no fraction in it.

The vectors of one time are held as columns: one list for each coordinate.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import repeat
from operator import add, floordiv, mul
from typing import Any, TypeAlias

import gmpy2

from exacttst.engine.lumping import Form, Layer

Element: TypeAlias = Any
"""An int, an mpz or, in the parametric mode, a polynomial. They share no type, only operators."""
RingForm = dict[int, Element]
Columns = Sequence[Sequence[Element]]


@dataclass(frozen=True)
class Ring:
    """Integers, or anything else with a gcd: the parametric mode has polynomials."""

    gcd: Callable[..., Element]
    length: Callable[[Element], float]
    """Bits or degree: the length of a product is the sum of the lengths."""
    element: Callable[[Element], Element] = lambda value: value

    def denominator(self, forms: Iterable[Form]) -> Element:
        common = self.element(gmpy2.mpz(1))
        for form in forms:
            for value in form.values():
                common *= self.element(value.denominator // self.gcd(common, value.denominator))
        return common

    def times(self, form: Form, unit: Element) -> RingForm:
        """The form times a common denominator of its coefficients."""
        return {i: self.element(x.numerator * (unit // x.denominator)) for i, x in form.items()}


def integers(layers: Sequence[Layer]) -> Ring:
    """Python's own are faster while they are short, and GMP's after that."""
    long = Ring(gmpy2.gcd, _bits, gmpy2.mpz)
    bits = cache(lambda layer: long.denominator(_forms(layer)).bit_length())
    return long if sum(map(bits, layers)) > 256 else Ring(math.gcd, _bits, int)


def _bits(value: Element) -> float:
    return math.log2(int(value) or 1)


def _forms(layer: Layer) -> Iterator[Form]:
    return (form for matrix in layer.matrices for form in matrix)


class Transition:
    """A layer's matrices in the ring: each is `unit` times the true one."""

    def __init__(self, layer: Layer, ring: Ring) -> None:
        self.gcd, self.unit = ring.gcd, ring.denominator(_forms(layer))
        self.matrices = [[ring.times(form, self.unit) for form in each] for each in layer.matrices]
        self.targets = len(layer.matrices[0])
        """The number of lumps after the step."""
        self.minors = [_minor(matrix, layer.width) for matrix in self.matrices]
        entries = (x for matrix in self.matrices for form in matrix for x in form.values())
        self.growth = max(map(ring.length, [self.unit, *entries]))
        """How much longer this step makes the numbers."""

    def images(
        self, symbol: int, columns: Columns
    ) -> tuple[list[Element], Iterator[tuple[Element, ...]]]:
        """Each vector after that symbol, as a factor and a primitive vector.

        If Δ is a maximal minor of M, then Δ·v is an integer combination of the entries of Mv. As v
        is primitive, gcd(Mv) divides Δ. Starting from the small Δ makes each gcd linear in time.
        """
        images = [list(apply(form, columns)) for form in self.matrices[symbol]]
        divisors = list(map(self.gcd, repeat(self.minors[symbol]), *images))
        if not self.minors[symbol]:  # Only then can a vector be 0.
            divisors = [divisor or 1 for divisor in divisors]
        if divisors.count(1) == len(divisors):
            return [1] * len(divisors), zip(*images)
        return divisors, zip(*(map(floordiv, image, divisors) for image in images))


def apply(form: RingForm, columns: Columns) -> Iterable[Element]:
    """The form's value on each vector."""
    total: Iterable[Element] | None = None
    for i, coefficient in form.items():
        term = columns[i] if coefficient == 1 else map(mul, columns[i], repeat(coefficient))
        total = term if total is None else list(map(add, total, term))
    return repeat(0, len(columns[0])) if total is None else total


def _minor(matrix: list[RingForm], width: int) -> Element:
    """A non-zero maximal minor by Bareiss's elimination; 0 if there is none, or M is large."""
    if width > 8:
        return 0
    rows = [[form.get(i, 0) for i in range(width)] for form in matrix]
    pivot = 1
    for _ in range(width):
        rows.sort(key=lambda row: not row[0])  # The rows that start with 0 go last.
        if not rows or not rows[0][0]:
            return 0
        (head, *top), *rest = rows
        rows = [[(head * x - row[0] * y) // pivot for x, y in zip(row[1:], top)] for row in rest]
        pivot = head
    return pivot
