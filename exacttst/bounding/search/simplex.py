"""Write many beliefs as sums of corners, each in the way that is worth the most.

For a belief x this is a linear program: maximize Σ wⱼ·values[j], subject to Σ wⱼ·corners[j] = x
and w ≥ 0. A basis is as many corners as there are lumps. The programs are tiny, and there are
hundreds of thousands, so the simplex method runs on thousands at once, each from its last basis.
No library does that.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from exacttst.bounding.proof.rounding import Floats, Indices
from exacttst.bounding.search.effort import Effort

BATCH_ENTRIES = 250_000
"""The entries of the matrices that are worked on at once. More fall out of the cache."""
_BLOCK = 128
"""So many beliefs share a list of candidates. More need longer lists, and fewer need more calls."""
_LEAST_PIVOT = 1e-9
"""A smaller pivot, as a share of the largest in its column, is taken for rounding noise."""
_PIVOTS_A_LUMP = 8
"""The most pivots in one pass. A program that needs more goes on in the next."""


class Offer(NamedTuple):
    """The corners that the beliefs of one block may use."""

    numbers: Indices
    penalties: Floats | None
    """If the block has several phases: −∞ where a belief and a corner differ in phase, else 0."""


def block_size(width: int) -> int:
    return max(4, min(_BLOCK, BATCH_ENTRIES // width**2))


def batches(count: int, width: int) -> Iterator[slice]:
    """Cut so many beliefs into batches of whole blocks, whose matrices fit the cache."""
    size = block_size(width) * max(1, BATCH_ENTRIES // (block_size(width) * width**2))
    return (slice(start, start + size) for start in range(0, count, size))


def improve(
    beliefs: Floats,
    bases: Indices,
    weights: Floats,
    *,
    corners: Floats,
    values: Floats,
    offers: Sequence[Offer],
    tolerance: float,
    effort: Effort,
) -> None:
    """Change the bases and the weights in place, while a corner gains that share of its value.

    No coordinate of a belief may be 0. The arrays in the loop have the programs on their last axis,
    which is what makes NumPy quick when the other axes are short.
    """
    count, width = beliefs.shape
    scaled, sizes = _scaled(beliefs, corners[bases])
    inverse = _solved(scaled, None) / sizes[:, :, None] / beliefs[:, None, :]
    inverse, sizes, mix = (np.moveaxis(x, 0, -1).copy() for x in (inverse, sizes, weights))
    duals = np.einsum("rj,jir->ri", values[bases], inverse)
    asked = values * (1 - tolerance)
    tables = [np.vstack([-corners[each].T, asked[each]]) for each, _ in offers]
    rows, has_moved = np.arange(count), np.zeros(count, bool)
    effort.add(count * (500 + (45 + width / 10) * width**2), calls=20 + 3 * len(offers))

    for _ in range(_PIVOTS_A_LUMP * width):
        entering = _best_offers(rows, duals, offers, tables, effort)
        column = corners.take(entering, axis=0)
        gain = values[entering] - np.einsum("ri,ri->r", duals, column)
        going = np.flatnonzero(gain > tolerance * values[entering])
        if not len(going):
            break
        if len(going) < len(rows):
            rows, entering = rows[going], entering[going]
            column, gain, duals = (x.take(going, axis=0) for x in (column, gain, duals))
            inverse, sizes, mix = (x.take(going, axis=-1) for x in (inverse, sizes, mix))

        each, column = np.arange(len(rows)), column.T.copy()
        direction = np.einsum("jir,ir->jr", inverse, column)
        size = (column / beliefs.take(rows, axis=0).T).max(axis=0)
        room = np.where(direction * sizes > _LEAST_PIVOT * size, mix / direction, np.inf)
        leaving = room.argmin(axis=0)
        step = room[leaving, each]
        pivot_row = inverse[leaving, :, each] / direction[leaving, each, None]
        inverse -= direction[:, None, :] * pivot_row.T.copy()
        mix = np.maximum(mix - step * direction, 0.0)
        duals += gain[:, None] * pivot_row
        inverse[leaving, :, each], mix[leaving, each], sizes[leaving, each] = pivot_row, step, size
        bases[rows, leaving], has_moved[rows] = entering, True
        effort.add(len(rows) * (60 + 25 * width + 2.5 * width**2), calls=16)

    # The updates let errors grow, so the weights are solved for afresh.
    moved = np.flatnonzero(has_moved)
    scaled, sizes = _scaled(beliefs[moved], corners[bases[moved]])
    weights[moved] = _solved(scaled, np.ones((len(moved), width, 1)))[:, :, 0] / sizes
    effort.add(len(moved) * (300 + 20 * width**2), calls=10)


def planes(beliefs: Floats, basic_corners: Floats, values: Floats) -> Floats:
    """Return for each belief the linear functions that have these values at its basis.

    `values` is indexed by the belief, the place in its basis, and the function.
    """
    scaled, sizes = _scaled(beliefs, basic_corners)
    return _solved(scaled.transpose(0, 2, 1), values / sizes[:, :, None]) / beliefs[:, :, None]


def _best_offers(
    rows: Indices, duals: Floats, offers: Sequence[Offer], tables: Sequence[Floats], effort: Effort
) -> Indices:
    """Return for each program the corner that lies the furthest above its present plane."""
    entering, block = np.empty(len(rows), np.intp), block_size(duals.shape[1])
    with_ones = np.column_stack([duals, np.ones(len(rows))])
    starts = np.searchsorted(rows, block * np.arange(len(offers) + 1)).tolist()
    for (numbers, penalties), table, start, end in zip(offers, tables, starts, starts[1:]):
        if start < end:
            gains = with_ones[start:end] @ table
            if penalties is not None:
                gains += penalties[rows[start:end] % block]
            entering[start:end] = numbers[gains.argmax(axis=1)]
            effort.add(gains.size * (0.4 + len(table) / 25))
    return entering


def _scaled(beliefs: Floats, basic_corners: Floats) -> tuple[Floats, Floats]:
    """Return the matrix of each basis, and the size by which each of its columns was divided.

    The rows are divided by the belief, so that a tiny coordinate is met as closely as a large one.
    """
    matrices = basic_corners.transpose(0, 2, 1) / beliefs[:, :, None]
    sizes = matrices[:, 0].copy()
    for lump in range(1, beliefs.shape[1]):
        np.maximum(sizes, matrices[:, lump], out=sizes)
    return matrices / sizes[:, None, :], sizes


def _solved(matrices: Floats, right: Floats | None) -> Floats:
    """Solve each system or, with no right side, invert it. A singular one gives NaN."""
    try:
        found = np.linalg.inv(matrices) if right is None else np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        is_singular = (np.linalg.slogdet(matrices)[0] == 0)[:, None, None]
        found = np.linalg.inv(np.where(is_singular, np.eye(matrices.shape[1]), matrices))
        found = np.where(is_singular, np.nan, found if right is None else found @ right)
    return np.asarray(found, float)
