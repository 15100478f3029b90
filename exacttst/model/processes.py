"""The pairs (Xₙ, Yₙ). Each way to describe them in a model becomes the same `Process`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gmpy2 import mpq

from exacttst.errors import InputError, choices, quoted
from exacttst.model.automata import State
from exacttst.model.callbacks import Caller, Trial
from exacttst.model.laws import FAMILIES, Distribution, distributions
from exacttst.model.mending import mended
from exacttst.model.numbers import Value
from exacttst.model.prior import prior_hazards
from exacttst.model.scope import Scope
from exacttst.model.symbols import find_symbol, symbol

MAX_HORIZON = 100_000
ERASED = "?"
"""The output of an erasure channel when it erases."""
NOT_YET = "-"
"""What Bob sees until a lag has passed."""

Law = dict[str, Value]


class Outcome(NamedTuple):
    """A pair (x, y) that may come next, with the state that it leads to and its probability."""

    x: str
    y: str
    state: State
    probability: Value


class _Cell(NamedTuple):
    """A pair's probability as the user gave it."""

    x: str
    y: str
    raw: object


class _Source(NamedTuple):
    alphabet: tuple[str, ...]
    law_after: Callable[[str | None], Law]
    """The law of a symbol given the one before it, which is None at the start."""


@dataclass(frozen=True)
class Process:
    """A state, which the past pairs determine, and the law of the next pair in each state.

    With a lag, Bob sees `NOT_YET` that many times, and then each y that many steps late.
    """

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    start: State
    law: Callable[[State], Iterable[Outcome]]
    lag: int = 0
    laws: Mapping[str, Distribution] = field(default_factory=dict)
    """If Y is a measurement or a count, an output only names the law that it is drawn from."""

    def outcomes(self, state: State) -> list[Outcome]:
        """Return the pairs that have a positive probability of coming next in this state."""
        return [outcome for outcome in self.law(state) if outcome.probability != 0]


def build_process(model: Mapping[str, Any], scope: Scope, horizon: float) -> Process:
    normalize = model.get("normalize", False)
    if "joint" in model:
        return _joint(model["joint"], scope)
    if "change" in model:
        return _change(model["change"], scope, horizon, normalize)
    if "process" in model:
        return _general(model["process"], scope, normalize)
    return _through_channel(model["source"], model.get("channel", {}), scope)


def require_known(names: Iterable[str], known: Iterable[str], key: str, owner: str) -> None:
    """Refuse any of the names under a key that their owner, such as the source, does not have."""
    members = dict.fromkeys(known)
    for name in names:
        if name not in members:
            raise InputError(f"{key}: {owner} has no {quoted(name)}; {choices(name, members)}")


def known_symbol(given: object, alphabet: Sequence[str], key: str, owner: str) -> str:
    """Return the alphabet's spelling of a symbol that a rule or a user's function names."""
    text = symbol(given, key)
    found = find_symbol(text, alphabet) or text
    require_known([found], alphabet, key, owner)
    return found


def _alphabet(*groups: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for group in groups for name in group))


def _rows(
    matrix: Mapping[str, Any], needed: Iterable[str], scope: Scope, key: str
) -> dict[str, Law]:
    for name in needed:
        if name not in matrix:
            raise InputError(f"{key} has no row for {quoted(name)}")
    return {name: scope.law(row, f"{key}.{name}") for name, row in matrix.items()}


def _source(source: Mapping[str, Any], scope: Scope, key: str) -> _Source:
    if "pmf" in source:
        pmf = scope.law(source["pmf"], f"{key}.pmf")
        return _Source(tuple(pmf), lambda last: pmf)
    initial, matrix = scope.law(source["initial"], f"{key}.initial"), source["transition"]
    alphabet = _alphabet(matrix, initial, *matrix.values())
    rows = _rows(matrix, alphabet, scope, f"{key}.transition")
    return _Source(alphabet, lambda last: initial if last is None else rows[last])


def _channel(channel: Mapping[str, Any], inputs: tuple[str, ...], scope: Scope) -> dict[str, Law]:
    """Return the law of Y under each symbol of X, for a channel with a finite alphabet."""
    if "matrix" in channel:
        require_known(channel["matrix"], inputs, "channel.matrix", "the source")
        return _rows(channel["matrix"], inputs, scope, "channel.matrix")
    if "bsc" in channel:
        p = scope.probability(channel["bsc"], "channel.bsc")
        pair = ("0", "1") if set(inputs) < {"0", "1"} else inputs
        if len(pair) != 2:
            raise InputError(f"channel.bsc needs a source of two symbols, not {len(inputs)}")
        return {x: {y: 1 - p if x == y else p for y in pair} for x in inputs}
    if "bec" in channel:
        p = scope.probability(channel["bec"], "channel.bec")
        if ERASED in inputs:
            raise InputError(f"channel.bec: the source must not use the erasure symbol {ERASED}")
        return {x: {x: 1 - p, ERASED: p} for x in inputs}
    return {x: {x: mpq(1)} for x in inputs}


def _through_channel(
    source: Mapping[str, Any], channel: Mapping[str, Any], scope: Scope
) -> Process:
    """Return the process of a source and a channel. Its state is the last x, if that matters."""
    inputs, following = _source(source, scope, "source")
    laws = _laws(channel, inputs, scope)
    names = {law: f"law {k}" for k, law in enumerate(dict.fromkeys(laws.values()))}
    views = {x: {names[law]: mpq(1)} for x, law in laws.items()} or _channel(channel, inputs, scope)
    # The erasure symbol goes last.
    outputs = tuple(sorted(_alphabet(*views.values()), key=lambda y: y == ERASED))
    lag = scope.integer(channel.get("lag", 0), "channel.lag", 0, MAX_HORIZON)
    if lag and NOT_YET in outputs:
        raise InputError(f"channel.lag needs the symbol {NOT_YET} for itself; rename that output")

    def law(last: str | None) -> Iterable[Outcome]:
        for x, p in following(last).items():
            for y, q in views[x].items():
                yield Outcome(x, y, None if "pmf" in source else x, p * q)

    named = {name: law for law, name in names.items()}
    return Process(inputs, (NOT_YET, *outputs) if lag else outputs, None, law, lag, named)


def _laws(
    channel: Mapping[str, Any], inputs: tuple[str, ...], scope: Scope
) -> dict[str, Distribution]:
    """Return the normal or Poisson law under each x, or nothing if Y has a finite alphabet."""
    for family in FAMILIES:
        if family in channel:
            key = f"channel.{family}"
            require_known(channel[family], inputs, key, "the source")
            if missing := [x for x in inputs if x not in channel[family]]:
                raise InputError(f"{key} has no law for {quoted(missing[0])}")
            return distributions(family, channel[family], scope)
    return {}


def _pairs(cells: Sequence[_Cell], scope: Scope, key: str) -> list[Outcome]:
    row = {f"{x}.{y}": raw for x, y, raw in cells}
    if len(row) != len(cells):
        raise InputError(f"{key} names a pair twice")
    law = scope.law(row, key)
    return [Outcome(cell.x, cell.y, None, p) for cell, p in zip(cells, law.values())]


def _joint(joint: Mapping[str, Any], scope: Scope) -> Process:
    cells = [_Cell(x, y, raw) for x, row in joint.items() for y, raw in row.items()]
    outcomes = _pairs(cells, scope, "joint")
    return Process(tuple(joint), _alphabet(*joint.values()), None, lambda state: outcomes)


def _general(process: Mapping[str, Any], scope: Scope, normalize: bool) -> Process:
    """Return the process of a user's function. Its state is the whole past, as in the paper."""
    inputs, outputs = _alphabet(process["inputs"]), _alphabet(process["outputs"])
    caller = Caller()

    def law(past: tuple[tuple[str, str], ...]) -> Iterable[Outcome]:
        def call(trial: Trial) -> object:
            return process["law"](trial.history((trial.spell(x), trial.spell(y)) for x, y in past))

        key = f"process.law({past})"
        given = caller.answer(call, key)
        if not isinstance(given, Mapping) or any(
            not isinstance(pair, tuple) or len(pair) != 2 for pair in given
        ):
            raise InputError(f"{key} must return a dict from pairs (x, y) to probabilities")
        row = list(given.values())
        cells = [
            _Cell(
                known_symbol(x, inputs, key, "process.inputs"),
                known_symbol(y, outputs, key, "process.outputs"),
                raw,
            )
            for (x, y), raw in zip(given, mended(row, scope) if normalize else row)
        ]
        for x, y, _, p in _pairs(cells, scope, key):
            yield Outcome(x, y, (*past, (x, y)), p)

    return Process(inputs, outputs, (), law)


def _change(change: Mapping[str, Any], scope: Scope, horizon: float, normalize: bool) -> Process:
    """Return the process of a change point (`eg:cp`).

    X is "before" until θ, and "after" from then on. The state is the time and the last y. The time
    is None after θ, and the last y is None unless a law depends on it.
    """
    outputs_before, before = _source(change["before"], scope, "change.before")
    outputs_after, after = _source(change["after"], scope, "change.after")
    outputs = _alphabet(outputs_before, outputs_after)
    if "transition" in change["after"]:
        _rows(change["after"]["transition"], outputs, scope, "change.after.transition")
    markov = "transition" in change["before"] or "transition" in change["after"]
    if "hazard" in change:
        hazards = [scope.probability(change["hazard"], "change.hazard")]
    else:
        hazards = prior_hazards(change["prior"], scope, horizon, normalize)

    def law(state: tuple[int | None, str | None]) -> Iterable[Outcome]:
        time, last = state
        hazard = mpq(1) if time is None else hazards[time]
        for y, p in after(last).items():
            yield Outcome("after", y, (None, y if markov else None), hazard * p)
        if time is not None:
            later = min(time + 1, len(hazards) - 1)  # The last hazard holds from then on.
            for y, p in before(last).items():
                yield Outcome("before", y, (later, y if markov else None), (1 - hazard) * p)

    return Process(("before", "after"), outputs, (0, None), law)
