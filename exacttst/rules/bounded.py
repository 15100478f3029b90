"""The rule behind an upper bound, and how to describe it in words.

Such a rule is a filter: a finite automaton whose states, the corners, each stand for a belief. An
observation moves it from one corner to another, and the corner and the time say whether it stops.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, NamedTuple

from gmpy2 import mpq

from exacttst.display import decimal, html_text, plural
from exacttst.engine.beliefs import IMPOSSIBLE
from exacttst.model.automata import ALWAYS, NEVER, Automaton, State
from exacttst.model.laws import Family
from exacttst.model.problem import Problem
from exacttst.model.symbols import output_symbol
from exacttst.rules.exact import Auditor, Component, Mixture, caveat
from exacttst.rules.exact_description import short_threshold, times_text
from exacttst.rules.machine import DEADLINE, RULED_OUT, Machine, Part
from exacttst.rules.written import numeral

Tracks = Literal["posterior", "certainty", "possibility"]
"""What a filter's corners stand for: a belief, or only whether S is certain or possible."""

_MOST_LINES = 8
"""A description joins spans of time until so few are left. More lines are more precise."""
_LEAST_BLUR = 1e-4
"""The first width by which joined spans may blur the border between waiting and stopping."""


class Corner(NamedTuple):
    """One state of a filter."""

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
    """The rule behind an upper bound: one finite automaton, or a coin toss between two.

    Get one from `bounds(...).rule`, or from `load_rule`. Its `alpha` and `delay` are proven upper
    bounds on its probability of a false alarm and on its expected delay. `detector()` runs it on
    observations, and `describe`, `evaluate`, `simulate` and `save_rule` take it like any rule.

    >>> rule = bounds(load("line"), "5%", gap="1e-2").rule
    >>> float(rule.alpha) <= 0.05
    True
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
        lines = [promise(self)]
        for name, part, each in zip("AB", self.mixture, self._filters):
            if part.weight != 1:
                lines.append(f"\nWith probability {decimal(part.weight)}, follow rule {name}:")
            lines += _lines(each, self.horizon)
        return "\n".join(lines)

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
    """Return the filter as an automaton whose state is the corner and the time.

    With no deadline the time is counted only up to the last switch, so that the states are finite.
    """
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


class Frontier(NamedTuple):
    """The border between waiting and stopping, as a posterior, over the times `first` to `last`.

    Only the corners that the rule can be in at those times count.
    """

    first: int
    last: float
    waits: float
    """The highest posterior at which the rule waits, or −∞ if it never does."""
    stops: float
    """The lowest posterior at which the rule stops, or ∞ if it never does."""
    is_sharp: bool
    """Whether each of these times has a threshold of its own that says what the rule does."""

    @property
    def overlap(self) -> float:
        """How far the posteriors that wait reach past those that stop. Below 0 they lie apart."""
        return self.waits - self.stops

    def joined(self, later: "Frontier") -> "Frontier":
        waits, stops = max(self.waits, later.waits), min(self.stops, later.stops)
        return Frontier(self.first, later.last, waits, stops, self.is_sharp and later.is_sharp)


def frontiers(rule: Filter, horizon: float) -> list[Frontier]:
    """Return the frontiers from time 1 until the horizon, or until the rule has surely stopped.

    This follows the set of corners in which the rule can be waiting. Once that set repeats, nothing
    changes before the next switch, so all the times until then share one frontier.
    """
    import numpy as np  # It is slow to start, and only a description needs it.

    width = max(len(corner.following) for corner in rule.corners)
    table = np.array([corner.following or (IMPOSSIBLE,) * width for corner in rule.corners])
    posteriors = np.array([corner.posterior for corner in rule.corners])
    switching = corners_by_switch(rule)
    switch_times = [*sorted(switching), math.inf]
    stop = np.array([corner.stops_at(0) for corner in rule.corners])

    def frontier(first: int, last: float, corners: "np.typing.NDArray[np.intp]") -> Frontier:
        waits = posteriors[corners[~stop[corners]]].max(initial=-math.inf)
        stops = posteriors[corners[stop[corners]]].min(initial=math.inf)
        return Frontier(first, last, waits, stops, waits < stops)

    if horizon == math.inf and switching.keys() <= {0}:  # The time plays no part.
        return [frontier(1, math.inf, np.arange(1, len(rule.corners)))]
    found, waiting, time = [], np.array([0]), 1
    while time < horizon and len(waiting):
        stop[switching.get(time, [])] ^= True
        is_reached = np.zeros(len(rule.corners) + 1, bool)  # The last entry is for IMPOSSIBLE.
        is_reached[table[waiting]] = True
        reached = np.flatnonzero(is_reached[:-1])
        waited_before, waiting = waiting, reached[~stop[reached]]
        next_switch = switch_times[bisect_right(switch_times, time)]
        last = min(next_switch, horizon) - 1 if np.array_equal(waited_before, waiting) else time
        found.append(frontier(time, last, reached))
        if last == math.inf:
            break
        time = int(last) + 1
    return found


def corners_by_switch(rule: Filter) -> dict[int, list[int]]:
    """Return for each time the corners that change between waiting and stopping then."""
    switching = defaultdict(list)
    for index, corner in enumerate(rule.corners):
        for time in corner.switches:
            switching[time].append(index)
    return dict(switching)


def _lines(rule: Filter, horizon: float) -> Iterator[str]:
    if rule.tracks == "possibility":
        yield "  stop as soon as S may have happened"
    elif rule.tracks == "certainty":
        yield "  stop as soon as waiting can avert no false alarm"
    else:
        yield (
            f"  Track the posterior P(S ≤ n | the observations), rounded at each step to one of "
            f"{plural(len(rule.corners), 'belief')}."
        )
        for span in _few(frontiers(rule, horizon)):
            yield f"  {times_text(span.first, span.last)}: {_phrase(span)}"
    if horizon != math.inf:
        yield f"  n = {horizon}: stop"


def _few(spans: list[Frontier]) -> list[Frontier]:
    """Join neighbouring spans, allowing ever more overlap, until they are few enough to read."""
    blur = 0.0
    while len(joined := _joined(spans, blur)) > _MOST_LINES and blur <= 1:
        blur = max(2 * blur, _LEAST_BLUR)
    return joined


def _joined(spans: list[Frontier], blur: float) -> list[Frontier]:
    """Join neighbours if one threshold fits both.

    With a positive `blur`, join them also if they then overlap by no more than that, or by no more
    than one of them did alone.
    """
    joined = spans[:1]
    for span in spans[1:]:
        both = joined[-1].joined(span)
        allowed = max(blur, joined[-1].overlap, span.overlap)
        if both.overlap < 0 or (blur > 0 and both.overlap <= allowed):
            joined[-1] = both
        else:
            joined.append(span)
    return joined


def _phrase(span: Frontier) -> str:
    if span.stops == math.inf:
        return "wait"
    if span.waits == -math.inf:
        return "stop"
    waits, stops = (mpq(*each.as_integer_ratio()) for each in (span.waits, span.stops))
    if span.overlap < 0:
        return f"stop if the posterior is at least {short_threshold(waits, stops)}"
    # Near 1, the digits that matter are those after the leading nines.
    digits = 3 + max(0, -math.floor(math.log10(1 - span.waits or 1)) - 1)
    low, high = decimal(stops, digits, up=False), decimal(waits, digits, up=True)
    if span.is_sharp:
        return f"stop if the posterior is at least a threshold that moves between {low} and {high}"
    return f"wait below {low} and stop above {high}; between, the rest of the belief decides"
