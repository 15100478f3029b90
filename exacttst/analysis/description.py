"""What a rule does at each time, and a short way to say so."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from gmpy2 import mpq

from exacttst.display import decimal, printable, readable
from exacttst.engine.beliefs import IMPOSSIBLE, LEAF, ROOT
from exacttst.errors import expect
from exacttst.model.problem import build_chain
from exacttst.results.rule import Rule, components, problem_of


class Decision(NamedTuple):
    """One class of histories that the rule reaches."""

    parent: int
    state: int
    """The rule's states before and after the last symbol; LEAF if it stops."""
    last: str
    posterior: mpq
    """P(S ≤ n | the history)."""
    counts: tuple[tuple[int, int], ...]
    """For each symbol, the least and the most times that it occurs in those histories."""


def decisions(rule: Rule) -> Iterator[list[Decision]]:
    """For each time from 1 until the rule has surely stopped."""
    waiting = {ROOT: (build_chain(problem_of(rule)).root(), ((0, 0),) * len(rule.symbols))}
    while waiting:
        previous, waiting, made = waiting, {}, []
        for state, (belief, counts) in previous.items():
            for y, following in zip(rule.symbols, rule._moves[state]):
                if following == IMPOSSIBLE or not (after := belief.after(y)).mass:
                    continue
                more = tuple(
                    (a + (x == y), b + (x == y)) for x, (a, b) in zip(rule.symbols, counts)
                )
                made.append(Decision(state, following, y, 1 - after.a / after.probability, more))
                if following != LEAF:
                    pairs = zip(more, waiting.get(following, (after, more))[1])
                    waiting[following] = (
                        after,
                        tuple((min(a, c), max(b, d)) for (a, b), (c, d) in pairs),
                    )
        yield made


Statistic = tuple[str, str]
Gap = tuple[Any, Any]
"""Stopping where a statistic is at least t is right for every t with gap[0] < t ≤ gap[1]."""


def _ranges(decision: Decision, symbols: tuple[str, ...]) -> dict[Statistic, tuple[Any, Any]]:
    """The least and greatest value of each statistic, the plainest first."""
    counts = [*zip(symbols, decision.counts)]
    return {
        ("time", ""): (0, 0),
        **{("last", y): (int(decision.last == y),) * 2 for y in symbols},
        **{("most", y): (least, most) for y, (least, most) in counts},
        **{("fewest", y): (-most, -least) for y, (least, most) in counts},
        ("posterior", ""): (decision.posterior, decision.posterior),
    }


def _gaps(made: list[Decision], symbols: tuple[str, ...]) -> dict[Statistic, Gap]:
    gaps: dict[Statistic, Gap] = {}
    for decision in made:
        for name, (least, most) in _ranges(decision, symbols).items():
            low, high = gaps.get(name, (-math.inf, math.inf))
            gaps[name] = (
                (low, min(high, least)) if decision.state == LEAF else (max(low, most), high)
            )
    return {name: gap for name, gap in gaps.items() if gap[0] < gap[1]}


def _common(a: dict[Statistic, Gap], b: dict[Statistic, Gap]) -> dict[Statistic, Gap]:
    both = {
        name: (max(a[name][0], b[name][0]), min(a[name][1], b[name][1])) for name in a if name in b
    }
    return {name: gap for name, gap in both.items() if gap[0] < gap[1]}


def _phrase(gaps: dict[Statistic, Gap]) -> str:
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
    digits = 1
    while (threshold := mpq(high * 10**digits // 1, 10**digits)) <= low:
        digits += 1
    return f"stop if P(S ≤ n | the observations) is at least {decimal(threshold, digits)}"


def _lines(rule: Rule) -> Iterator[str]:
    spans: list[tuple[int, int, dict[Statistic, Gap]]] = []
    for time, made in enumerate(decisions(rule), 1):
        gaps = _gaps(made, rule.symbols)
        ends = all(each.state == LEAF for each in made)
        if spans and not ends and ((common := _common(spans[-1][2], gaps)) or spans[-1][2] == gaps):
            spans[-1] = spans[-1][0], time, common
        else:
            spans.append((time, time, gaps))
    for first, last, gaps in spans:
        yield f"  n = {first}{f' to {last}' * (last > first)}: {_phrase(gaps)}"


def describe(rule: Rule) -> str:
    """The rule in words: thresholds on a count or on the posterior, where those describe it."""
    lines = [f"α = {readable(expect(Rule, rule).alpha)}, delay = {readable(rule.delay)}"]
    for name, part, alone in zip("AB", rule.mixture, components(rule)):
        if part.weight != 1:
            lines.append(f"\nWith probability {readable(part.weight)}, follow tree {name}:")
        lines += _lines(alone)
    return "\n".join(lines)
