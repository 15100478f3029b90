"""Stopping times as automata. Each way to describe S in a model becomes the same `Automaton`."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from gmpy2 import mpq

from exacttst.errors import located, quoted
from exacttst.model.callbacks import Spell, call_on_history, call_with_symbols
from exacttst.model.numbers import Value, number, truth_as_number
from exacttst.model.processes import MAX_HORIZON, known_symbol, require_known
from exacttst.model.scope import Scope
from exacttst.model.symbols import find_symbol


@dataclass(frozen=True)
class Automaton:
    """A stopping time, randomized or not, on either X or Y.

    `read(state, symbol)` gives the next state and the hazard: the probability of stopping now,
    given no stop so far. States are hashable, and none is read after a hazard of 1.
    """

    start: Any
    read: Callable[[Any, str], tuple[Any, Value]]


def build_stop(stop: Mapping[str, Any], inputs: Sequence[str], scope: Scope) -> Automaton:
    if "hit" in stop:
        hit = {known_symbol(x, inputs, "stop.hit", "the source") for x in stop["hit"]}
        times = scope.integer(stop.get("times", 1), "stop.times", 1, MAX_HORIZON)
        return _reaching(mpq(times), {x: mpq(1 if x in hit else 0) for x in inputs})
    if "sum" in stop:
        with located("stop.sum needs symbols that are numbers"):
            gains = {x: number(x) for x in inputs}
        return _reaching(scope.constant(stop["sum"], "stop.sum"), gains)
    if "pattern" in stop:
        word = [known_symbol(x, inputs, "stop.pattern", "the source") for x in stop["pattern"]]
        return _matching(word)
    if "start" in stop:
        return _tabulated(stop, inputs, scope)
    if "cdf" in stop:
        cdf = partial(call_on_history, stop["cdf"], key="stop.cdf")
        return _from_cdf(cdf, "stop.cdf", scope, lambda history: history)
    return _from_composition(stop["composition"], inputs, scope)


class _Counts(dict[str, int]):
    """A composition, in which 1 means "1" as elsewhere, and an unknown symbol is an error."""

    def __init__(self, history: Sequence[str], inputs: Sequence[str], spell: Spell) -> None:
        self._by_text = {x: history.count(x) for x in inputs}
        super().__init__((spell(x), count) for x, count in self._by_text.items())

    def __missing__(self, key: object) -> int:
        inputs = list(self._by_text)
        return self._by_text[known_symbol(key, inputs, "stop.composition", "the source")]

    def __contains__(self, key: object) -> bool:
        return find_symbol(key, self._by_text) is not None

    def get(self, key: object, default: Any = None) -> Any:
        return self.__missing__(key) if key in self else default


def _from_composition(
    cdf: Callable[[_Counts], object], inputs: Sequence[str], scope: Scope
) -> Automaton:
    key = "stop.composition"

    def by_counts(history: tuple[str, ...]) -> object:
        return call_with_symbols(lambda spell: cdf(_Counts(history, inputs, spell)), key)

    return _from_cdf(by_counts, key, scope, lambda history: tuple(sorted(history)))


def _surely_if(condition: bool) -> mpq:
    return mpq(1) if condition else mpq(0)


def _reaching(level: Value, gains: Mapping[str, Value]) -> Automaton:
    """The state is the sum of the gains so far."""

    def read(total: Value, x: str) -> tuple[Value, mpq]:
        total += gains[x]
        return total, _surely_if(total >= level)

    return Automaton(0, read)


def _matching(word: Sequence[str]) -> Automaton:
    """The state is the length of the longest start of the word that the history ends in."""

    def read(matched: int, x: str) -> tuple[int, mpq]:
        seen = [*word[:matched], x]
        length = next(k for k in range(len(seen), -1, -1) if seen[len(seen) - k :] == word[:k])
        return length, _surely_if(length == len(word))

    return Automaton(0, read)


def _tabulated(stop: Mapping[str, Any], inputs: Sequence[str], scope: Scope) -> Automaton:
    moves = stop.get("next", {})
    for state, row in moves.items():
        require_known(row, inputs, f"stop.next.{state}", "the source")
    entered = dict.fromkeys([stop["start"], *(to for row in moves.values() for to in row.values())])
    require_known(stop["probability"], [*entered, *moves], "stop.probability", "the automaton")
    unused = [state for state in moves if state not in entered]
    idle = [state for state in entered if state not in moves and state not in stop["probability"]]
    if unused and idle:  # A valid automaton, but just what a misspelt state looks like.
        doubt = (
            f"nothing leads to the state {quoted(unused[0])}, and {quoted(idle[0])} does nothing"
        )
        warnings.warn(f"stop: {doubt}; is a name misspelt?", stacklevel=1)
    hazards = {
        state: scope.probability(raw, f"stop.probability.{state}")
        for state, raw in stop["probability"].items()
    }

    def read(state: str, x: str) -> tuple[str, Value]:
        state = moves.get(state, {}).get(x, state)
        return state, hazards.get(state, mpq(0))

    return Automaton(stop["start"], read)


def _from_cdf(
    cdf: Callable[[tuple[str, ...]], object],
    key: str,
    scope: Scope,
    canonical: Callable[[tuple[str, ...]], tuple[str, ...]],
) -> Automaton:
    """From P(S ≤ n | xⁿ). Histories with the same canonical form share a state."""

    @cache
    def stopped(history: tuple[str, ...]) -> Value:
        given = truth_as_number(cdf(history)) if history else 0
        return scope.probability(given, f"{key} at {history}")

    def read(history: tuple[str, ...], x: str) -> tuple[tuple[str, ...], Value]:
        longer = canonical((*history, x))
        gain = stopped(longer) - stopped(history)
        scope.require_nonnegative(gain, f"the growth of {key} from {history} to {longer}")
        return longer, gain / (1 - stopped(history))

    return Automaton((), read)
