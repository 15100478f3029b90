"""What an exact rule does at each time, and a short way to say so."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.display import decimal, printable
from exacttst.engine.beliefs import IMPOSSIBLE, LEAF, ROOT
from exacttst.model.problem import Problem, build_chain


class Counts(NamedTuple):
    """How often a symbol occurs in some histories."""

    least: int
    most: int


class Decision(NamedTuple):
    """One class of histories that the rule reaches."""

    parent: int
    state: int
    """The rule's states before and after the last symbol; LEAF if it stops."""
    last: str
    posterior: mpq
    """P(S ≤ n | the history)."""
    counts: dict[str, Counts]


def decisions(problem: Problem, moves: Sequence[Sequence[int]]) -> Iterator[list[Decision]]:
    """For each time from 1 until the rule has surely stopped."""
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
    kind: str
    symbol: str = ""


class Gap(NamedTuple):
    """Stopping where a statistic is at least t is right for every t with low < t ≤ high."""

    low: mpq | float = -math.inf
    high: mpq | float = math.inf

    def within(self, other: "Gap") -> "Gap":
        return Gap(max(self.low, other.low), min(self.high, other.high))


Gaps = dict[Statistic, Gap]


def _gaps(decision: Decision) -> Gaps:
    """The thresholds that would make this decision, the plainest statistic first."""

    def gap(least: mpq | int, most: mpq | int) -> Gap:
        return Gap(high=least) if decision.state == LEAF else Gap(low=most)

    gaps = {Statistic("time"): gap(0, 0)}
    for y in decision.counts:
        gaps[Statistic("last", y)] = gap(1, 1) if y == decision.last else gap(0, 0)
    for y, (least, most) in decision.counts.items():
        gaps[Statistic("most", y)] = gap(least, most)
    for y, (least, most) in decision.counts.items():
        gaps[Statistic("fewest", y)] = gap(-most, -least)
    gaps[Statistic("posterior")] = gap(decision.posterior, decision.posterior)
    return gaps


def _common(one: Gaps, other: Gaps) -> Gaps:
    both = {name: gap.within(other[name]) for name, gap in one.items() if name in other}
    return {name: gap for name, gap in both.items() if gap.low < gap.high}


def _phrase(gaps: Gaps) -> str:
    if not gaps:
        return "no threshold on a count or the posterior describes it; see the tree"
    (kind, y), (low, high) = next(iter(gaps.items()))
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
    """The decimal with the fewest digits such that low < t ≤ high."""
    digits = 1
    while (threshold := mpq(math.floor(high * 10**digits), 10**digits)) <= low:
        digits += 1
    return decimal(threshold, digits)


class _Span(NamedTuple):
    first: int
    last: int
    gaps: Gaps


def _spans(problem: Problem, moves: Sequence[Sequence[int]]) -> list[_Span]:
    spans: list[_Span] = []
    for time, made in enumerate(decisions(problem, moves), 1):
        gaps = _gaps(made[0]) if made else {}
        for decision in made[1:]:
            gaps = _common(gaps, _gaps(decision))
        goes_on = any(each.state != LEAF for each in made)
        if spans and goes_on:
            common = _common(spans[-1].gaps, gaps)
            if common or spans[-1].gaps == gaps:
                spans[-1] = _Span(spans[-1].first, time, common)
                continue
        spans.append(_Span(time, time, gaps))
    return spans


def times_text(first: int, last: float) -> str:
    if last == math.inf:
        return f"from n = {first} on"
    return f"n = {first}" if first == last else f"n = {first} to {last}"


def tree_in_words(problem: Problem, moves: Sequence[Sequence[int]]) -> Iterator[str]:
    """Yield one line for each span of times in which the same threshold describes the tree."""
    for first, last, gaps in _spans(problem, moves):
        yield f"  {times_text(first, last)}: {_phrase(gaps)}"
