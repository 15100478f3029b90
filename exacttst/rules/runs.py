"""One run of a rule on X and Y drawn from the model."""

import random
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from gmpy2 import lcm

from exacttst.display import nearest_float, readable
from exacttst.errors import InputError
from exacttst.model.automata import State
from exacttst.model.laws import Distribution
from exacttst.model.problem import Problem, has_timeout, untimed_chain
from exacttst.model.processes import NOT_YET, Outcome
from exacttst.rules.machine import Machine, chosen_part, fires

_BATCH = 4096
_REMEMBERED = 2**16
_LARGEST_MEAN = {"normal": 10**300, "poisson": 10**18}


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
