"""The open range of one variable: the roots of polynomials on it, and its cover by cells."""

import random
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar

from flint import fmpz_poly
from gmpy2 import mpq

from exacttst.parametric.algebra.algebraic import (
    AlgebraicNumber,
    between,
    hull,
    rational,
    real_roots,
)
from exacttst.parametric.algebra.descartes import may_vanish

T = TypeVar("T")


class Span(NamedTuple):
    """An open interval."""

    lower: AlgebraicNumber
    upper: AlgebraicNumber


class Cell(NamedTuple, Generic[T]):
    """An open interval, and what stays the same on it."""

    lower: AlgebraicNumber
    upper: AlgebraicNumber
    content: T


class Line:
    """An open interval with rational ends, which remembers the roots that were found in it."""

    def __init__(self, low: mpq, high: mpq) -> None:
        self._ends = low, high
        self.low, self.high = rational(low), rational(high)
        self._roots: dict[tuple[int, ...], list[AlgebraicNumber]] = {}

    def roots(self, f: fmpz_poly) -> list[AlgebraicNumber]:
        """Return the distinct roots inside the range, in rising order. A constant has none."""
        key = tuple(map(int, f.coeffs()))
        if key not in self._roots:
            self._roots[key] = self._find_roots(f, key)
        return self._roots[key]

    def _find_roots(self, f: fmpz_poly, coefficients: tuple[int, ...]) -> list[AlgebraicNumber]:
        if f.degree() < 1 or not may_vanish(f, *self._ends):
            return []
        factors = [factor for factor, _ in f.factor()[1]]
        if factors == [f]:
            return [root for root in real_roots(coefficients) if self.low < root < self.high]
        return sorted(root for factor in factors for root in self.roots(factor))

    def around(self, x: mpq, within: Span, polynomials: Iterable[fmpz_poly]) -> Span | None:
        """Return the widest part of a span around x in which no polynomial has a root.

        The result is None if x is itself a root. Descartes' rule clears most polynomials on what is
        left of the span. In a shuffled order, only about log n of the n shorten it, and need their
        roots found.
        """
        sample, (lower, upper) = rational(x), within
        shuffled = [*polynomials]
        random.Random(0).shuffle(shuffled)
        window = hull(lower, upper)
        for f in shuffled:
            if not may_vanish(f, *window):
                continue
            for root in self.roots(f):
                if root == sample:
                    return None
                if root < sample:
                    lower = max(lower, root)
                else:
                    upper = min(upper, root)
            window = hull(lower, upper)
        return Span(lower, upper)


def walk(
    probe: Callable[[mpq, Span], Cell[T] | None], start: AlgebraicNumber, end: AlgebraicNumber
) -> Iterator[Cell[T]]:
    """Yield cells that cover the way from `start` to `end`, up or down, but for single points.

    `probe` is given a sample and the gap in which it lies. It returns the cell around the sample,
    or None if no cell holds it.
    """
    upward = start < end
    pending: list[Span | Cell[T]] = [Span(start, end) if upward else Span(end, start)]
    while pending:
        part = pending.pop()
        if isinstance(part, Cell):
            yield part
        elif part.lower != part.upper:
            x = between(part.lower, part.upper)
            parts: list[Span | Cell[T]]
            if cell := probe(x, part):
                parts = [Span(part.lower, cell.lower), cell, Span(cell.upper, part.upper)]
            else:
                parts = [Span(part.lower, rational(x)), Span(rational(x), part.upper)]
            pending += reversed(parts) if upward else parts
