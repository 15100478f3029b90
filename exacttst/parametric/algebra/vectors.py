"""Sparse vectors and matrices whose entries are numbers or rational functions."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Generic, TypeVar

from flint import fmpq_mat
from gmpy2 import mpq

from exacttst.model.flint_numbers import to_fmpq
from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.functions import Function, at
from exacttst.parametric.algebra.polynomials import Point

Key = TypeVar("Key", bound=Hashable)


def combination(terms: Iterable[tuple[Function, Mapping[Key, Function]]]) -> dict[Key, Function]:
    """Return the sum of weight × vector over the terms, without the entries that are 0."""
    total: dict[Key, Function] = {}
    count = 0
    for weight, vector in terms:
        count += len(vector)
        is_unit = weight == 1
        for key, entry in vector.items():
            term = entry if is_unit else weight * entry
            total[key] = total[key] + term if key in total else term
    work.spend(3000 + 1000 * count)
    return {key: entry for key, entry in total.items() if entry != 0}


def dot(first: Mapping[Key, Function], second: Mapping[Key, Function]) -> Function:
    """Return the sum of the products of the entries that have the same key."""
    products = [entry * second[key] for key, entry in first.items() if key in second]
    work.spend(1000 + 1000 * len(products))
    return sum(products[1:], products[0]) if products else mpq(0)


def numbers_at(rows: Sequence[Mapping[int, Function]], width: int, point: Point) -> fmpq_mat:
    """Return the matrix that has these rows, at given values of the parameters."""
    numbers = fmpq_mat(len(rows), width)
    for i, row in enumerate(rows):
        for j, entry in row.items():
            numbers[i, j] = to_fmpq(at(entry, point))
    return numbers


class Basis(Generic[Key]):
    """A basis, in reduced echelon form, of the span of the vectors that were added to it.

    Each row is 1 at its own pivot and 0 at every other pivot. So the entries of any vector of the
    span at the pivots are its coordinates in this basis.
    """

    def __init__(self) -> None:
        self.rows: dict[Key, dict[Key, Function]] = {}
        """The row of each pivot."""

    def remainder(self, vector: Mapping[Key, Function]) -> dict[Key, Function]:
        """Return the vector less its part in the span. It is empty if the vector lies in it."""
        parts = [(-vector[pivot], row) for pivot, row in self.rows.items() if pivot in vector]
        return combination([(mpq(1), vector), *parts])

    def add(self, vector: Mapping[Key, Function]) -> dict[Key, Function] | None:
        """Widen the span to hold the vector. Return the new row, or None if none was needed."""
        if not (rest := self.remainder(vector)):
            return None
        pivot = max(rest)  # type: ignore[type-var]
        new = combination([(1 / rest[pivot], rest)])
        for key, row in self.rows.items():
            if pivot in row:
                self.rows[key] = combination([(mpq(1), row), (-row[pivot], new)])
        self.rows[pivot] = new
        return new


def weights_for(
    target: Mapping[int, Function], vectors: Sequence[Mapping[int, Function]]
) -> list[Function] | None:
    """Return weights with which the vectors sum to the target, or None if there are none.

    The keys must not be negative, since each vector is tagged with a negative key of its own. What
    is left of the target after elimination then shows how much of each vector was taken off.
    """
    basis: Basis[int] = Basis()
    for number, vector in enumerate(vectors):
        basis.add({**vector, -1 - number: mpq(-1)})
    rest = basis.remainder(target)
    if any(key >= 0 for key in rest):
        return None
    return [rest.get(-1 - number, mpq(0)) for number in range(len(vectors))]
