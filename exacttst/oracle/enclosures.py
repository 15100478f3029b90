"""The true d(α) and min J_λ: exactly where that is within reach, and else between proven bounds.

The bounds need SciPy, which is slow to start, so they are imported only when they are used.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from gmpy2 import mpq

from exacttst.errors import LimitError
from exacttst.model.numbers import finite
from exacttst.model.problem import NeedsBounds, Problem
from exacttst.oracle.curves import least_cost
from exacttst.resources import current_limits, limits
from exacttst.results.curve import solve
from exacttst.results.steps import Step, delay_at

if TYPE_CHECKING:
    from exacttst.bounding.results import Bounds
    from exacttst.bounding.setting import Setting

_QUICK_MIB = 128
_CHEAP_GAPS = [mpq(1, 10**digits) for digits in range(3, 7)]
_DEAR_GAPS = [mpq(1, 10**digits) for digits in range(7, 14)]
SLOW_GAP = mpq(1, 10**9)


class Interval(NamedTuple):
    lower: mpq
    upper: mpq
    obstacle: str = ""
    """Why it is wider than was asked, if it is."""


class ExactTruth:
    def __init__(self, steps: Sequence[Step]) -> None:
        self._steps = steps
        self.longest_delay = steps[0].delay

    def reachable(self, alpha: mpq) -> mpq:
        """This α or, if no rule has so few false alarms, the least that one has."""
        return max(alpha, self._steps[0].alpha)

    def delay(self, alpha: mpq) -> Interval:
        delay = delay_at(self._steps, alpha)
        return Interval(delay, delay)

    def cost(self, lam: mpq) -> Interval:
        cost = finite(least_cost(self._steps, lam))
        return Interval(cost, cost)


class BoundedTruth:
    longest_delay = mpq(1)
    """With no deadline there is none, so it is left out of the tolerance."""

    def __init__(self, problem: Problem, gap: mpq) -> None:
        self._problem, self.gap = problem, gap
        self._delays: dict[mpq, Interval] = {}

    def reachable(self, alpha: mpq) -> mpq:
        """The least α can have millions of digits, so it is worked out only for an α near it."""
        if alpha >= self._surely_reachable:
            return alpha
        return max(alpha, self._setting.least_alpha(near=self._surely_reachable).low)

    def delay(self, alpha: mpq) -> Interval | None:
        """None if it is infinite, as d(0) can be with no deadline."""
        from exacttst.bounding.points import InfiniteDelay
        from exacttst.bounding.solving import bounds

        if alpha not in self._delays:
            try:
                self._delays[alpha] = _quietly(lambda: bounds(self._problem, alpha, gap=self.gap))
            except InfiniteDelay:
                return None
        return self._delays[alpha]

    def cost(self, lam: mpq) -> Interval:
        from exacttst.bounding.solving import bounds

        return _quietly(lambda: bounds(self._problem, lam=lam, gap=self.gap))

    @cached_property
    def _setting(self) -> "Setting":
        from exacttst.bounding.setting import Setting

        return Setting(self._problem)

    @cached_property
    def _surely_reachable(self) -> mpq:
        return self._setting.least_alpha().high


def _quietly(search: Callable[[], "Bounds"]) -> Interval:
    """A gap that is not reached may yet decide a claim, so its warning is kept for later."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = search()
    return Interval(found.lower, found.upper, "" if found.reached else str(caught[-1].message))


Truth = ExactTruth | BoundedTruth


def steps_within_reach(problem: Problem, *, quickly: bool = False) -> Sequence[Step] | None:
    memory = current_limits().max_memory
    with (
        suppress(LimitError, NeedsBounds),
        limits(max_memory=min(memory, _QUICK_MIB) if quickly else memory),
    ):
        return solve(problem).steps
    return None


def truths(problem: Problem) -> Iterator[Truth]:
    """Ever sharper, and ever dearer. Nothing follows one that is exact."""
    for quickly, gaps in ((True, _CHEAP_GAPS), (False, _DEAR_GAPS)):
        if steps := steps_within_reach(problem, quickly=quickly):
            yield ExactTruth(steps)
            return
        yield from (BoundedTruth(problem, gap) for gap in gaps)
