"""What the rule behind a bound does at each time, and a short way to say so."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from exacttst.display import decimal, plural
from exacttst.rules.bounded import BoundedRule, Filter, filters_of
from exacttst.rules.exact_description import short_threshold, times_text

_MOST_LINES = 8


class Frontier(NamedTuple):
    """Over some times, among the corners that the rule can be in."""

    first: int
    last: float
    waits: float
    """The highest posterior at which it waits, or −∞."""
    stops: float
    """The lowest at which it stops, or ∞."""
    is_sharp: bool
    """Whether at each of these times some threshold on the posterior says what it does."""

    @property
    def is_threshold(self) -> bool:
        return self.waits < self.stops

    def joined(self, later: "Frontier") -> "Frontier":
        waits, stops = max(self.waits, later.waits), min(self.stops, later.stops)
        return Frontier(self.first, later.last, waits, stops, self.is_sharp and later.is_sharp)


def frontiers(rule: Filter, horizon: float) -> list[Frontier]:
    """From time 1 to the last before the horizon, or until the rule has surely stopped."""
    width = max(len(corner.following) for corner in rule.corners)
    table = np.array([corner.following or (-1,) * width for corner in rule.corners])
    posteriors = np.array([corner.posterior for corner in rule.corners])
    switching: dict[int, list[int]] = defaultdict(list)
    for index, corner in enumerate(rule.corners):
        for time in corner.switches:
            switching[time].append(index)
    events = [*sorted(switching), math.inf]
    stop = np.array([corner.stops_at(0) for corner in rule.corners])

    def frontier(first: int, last: float, corners: NDArray[np.intp]) -> Frontier:
        waits = posteriors[corners[~stop[corners]]].max(initial=-math.inf)
        stops = posteriors[corners[stop[corners]]].min(initial=math.inf)
        return Frontier(first, last, waits, stops, waits < stops)

    if horizon == math.inf and events[-2:-1] in ([], [0]):  # Time plays no part.
        return [frontier(1, math.inf, np.arange(1, len(rule.corners)))]
    found, waiting, time = [], np.array([0]), 1
    while time < horizon and len(waiting):
        stop[switching.get(time, [])] ^= True
        reached = np.zeros(len(rule.corners) + 1, bool)  # The last entry is for IMPOSSIBLE.
        reached[table[waiting]] = True
        corners = np.flatnonzero(reached[:-1])
        before, waiting = waiting, corners[~stop[corners]]
        settled = np.array_equal(before, waiting)
        last = min(events[bisect_right(events, time)], horizon) - 1 if settled else time
        found.append(frontier(time, last, corners))
        if last == math.inf:
            break
        time = int(last) + 1
    return found


def _merged(spans: list[Frontier], blur: float) -> list[Frontier]:
    """Join neighbours that one threshold fits, or that together blur the border by so much."""
    merged = spans[:1]
    for span in spans[1:]:
        both = merged[-1].joined(span)
        own = max(0.0, merged[-1].waits - merged[-1].stops, span.waits - span.stops)
        if both.is_threshold or (blur and both.waits - both.stops <= max(blur, own)):
            merged[-1] = both
        else:
            merged.append(span)
    return merged


def _phrase(span: Frontier) -> str:
    if span.stops == math.inf:
        return "wait"
    if span.waits == -math.inf:
        return "stop"
    waits, stops = (mpq(*each.as_integer_ratio()) for each in (span.waits, span.stops))
    if span.is_threshold:
        return f"stop if the posterior is at least {short_threshold(waits, stops)}"
    digits = 3 + max(0, -math.floor(math.log10(1 - span.waits or 1)) - 1)
    low, high = decimal(stops, digits, up=False), decimal(waits, digits, up=True)
    if span.is_sharp:
        return f"stop if the posterior is at least a threshold that moves between {low} and {high}"
    return f"wait below {low} and stop above {high}; between, the rest of the belief decides"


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
        spans, blur = frontiers(rule, horizon), 0.0
        while len(merged := _merged(spans, blur)) > _MOST_LINES and blur < 2:
            blur = 2 * blur or 1e-4
        yield from (f"  {times_text(span.first, span.last)}: {_phrase(span)}" for span in merged)
    if horizon != math.inf:
        yield f"  n = {horizon}: stop"


def schedule(rule: BoundedRule) -> Iterator[str]:
    for name, part, each in zip("AB", rule.mixture, filters_of(rule)):
        if part.weight != 1:
            yield f"\nWith probability {decimal(part.weight)}, follow rule {name}:"
        yield from _lines(each, rule.horizon)
