"""Estimate a rule's α and delay from many runs."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from gmpy2 import mpq

from exacttst import progress
from exacttst.errors import InputError, LimitError
from exacttst.model.numbers import integer
from exacttst.model.problem import Problem, checked
from exacttst.optimum import cheap_performance
from exacttst.resources import current_limits, how_to_raise
from exacttst.rules import confidence as intervals
from exacttst.rules.machine import generator
from exacttst.rules.runs import Runner
from exacttst.rules.written import AnyRule, machine_for

CONFIDENCE = intervals.CONFIDENCE

_MANY_LATE_RUNS = 100


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    """The ends of a 99% confidence interval."""
    exact: mpq | float | None
    """None for measurements and counts, and where it would take long to find."""


@dataclass(frozen=True)
class Simulation:
    runs: int
    seed: int
    alpha: Estimate
    delay: Estimate


def simulate(problem: Problem, rule: AnyRule, *, runs: int = 10_000, seed: int = 0) -> Simulation:
    """Estimates of the α and delay of any rule that `evaluate` takes, on any problem.

    With no deadline, no sample can bound a mean from above. The delay's interval then assumes that
    no delay is more than twice the longest seen or, if few runs were late, twice the longest run.
    """
    runs = integer(runs, "runs")
    if runs < 2:
        raise InputError(f"runs must be 2 or more, not {runs}")
    exact = cheap_performance(checked(problem), rule)
    if exact and exact.delay == math.inf:
        raise InputError("the rule may never stop, so its delay is infinite; give a finite horizon")
    rng = generator(seed)
    runner = Runner(problem, machine_for(problem, rule), rng)
    is_endless = problem.horizon == math.inf
    cutoff = _longest_affordable(rule) if is_endless else int(problem.horizon)

    delays: Counter[int] = Counter()
    alarms = longest = 0
    for done in range(runs):
        if done % 100 == 0:
            progress.report("Simulating", done, runs)
        stop, event = runner.run(cutoff)
        if is_endless and stop == cutoff:
            raise LimitError(
                f"a run has not stopped after {cutoff:,} steps, and perhaps never will; "
                f"give a finite horizon, or {how_to_raise('max_work')}"
            )
        longest = max(longest, stop)
        if event is None:
            alarms += 1
        delays[0 if event is None else stop - event] += 1

    mean = sum(delay * count for delay, count in delays.items()) / runs
    if not is_endless:
        greatest = cutoff - 1
    elif runs - delays[0] >= _MANY_LATE_RUNS:
        greatest = 2 * max(delays)
    else:
        greatest = 2 * longest
    alpha_ends = intervals.for_a_share(alarms, runs)
    delay_ends = intervals.for_a_mean(delays, greatest, rng.getrandbits(128))
    return Simulation(
        runs,
        seed,
        Estimate(alarms / runs, *alpha_ends, exact.alpha if exact else None),
        Estimate(mean, *delay_ends, exact.delay if exact else None),
    )


def _longest_affordable(rule: AnyRule) -> int:
    """A function is handed the whole history at each step, so its runs cost the square."""
    work = current_limits().max_work
    return math.isqrt(1000 * work) if callable(rule) else 10 * work
