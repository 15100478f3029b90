"""Choose where to add corners: on the edges across which V bends, where much mass passes.

An edge joins two corners u and v of one basis. If they have the weights s and t, writing an image
as their sum loses about s·t·K/2, where K = ⟨∇V(u) − ∇V(v), v − u⟩ says how much V bends.
"""

from typing import NamedTuple

import numpy as np

from exacttst.bounding.proof.rounding import Floats, Indices
from exacttst.bounding.search.effort import Effort
from exacttst.bounding.search.mesh import Mesh
from exacttst.bounding.search.simplex import batches

_EDGES_AN_IMAGE = 3
"""Only an image's worst edges are listed, and they answer for its whole loss."""
_OFF_CENTRE = 0.4
"""A new corner lies where its images do, but at most this far from the middle of its edge."""

_LEAST_BULK, _BULK = 0.4, 0.9
"""The share of the loss that one round goes after. A larger one saves rounds but wastes corners."""
_LEAST_GROWTH, _WIDE_GROWTH = 1 / 8, 0.4
"""The shares of its corners by which a mesh grows at least and, on a wide chain, at most."""
_MOST_PIECES = 4
"""On a line, one round may cut an edge into so many. More trust a coarse mesh too far."""


class Edges(NamedTuple):
    """Edges, the worst first."""

    ends: Indices
    shares: Floats
    """Where to split each: the share of its first end."""
    losses: Floats

    def worst(self, count: int) -> "Edges":
        return Edges(self.ends[:count], self.shares[:count], self.losses[:count])


def chosen(found: Edges, mesh: Mesh, goal: float) -> Edges:
    """Choose the splits of one round. Near the goal, take only as many as should reach it."""
    total = float(found.losses.sum())
    if not total:
        return found
    if mesh.width == 2:
        return _even_pieces(found, max(min(goal, total / 2), total / _MOST_PIECES**2))
    bulk = np.clip(2 * (1 - goal / total), _LEAST_BULK, _BULK)
    count = int(np.searchsorted(np.cumsum(found.losses), bulk * total)) + 1
    least = min(_LEAST_GROWTH * len(mesh), int((found.losses > 4 * goal / len(mesh)).sum()))
    most = max(_WIDE_GROWTH, 1.5 / (mesh.width - 1)) * len(mesh)
    return found.worst(int(min(max(count, int(least)), most)) + mesh.width)


def _even_pieces(found: Edges, goal: float) -> Edges:
    """Cut the edges of a line into even pieces, which suit a rule that rounds.

    Cutting into m divides an edge's loss by m². So the fewest corners reach the goal if m goes with
    the cube root of the loss.
    """
    roots = np.cbrt(found.losses)
    pieces = np.clip(np.ceil(roots * np.sqrt(roots.sum() / goal) - 0.3), 1, _MOST_PIECES)
    edge, cut = np.nonzero(np.arange(1, _MOST_PIECES) < pieces[:, None])
    return Edges(found.ends[edge], (cut + 1) / pieces[edge], found.losses[edge])


def edges(
    mesh: Mesh, flows: list[Floats], slopes: list[Floats], mean_slopes: Floats, effort: Effort
) -> Edges:
    """List the edges that lose anything, given the flow and the slopes of V in each span."""
    source, ends, pair, bearing = _bearing_edges(mesh, np.sum(flows, axis=0), mean_slopes)
    keys, edge = np.unique(ends[:, 0] * len(mesh) + ends[:, 1], return_inverse=True)
    u, v = np.divmod(keys, len(mesh))
    directions = mesh.corners.take(v, axis=0) - mesh.corners.take(u, axis=0)

    def bending(slope: Floats) -> Floats:
        turns = slope.take(u, axis=0) - slope.take(v, axis=0)
        return np.asarray(np.abs(np.einsum("ei,ei->e", turns, directions)))

    losses = np.zeros(len(source))
    for flow, slope in zip(flows, slopes):
        if flow.any():
            losses += flow[source] * bending(slope)[edge]
            effort.add(len(source) * (10 + 4 * mesh.width), calls=5)
    losses *= bearing / 2
    totals = np.bincount(edge, losses, len(keys)).astype(float)
    order = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals > 0)]
    places = np.bincount(edge, losses * pair[:, 0] / pair.sum(axis=1))[order] / totals[order]
    shares = np.clip(places, 0.5 - _OFF_CENTRE, 0.5 + _OFF_CENTRE)
    effort.add(len(source) * (150 + 8 * mesh.width**2), calls=40)
    return Edges(np.column_stack([u, v])[order], shares, totals[order])


def _bearing_edges(
    mesh: Mesh, flow: Floats, slopes: Floats
) -> tuple[Indices, Indices, Floats, Floats]:
    """List the worst edges of each image that mass passes through.

    Return for each the corner whose image it is, its two ends with the lower number first, their
    weights, and the factor on its bending in that corner's loss.
    """
    symbols, width = mesh.chain.symbols, mesh.width
    rows = np.flatnonzero((flow[:, None] > 0) & (mesh.masses > 0))
    first, second = np.triu_indices(width, 1)
    found = []
    for batch in batches(max(len(rows), 1), width):
        images = rows[batch]
        bases = mesh.bases.reshape(-1, width)[images]
        weights = mesh.weights.reshape(-1, width)[images]
        factors = weights[:, first] * weights[:, second] * mesh.masses.ravel()[images, None]
        if len(first) > _EDGES_AN_IMAGE:
            costs = slopes[bases] @ mesh.corners[bases].transpose(0, 2, 1)
            own = np.einsum("rjj->rj", costs)
            bends = (
                costs[:, first, second] + costs[:, second, first] - own[:, first] - own[:, second]
            )
            losses = factors * np.abs(bends)
            kept = np.argpartition(-losses, _EDGES_AN_IMAGE, axis=1)[:, :_EDGES_AN_IMAGE]
            listed = np.take_along_axis(losses, kept, axis=1).sum(axis=1)
            factors *= np.where(listed > 0, losses.sum(axis=1) / listed, 1.0)[:, None]
            row, pair = np.repeat(np.arange(len(images)), _EDGES_AN_IMAGE), kept.ravel()
        else:
            row, pair = np.divmod(np.arange(factors.size), len(first))
        row, pair = (each[factors[row, pair] > 0] for each in (row, pair))
        slots = np.column_stack([first[pair], second[pair]]) + width * row[:, None]
        is_falling = bases.take(slots[:, 0]) > bases.take(slots[:, 1])
        slots[is_falling] = slots[is_falling, ::-1]
        found.append(
            (images[row] // symbols, bases.take(slots), weights.take(slots), factors[row, pair])
        )
    source, ends, pairs, bearing = map(np.concatenate, zip(*found))
    return source, ends, pairs, bearing
