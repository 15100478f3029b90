"""The true d(α) and min J_λ: exactly where that is within reach, and else between proven bounds."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.errors import LimitError
from exacttst.model.numbers import finite
from exacttst.model.problem import NeedsBounds, Problem, has_timeout, untimed_chain
from exacttst.oracle.curves import least_cost
from exacttst.resources import current_limits, limits
from exacttst.results.curve import solve
from exacttst.results.steps import Step, delay_at

_QUICK_MIB = 128
_CHEAP_GAPS = [mpq(1, 10**digits) for digits in range(3, 7)]
_DEAR_GAPS = [mpq(1, 10**digits) for digits in range(7, 14)]


class Interval(NamedTuple):
    lower: mpq
    upper: mpq


class ExactTruth:
    def __init__(self, steps: Sequence[Step]) -> None:
        self._steps = steps
        self.least_alpha, self.longest_delay = steps[0].alpha, steps[0].delay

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
        self._problem, self._gap = problem, gap
        self._known: dict[tuple[mpq | None, mpq | None], Interval] = {}
        self.shortfall = ""
        """Why the gap was not reached, once it was not."""

    @cached_property
    def least_alpha(self) -> mpq:
        if has_timeout(self._problem) or self._problem.horizon == math.inf:
            return mpq(0)
        chain = untimed_chain(self._problem)
        return 1 - chain.stopped_within(chain.start, int(self._problem.horizon))

    def delay(self, alpha: mpq) -> Interval:
        return self._bounds(alpha, None)

    def cost(self, lam: mpq) -> Interval:
        return self._bounds(None, lam)

    def _bounds(self, alpha: mpq | None, lam: mpq | None) -> Interval:
        from exacttst.bounding.solving import bounds  # It needs SciPy, which is slow to start.

        if (alpha, lam) not in self._known:
            with warnings.catch_warnings(record=True, action="always") as caught:
                found = bounds(self._problem, alpha, lam=lam, gap=self._gap)
            if not found.reached:
                self.shortfall = str(caught[-1].message)
            self._known[alpha, lam] = Interval(found.lower, found.upper)
        return self._known[alpha, lam]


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
    """Ever sharper, and ever dearer. The last is exact, or has bounds that fall short."""
    if steps := steps_within_reach(problem, quickly=True):
        yield ExactTruth(steps)
        return
    for gap in _CHEAP_GAPS:
        yield (truth := BoundedTruth(problem, gap))
        if truth.shortfall:
            break
    if steps := steps_within_reach(problem):
        yield ExactTruth(steps)
        return
    for gap in _DEAR_GAPS:
        if truth.shortfall:
            break
        yield (truth := BoundedTruth(problem, gap))
