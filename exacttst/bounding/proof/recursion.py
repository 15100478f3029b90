"""One step of waiting, which the lower and the upper bound both repeat."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from exacttst.bounding.proof.rounding import Floats, Indices, Side
from exacttst.errors import LimitError

Matrix: TypeAlias = "csr_array[np.float64, tuple[int, int]]"

_LOOK_EVERY = 32
"""The steps between two looks at whether an induction has settled. A look costs half a step."""


class Refused(LimitError):
    """A proposal of the search proves nothing."""


def require(holds: object, what: str) -> None:
    if not holds:
        raise Refused(f"the proof of the bounds failed, as it needs that {what}")


def phase_slices(phase: Indices, count: int) -> list[slice]:
    """Return the rows of each phase, given the phase of each row."""
    starts = np.searchsorted(phase, np.arange(count + 1)).tolist()
    is_sorted = np.array_equal(phase, np.repeat(np.arange(count), np.diff(starts)))
    require(is_sorted and starts[1] > 0, "the rows are in the order of their phases, from 0 on")
    return [slice(*pair) for pair in pairwise(starts)]


class Step:
    """Takes the values at one time to those of waiting one step earlier, on a chosen side."""

    def __init__(self, entries: Floats, columns: Indices, size: int, side: Side) -> None:
        """Row i moves to `columns[i]` with the weights `entries[i]`. There are `size` values."""
        kept = entries > 0  # Entries that share a place stay apart, so that no sum is rounded here.
        lengths = np.count_nonzero(kept, axis=1)
        starts = np.append(0, np.cumsum(lengths)).astype(np.int32)
        parts = entries[kept], columns[kept].astype(np.int32), starts
        self.matrix: Matrix = csr_array(parts, shape=(len(entries), size))
        self.matrix.data.flags.writeable = self.matrix.indices.flags.writeable = False
        self.side, self.roundings = side, int(lengths.max()) + 1
        self._blocks: dict[tuple[int, int], Matrix] = {(0, len(entries)): self.matrix}

    def waiting(self, cost: Floats, values: Floats, rows: slice | None = None) -> Floats:
        """Return a bound on cost + matrix·values, in these rows or in all."""
        ends = (rows.start, rows.stop) if rows else (0, len(cost))
        if ends not in self._blocks:
            self._blocks[ends] = self.matrix[ends[0] : ends[1]]
        return self.side.beyond(cost + self._blocks[ends] @ values, self.roundings)


def until_settled(first: int, last: int, values: Floats) -> Iterator[int]:
    """Count down from the last time to the first, while the caller's steps change the values.

    The caller takes the same step at each time. So after a step that changed no bit, the rest would
    change none either, and are left out.
    """
    for time in range(last, first - 1, -1):
        before = values.copy() if time % _LOOK_EVERY == 0 else None
        yield time
        if before is not None and np.array_equal(before, values):
            return
