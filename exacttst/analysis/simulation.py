"""Estimate a rule's α and delay from many runs on X and Y that are drawn from the model.

The confidence intervals keep their level when what they measure is rare. The usual normal interval
does not, as it has width 0 if no run was late. Gaffke's allows for one more run, with the least or
the greatest value that there can be. For values of 0 and 1 it is Clopper and Pearson's.
"""

import math
import random
from bisect import bisect_right
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from gmpy2 import lcm, mpq
from scipy.special import betaincinv

from exacttst import progress
from exacttst.display import nearest_float, readable
from exacttst.errors import InputError, LimitError
from exacttst.model.automata import State
from exacttst.model.laws import Distribution
from exacttst.model.numbers import integer
from exacttst.model.problem import Problem, checked, has_timeout, untimed_chain
from exacttst.model.processes import NOT_YET, Outcome
from exacttst.optimum import cheap_performance
from exacttst.resources import current_limits, how_to_raise
from exacttst.rules.machine import Machine, chosen_part, fires, generator
from exacttst.rules.written import AnyRule, machine_for

CONFIDENCE = 0.99

_TAIL = (1 - CONFIDENCE) / 2
_DIRICHLET_DRAWS = 20_000
"""More draws make the ends of the delay's interval steadier, and take longer."""

_READINGS_PER_BATCH = 4096
"""NumPy draws so many measurements at a time. A change here changes what each seed gives."""
_CACHED_MOVES = 2**16
"""So many moves of S are kept, which saves time and bounds the memory if S has many states."""
_LARGEST_MEAN = {"normal": 10**300, "poisson": 10**18}
"""NumPy cannot draw from a law with a much larger mean or spread."""

_MANY_LATE_RUNS = 100
"""With so many late runs, the longest delay seen is trusted as a guide to the longest possible."""


class Estimate(NamedTuple):
    """A simulated quantity.

    `value` is the mean over the runs, and `low` and `high` are the ends of a 99% confidence
    interval. `exact` is the true value, or None for measurements and counts and wherever it would
    take long to find.
    """

    value: float
    low: float
    high: float
    exact: mpq | float | None


@dataclass(frozen=True)
class Simulation:
    """The estimates of a rule's `alpha` and `delay`, from so many `runs` with this `seed`."""

    runs: int
    seed: int
    alpha: Estimate
    delay: Estimate


def simulate(problem: Problem, rule: AnyRule, *, runs: int = 10_000, seed: int = 0) -> Simulation:
    """Estimate a rule's α and delay on any problem, by running it on random observations.

    `rule` is anything that `evaluate` takes. A function gets measurements as floats, and counts as
    integers. `runs` is the number of runs, and the same `seed` gives the same result.

    The result has `alpha` and `delay`. Each has its estimate `value`, a 99% confidence interval
    from `low` to `high`, and the `exact` value if that is cheap to find, or else None.

    With no deadline, no sample can bound a mean from above. The delay's interval then assumes that
    no delay is more than twice the longest seen or, if few runs were late, twice the longest run.

    >>> alpha = simulate(load("first-one"), {"hit": [1]}, runs=1000).alpha
    >>> alpha.low < alpha.exact < alpha.high
    True
    """
    runs = integer(runs, "runs")
    if runs < 2:
        raise InputError(f"runs must be 2 or more, not {runs}")
    exact = cheap_performance(checked(problem), rule)
    if exact and exact.delay == math.inf:
        raise InputError("the rule may never stop, so its delay is infinite; give a finite horizon")
    rng = generator(seed)
    runner = _Runner(problem, machine_for(problem, rule), rng)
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
    alpha_ends = for_a_share(alarms, runs)
    delay_ends = for_a_mean(delays, greatest, rng.getrandbits(128))
    return Simulation(
        runs,
        seed,
        Estimate(alarms / runs, *alpha_ends, exact.alpha if exact else None),
        Estimate(mean, *delay_ends, exact.delay if exact else None),
    )


def _longest_affordable(rule: AnyRule) -> int:
    """Return the number of steps after which a run with no deadline is given up.

    A function is handed the whole history at each step, so its runs cost the square of their
    length.
    """
    work = current_limits().max_work
    return math.isqrt(1000 * work) if callable(rule) else 10 * work


class _RunTimes(NamedTuple):
    """The times T and S in one run. `event`, which is S, is None if it comes after the stop."""

    stop: int
    event: int | None


class _Runner:
    """Runs a rule on X and Y that it draws from the model.

    The order of the draws must stay the same from release to release, so that a seed keeps its
    result.
    """

    def __init__(self, problem: Problem, machine: Machine, rng: random.Random) -> None:
        chain = untimed_chain(problem)
        self._process, self._stop = chain.process, chain.stop
        self._machine, self._rng = machine, rng
        self._cutoff = problem.horizon if has_timeout(problem) else None
        self._source = cache(self._sampler)
        self._watch = lru_cache(_CACHED_MOVES)(self._coin_of_s)
        self._readings = {y: _draws(law, rng) for y, law in chain.process.laws.items()}
        self._symbol_of = machine.symbol_of if self._readings else cache(machine.symbol_of)

    def run(self, longest: int) -> _RunTimes:
        """Make one run, in which the rule is cut off after `longest` steps."""
        rule = self._machine.parts[chosen_part(self._machine, self._rng)].automaton
        source, watching, state = self._process.start, self._stop.start, rule.start
        unseen: deque[object] = deque([NOT_YET] * self._process.lag)
        event = None
        for time in range(1, longest + 1):
            x, y, source, _ = self._source(source)()
            unseen.append(next(self._readings[y]) if self._readings else y)
            if event is None:
                watching, chances, out_of = self._watch(watching, x)
                if time == self._cutoff or self._rng.randrange(out_of) < chances:
                    event = time
            state, hazard = rule.read(state, self._symbol_of(unseen.popleft()))
            if hazard and fires(hazard, self._rng):
                break
        return _RunTimes(time, event)

    def _coin_of_s(self, state: State, x: str) -> tuple[State, int, int]:
        """Return the next state of S after x, and the numerator and denominator of its hazard."""
        following, hazard = self._stop.read(state, x)
        return following, int(hazard.numerator), int(hazard.denominator)

    def _sampler(self, state: State) -> Callable[[], Outcome]:
        """Return a function that draws the next pair in this state, with its exact probability."""
        outcomes = self._process.outcomes(state)
        unit = int(lcm(*(each.probability.denominator for each in outcomes)))
        ends = [int(end * unit) for end in accumulate(each.probability for each in outcomes)]
        return lambda: outcomes[bisect_right(ends, self._rng.randrange(unit))]


def _draws(law: Distribution, rng: random.Random) -> Iterator[float]:
    """Yield measurements as doubles, or counts as integers, without end."""
    if (size := max(abs(law.mean), law.sd)) > _LARGEST_MEAN[law.family]:
        raise InputError(f"channel.{law.family}: {readable(size)} is too large to simulate")
    mean, sd = nearest_float(law.mean), nearest_float(law.sd)
    numpy_rng = np.random.default_rng(rng.getrandbits(128))
    while True:
        if law.family == "normal":
            yield from numpy_rng.normal(mean, sd, _READINGS_PER_BATCH).tolist()
        else:
            yield from numpy_rng.poisson(mean, _READINGS_PER_BATCH).tolist()


def for_a_share(hits: int, runs: int) -> tuple[float, float]:
    """Return Clopper and Pearson's interval for a probability, from the hits in so many runs."""
    low = betaincinv(hits, runs - hits + 1, _TAIL) if hits > 0 else 0
    high = betaincinv(hits + 1, runs - hits, 1 - _TAIL) if hits < runs else 1
    return float(low), float(high)


def for_a_mean(counts: Mapping[int, int], greatest: int, seed: int) -> tuple[float, float]:
    """Return Gaffke's interval for the mean of values from 0 to `greatest`.

    `counts` says how often each value was seen. The ends are quantiles of the mean under flat
    Dirichlet weights, with one more value that is 0 for the lower end and `greatest` for the upper.
    """
    rng = np.random.default_rng(seed)
    extra = rng.standard_exponential(_DIRICHLET_DRAWS)
    weights, totals = extra.copy(), np.zeros(_DIRICHLET_DRAWS)
    for value, count in sorted(counts.items()):
        weight = rng.standard_gamma(count, _DIRICHLET_DRAWS)
        weights += weight
        totals += value * weight
    low = np.quantile(totals / weights, _TAIL, method="lower")
    high = np.quantile((totals + greatest * extra) / weights, 1 - _TAIL, method="higher")
    return float(low), min(float(high), greatest)
