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
"""An element is an int, an mpz or a polynomial. These share no type, but have the same operators.
"""
RingForm = dict[int, Element]
Columns = Sequence[Sequence[Element]]

_SHORT_BITS = 256
"""Up to this length Python's integers are faster than GMP's, whose calls cost more."""
_WIDEST_MINOR = 8
"""The minor of a wider matrix takes longer to find, and is too long to shorten the gcds much."""


@dataclass(frozen=True)
class Ring:
    """The numbers in which a graph is built: integers or, in the parametric mode, polynomials."""

    gcd: Callable[..., Element]
    length: Callable[[Element], float]
    """Gives the bits or the degree of an element, so the length of a product is the sum of lengths.
    """
    element: Callable[[Element], Element] = lambda value: value

    def denominator(self, forms: Iterable[Form]) -> Element:
        """Return the least common denominator of the coefficients of these forms."""
        common = self.element(gmpy2.mpz(1))
        for form in forms:
            for value in form.values():
                common *= self.element(value.denominator // self.gcd(common, value.denominator))
        return common

    def times(self, form: Form, unit: Element) -> RingForm:
        """Return the form times `unit`, which must be a common denominator of its coefficients."""
        return {i: self.element(x.numerator * (unit // x.denominator)) for i, x in form.items()}


def integers(layers: Sequence[Layer]) -> Ring:
    """Return the ring of integers that is faster for these layers: Python's, or GMP's if long."""
    long = Ring(gmpy2.gcd, _bits, gmpy2.mpz)
    bits = cache(lambda layer: long.denominator(_forms(layer)).bit_length())
    return long if sum(map(bits, layers)) > _SHORT_BITS else Ring(math.gcd, _bits, int)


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
        """Return the image of each vector under a symbol's matrix M, as factors and vectors.

        Each factor is the gcd of the image's entries, and the vector is what remains, so it is
        primitive.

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
    """Return the form's value on each vector."""
    total: Iterable[Element] | None = None
    for i, coefficient in form.items():
        term = columns[i] if coefficient == 1 else map(mul, columns[i], repeat(coefficient))
        total = term if total is None else list(map(add, total, term))
    return repeat(0, len(columns[0])) if total is None else total


def _minor(matrix: list[RingForm], width: int) -> Element:
    """Return a maximal minor that is not 0, by Bareiss's elimination.

    The result is 0 if there is no such minor, or if the matrix is too wide for one to be of use.
    """
    if width > _WIDEST_MINOR:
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
