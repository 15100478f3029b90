"""What every kind of rule comes down to, and the detector that runs it."""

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


class Part(NamedTuple):
    weight: mpq
    automaton: Automaton


class Machine(NamedTuple):
    """One or two automata, of which a coin chooses one at the start."""

    parts: tuple[Part, ...]
    symbol_of: Callable[[object], str]
    """From an observation to what the automata read. It refuses one that cannot be meant."""
    horizon: float


class StoppingRule(ABC):
    @abstractmethod
    def machine(self, problem: Problem | None = None) -> Machine:
        """A rule that has no alphabet or horizon of its own takes them from the problem."""

    def detector(self, *, seed: int | random.Random | None = None) -> "Detector":
        """A fresh run of the rule. The seed fixes the coin of a randomized rule."""
        return Detector(self.machine(), generator(seed), self)


def generator(seed: object) -> random.Random:
    if isinstance(seed, random.Random):
        return seed
    return random.Random(None if seed is None else integer(seed, "seed"))


def toss(probability: mpq, rng: random.Random) -> bool:
    """An exact coin."""
    return rng.randrange(int(probability.denominator)) < probability.numerator


def chosen_part(machine: Machine, rng: random.Random) -> int:
    """Toss the coin of a mixture, and return the index of the part that it chooses."""
    return len(machine.parts) - 1 if toss(machine.parts[-1].weight, rng) else 0


def fires(hazard: mpq, rng: random.Random) -> bool:
    """The coin is tossed only if the outcome is open."""
    return hazard != 0 and (hazard == 1 or toss(hazard, rng))


class Detector:
    """Reads observations one at a time, and says when to stop. A rule's `detector` makes one.

    A detector that is copied or pickled goes on from where it was, with a copy of its coin.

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
        """It has stopped at the deadline, and not with an alarm."""

    def observe(self, observation: object) -> bool:
        """True means stop now. An observation that is refused leaves the detector as it was."""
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
    """The parts as automata on the problem's own symbols."""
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
    """One automaton for the mixture. Its state is each part's, with the chance that it runs."""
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


def lone(
    automaton: Automaton, symbol_of: Callable[[object], str], horizon: float = math.inf
) -> Machine:
    return Machine((Part(ALWAYS, automaton),), symbol_of, horizon)
