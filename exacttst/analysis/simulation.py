"""Estimate a rule's α and delay from many runs."""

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
_DRAWS = 20_000

_BATCH = 4096
_REMEMBERED = 2**16
_LARGEST_MEAN = {"normal": 10**300, "poisson": 10**18}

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
    alpha_ends = for_a_share(alarms, runs)
    delay_ends = for_a_mean(delays, greatest, rng.getrandbits(128))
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


class Run(NamedTuple):
    stop: int
    """T."""
    event: int | None
    """S, or None if it comes after T."""


class Runner:
    """The order of the draws is kept from version to version, and so is a seed's result."""

    def __init__(self, problem: Problem, machine: Machine, rng: random.Random) -> None:
        chain = untimed_chain(problem)
        self._process, self._stop = chain.process, chain.stop
        self._machine, self._rng = machine, rng
        self._cutoff = problem.horizon if has_timeout(problem) else None
        self._source = cache(self._sampler)
        self._watch = lru_cache(_REMEMBERED)(self._coin_of_s)
        self._readings = {y: _draws(law, rng) for y, law in chain.process.laws.items()}
        self._symbol_of = machine.symbol_of if self._readings else cache(machine.symbol_of)

    def run(self, longest: int) -> Run:
        """The rule is cut off after so many steps."""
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
        return Run(time, event)

    def _coin_of_s(self, state: State, x: str) -> tuple[State, int, int]:
        following, hazard = self._stop.read(state, x)
        return following, int(hazard.numerator), int(hazard.denominator)

    def _sampler(self, state: State) -> Callable[[], Outcome]:
        """Draws with the exact probabilities."""
        outcomes = self._process.outcomes(state)
        unit = int(lcm(*(each.probability.denominator for each in outcomes)))
        ends = [int(end * unit) for end in accumulate(each.probability for each in outcomes)]
        return lambda: outcomes[bisect_right(ends, self._rng.randrange(unit))]


def _draws(law: Distribution, rng: random.Random) -> Iterator[float]:
    """Measurements as doubles, or counts."""
    if (size := max(abs(law.mean), law.sd)) > _LARGEST_MEAN[law.family]:
        raise InputError(f"channel.{law.family}: {readable(size)} is too large to simulate")
    mean, sd = nearest_float(law.mean), nearest_float(law.sd)
    numpy_rng = np.random.default_rng(rng.getrandbits(128))
    while True:
        if law.family == "normal":
            yield from numpy_rng.normal(mean, sd, _BATCH).tolist()
        else:
            yield from numpy_rng.poisson(mean, _BATCH).tolist()


def for_a_share(hits: int, runs: int) -> tuple[float, float]:
    low = betaincinv(hits, runs - hits + 1, _TAIL) if hits > 0 else 0
    high = betaincinv(hits + 1, runs - hits, 1 - _TAIL) if hits < runs else 1
    return float(low), float(high)


def for_a_mean(counts: Mapping[int, int], greatest: int, seed: int) -> tuple[float, float]:
    """For values from 0 to `greatest`: quantiles of their mean under flat Dirichlet weights."""
    rng = np.random.default_rng(seed)
    extra = rng.standard_exponential(_DRAWS)
    weights, totals = extra.copy(), np.zeros(_DRAWS)
    for value, count in sorted(counts.items()):
        weight = rng.standard_gamma(count, _DRAWS)
        weights += weight
        totals += value * weight
    low = np.quantile(totals / weights, _TAIL, method="lower")
    high = np.quantile((totals + greatest * extra) / weights, 1 - _TAIL, method="higher")
    return float(low), min(float(high), greatest)
