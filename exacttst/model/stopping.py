"""Each form of a `[stop]` table becomes the same `Automaton`, whether it reads X or Y."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from gmpy2 import mpq

from exacttst.errors import InputError, located, quoted
from exacttst.model import automata
from exacttst.model.automata import Automaton
from exacttst.model.callbacks import Spell, call_on_history, call_with_symbols
from exacttst.model.numbers import Value, literal, truth_as_number
from exacttst.model.processes import MAX_HORIZON, known_symbol, require_known
from exacttst.model.scope import Scope
from exacttst.model.symbols import find_symbol


class Alphabet(NamedTuple):
    """The symbols that a `[stop]` table reads. Messages say that they belong to `owner`."""

    symbols: Sequence[str] | None
    """This is None if anything may come. A number then arrives as the text of a fraction."""
    owner: str = "the source"
    idle: str | None = None
    """A symbol that stands for no observation, and adds nothing to a sum."""

    def spelling(self, given: str, key: str) -> str:
        if self.symbols is None:
            return given
        return known_symbol(given, self.symbols, key, self.owner)


def build_stop(stop: Mapping[str, Any], alphabet: Alphabet, scope: Scope) -> Automaton:
    """Return the automaton of a `[stop]` table whose shape has been checked."""
    if "hit" in stop:
        return _counting(stop, alphabet, scope)
    if "sum" in stop:
        level = scope.constant(stop["sum"], "stop.sum")
        return automata.reaching(level, _excess_over(mpq(0), alphabet, "stop.sum"))
    if "cusum" in stop:
        level = scope.constant(stop["cusum"], "stop.cusum")
        return automata.cusum(level, _scores(stop, alphabet, scope))
    if "pattern" in stop:
        return automata.matching([alphabet.spelling(x, "stop.pattern") for x in stop["pattern"]])
    if "start" in stop:
        return _tabulated(stop, alphabet, scope)
    if "cdf" in stop:
        cdf = partial(call_on_history, stop["cdf"], key="stop.cdf")
        return _from_cdf(cdf, "stop.cdf", scope, lambda history: history)
    if alphabet.symbols is None:
        raise InputError("stop.composition needs a finite alphabet")
    return _from_composition(stop["composition"], alphabet.symbols, scope)


def _counting(stop: Mapping[str, Any], alphabet: Alphabet, scope: Scope) -> Automaton:
    hits = {alphabet.spelling(x, "stop.hit") for x in stop["hit"]}
    times = scope.integer(stop.get("times", 1), "stop.times", 1, MAX_HORIZON)
    if "within" not in stop:
        return automata.reaching(mpq(times), lambda x: automata.surely_if(x in hits))
    window = scope.integer(stop["within"], "stop.within", 1, MAX_HORIZON)
    if times > window:
        warnings.warn(f"stop: {times} hits within {window} symbols never happen", stacklevel=1)
    return automata.hits_within(times, window, hits.__contains__)


def _scores(stop: Mapping[str, Any], alphabet: Alphabet, scope: Scope) -> Callable[[str], Value]:
    if "reference" in stop:
        reference = scope.constant(stop["reference"], "stop.reference")
        excess = _excess_over(reference, alphabet, "stop.reference")
        return (lambda x: -excess(x)) if stop.get("direction") == "down" else excess
    scores = {alphabet.idle: mpq(0)} if alphabet.idle else {}
    for x, raw in stop["score"].items():
        scores[alphabet.spelling(x, "stop.score")] = scope.constant(raw, f"stop.score.{x}")

    def score(x: str) -> Value:
        if x not in scores:
            raise InputError(f"stop.score has no score for {quoted(x)}")
        return scores[x]

    for x in alphabet.symbols or ():
        score(x)
    return score


def _excess_over(reference: mpq, alphabet: Alphabet, key: str) -> Callable[[str], Value]:
    """Return the function that reads a symbol as a number, and subtracts the reference."""
    with located(f"{key} needs symbols that are numbers"):
        known = {x: literal(x) - reference for x in alphabet.symbols or () if x != alphabet.idle}
    if alphabet.idle:
        known[alphabet.idle] = mpq(0)
    return lambda x: known[x] if x in known else mpq(x) - reference


class _Counts(dict[str, int]):
    """The count of each symbol in a history. The key 1 means "1", and an unknown key is refused."""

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


def _tabulated(stop: Mapping[str, Any], alphabet: Alphabet, scope: Scope) -> Automaton:
    """Return the automaton that a table spells out with `start`, `next` and `probability`."""
    moves = {
        state: {alphabet.spelling(x, f"stop.next.{state}"): to for x, to in row.items()}
        for state, row in stop.get("next", {}).items()
    }
    entered = dict.fromkeys([stop["start"], *(to for row in moves.values() for to in row.values())])
    require_known(stop["probability"], [*entered, *moves], "stop.probability", "the automaton")
    unused = [state for state in moves if state not in entered]
    idle = [state for state in entered if state not in moves and state not in stop["probability"]]
    if unused and idle:  # This is valid, but it is just what a misspelt state looks like.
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
    """Return the automaton for a function that gives P(S ≤ n | xⁿ).

    Histories to which `canonical` gives the same form share a state.
    """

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
