"""The true d(α) and min J_λ, ever more sharply, for a claim to be set against.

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
_DEAR_GAPS = [mpq(1, 10**digits) for digits in range(7, 14)]
SLOW_GAP = mpq(1, 10**9)


class ExactTruth:
    def __init__(self, steps: Sequence[Step]) -> None:
        self._steps = steps
        self.longest_delay = steps[0].delay

    def reachable(self, alpha: mpq) -> mpq:
        """This α or, if no rule has so few false alarms, the least that one has."""
        return max(alpha, self._steps[0].alpha)

    def delay(self, alpha: mpq) -> Interval:
        return exactly(delay_at(self._steps, alpha))

    def cost(self, lam: mpq) -> Interval:
        return exactly(finite(least_cost(self._steps, lam)))


class BoundedTruth:
    longest_delay = mpq(1)
    """With no deadline there is none, so it is left out of the tolerance."""

    def __init__(self, problem: Problem, gap: mpq) -> None:
        self._problem, self.gap = problem, gap
        self._delays: dict[mpq, Interval] = {}
        self.shortfalls: dict[Interval, str] = {}
        """The bounds so far that are further apart than the gap, each with the cause."""
        self.work = 0
        """The operations that all the bounds so far have taken."""

    def reachable(self, alpha: mpq) -> mpq:
        return self._setting.reachable(alpha)

    def delay(self, alpha: mpq) -> Interval | None:
        """None if it is infinite, as d(0) can be with no deadline."""
        from exacttst.bounding.points import InfiniteDelay

        if alpha not in self._delays:
            try:
                self._delays[alpha] = self._seek(alpha, None)
            except InfiniteDelay:
                return None
        return self._delays[alpha]

    def cost(self, lam: mpq) -> Interval:
        return self._seek(None, lam)

    def _seek(self, alpha: mpq | None, lam: mpq | None) -> Interval:
        from exacttst.bounding.solving import seek_bounds

        found, shortfall, work = seek_bounds(self._problem, alpha, lam, self.gap)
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


def steps_within_reach(problem: Problem, *, quickly: bool = False) -> Sequence[Step] | None:
    curve = exact_curve(problem, cheaply=quickly)
    return curve.steps if curve else None


def truths(problem: Problem) -> Iterator[Truth]:
    """Ever sharper, and ever dearer. Nothing follows one that is exact."""
    for cheaply, gaps in ((True, _CHEAP_GAPS), (False, _DEAR_GAPS)):
        if curve := exact_curve(problem, cheaply=cheaply):
            yield ExactTruth(curve.steps)
            return
        yield from (BoundedTruth(problem, gap) for gap in gaps)
