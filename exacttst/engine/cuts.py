"""The result that both ways of pruning give, and the integers with which they compute.

Σc and Σh travel as one integer, Σc·2ʷ + Σh with 2ʷ > unit, which halves the arithmetic in Python.

Ratios are ordered by their ranks ⌊2²ʷ·Σc/Σh⌋. As no Σh exceeds the unit, two ratios that differ do
so by more than 2⁻²ʷ. So ranks are equal exactly when the ratios are, and no float is needed.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from exacttst.engine.beliefs import BeliefGraph

WAITING = 2**29
"""This stands in `leaves_at` for a state that has not left the tree. It exceeds every step."""


class Cut(NamedTuple):
    """One step of the pruning, which happens at λₘ = c/h."""

    c: int
    h: int
    saved: int
    """The fall in the delay, times the graph's unit."""
    gained: int
    """The rise in α, times the unit."""


class Pruning(NamedTuple):
    """The steps of a pruning, which may be computed only as `cuts` is read."""

    cuts: Iterator[Cut]
    leaves_at: list[int]
    """The step from which no history waits in each state. It is filled in as `cuts` is read."""


class Packing(NamedTuple):
    """The constants with which a graph's Σc and Σh are packed into one integer, and ranked."""

    width: int
    """The number w of bits that Σh takes."""
    mask: int
    """The number 2ʷ − 1, which picks out Σh."""
    infinite: int
    """The rank of a ratio with Σh = 0. That includes 0/0, where waiting is of no use."""

    def ranks(self, cs: Iterable[int], hs: Iterable[int]) -> list[int]:
        """Return the rank of each ratio c/h.

        The hot loops spell this formula out, since a call would cost as much as the division.
        """
        precision, infinite = 2 * self.width, self.infinite
        return [(c << precision) // h if h else infinite for c, h in zip(cs, hs)]


def packing(graph: BeliefGraph) -> Packing:
    width = int(graph.unit.bit_length())
    one = type(graph.unit)(1)  # This is a Python or a GMP integer, as those of the graph are.
    # No Σc exceeds κ times the unit, so every finite rank is below this.
    infinite = (one * graph.horizon) << (3 * width)
    return Packing(width, (one << width) - 1, infinite)
