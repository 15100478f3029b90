"""Ever closer bounds at one α or one λ.

For an α, each probe is at the slope of the hull of rules there. Either it finds a rule well below
the hull, or its line comes close to the hull, or the mesh is too coarse and is refined.
"""

import math
from collections.abc import Iterator
from functools import partial

from gmpy2 import mpq

from exacttst.arithmetic import Interval
from exacttst.bounding.gaps import SEARCH_SHARE, digits_for, relative_gap
from exacttst.bounding.proof.evidence import Mixture, rule_of
from exacttst.bounding.proof.polygons import around, slope
from exacttst.bounding.proof.rounding import HUGE, rational
from exacttst.bounding.results import Bounds
from exacttst.bounding.search.probing import ROUNDING, Search
from exacttst.display import decimal
from exacttst.errors import InputError, LimitError

_FLOOR = mpq(1, 10**6)
"""A delay below this many steps is next to 0, and its gap is measured against this instead."""
_LEAN, _GOOD_GUESS = 0.15, mpq(3, 4)
"""How far a guess leans, and the share of the gap that it may leave if another is to follow."""
_USUAL_COST = 4
"""In most problems λ·α is a few steps, which gives a first guess at λ."""
_SHORT_WAIT, _LONG_WAIT = 2000, 10**6
"""A rule with a fixed time has a state for each step. A short one is tried before any search."""
_PROBES_BEFORE_A_LONG_WAIT = 12


class InfiniteDelay(InputError):
    """There is no deadline, and d(0) is infinite."""


def at_alpha(search: Search, alpha: mpq, gap: mpq) -> Iterator[Bounds]:
    """Give the bounds on d(α) that are proven so far, and narrow them each time more are asked."""
    evidence = search.evidence
    excess = alpha - search.setting.least_alpha(alpha).upper
    search.settle_last_corner(excess)
    if excess == 0 and evidence.is_delay_infinite():
        raise InfiniteDelay(
            "d(0) is infinite: with no deadline, a rule without false alarms may never stop"
        )
    floor = _floor(search)
    find_a_rule(search, excess)
    if excess == 0 and search.bound_cautious_delay():
        search.obstacle = ROUNDING  # No probe can add to that.
    last_gap, guesses = mpq(2), False
    while True:
        found = _bounds(search, alpha, None, *evidence.at_alpha(alpha, digits_for(gap)), gap, floor)
        yield found
        allowed = SEARCH_SHARE * gap * max(found.upper, floor)
        guesses = not guesses or found.gap < _GOOD_GUESS * last_gap
        search.probe(_next_lambda(search, excess, allowed, guesses=guesses), allowed)
        last_gap = found.gap


def _next_lambda(search: Search, excess: mpq, allowed: mpq, *, guesses: bool) -> mpq:
    """Choose the λ of the next probe, from the two rules of the hull on both sides of α.

    The slope of their chord is safe, but only halves the distance. So the curve's own slope is
    guessed from the λ at which each was found: λ is taken to be a power of α or, if only one λ is
    known, its inverse. The guess leans towards the chord, so that the new rule falls on the side
    that lacks a near one.
    """
    left, right = around(search.evidence.rules, excess)
    chord = slope(left, right) if left is not right else mpq(0)
    known = [(rule.alpha, search.found_at.get(rule, mpq(0))) for rule in (left, right)]
    logs = [(_log(alpha), _log(lam)) for alpha, lam in known if alpha and lam]
    if not (chord and excess and guesses):
        return chord
    if not logs:
        first = min(chord, _USUAL_COST / excess)
        return first if search.gap_at(first) > allowed else chord
    (alpha, lam), (other_alpha, other_lam) = logs[0], logs[-1]
    power = min((other_lam - lam) / (other_alpha - alpha), 0) if other_alpha > alpha else -1
    guess = lam + power * (_log(excess) - alpha)
    if len(logs) == 2 and not search.is_narrow:
        # Here the far rule may be an old and poor one. It would make the steps too short.
        near_alpha, near_lam = min(logs, key=lambda each: abs(each[0] - _log(excess)))
        half = abs(lam - other_lam) / 2
        step = max(-half, min(near_alpha - _log(excess), half))
        guess = max(guess, near_lam + step, key=lambda each: abs(each - near_lam))
    if len(logs) == 1 and (_log(chord) - guess) * (_log(chord) - lam) < 0:
        return chord  # The guess lies beyond the chord, so the curve is not like a power.
    reach = 2 * min(abs(guess - lam), abs(guess - other_lam)) + _LEAN / 4
    guess += _LEAN * max(-reach, min(_log(chord) - guess, reach))
    price = rational(math.exp(min(guess, math.log(HUGE))))
    return price if search.gap_at(price) > allowed else chord


def _log(value: mpq) -> float:
    return math.log(int(value.numerator)) - math.log(int(value.denominator))


def at_lambda(search: Search, lam: mpq, gap: mpq) -> Iterator[Bounds]:
    """Do the same for the least delay + λ·α."""
    floor = _floor(search) * min(lam, mpq(1))
    while True:
        proven = search.evidence.at_lambda(lam, digits_for(gap))
        found = _bounds(search, None, lam, *proven, gap, floor)
        yield found
        search.probe(lam, SEARCH_SHARE * gap * max(found.upper, floor))


def find_a_rule(search: Search, excess: mpq) -> None:
    """Make sure that some rule has so few false alarms. With a deadline, the cautious one has."""
    evidence, lam, probes = search.evidence, mpq(0), 0
    if evidence.rules[0].alpha > excess > 0:
        search.add_fixed_time(excess, _SHORT_WAIT)
    while (first := evidence.rules[0]).alpha > excess:
        if excess == 0:
            raise LimitError(f"d(0) is too large to bound, as {ROUNDING}; give a finite horizon")
        if search.obstacle or probes == _PROBES_BEFORE_A_LONG_WAIT:
            search.add_fixed_time(excess, _LONG_WAIT)
            if evidence.rules[0].alpha <= excess:
                return
        if search.obstacle:
            raise LimitError(
                f"S is so rare that a rule with a fixed time has too many states for α ≤ "
                f"{decimal(excess)}, and the search for a better one ended; {search.obstacle}"
            )
        cost = max(first.delay, *(line.cost for line in evidence.lines)) + 1
        if lam * excess < cost:  # A rule that costs J at λ has α ≤ J/λ.
            lam = 2 * cost / excess
        search.probe(lam, cost / 4)
        probes += 1


def _floor(search: Search) -> mpq:
    """Return the floor under the gap. It is lower if even the slowest rule has a small delay."""
    slowest = search.evidence.rules[0]
    return _FLOOR * (min(slowest.delay, mpq(1)) if slowest.alpha == 0 else 1)


def _bounds(
    search: Search,
    alpha: mpq | None,
    lam: mpq | None,
    ends: Interval,
    parts: Mixture,
    gap: mpq,
    floor: mpq,
) -> Bounds:
    reached = relative_gap(*ends, floor) <= gap
    rule = partial(rule_of, search.setting, parts, alpha)
    return Bounds(search.setting.problem, alpha, lam, *ends, reached, rule, floor)
