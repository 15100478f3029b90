"""Small problems that are hard on float code.

A problem is a function of named choices, in each of which 0 is the simplest. So the same generator
serves a seeded suite, a Hypothesis strategy, and shrinking: lowering one choice moves no other.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from gmpy2 import mpq

from exacttst.errors import InputError, choices, quoted
from exacttst.model.problem import Problem

Choose = Callable[[str, int], int]
"""Of a choice's name and its number of options."""
Model = dict[str, Any]
T = TypeVar("T")


@dataclass(frozen=True)
class _Maker:
    choose: Choose
    dyadic: bool
    max_horizon: int

    def pick(self, name: str, options: Sequence[T]) -> T:
        return options[self.choose(name, len(options))]

    def horizon(self, least: int) -> int:
        return self.pick("horizon", range(least, self.max_horizon + 1))

    def law(self, name: str, symbols: str, *, positive: bool = False) -> dict[str, mpq]:
        """Small denominators make ties and zeros common."""
        sizes = (2, 4, 8) if self.dyadic else (2, 3, 5, 7, 10)
        left = total = self.pick(name, [size for size in sizes if size >= len(symbols) * positive])
        law = {}
        for later, y in zip(reversed(range(1, len(symbols))), symbols):
            law[y] = self.pick(f"{name}.{y}", range(positive, left - later * positive + 1))
            left -= law[y]
        return {y: mpq(share, total) for y, share in (law | {symbols[-1]: left}).items()}

    def probability(self, name: str, *, positive: bool = False) -> mpq:
        return self.law(name, "01", positive=positive)["0"]


def _generic(make: _Maker) -> Model:
    inputs = make.pick("inputs", ("01", "012"))
    source: Model = {"pmf": make.law("source", inputs, positive=not make.choose("zeros", 2))}
    if make.choose("markov", 2):
        rows = {x: make.law(f"transition.{x}", inputs) for x in inputs}
        source = {"initial": source["pmf"], "transition": rows}
    return {
        "horizon": make.horizon(1),
        "source": source,
        "channel": _channel(make, inputs),
        "stop": _stop(make, inputs) | {"timeout": make.pick("timeout", (True, False))},
    }


def _channel(make: _Maker, inputs: str) -> Model:
    kind = make.pick("channel", ("matrix", "none", "bsc", "bec")[: 4 if inputs == "01" else 2])
    if kind == "matrix":
        outputs = make.pick("outputs", ("01", "012"))
        return {"matrix": {x: make.law(f"channel.{x}", outputs) for x in inputs}}
    return {} if kind == "none" else {kind: make.probability("noise")}


def _stop(make: _Maker, inputs: str) -> Model:
    kind = make.pick("stop", ("hit", "sum", "pattern", "automaton"))
    if kind == "hit":
        return {"hit": ["1"], "times": make.pick("times", (1, 2))}
    if kind == "sum":
        return {"sum": make.pick("sum", (1, 2, 3))}
    if kind == "pattern":
        return {"pattern": [make.pick(f"pattern.{i}", inputs) for i in range(2)]}
    return {
        "start": "a",
        "next": {q: {x: make.pick(f"next.{q}.{x}", "ab") for x in inputs} for q in "ab"},
        "probability": {q: make.probability(f"stop.{q}") for q in "ab"},
    }


def _first_one(make: _Maker, channel: Model) -> Model:
    source = {"pmf": make.law("source", "01", positive=True)}
    return {"horizon": make.horizon(2), "source": source, "channel": channel, "stop": {"hit": [1]}}


def _ties(make: _Maker) -> Model:
    """The outputs 1 and 2 say the same about X, so their subtrees tie."""
    share = make.probability("share", positive=True)
    alarms = {x: make.probability(f"channel.{x}", positive=True) for x in "01"}
    rows = {x: {0: 1 - p, 1: p * share, 2: p * (1 - share)} for x, p in alarms.items()}
    return _first_one(make, {"matrix": rows})


def _near_ties(make: _Maker) -> Model:
    """The likelihood ratios (n + 1)/n and (n + 2)/(n + 1) differ by less than 2⁻⁵⁹."""
    n = 2**30 + make.choose("offset", 1000)
    unit = mpq(1, 2**32 if make.dyadic else 10**10)
    rows = {x: {1: (n + x) * unit, 2: (n + x + 1) * unit} for x in (0, 1)}
    matrix = {x: {0: 1 - sum(row.values())} | row for x, row in rows.items()}
    initial = make.law("source", "01", positive=True)
    return _first_one(make, {"matrix": matrix | {2: {0: 1}}}) | {
        "source": {"initial": initial, "transition": {x: {2: 1} for x in range(3)}}
    }


def _infinite(make: _Maker) -> Model:
    """A 1 that is not erased proves that S has happened."""
    return _first_one(make, {"bec": make.probability("noise", positive=True)})


def _zeros(make: _Maker) -> Model:
    """The source never returns from 1 to 0."""
    law = make.law("source", "01", positive=True)
    source = {"initial": law, "transition": {0: law, 1: {1: 1}}}
    return _first_one(make, {"bec": make.probability("noise")}) | {"source": source}


KINDS: dict[str, Callable[[_Maker], Model]] = {
    "generic": _generic,
    "ties": _ties,
    "near-ties": _near_ties,
    "zeros": _zeros,
    "infinite": _infinite,
}


@dataclass(frozen=True)
class Family:
    """Problems of one kind, or of all. Dyadic ones have probabilities that doubles hold exactly."""

    kind: str | None = None
    dyadic: bool = False
    max_horizon: int = 4

    def __post_init__(self) -> None:
        if self.kind is not None and self.kind not in KINDS:
            raise InputError(f"unknown kind {quoted(self.kind)}; {choices(self.kind, KINDS)}")
        if self.max_horizon < 2:
            raise InputError(f"max_horizon must be 2 or more, not {self.max_horizon}")

    def problem(self, choose: Choose) -> Problem:
        make = _Maker(choose, self.dyadic, self.max_horizon)
        kind = self.kind or make.pick("kind", [*KINDS, *["generic"] * 3])
        return Problem(name=kind, **KINDS[kind](make))

    def replay(self, chosen: dict[str, int]) -> Problem:
        return self.problem(lambda name, options: min(chosen.get(name, 0), options - 1))

    def sample(self, count: int, seed: int) -> Iterator[dict[str, int]]:
        """The choices for that many problems."""
        rng = random.Random(seed)
        chosen: dict[str, int] = {}

        def choose(name: str, options: int) -> int:
            # Only random() is promised to give the same numbers in every version of Python.
            return chosen.setdefault(name, int(rng.random() * options))

        for _ in range(count):
            chosen = {}
            self.problem(choose)
            yield chosen
