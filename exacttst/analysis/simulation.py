"""Run a rule's detector on X and Y drawn from the model."""

import math
import random
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from statistics import NormalDist
from typing import Any, NamedTuple

from gmpy2 import lcm, mpq

from exacttst import progress
from exacttst.errors import InputError, expect
from exacttst.model.chain import Chain
from exacttst.model.numbers import integer
from exacttst.model.problem import Problem, build_chain
from exacttst.model.processes import NOT_YET, Outcome
from exacttst.results.evaluation import evaluate
from exacttst.results.machine import generator
from exacttst.results.rule import Rule

CONFIDENCE = 0.99


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    """The ends of a 99% confidence interval."""
    exact: mpq | float


@dataclass(frozen=True)
class Simulation:
    runs: int
    seed: int
    alpha: Estimate
    delay: Estimate


def simulate(problem: Problem, rule: Rule, *, runs: int = 10_000, seed: int = 0) -> Simulation:
    """Estimates of the rule's α and delay. The rule may have been made for another model."""
    runs = integer(runs, "runs")
    if runs < 2:
        raise InputError(f"runs must be 2 or more, not {runs}")
    exact = evaluate(problem, expect(Rule, rule))
    chain, rng = build_chain(problem), generator(seed)
    source = cache(lambda state: _sampler(chain.process.outcomes(state), rng))
    alarms = total = squares = 0
    for run in range(runs):
        if run % 1000 == 0:
            progress.report("Simulating", run, runs)
        late = _lateness(chain, source, rule, rng)
        alarms, total, squares = (
            alarms + (late < 0),
            total + max(late, 0),
            squares + max(late, 0) ** 2,
        )

    z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    middle = (alarms + z * z / 2) / (runs + z * z)  # Wilson's interval, which is sound near 0.
    half = z / (runs + z * z) * math.sqrt(alarms * (runs - alarms) / runs + z * z / 4)
    mean = total / runs
    error = z * math.sqrt((squares * runs - total**2) / (runs - 1)) / runs
    return Simulation(
        runs,
        seed,
        Estimate(
            alarms / runs, middle - half if alarms else 0.0, min(middle + half, 1), exact.alpha
        ),
        Estimate(mean, max(mean - error, 0.0), mean + error, exact.delay),
    )


def _sampler(outcomes: Sequence[Outcome], rng: random.Random) -> Callable[[], Outcome]:
    unit = int(lcm(*(each.probability.denominator for each in outcomes)))
    bounds = [int(bound * unit) for bound in accumulate(each.probability for each in outcomes)]
    return lambda: outcomes[bisect_right(bounds, rng.randrange(unit))]


def _lateness(
    chain: Chain, source: Callable[[Any], Callable[[], Outcome]], rule: Rule, rng: random.Random
) -> int:
    """T − S for one run, or −1 if T comes first."""
    detector, seen = rule.detector(seed=rng), [NOT_YET] * chain.process.lag
    state, watching, happened = chain.process.start, chain.stop.start, None
    for time in range(1, chain.horizon + 1):
        x, y, state, _ = source(state)()
        seen.append(y)
        if happened is None:
            watching, hazard = chain.stop.read(watching, x)
            timed_out = chain.timeout and time == chain.horizon
            if timed_out or rng.randrange(int(hazard.denominator)) < hazard.numerator:
                happened = time
        try:
            if detector.observe(seen[time - 1]):
                break
        except InputError:  # The rule's own model rules this out, so its tree has a leaf here.
            break
    return -1 if happened is None else time - happened
