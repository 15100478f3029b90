"""What both ways of pruning give, and the integers that they compute with.

Σc and Σh travel as one integer, Σc·2ʷ + Σh with 2ʷ > unit, which halves the arithmetic in Python.

Ratios are ordered by their ranks ⌊2²ʷ·Σc/Σh⌋. As no Σh exceeds the unit, two ratios that differ
do so by more than 2⁻²ʷ. So ranks are equal exactly when the ratios are, and no float is needed.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from exacttst.engine.beliefs import BeliefGraph

WAITING = 2**29
"""In place of the step at which a state leaves the tree: it has not left."""

Cut = tuple[Any, Any, Any, Any]
"""One step: Σc and Σh with λₘ = Σc/Σh; then the delay saved and the α gained, over the unit."""


class Pruning(NamedTuple):
    cuts: Iterator[Cut]
    leaves_at: list[int]
    """The step from which no history waits in each state; right as far as `cuts` has been read."""


def packing(graph: BeliefGraph) -> tuple[int, Any, Any]:
    """w, the mask for Σh, and the rank of Σh = 0. That includes 0/0, where waiting is no use."""
    width, one = int(graph.unit.bit_length()), type(graph.unit)(1)
    # No Σc exceeds κ times the unit, so every finite rank is below the last of these.
    return width, (one << width) - 1, one * graph.horizon << 3 * width
