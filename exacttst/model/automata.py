"""Stopping times as automata. The same ones serve for S, which reads X, and T, which reads Y."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from gmpy2 import mpq

from exacttst.model.numbers import Value

State: TypeAlias = Any
"""A state is anything hashable. Only the automaton or process that made it looks inside."""

ALWAYS, NEVER = mpq(1), mpq(0)


@dataclass(frozen=True)
class Automaton:
    """A stopping time, randomized or not.

    `read(state, symbol)` gives the next state and the hazard: the probability of stopping now,
    given no stop so far. No state is read after a hazard of 1.
    """

    start: State
    read: Callable[[State, str], tuple[State, Value]]
    advice: str = ""
    """If a model is refused for its size, this says why there are so many states, and what to do.
    """


def surely_if(condition: bool) -> mpq:
    return ALWAYS if condition else NEVER


def reaching(level: Value, gain: Callable[[str], Value]) -> Automaton:
    """Stop once the gains of the symbols add up to the level. The state is their sum so far."""

    def read(total: Value, symbol: str) -> tuple[Value, mpq]:
        total += gain(symbol)
        return total, surely_if(total >= level)

    return Automaton(mpq(0), read)


def cusum(level: Value, score: Callable[[str], Value]) -> Automaton:
    """Stop once Page's statistic Wₙ = max(0, Wₙ₋₁ + score) reaches the level. The state is Wₙ."""

    def read(total: Value, symbol: str) -> tuple[Value, mpq]:
        total = max(total + score(symbol), mpq(0))
        return total, surely_if(total >= level)

    advice = "a cusum has a state for each value of its sum, so round its scores to fewer digits"
    return Automaton(mpq(0), read, advice)


def hits_within(times: int, window: int, is_hit: Callable[[str], bool]) -> Automaton:
    """Stop once the last `window` symbols hold `times` hits.

    The state is the ages of the hits that can still count towards that.
    """

    def read(ages: tuple[int, ...], symbol: str) -> tuple[tuple[int, ...], mpq]:
        hits = [0] if is_hit(symbol) else []
        hits += [age + 1 for age in ages]
        # The k-th youngest hit is of use only if times − k more can come before it leaves.
        useful = (age for k, age in enumerate(hits, 1) if age + max(times - k, 1) < window)
        return tuple(useful), surely_if(len(hits) >= times)

    advice = "`within` must remember where each hit was, so shorten the window or use a cusum"
    return Automaton((), read, advice)


def matching(word: Sequence[str]) -> Automaton:
    """Stop once the history ends in the word.

    The state is the length of the longest start of the word in which the history ends.
    """

    def read(matched: int, symbol: str) -> tuple[int, mpq]:
        seen = [*word[:matched], symbol]
        length = next(k for k in range(len(seen), -1, -1) if seen[len(seen) - k :] == word[:k])
        return length, surely_if(length == len(word))

    return Automaton(0, read)
