"""The corners among the beliefs, and each corner's next beliefs as sums of corners.

Each phase starts with the unit corners, which are sure of one lump. Refining adds a corner between
two others. The image M_y·v of a corner is a sum of corners of the next phase, its basis. Among all
such sums, the lower bound is best served by the one whose corners have the greatest value.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from exacttst.bounding.proof.chain import FloatChain
from exacttst.bounding.proof.lower import Interpolation
from exacttst.bounding.proof.recursion import phase_slices
from exacttst.bounding.proof.rounding import Floats, Indices, Mask
from exacttst.bounding.search import simplex
from exacttst.bounding.search.effort import Effort
from exacttst.bounding.search.simplex import Offer, batches, block_size

_LEAST_SHARE = 1e-140
"""Each coordinate of an image is raised to this, so that it can be divided by."""
_FEW_CORNERS = 600
"""Up to so many, every corner is offered to every image. Beyond, only those nearby are."""


class Mesh:
    """The corners are in the order of their phases, and each phase begins with its units."""

    def __init__(self, chain: FloatChain, effort: Effort) -> None:
        count, width = chain.c.shape
        self._effort, self.width, self._block = effort, width, block_size(width)
        self._after = np.array([chain.phases.after(phase) for phase in range(count)])
        self.corners: Floats = np.tile(np.eye(width), (count, 1))
        self.phase: Indices = np.repeat(np.arange(count), width)
        self._parents: Indices = np.repeat(np.arange(len(self))[:, None], 2, axis=1)
        self.observe(chain)

    def __len__(self) -> int:
        return len(self.corners)

    def proposal(self) -> Interpolation:
        weights = self.weights * self.masses[:, :, None]
        return Interpolation(self.corners, self.phase, self.bases, weights)

    def observe(self, chain: FloatChain) -> None:
        """Keep the corners, and take the symbols of this chain."""
        self.chain = chain
        self.slices = phase_slices(self.phase, len(self._after))
        self.images, self.masses = self._images(self.corners, self.phase)
        """Indexed by corner and symbol: M_y·v scaled to a mass of 1, and the mass that it had."""
        self.bases, self.weights = self._unit_bases(self.phase), self.images.copy()
        self._is_new = np.ones(len(self), bool)

    def split(self, ends: Indices, shares: Floats) -> Indices:
        """Add the corners shares·u + (1 − shares)·v, for the pairs (u, v) in `ends`.

        Return for each corner its place in the list of the old corners and then the new ones.
        """
        return self._add(between(self.corners, ends, shares), self.phase[ends[:, 0]], ends)

    def add_all_beliefs(self) -> None:
        """Make a corner of each belief that Bob can have. Each time must have its own phase."""
        level = np.array([0])
        for phase in range(1, len(self.slices)):
            corner, symbol = np.nonzero(self.masses[level])
            images = self.images[level[corner], symbol]
            beliefs, same = np.unique(images * (images > _LEAST_SHARE), axis=0, return_inverse=True)
            self._add(beliefs, np.full(len(beliefs), phase), np.zeros((len(beliefs), 2), np.intp))
            corner, level = (
                level[corner],
                self.slices[phase].start + self.width + np.arange(len(beliefs)),
            )
            slot = images.argmax(axis=1)  # The belief takes the place of its heaviest unit.
            self.bases[corner, symbol, slot] = level[same.ravel()]
            self.weights[corner, symbol] = np.eye(self.width)[slot]
        self._is_new[:] = False

    def _add(self, corners: Floats, phase: Indices, parents: Indices) -> Indices:
        images, masses = self._images(corners, phase)
        order = np.argsort(np.append(self.phase, phase), kind="stable")
        number = np.argsort(order)

        def joined(old: NDArray[Any], new: NDArray[Any]) -> NDArray[Any]:
            return np.concatenate([old, new]).take(order, axis=0)

        self.bases = number[joined(self.bases, self._unit_bases(phase))]
        self._parents = number[joined(self._parents, parents)]
        self.corners, self.phase = joined(self.corners, corners), joined(self.phase, phase)
        self.images, self.masses = joined(self.images, images), joined(self.masses, masses)
        self.weights = joined(self.weights, images)
        self._is_new = joined(self._is_new, np.ones(len(phase), bool))
        self.slices = phase_slices(self.phase, len(self._after))
        self._effort.add(20 * self.images.size, calls=20)
        return order

    def interpolate(self, values: Floats, wanted: Mask, tolerance: float) -> None:
        """Find the bases of the greatest value for the images of the new and the wanted corners."""
        if not (wanted | self._is_new).any():
            return
        if self.width == 2:
            self._take_neighbours()
        else:
            self._take_the_best(values, wanted, tolerance)
        self._is_new[:] = False

    def _take_the_best(self, values: Floats, wanted: Mask, tolerance: float) -> None:
        symbols = self.chain.symbols
        images, weights = self.images.reshape(-1, self.width), self.weights.reshape(-1, self.width)
        bases = self.bases.reshape(-1, self.width)
        rows = self._by_nearness(np.flatnonzero(np.repeat(wanted | self._is_new, symbols)))
        offers = self._offers(rows)
        for batch in batches(len(rows), self.width):
            chosen = rows[batch]
            beliefs, basis, mix = images[chosen], bases[chosen], weights[chosen]
            simplex.improve(
                beliefs,
                basis,
                mix,
                corners=self.corners,
                values=values,
                offers=[next(offers) for _ in range(0, len(chosen), self._block)],
                tolerance=tolerance,
                effort=self._effort,
            )
            failed = ~(mix.min(axis=1) > -1e-6)  # Rounding has led these astray.
            basis[failed] = self._unit_bases(self.phase[chosen[failed] // symbols])[:, 0]
            mix[failed] = beliefs[failed]
            bases[chosen], weights[chosen] = basis, np.maximum(mix, 0.0)

    def spread(self, flow: Floats) -> float:
        """Return how far the bases lie from their images, as what they lose of `roundness`."""
        kept = (self.weights * roundness(self.corners)[self.bases]).sum(axis=2)
        return float(flow @ (self.masses * (roundness(self.images) - kept)).sum(axis=1))

    def _take_neighbours(self) -> None:
        """With two lumps the beliefs lie on a line, and the best basis is the two neighbours."""
        images = self.images.reshape(-1, 2)
        odds = np.log(self.corners[:, 1]) - np.log(self.corners[:, 0])
        # Complex numbers are ordered by their real parts first, which here are the phases.
        keys = self.phase + 1j * np.clip(odds, -1e4, 1e4)
        order = np.argsort(keys)
        later = np.repeat(self._after[self.phase], self.chain.symbols)
        places = np.searchsorted(keys[order], later + 1j * np.log(images[:, 1] / images[:, 0]))
        bases = np.column_stack([order[places - 1], order[places]])
        u, v = self.corners[bases[:, 0]], self.corners[bases[:, 1]]
        to_v = np.maximum(images[:, 0] * v[:, 1] - images[:, 1] * v[:, 0], 0.0)
        to_u = np.maximum(u[:, 0] * images[:, 1] - u[:, 1] * images[:, 0], _LEAST_SHARE**2)
        weights = np.column_stack([to_v, to_u]) / (to_v + to_u)[:, None]
        self.bases, self.weights = (x.reshape(self.images.shape) for x in (bases, weights))
        self._effort.add(150 * len(images), calls=15)

    def _by_nearness(self, rows: Indices) -> Indices:
        """Order the images by phase, and so that those of a block lie near each other."""
        if len(self) > _FEW_CORNERS:
            places = np.sqrt(self.images.reshape(-1, self.width)[rows])
            rows = rows[KDTree(places, leafsize=self._block // 4, compact_nodes=False).indices]
            self._effort.add(60 * places.size)
        return rows[np.argsort(self.phase[rows // self.chain.symbols], kind="stable")]

    def _offers(self, rows: Indices) -> Iterator[Offer]:
        """Offer each block the corners that its images use, and the children of those.

        The image of a new corner uses no corner yet, so those of its two parents stand in for it.
        """
        corner, symbol = np.divmod(rows, self.chain.symbols)
        later, count = self._after[self.phase[corner]], len(self)
        is_new = self._is_new[corner]
        parents = np.where(is_new[:, None], self._parents[corner], corner[:, None])
        family = np.column_stack([self._parents, np.arange(count)]).ravel()
        children = csr_array((np.ones(3 * count, bool), (family, np.arange(3 * count) // 3)))
        for start in range(0, len(rows), self._block):
            block = slice(start, start + self._block)
            first, last = later[block].min(), later[block].max()
            numbers = np.arange(self.slices[first].start, self.slices[last].stop)
            if len(numbers) > _FEW_CORNERS and not self._is_new[parents[block]].any():
                used = np.unique(self.bases[parents[block], symbol[block, None]])
                numbers = np.unique(children[used].indices)
                self._effort.add(30 * self._block * self.width, calls=30)
            is_foreign = first < last and later[block, None] != self.phase[numbers]
            yield Offer(numbers, np.where(is_foreign, -np.inf, 0.0) if first < last else None)

    def _images(self, corners: Floats, phase: Indices) -> tuple[Floats, Floats]:
        images = np.empty((len(corners), self.chain.symbols, self.width))
        masses = np.empty(images.shape[:2])
        order = np.argsort(phase, kind="stable")
        for chosen in np.split(order, np.flatnonzero(np.diff(phase[order])) + 1):
            matrices = self.chain.matrices[phase[chosen[0]]]
            found = np.tensordot(corners[chosen], matrices, axes=(1, 2))
            masses[chosen] = found.sum(axis=2)
            # A rule must also answer a symbol that its corner rules out. It then starts afresh.
            images[chosen] = np.where(masses[chosen, :, None] > 0, found, matrices.sum(axis=2))
            self._effort.add(30 * found.size, calls=6)
        images /= np.maximum(images.sum(axis=2, keepdims=True), _LEAST_SHARE**2)
        return np.maximum(images, _LEAST_SHARE), masses

    def _unit_bases(self, phase: Indices) -> Indices:
        units = np.searchsorted(self.phase, self._after[phase])[:, None] + np.arange(self.width)
        return np.repeat(units[:, None, :], self.chain.symbols, axis=1)


def roundness(beliefs: Floats) -> Floats:
    """Return Σ √xᵢ, a concave function that bends everywhere, and most near the faces."""
    return np.asarray(np.sqrt(beliefs).sum(axis=-1))


def between(values: Floats, ends: Indices, shares: Floats) -> Floats:
    """Return shares·values[u] + (1 − shares)·values[v] for each pair (u, v) in `ends`."""
    shares = shares.reshape(-1, *[1] * (values.ndim - 1))
    return shares * values[ends[:, 0]] + (1 - shares) * values[ends[:, 1]]
