"""The one form in which every kind of rule is run, and the detector that runs it."""

import math
import random
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple

from gmpy2 import mpq

from exacttst.display import history_text
from exacttst.errors import InputError, quoted
from exacttst.model.automata import ALWAYS, Automaton, State
from exacttst.model.numbers import integer
from exacttst.model.problem import Problem

RULED_OUT = "ruled out"
"""The state after an observation that the rule's own model gives probability 0. The rule stops."""
DEADLINE = "deadline"
"""The state of a rule that stops only because its horizon has come."""

_REMEMBERED = 12
"""A message about an impossible observation shows at most so many of those before it."""


class Part(NamedTuple):
    """One automaton of a machine, and the probability that the coin chooses it."""

    weight: mpq
    automaton: Automaton


class Machine(NamedTuple):
    """One or two automata, of which a coin chooses one at the start."""

    parts: tuple[Part, ...]
    symbol_of: Callable[[object], str]
    """This turns an observation into the symbol that the automata read, or refuses it."""
    horizon: float


class StoppingRule(ABC):
    """The base of the rules that can be run: exact ones, those from bounds, and tables."""

    @abstractmethod
    def machine(self, problem: Problem | None = None) -> Machine:
        """Return the rule's machine. A table takes its alphabet and horizon from the problem."""

    def detector(self, *, seed: int | random.Random | None = None) -> "Detector":
        """Return a `Detector`, which runs the rule from its start on one observation at a time.

        `seed` fixes the coin of a randomized rule. It is an integer or a `random.Random`.
        """
        return Detector(self.machine(), generator(seed), self)


def generator(seed: object) -> random.Random:
    """Return the source of random numbers that a user's seed stands for."""
    if isinstance(seed, random.Random):
        return seed
    return random.Random(None if seed is None else integer(seed, "seed"))


def toss(probability: mpq, rng: random.Random) -> bool:
    """Return True with exactly this probability."""
    return rng.randrange(int(probability.denominator)) < probability.numerator


def chosen_part(machine: Machine, rng: random.Random) -> int:
    """Toss the coin of a mixture, and return the index of the part that it chooses."""
    return len(machine.parts) - 1 if toss(machine.parts[-1].weight, rng) else 0


def fires(hazard: mpq, rng: random.Random) -> bool:
    """Say whether a rule with this hazard stops now. A hazard of 0 or 1 draws no random number."""
    return hazard != 0 and (hazard == 1 or toss(hazard, rng))


class Detector:
    """Reads observations one at a time, and says when to stop. A rule's `detector` makes one.

    `time` is the number of observations that it has read, and `stopped` says whether it has
    stopped. `timed_out` is true if it stopped at the deadline, and not with an alarm. A detector
    that is copied or pickled goes on from where it was, with a copy of its coin.

    >>> detector = optimal_rule(load("first-symbol"), "1/20").detector(seed=1)
    >>> detector.observe(1), detector.time
    (True, 1)
    """

    def __init__(
        self, machine: Machine, rng: random.Random, rule: StoppingRule | None = None
    ) -> None:
        self._machine, self._rng, self._rule = machine, rng, rule
        self._part = chosen_part(machine, rng)
        self._state = machine.parts[self._part].automaton.start
        self._recent: deque[str] = deque(maxlen=_REMEMBERED + 1)
        self.time = 0
        self.stopped = False
        self.timed_out = False

    def observe(self, observation: object) -> bool:
        """Read the next observation, and return True if the rule stops now.

        `observation` is a symbol, a measurement or a count. One that the rule does not know, or
        that has probability 0, raises `InputError` and leaves the detector as it was. So does any
        observation after the stop.
        """
        if self.stopped:
            raise InputError(f"the detector has already stopped, at time {self.time}")
        y = self._machine.symbol_of(observation)
        state, hazard = self._machine.parts[self._part].automaton.read(self._state, y)
        if state is RULED_OUT:
            past = history_text(list(self._recent), last=_REMEMBERED)
            where = f" after {past}" if self.time else ""
            raise InputError(
                f"{quoted(str(observation))} at time {self.time + 1} has probability 0{where}"
            )
        self._recent.append(str(observation))
        self._state, self.time = state, self.time + 1
        alarm = state is not DEADLINE and fires(hazard, self._rng)
        self.timed_out = not alarm and self.time >= self._machine.horizon
        self.stopped = alarm or self.timed_out
        return self.stopped

    def __getstate__(self) -> dict[str, Any]:
        """A machine is made of functions that do not pickle, so its rule stands in for it."""
        own = {"_rng": copy(self._rng), "_recent": copy(self._recent)}
        return vars(self) | own | ({"_machine": None} if self._rule else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._rule:
            self._machine = self._rule.machine()

    def __repr__(self) -> str:
        return f"<Detector: {'stopped' if self.stopped else 'waiting'} at time {self.time}>"


def reading_outputs(machine: Machine, problem: Problem) -> list[Part]:
    """Return the machine's parts as automata that read the problem's own symbols."""
    own = {}
    for y in problem.symbols:
        try:
            own[y] = machine.symbol_of(y)
        except InputError:
            raise InputError(f"the rule does not know the output symbol {quoted(y)}") from None

    def translated(automaton: Automaton) -> Automaton:
        return Automaton(automaton.start, lambda state, y: automaton.read(state, own[y]))

    return [Part(weight, translated(automaton)) for weight, automaton in machine.parts]


def blend(parts: list[Part]) -> Automaton:
    """Return one automaton that stops as the mixture of these parts does.

    Its state holds the state of each part, and the probability that the coin chose that part, given
    that there has been no stop so far.
    """
    if len(parts) == 1:
        return parts[0].automaton

    def read(running: tuple[tuple[State, mpq], ...], y: str) -> tuple[State, mpq]:
        moved = []
        for part, (state, share) in zip(parts, running):
            following, hazard = part.automaton.read(state, y) if share else (None, ALWAYS)
            moved.append((following if hazard != 1 else None, share * (1 - hazard)))
        survival = sum((share for _, share in moved), mpq(0))
        return tuple((state, share / (survival or 1)) for state, share in moved), 1 - survival

    return Automaton(tuple((part.automaton.start, part.weight) for part in parts), read)


def single_machine(
    automaton: Automaton, symbol_of: Callable[[object], str], horizon: float = math.inf
) -> Machine:
    """Return the machine that always follows this one automaton."""
    return Machine((Part(ALWAYS, automaton),), symbol_of, horizon)
