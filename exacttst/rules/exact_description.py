"""Put one tree of an exact rule into words.

A tree is given by its moves: for each state that waits, where each symbol leads. At each time we
look for a statistic, such as the count of a symbol, for which one threshold separates the histories
that stop from those that wait. Times that can share a threshold share a line.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.display import decimal, printable
from exacttst.engine.beliefs import IMPOSSIBLE, LEAF, ROOT
from exacttst.model.problem import Problem, build_chain


class Counts(NamedTuple):
    """The least and the greatest number of times that a symbol occurs in some histories."""

    least: int
    most: int


class Decision(NamedTuple):
    """What the rule does after one class of histories, which share their last move."""

    parent: int
    state: int
    """`parent` is the state before the last symbol, and this is the next, or LEAF for a stop."""
    last: str
    posterior: mpq
    """The probability P(S ≤ n | the history)."""
    counts: dict[str, Counts]


def decisions(problem: Problem, moves: Sequence[Sequence[int]]) -> Iterator[list[Decision]]:
    """Yield the tree's decisions at each time, from time 1 until it has surely stopped."""
    none = dict.fromkeys(problem.symbols, Counts(0, 0))
    waiting = {ROOT: (build_chain(problem).root(), none)}
    while waiting:
        previous, waiting, made = waiting, {}, []
        for state, (belief, before) in previous.items():
            for y, following in zip(problem.symbols, moves[state]):
                if following == IMPOSSIBLE or not (after := belief.after(y)).mass:
                    continue
                counts = before | {y: Counts(before[y].least + 1, before[y].most + 1)}
                made.append(Decision(state, following, y, 1 - after.a / after.probability, counts))
                if following in waiting:
                    _, others = waiting[following]
                    counts = {x: _either(counts[x], others[x]) for x in counts}
                if following != LEAF:
                    waiting[following] = after, counts
        yield made


def _either(one: Counts, other: Counts) -> Counts:
    return Counts(min(one.least, other.least), max(one.most, other.most))


class Statistic(NamedTuple):
    """A function of the history on which a rule may set a threshold.

    The kind "last" is 1 if the history ends in `symbol`, "most" is that symbol's count, and
    "fewest" is minus its count. "posterior" is P(S ≤ n | the history). "time" is always 0, so it
    describes only a time at which all histories stop or all wait.
    """

    kind: str
    symbol: str = ""


class Thresholds(NamedTuple):
    """The range low < t ≤ high of thresholds t. A rule stops where its statistic is at least t."""

    low: mpq | float = -math.inf
    high: mpq | float = math.inf

    def within(self, other: "Thresholds") -> "Thresholds":
        return Thresholds(max(self.low, other.low), min(self.high, other.high))


Candidates = dict[Statistic, Thresholds]
"""The statistics that can describe some decisions, plainest first, with the thresholds that do."""


def _candidates(decision: Decision) -> Candidates:
    """Return, for each statistic, the thresholds that would make this decision."""

    def fitting(least: mpq | int, most: mpq | int) -> Thresholds:
        return Thresholds(high=least) if decision.state == LEAF else Thresholds(low=most)

    candidates = {Statistic("time"): fitting(0, 0)}
    for y in decision.counts:
        candidates[Statistic("last", y)] = fitting(1, 1) if y == decision.last else fitting(0, 0)
    for y, (least, most) in decision.counts.items():
        candidates[Statistic("most", y)] = fitting(least, most)
    for y, (least, most) in decision.counts.items():
        candidates[Statistic("fewest", y)] = fitting(-most, -least)
    candidates[Statistic("posterior")] = fitting(decision.posterior, decision.posterior)
    return candidates


def _common(one: Candidates, other: Candidates) -> Candidates:
    """Keep the thresholds that describe both sets of decisions."""
    both = {name: each.within(other[name]) for name, each in one.items() if name in other}
    return {
        name: thresholds for name, thresholds in both.items() if thresholds.low < thresholds.high
    }


def _phrase(candidates: Candidates) -> str:
    if not candidates:
        return "no threshold on a count or the posterior describes it; see the tree"
    (kind, y), (low, high) = next(iter(candidates.items()))
    if kind == "time":
        return "wait" if high == math.inf else "stop"
    if kind == "last":
        return f"stop if the last symbol is {printable(y)}"
    if kind != "posterior":
        bound = f"at least {high}" if kind == "most" else f"at most {-high}"
        return f"stop if the count of {printable(y)} is {bound}"
    assert isinstance(high, mpq)  # Had nothing stopped, the time alone would describe it.
    return f"stop if P(S ≤ n | the observations) is at least {short_threshold(low, high)}"


def short_threshold(low: mpq | float, high: mpq) -> str:
    """Return the decimal t with the fewest digits such that low < t ≤ high."""
    digits = 1
    while (threshold := mpq(math.floor(high * 10**digits), 10**digits)) <= low:
        digits += 1
    return decimal(threshold, digits)


class _Span(NamedTuple):
    first: int
    last: int
    candidates: Candidates


def _spans(problem: Problem, moves: Sequence[Sequence[int]]) -> list[_Span]:
    """Group the times into spans, each of which one phrase describes."""
    spans: list[_Span] = []
    for time, made in enumerate(decisions(problem, moves), 1):
        candidates = _candidates(made[0]) if made else {}
        for decision in made[1:]:
            candidates = _common(candidates, _candidates(decision))
        goes_on = any(each.state != LEAF for each in made)
        if spans and goes_on:
            common = _common(spans[-1].candidates, candidates)
            if common or spans[-1].candidates == candidates:
                spans[-1] = _Span(spans[-1].first, time, common)
                continue
        spans.append(_Span(time, time, candidates))
    return spans


def times_text(first: int, last: float) -> str:
    if last == math.inf:
        return f"from n = {first} on"
    return f"n = {first}" if first == last else f"n = {first} to {last}"


def tree_in_words(problem: Problem, moves: Sequence[Sequence[int]]) -> Iterator[str]:
    """Yield one line for each span of times in which the same threshold describes the tree."""
    for first, last, candidates in _spans(problem, moves):
        yield f"  {times_text(first, last)}: {_phrase(candidates)}"
