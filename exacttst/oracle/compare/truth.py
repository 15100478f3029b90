"""The true values of d(α) and min J_λ that claimed points are set against.

`ExactTruth` and `BoundedTruth` answer the same questions, each with an interval. `truths` yields
them from the cheapest to the sharpest.

The bounds need SciPy, which is slow to start, so they are imported only when they are used.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from gmpy2 import mpq

from exacttst.arithmetic import Interval, exactly
from exacttst.model.numbers import finite
from exacttst.model.problem import Problem
from exacttst.optimum import exact_curve
from exacttst.oracle.curves import least_cost
from exacttst.results.steps import Step, delay_at

if TYPE_CHECKING:
    from exacttst.bounding.proof.setting import Setting

_CHEAP_GAPS = [mpq(1, 10**digits) for digits in range(3, 7)]
"""Bounds with these gaps are tried before an exact curve that is costly."""
_DEAR_GAPS = [mpq(1, 10**digits) for digits in range(7, 14)]
"""Bounds with these gaps are tried only if the exact curve is out of reach."""
_SLOW_GAP = mpq(1, 10**9)
"""From this gap on, bounds can take minutes, so the user is warned."""


class ExactTruth:
    """The true values as the exact steps give them. Each interval is a single number."""

    is_exact, turns_slow, work = True, False, 0

    def __init__(self, steps: Sequence[Step]) -> None:
        self._steps = steps
        self.longest_delay = steps[0].delay
        self.shortfalls: dict[Interval, str] = {}

    def reachable(self, alpha: mpq) -> mpq:
        """Return this α or, if no rule has so few false alarms, the least α that a rule has."""
        return max(alpha, self._steps[0].alpha)

    def delay(self, alpha: mpq) -> Interval:
        """Return d(α)."""
        return exactly(delay_at(self._steps, alpha))

    def cost(self, lam: mpq) -> Interval:
        """Return min J_λ."""
        return exactly(finite(least_cost(self._steps, lam)))


class BoundedTruth:
    """The true values as they lie between proven bounds, which are sought with the given gap."""

    is_exact = False
    longest_delay = mpq(1)
    """The tolerance of a delay grows with d₀. Here that is unknown or infinite, so 1 stands in."""

    def __init__(self, problem: Problem, gap: mpq) -> None:
        self._problem, self._gap = problem, gap
        self.turns_slow = gap == _SLOW_GAP
        """Whether this is the first truth of the sequence that can take minutes."""
        self._delays: dict[mpq, Interval] = {}
        self.shortfalls: dict[Interval, str] = {}
        """For each interval so far that is wider than the gap, the reason why."""
        self.work = 0
        """The number of operations that all the bounds so far have taken."""

    def reachable(self, alpha: mpq) -> mpq:
        """Return this α or, if no rule has so few false alarms, the least α that a rule has."""
        return self._setting.reachable(alpha)

    def delay(self, alpha: mpq) -> Interval | None:
        """Return bounds on d(α), or None if it is infinite, as d(0) can be with no deadline."""
        from exacttst.bounding.points import InfiniteDelay

        if alpha not in self._delays:
            try:
                self._delays[alpha] = self._seek(alpha, None)
            except InfiniteDelay:
                return None
        return self._delays[alpha]

    def cost(self, lam: mpq) -> Interval:
        """Return bounds on min J_λ."""
        return self._seek(None, lam)

    def _seek(self, alpha: mpq | None, lam: mpq | None) -> Interval:
        from exacttst.bounding.solving import seek_bounds

        found, shortfall, work = seek_bounds(self._problem, alpha, lam, self._gap)
        interval = Interval(found.lower, found.upper)
        if shortfall:
            self.shortfalls[interval] = shortfall
        self.work += work
        return interval

    @cached_property
    def _setting(self) -> "Setting":
        from exacttst.bounding.proof.setting import Setting

        return Setting(self._problem)


Truth = ExactTruth | BoundedTruth


def truths(problem: Problem) -> Iterator[Truth]:
    """Yield ever sharper truths, each costlier than the last. An exact one ends the sequence."""
    for cheaply, gaps in ((True, _CHEAP_GAPS), (False, _DEAR_GAPS)):
        if curve := exact_curve(problem, cheaply=cheaply):
            yield ExactTruth(curve.steps)
            return
        yield from (BoundedTruth(problem, gap) for gap in gaps)
