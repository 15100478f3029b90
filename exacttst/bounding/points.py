"""Bounds at one α or one λ.

For an α, each probe is at the slope of the hull of rules there. Either it finds a rule well below
the hull, or its line comes close to the hull, or the mesh is too coarse and is refined.
"""

import math
from collections.abc import Sequence
from functools import partial

from gmpy2 import mpq

from exacttst import progress
from exacttst.bounding.gaps import relative_gap
from exacttst.bounding.polygons import around, slope
from exacttst.bounding.proof.rounding import Side
from exacttst.bounding.proof.setting import Setting
from exacttst.bounding.results import Bounds
from exacttst.bounding.search.candidates import Candidate
from exacttst.bounding.search.probing import ROUNDING, Search
from exacttst.display import decimal, nearest_float
from exacttst.errors import InputError, LimitError
from exacttst.rules.bounded import BoundedRule
from exacttst.rules.exact import Component
from exacttst.rules.written import family_of

MESH_SHARE = mpq(4, 5)
"""The part of the gap that the mesh may take. The rest is for finding λ."""


class InfiniteDelay(InputError):
    """There is no deadline, and d(0) is infinite."""


def at_alpha(search: Search, alpha: mpq, gap: mpq) -> Bounds:
    least = search.setting.least_alpha(alpha)
    excess = alpha - least.upper
    search.settle_last_corner(excess)
    if excess == 0 and search.is_delay_infinite:
        raise InfiniteDelay(
            "d(0) is infinite: with no deadline, a rule without false alarms may never stop"
        )
    find_a_rule(search, excess)
    known = search.cautious_delay if excess == 0 else None
    while True:
        sides = around(search.rules, excess)
        assert sides is not None
        parts = _mixture(*sides, excess)
        delay = sum((weight * rule.delay for weight, rule in parts), mpq(0))
        heights = (cost - lam * (alpha - least.lower) for lam, cost in search.lines)
        lower, upper = _outwards(max([known or mpq(0), *heights]), delay, gap)
        if known is not None and relative_gap(lower, upper) > gap:
            search.obstacle = ROUNDING
        if is_done(search, relative_gap(lower, upper), gap):
            rule = partial(_rule, search.setting, parts, least.upper)
            reached = relative_gap(lower, upper) <= gap
            return Bounds(search.setting.problem, alpha, None, lower, upper, reached, rule)
        left, right = sides
        search.probe(slope(left, right) if left is not right else mpq(0), MESH_SHARE * gap * upper)


def at_lambda(search: Search, lam: mpq, gap: mpq) -> Bounds:
    least = search.setting.least_alpha()
    while True:
        best = min(search.rules, key=lambda rule: rule.delay + lam * rule.alpha)
        cost = max((line.cost for line in search.lines if line.lam <= lam), default=mpq(0))
        lower, upper = _outwards(
            cost + lam * least.lower, best.delay + lam * (best.alpha + least.upper), gap
        )
        if is_done(search, relative_gap(lower, upper), gap):
            rule = partial(_rule, search.setting, [(mpq(1), best)], least.upper)
            reached = relative_gap(lower, upper) <= gap
            return Bounds(search.setting.problem, None, lam, lower, upper, reached, rule)
        search.probe(lam, MESH_SHARE * gap * upper)


def find_a_rule(search: Search, excess: mpq) -> None:
    """With no deadline, the first rules found may all have too many false alarms."""
    lam = mpq(0)
    while (first := search.rules[0]).alpha > excess:
        if search.obstacle or excess == 0:
            raise LimitError(
                f"no rule with α ≤ {decimal(excess)} and a finite delay was found; "
                f"{search.obstacle or 'give a finite horizon'}"
            )
        # A rule that costs J at λ has α ≤ J/λ.
        cost = max([first.delay, *(line.cost for line in search.lines)])
        if lam * excess < cost + 1:
            lam = 2 * (cost + 1) / excess
        search.probe(lam, (cost + 1) / 4)


def is_done(search: Search, gap: mpq, wanted: mpq) -> bool:
    """Reports progress too, in the digits that the bounds share."""
    if gap <= wanted or search.obstacle:
        return True
    done, total = (max(_digits(each), 0.01) for each in (gap, wanted))
    progress.report(f"Narrowing the gap: {decimal(gap, 2, up=True)}", done, total)
    return False


def digits_for(gap: mpq) -> int:
    """So many that rounding to them adds little to the gap."""
    return math.ceil(_digits(gap)) + 4


def _digits(gap: mpq) -> float:
    return -math.log10(max(nearest_float(gap), 1e-16))


def _outwards(lower: mpq, upper: mpq, gap: mpq) -> tuple[mpq, mpq]:
    return Side.BELOW.short(lower, digits_for(gap)), Side.ABOVE.short(upper, digits_for(gap))


def _mixture(cautious: Candidate, hasty: Candidate, excess: mpq) -> list[tuple[mpq, Candidate]]:
    if cautious is hasty or excess == cautious.alpha:
        return [(mpq(1), cautious)]
    # Whichever weight is the smaller is the one to round, towards fewer false alarms.
    weight = (excess - cautious.alpha) / (hasty.alpha - cautious.alpha)
    weight = (
        Side.BELOW.short(weight, 17) if 2 * weight < 1 else 1 - Side.ABOVE.short(1 - weight, 17)
    )
    return [(1 - weight, cautious), (weight, hasty)]


def _rule(setting: Setting, parts: Sequence[tuple[mpq, Candidate]], least: mpq) -> BoundedRule:
    mixture = tuple(Component(weight, least + rule.alpha, rule.delay) for weight, rule in parts)
    filters = tuple(rule.filter() for _, rule in parts)
    problem = setting.problem
    family = family_of(problem)
    return BoundedRule(problem, problem.horizon, setting.symbols, family, mixture, filters)
