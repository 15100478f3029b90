"""Cones of linear forms: whether a form is a sum of others, with weights that are not negative."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from flint import fmpq_mat, fmpz_mat
from numpy.typing import NDArray
from scipy.optimize import nnls

from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.functions import Function

_NEAR = 1e-9
"""Doubles propose a sum that misses by less than this. Exact arithmetic then decides."""


def proposed_terms(
    columns: NDArray[np.float64], target: NDArray[np.float64]
) -> tuple[list[int], float]:
    """Return the columns in the sum that is nearest to the target, and by how much it misses."""
    work.spend(60_000 + 60 * columns.size)
    try:
        weights, distance = nnls(columns, target)
    except (RuntimeError, np.linalg.LinAlgError):  # It has not converged.
        return [], np.inf
    return np.flatnonzero(weights).tolist(), float(distance)


def direction_of(numbers: fmpq_mat) -> tuple[int, ...]:
    """Return the least whole positive multiple of a vector, or nothing if the vector is 0."""
    entries = [*map(int, numbers.numer_denom()[0].entries())]
    divisor = math.gcd(*entries)
    return tuple(entry // divisor for entry in entries) if divisor else ()


class Inequality:
    """A form that is claimed not to be negative at one place, as its values on the basis there.

    The search uses its values at the sample. Its values as functions of the parameters are worked
    out only if the proof needs the form.
    """

    def __init__(self, numbers: fmpq_mat, recipe: Callable[[], dict[int, Function]]) -> None:
        self.numbers, self._recipe = numbers, recipe
        self.direction = direction_of(numbers)

    @cached_property
    def floats(self) -> NDArray[np.float64]:
        largest = max(map(abs, self.direction))
        return np.array([entry / largest for entry in self.direction])

    @cached_property
    def functions(self) -> dict[int, Function]:
        return self._recipe()


class Cone:
    """The sums of some inequalities of one place, with weights that are not negative."""

    def __init__(self) -> None:
        self.members: dict[tuple[int, ...], Inequality] = {}

    def add(self, form: Inequality) -> None:
        if form.direction:
            self.members.setdefault(form.direction, form)

    def likely_terms(self, form: Inequality) -> list[Inequality] | None:
        """Return members of which the form seems, in doubles, to be a sum, or None."""
        if not form.direction:
            return []
        if same := self.members.get(form.direction):
            return [same]
        members = [*self.members.values()]
        columns = np.array([each.floats for each in members]).T
        chosen, distance = proposed_terms(columns, form.floats)
        return [members[k] for k in chosen] if distance < _NEAR else None

    def terms(self, form: Inequality) -> list[Inequality] | None:
        """Return members of which the form is exactly a sum at the sample, or None."""
        proposed = self.likely_terms(form)
        return _confirmed(proposed, form) if proposed else proposed


def _confirmed(terms: Sequence[Inequality], form: Inequality) -> list[Inequality] | None:
    """Solve for the weights exactly, and return the terms whose weights are positive."""
    rows = fmpz_mat([[*each.direction] for each in (*terms, form)]).transpose()
    work.spend(50_000 + 1500 * rows.nrows() * rows.ncols())
    reduced, unit, rank = rows.rref()
    needed = []
    for row in reduced.tolist()[:rank]:
        pivot = next(k for k, entry in enumerate(row) if entry)
        if pivot == len(terms) or row[-1] * unit < 0:
            return None
        if row[-1]:
            needed.append(terms[pivot])
    return needed
