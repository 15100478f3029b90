"""Foresee from the gaps so far which gap the limits allow, so that a hopeless search ends early."""

import math

from exacttst.bounding.search.effort import Effort
from exacttst.resources import MIB, current_limits, how_to_raise

_LEAST_PATIENCE, _PATIENCE = 4e9, 1 / 25
"""The trend is judged after so many operations, and that share of the limit. It is vague before."""
_SLOWEST, _FASTEST_WIDE, _FASTEST_NARROW = 0.5, 0.75, 2.0
"""The gap falls as a power of the work. Early on it can seem to fall far faster than it will."""
_CAUTION = 1.5
"""The search ends only if the gap that it foresees is this many times the one that is wanted."""


class Trend:
    """The gaps of one search, each with the work that it took."""

    def __init__(self, effort: Effort, *, is_narrow: bool) -> None:
        self._effort = effort
        self._fastest = _FASTEST_NARROW if is_narrow else _FASTEST_WIDE
        self._history: list[tuple[int, float]] = []

    def verdict(self, gap: float, wanted: float) -> str:
        """Note the latest gap. If the one that is wanted is out of reach, say what can be had."""
        limits, work = current_limits(), self._effort.work
        odds = gap / max(1 - gap, 1e-9)  # Unlike the gap, these fall steadily from the start.
        self._history.append((work, odds))
        if work < max(_LEAST_PATIENCE, _PATIENCE * limits.max_work * 1e6):
            return ""
        first = self._history[0]
        earlier, then = max((each for each in self._history if 4 * each[0] <= work), default=first)
        power = math.log(then / odds) / math.log(work / earlier) if 0 < earlier < work else 0.0
        rooms = {
            "max_work": limits.max_work * 1e6 / work,
            "max_memory": limits.max_memory * MIB / max(self._effort.memory, 1),
        }
        limit = min(rooms, key=rooms.__getitem__)
        odds /= max(rooms[limit], 1) ** min(max(power, _SLOWEST), self._fastest)
        if (foreseen := odds / (1 + odds)) <= _CAUTION * wanted:
            return ""
        return (
            f"the search ended early, as the limits allow a gap of about {foreseen:.2g} at best; "
            f"ask for a gap in between, or {how_to_raise(limit)}"
        )
