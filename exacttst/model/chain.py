"""A problem as one hidden Markov chain, which emits Y and knows whether S has happened.

A hidden state is (the process's state, the rule's state or STOPPED). Under a lag k the chain runs
k steps behind the clock, level with what Bob has seen, and S is forecast from there. So a lag
costs no more states, where a queue of the unseen symbols would cost exponentially many.

For a history y of length n, the paper's quantities and the two that the engine uses are

    a(y) = P(Yⁿ = y, S > n)        b(y) = E[(n − S)⁺; Yⁿ = y]
    c(y) = P(Yⁿ = y, S ≤ n)        h(y) = P(Yⁿ = y, S = n + 1).
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.errors import LimitError
from exacttst.model.automata import ALWAYS, Automaton, State
from exacttst.model.numbers import Value
from exacttst.model.processes import NOT_YET, Process
from exacttst.resources import MIB, current_limits, how_to_raise

STOPPED = object()
"""This takes the place of the state of S once S has happened."""

# These two are plain tuples, which are several times quicker to make than named ones.
Hidden = tuple[State, State]
"""The process's state, and the rule's state or STOPPED."""
Move = tuple[str, Hidden, Value]
"""The y that is seen, the next state, and their probability."""

# This is generous, as it also stands for the time, and for a state that holds a whole past.
_BYTES_PER_MOVE = 8192


def has_stopped(state: Hidden) -> bool:
    _, rule = state
    return rule is STOPPED


class _Forecast(NamedTuple):
    """P(S is at most n steps away) for n = 0, 1, …, and the mass still running at the last n."""

    stopped: list[Value]
    running: dict[Hidden, Value]


class Chain:
    """The hidden Markov chain of a process and a stopping time, built as far as it is used.

    With `timeout`, S is cut off at the horizon.
    """

    def __init__(self, process: Process, stop: Automaton, horizon: int, timeout: bool) -> None:
        self.process, self.stop, self.horizon, self.timeout = process, stop, horizon, timeout
        self.start: Hidden = (process.start, stop.start)
        self._moves: dict[Hidden, list[Move]] = {}
        self._forecasts: dict[Hidden, _Forecast] = {}
        self._size = 0

    def moves(self, time: int, state: Hidden) -> list[Move]:
        """Return the moves out of a state that make the observation at `time` + 1."""
        return [(NOT_YET, state, mpq(1))] if time < self.process.lag else self._advance(state)

    def successors(self, time: int, states: Iterable[Hidden]) -> tuple[Hidden, ...]:
        """Return the states to which these can move next, each once, in the order met."""
        found = (after for state in states for _, after, _ in self.moves(time, state))
        return tuple(dict.fromkeys(found))

    def _advance(self, state: Hidden) -> list[Move]:
        """Return the moves out of a state once the lag has passed."""
        if state not in self._moves:
            source, rule = state
            law: dict[tuple[str, Hidden], Value] = defaultdict(mpq)
            for x, y, after, p in self.process.outcomes(source):
                going, hazard = (STOPPED, ALWAYS) if rule is STOPPED else self.stop.read(rule, x)
                law[y, (after, STOPPED)] += p * hazard
                law[y, (after, going)] += p * (1 - hazard)
            self._moves[state] = [(y, after, p) for (y, after), p in law.items() if p != 0]
            self._size += len(law) * _BYTES_PER_MOVE
            if self._size > current_limits().max_memory * MIB:
                raise self.too_large(f"more than {len(self._moves):,} hidden states")
        return self._moves[state]

    def too_large(self, size: str) -> LimitError:
        """Return the error for a chain beyond the memory limit. `size` says how large it is."""
        remedy = f"{self.stop.advice}; else lower" if self.stop.advice else "lower"
        return LimitError(
            f"the source and S have {size}; {remedy} the horizon, or {how_to_raise('max_memory')}"
        )

    def stopped_within(self, state: Hidden, steps: int) -> Value:
        """Return the probability that S, without the time-out, is at most so many steps away."""
        if has_stopped(state):
            return mpq(1)
        if steps == 0:
            return mpq(0)
        stopped, running = self._forecasts.get(state) or _Forecast([mpq(0)], {state: mpq(1)})
        while len(stopped) <= steps:
            previous, running = running, defaultdict(mpq)
            for each, mass in previous.items():
                for _, after, p in self._advance(each):
                    if not has_stopped(after):
                        running[after] += mass * p
            stopped.append(1 - sum(running.values(), mpq(0)))
            self._forecasts[state] = _Forecast(stopped, running)
        return stopped[steps]

    def stopped_by(self, time: int, state: Hidden, ahead: int = 0) -> Value:
        """Return P(S ≤ time + ahead), given the state that the chain is in at that time."""
        if self.timeout and time + ahead >= self.horizon:
            return mpq(1)
        return self.stopped_within(state, min(time, self.process.lag) + ahead)

    def rates(self, time: int, state: Hidden) -> tuple[Value, Value]:
        """Return c and h for a unit of probability in this state."""
        c = self.stopped_by(time, state)
        return c, self.stopped_by(time, state, 1) - c

    def distribution(self) -> list[Value]:
        """Return P(S ≤ n) for n = 0 … κ."""
        last_uncertain = self.horizon - 1 if self.timeout else self.horizon
        # This one forecast fills the cache for all n.
        self.stopped_by(0, self.start, last_uncertain)
        return [self.stopped_by(0, self.start, n) for n in range(self.horizon + 1)]

    def root(self) -> "Belief":
        """Return the belief before any observation."""
        return Belief(self, 0, {self.start: mpq(1)}, {})


@dataclass(frozen=True)
class Belief:
    """The forward filter for one history, straight from the definitions and with no merging.

    `mass` is the joint probability of the history and each hidden state. The properties `a` and `b`
    are the paper's, as the top of this module defines them.
    """

    chain: Chain
    time: int
    mass: dict[Hidden, Value]
    overdue: dict[Hidden, Value]
    """The part of b that has built up by the chain's own time, for each state."""

    def after(self, y: str) -> "Belief":
        """Return the belief for this history followed by y."""
        mass: dict[Hidden, Value] = defaultdict(mpq)
        overdue: dict[Hidden, Value] = defaultdict(mpq)
        for state, weight in self.mass.items():
            for seen, following, p in self.chain.moves(self.time, state):
                if seen == y:
                    mass[following] += weight * p
                    if has_stopped(state):
                        overdue[following] += (self.overdue.get(state, 0) + weight) * p
        return Belief(self.chain, self.time + 1, mass, overdue)

    @property
    def probability(self) -> Value:
        return sum(self.mass.values(), mpq(0))

    @property
    def a(self) -> Value:
        terms = (w * (1 - self.chain.stopped_by(self.time, s)) for s, w in self.mass.items())
        return sum(terms, mpq(0))

    @property
    def b(self) -> Value:
        unseen = (
            weight * self.chain.stopped_within(state, steps)
            for steps in range(min(self.time, self.chain.process.lag))
            for state, weight in self.mass.items()
        )
        return sum(self.overdue.values(), mpq(0)) + sum(unseen, mpq(0))
