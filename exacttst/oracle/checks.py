"""Set one point in floats beside the truth: on the curve, and at the least cost (`thm:dual`).

The truth is an interval, which is a single number where it is known exactly. A value is right or
wrong only if it is so for every number in the interval.
"""

import math
from typing import Literal, NamedTuple

from gmpy2 import mpq

from exacttst.oracle.cells import Cell
from exacttst.oracle.claims import Point
from exacttst.oracle.enclosures import Interval, Truth
from exacttst.oracle.tolerance import Margin, Tolerance

Outcome = Literal["right", "too high", "too low", "unsure"]


class Check(NamedTuple):
    column: str
    claimed: Cell
    truth: Interval | None
    """None where it is infinite."""
    outcome: Outcome

    @property
    def is_wrong(self) -> bool:
        return self.outcome in ("too high", "too low")


def check_point(truth: Truth, point: Point, tolerance: Tolerance) -> list[Check]:
    """For a point without a flaw. If it has an α, the first check is that it is on the curve."""
    checks = []
    if point.alpha is not None:
        checks.append(_check_place(truth, *point.place, tolerance))
    if isinstance(lam := point.lam, mpq):
        least, margin = truth.cost(lam), tolerance.cost(lam)
        if point.alpha is not None:
            alpha, delay = point.place
            checks.append(_check("delay + lambda·alpha", delay + lam * alpha, least, margin))
        if point.cost is not None:
            checks.append(_check("cost", point.cost, least, margin))
    elif lam is not None:
        checks += _checks_at_infinity(truth, point, tolerance)
    return checks


def _checks_at_infinity(truth: Truth, point: Point, tolerance: Tolerance) -> list[Check]:
    """There the least α is optimal, and the cost is finite only if that is 0."""
    least, checks = truth.least_alpha, []
    if point.alpha is not None:
        checks.append(_check("alpha", point.alpha, Interval(least, least), tolerance.alpha))
    if point.cost is not None and least:
        outcome: Outcome = "right" if point.cost == math.inf else "too low"
        checks.append(Check("cost", point.cost, None, outcome))
    elif point.cost is not None:
        checks.append(_check("cost", point.cost, truth.delay(least), tolerance.delay))
    return checks


def _check_place(truth: Truth, alpha: mpq, delay: mpq, tolerance: Tolerance) -> Check:
    """As d falls, a delay that is too long may yet be right for a slightly smaller α."""
    slack, least, most = tolerance.alpha.around(abs(alpha)), truth.least_alpha, mpq(1)
    if alpha + slack < least:
        return Check("alpha", alpha, Interval(least, least), "too low")
    if alpha - slack > most:
        return Check("alpha", alpha, Interval(most, most), "too high")

    def check_at(place: mpq) -> Check:
        reachable = min(max(place, least), most)
        return _check("delay", delay, truth.delay(reachable), tolerance.delay)

    here = check_at(alpha)
    if not here.is_wrong:
        return here
    beside = check_at(alpha - slack if here.outcome == "too high" else alpha + slack)
    if beside.outcome == here.outcome:
        return here
    # If it is wrong on opposite sides, the curve passes between the two.
    return beside if beside.outcome == "unsure" else here._replace(outcome="right")


def _check(column: str, claimed: Cell, truth: Interval, margin: Margin) -> Check:
    """The true values that would admit a claim form an interval, so the two ends decide."""
    by_lower, by_upper = margin.admits(claimed, truth.lower), margin.admits(claimed, truth.upper)
    outcome: Outcome = "unsure"
    if by_lower and by_upper:
        outcome = "right"
    elif claimed > truth.upper and not by_upper:
        outcome = "too high"
    elif claimed < truth.lower and not by_lower:
        outcome = "too low"
    return Check(column, claimed, truth, outcome)
