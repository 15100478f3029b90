"""Choose the edges to split: those across which V bends, weighted by the mass that passes there.

Writing a belief as s·u + t·v in place of itself loses about s·t·K/2, and moving to the heavier
corner loses no more, where K = ⟨∇V(u) − ∇V(v), v − u⟩. What the rule goes on to cost from a
corner, in each true lump, serves as the gradient there.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from exacttst.bounding.proof.rounding import TINY, Floats, Indices
from exacttst.bounding.proof.systems import ALPHA, DELAY, Relaxation, Snapshot
from exacttst.bounding.search.mesh import Mesh, ends

_LEAST_BULK, _BULK = 0.4, 0.9
"""The share of the estimated loss that one round of splits goes after."""


class Losses(NamedTuple):
    keys: Indices
    bending: Floats
    """For each edge, the part of the gap that it seems to cause."""
    spread: Floats
    """The same if V bent equally everywhere on a logarithmic scale, up to a factor."""

    def worst(self, allowed: float, *, by_length: bool) -> Indices:
        """The edges to split, the worst first. Near the goal, only as many as should reach it."""
        losses = self.spread if by_length else self.bending
        order = np.argsort(-losses, kind="stable")[: np.count_nonzero(losses)]
        share = _BULK
        if not by_length and len(order):
            share = np.clip(2 * (1 - allowed / losses.sum()), _LEAST_BULK, _BULK)
        count = np.searchsorted(np.cumsum(losses[order]), share * losses.sum()) + 1
        return self.keys[order[:count]]


def losses(mesh: Mesh, relaxed: Relaxation, snapshots: list[Snapshot], lam: float) -> Losses:
    number = np.argsort(relaxed.order)
    edges = mesh.edges(mesh.simplices, mesh.weights)
    mass = mesh.images.sum(axis=1, keepdims=True)
    products = mesh.weights.take(edges.one) * mesh.weights.take(edges.other)
    shares = np.divide(products, mass, out=np.zeros_like(products), where=mass > 0)
    keys, places = np.unique(edges.keys, return_inverse=True)
    offsets = np.arange(len(mesh) + 1) * (shares.size // len(mesh))
    onto_edges = csr_array((shares.ravel(), places.ravel(), offsets), (len(mesh), len(keys))).T

    u, v = (number[end] for end in ends(keys))
    corners = relaxed.grid.corners
    directions = corners.take(v, axis=0) - corners.take(u, axis=0)
    bending, passing = np.zeros(len(keys)), np.zeros(len(keys))
    for flow, values in snapshots:
        gradients = values[:, :, DELAY] + lam * values[:, :, ALPHA]
        turns = gradients.take(u, axis=0) - gradients.take(v, axis=0)
        through = onto_edges @ flow[number]
        bending += through * np.abs(np.einsum("ei,ei->e", turns, directions))
        passing += through
    sums = np.maximum(corners.take(u, axis=0) + corners.take(v, axis=0), TINY)
    lengths = ((directions / sums) ** 2).sum(axis=1)
    # The logarithm keeps a long wait for a rare S from drawing all the splits to itself.
    return Losses(keys, bending, np.log1p(passing) * lengths)
