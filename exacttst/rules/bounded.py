"""The rule behind an upper bound: a filter that rounds its belief to a corner at each step."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, NamedTuple

from gmpy2 import mpq

from exacttst.display import decimal, html_text
from exacttst.engine.beliefs import IMPOSSIBLE
from exacttst.model.automata import ALWAYS, NEVER, Automaton, State
from exacttst.model.laws import Family
from exacttst.model.problem import Problem
from exacttst.model.symbols import output_symbol
from exacttst.rules.exact import Auditor, Component, Mixture, caveat
from exacttst.rules.machine import DEADLINE, RULED_OUT, Machine, Part
from exacttst.rules.written import numeral

Tracks = Literal["posterior", "certainty", "possibility"]


class Corner(NamedTuple):
    following: tuple[int, ...]
    """The next corner, or IMPOSSIBLE, for each symbol and bin. Empty if it always stops."""
    switches: tuple[int, ...]
    """The rule waits here at first. At each of these times that changes to stopping, or back."""
    posterior: float
    """P(S ≤ n) under this corner's belief. It serves only to describe the rule."""

    def stops_at(self, time: int) -> bool:
        return bisect_right(self.switches, time) % 2 == 1


class Filter(NamedTuple):
    """A non-randomized rule, which starts in corner 0."""

    tracks: Tracks
    cuts: tuple[mpq, ...]
    """For measurements and counts: bin k holds cuts[k − 1] < y ≤ cuts[k]."""
    corners: tuple[Corner, ...]


@dataclass(frozen=True, repr=False)
class BoundedRule(Mixture):
    """The rule behind an upper bound: one filter, or a coin between two.

    Its `alpha` and `delay` are proven upper bounds.

    >>> rule = bounds(load("line"), "5%", gap="1e-2").rule
    >>> rule.detector(seed=1).observe("ok")
    False
    """

    problem: Problem | None
    horizon: int | float
    symbols: tuple[str, ...]
    """For measurements and counts, only the placeholder of a lag."""
    family: Family | None
    """None if Y has a finite alphabet."""
    _stated: tuple[Component, ...]
    _filters: tuple[Filter, ...]
    _audit: Auditor | None = field(default=None, compare=False)

    def machine(self, problem: Problem | None = None) -> Machine:
        automata = (automaton(each, self.symbols, self.horizon) for each in self._filters)
        parts = tuple(Part(part.weight, each) for part, each in zip(self._stated, automata))
        if self.family:
            reader = partial(numeral, family=self.family, placeholder=bool(self.symbols))
            return Machine(parts, reader, self.horizon)
        return Machine(parts, partial(output_symbol, symbols=self.symbols), self.horizon)

    def __repr__(self) -> str:
        kind = "randomized, " if len(self.mixture) > 1 else ""
        return f"<BoundedRule: {kind}{promise(self)}>"

    def in_words(self) -> str:
        from exacttst.rules.bounded_description import schedule

        return "\n".join([promise(self), *schedule(self)])

    def _repr_html_(self) -> str:
        return html_text(self.in_words())


def filters_of(rule: BoundedRule) -> tuple[Filter, ...]:
    return rule._filters


def promise(rule: BoundedRule) -> str:
    alpha, delay = decimal(rule.alpha, up=True), decimal(rule.delay, up=True)
    return f"α ≤ {alpha}, delay ≤ {delay}{caveat(rule)}"


def column_finder(rule: Filter, symbols: tuple[str, ...]) -> Callable[[str], int]:
    """Return the function that gives the place of a symbol, or of a number's bin, in a corner."""
    named = {y: index for index, y in enumerate(symbols)}
    return lambda y: named[y] if y in named else len(symbols) + bisect_left(rule.cuts, mpq(y))


def automaton(rule: Filter, symbols: tuple[str, ...], horizon: float) -> Automaton:
    """The state is the corner and the time, which is counted only as far as it matters."""
    column = column_finder(rule, symbols)
    settled = max((time for corner in rule.corners for time in corner.switches), default=0)
    last = settled if horizon == math.inf else int(horizon)

    def read(state: tuple[int, int], y: str) -> tuple[State, mpq]:
        corner, time = state
        following = rule.corners[corner].following[column(y)]
        if following == IMPOSSIBLE:
            return RULED_OUT, ALWAYS
        time = min(time + 1, last)
        if time == horizon:
            return DEADLINE, ALWAYS
        return (following, time), ALWAYS if rule.corners[following].stops_at(time) else NEVER

    return Automaton((0, 0), read)
