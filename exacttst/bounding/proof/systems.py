"""The two sparse recursions: a relaxation on the corners, and a rule against the true chain.

Corners are numbered by phase here, so that each phase is one slice. Corner 0 is the start.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self, TypeAlias, cast

import numpy as np
from gmpy2 import mpq
from scipy.sparse import csr_array

from exacttst.bounding.proof.hidden import FloatChain
from exacttst.bounding.proof.rounding import Floats, Indices, Mask, Side
from exacttst.bounding.search.mesh import Mesh

Matrix: TypeAlias = "csr_array[np.float64, tuple[int, int]]"

ALPHA, DELAY = 0, 1
"""The columns of a rule's values."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Corners, and an automaton on them."""

    corners: Floats
    phase: Indices
    successors: Indices
    """[corner, symbol], with −1 where the symbol cannot occur."""

    @classmethod
    def by_phase(cls, corners: Floats, phase: Indices, successors: Indices) -> tuple[Self, Indices]:
        """The grid with its corners sorted, and for each of them its number before."""
        order = np.argsort(phase, kind="stable")
        number = np.append(np.argsort(order), -1)  # The last entry keeps −1 as it is.
        return cls(corners[order], phase[order], number[successors[order]]), order

    def __len__(self) -> int:
        return len(self.corners)

    @cached_property
    def slices(self) -> list[slice]:
        """The corners of each phase."""
        starts = np.searchsorted(self.phase, np.arange(self.phase[-1] + 2)).tolist()
        return [slice(*pair) for pair in pairwise(starts)]

    def cost(self, rates: Floats, side: Side) -> Floats:
        """At each corner, from the rate for each phase and lump."""
        total = np.einsum("vi,vi->v", self.corners, rates[self.phase])
        return side.beyond(total, self.corners.shape[1])


class Relaxation(NamedTuple):
    """V(v) ≥ min(λ·risk(v), c(v) + Σ matrix[v, u]·V(u)) at each corner v."""

    grid: Grid
    matrix: Matrix
    order: Indices
    """For each corner, its number in the mesh."""


class Snapshot(NamedTuple):
    """For some times, what refinement needs to know. No bound rests on it."""

    flow: Floats
    """The mass that waits at each corner of the relaxation, summed over those times."""
    values: Floats
    """[corner, lump, ALPHA or DELAY]: what the rule goes on to incur."""


class Performance(NamedTuple):
    """Bounds on a rule's false alarms, beyond the unavoidable ones, and on its delay."""

    excess: mpq
    delay: mpq


class Solution(NamedTuple):
    """All that one mesh shows at one λ."""

    lower: mpq
    """A lower bound on delay + λ·excess, for every rule."""
    stops: list[Mask]
    """For each time, the corners of its phase that stop. With no deadline, one mask of them all."""
    upper: Performance
    snapshots: list[Snapshot]
    noise: float
    """The share of the cost that rounding alone puts between the bounds."""


class Effort:
    """Counts the work, in products of doubles or what takes as long, and never in seconds."""

    def __init__(self) -> None:
        self.spent = 0

    def add(self, products: int, *, calls: int = 1) -> None:
        self.spent += products + 5000 * calls


def relaxation(mesh: Mesh, above: FloatChain) -> Relaxation:
    """The chain that is rounded up says which symbols are impossible; the mesh's own may not."""
    possible = above.matrices.max(axis=(2, 3))[mesh.phase] > 0
    grid, order = Grid.by_phase(mesh.corners, mesh.phase, np.where(possible, mesh.heaviest(), -1))
    weights = mesh.proven_weights().reshape(len(mesh), -1)[order]
    columns = np.argsort(order)[mesh.simplices.reshape(len(mesh), -1)[order]]
    return Relaxation(grid, _sparse(weights, columns), order)


def rule_matrix(grid: Grid, chain: FloatChain) -> Matrix:
    """The moves of (corner, true lump), numbered corner·width + lump, if the rule never stopped."""
    symbol, target = chain.moves.symbol[grid.phase], chain.moves.target[grid.phase]
    probability = chain.moves.probability[grid.phase]
    following = grid.successors[np.arange(len(grid))[:, None, None], symbol]
    columns = following * chain.width + target
    entries = np.where(following >= 0, probability, 0.0)
    size = len(grid) * chain.width
    return _sparse(entries.reshape(size, -1), columns.reshape(size, -1))


def _sparse(entries: Floats, columns: Indices) -> Matrix:
    """Entries that share a place stay apart, so that no sum of them is rounded here."""
    kept = entries > 0
    starts = np.concatenate([[0], np.cumsum(np.count_nonzero(kept, axis=1))])
    parts = entries[kept], columns[kept].astype(np.int32), starts.astype(np.int32)
    return csr_array(parts, shape=(len(entries), len(entries)))


def times(matrix: Matrix, values: Floats) -> Floats:
    """The product, with the type that SciPy's stubs cannot infer."""
    return cast(Floats, matrix @ values)


def roundings(matrix: Matrix) -> int:
    """The most that a term of cost + matrix·values passes through."""
    return int(np.diff(matrix.indptr).max()) + 1
