"""Set one point in floats beside the truth: on the curve, and at the least cost (`thm:dual`).

The truth is an interval, which is a single number where it is known exactly. A value is right or
wrong only if it is so for every number in the interval.
"""

import math
from typing import Literal, NamedTuple

from gmpy2 import mpq

from exacttst.arithmetic import Interval
from exacttst.formats.claims.cells import Cell
from exacttst.formats.claims.reading import Point
from exacttst.oracle.compare.enclosures import Truth
from exacttst.oracle.compare.tolerance import Margin, Tolerance

Outcome = Literal["right", "too high", "too low", "unsure"]

_QUICK_ALPHA = mpq(1, 10**4)
"""Where d(0) is infinite, bounds at a tiny α are dear, and most wrong delays fail even here."""


class Check(NamedTuple):
    column: str
    claimed: Cell
    truth: Interval | None
    """None where it is infinite."""
    outcome: Outcome

    @property
    def is_wrong(self) -> bool:
        return self.outcome in ("too high", "too low")


def is_endless_wait(truth: Truth, point: Point) -> bool:
    """Whether the point says that d(0) is infinite, and it is. Any other infinity is a flaw."""
    says_so = point.alpha == 0 and point.delay == math.inf
    fits = point.lam in (None, math.inf) and point.cost in (None, math.inf)
    return says_so and fits and truth.delay(truth.reachable(mpq(0))) is None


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
    least, checks = truth.reachable(mpq(0)), []
    if point.alpha is not None:
        checks.append(_check("alpha", point.alpha, Interval(least, least), tolerance.alpha))
    if point.cost is not None:
        cost = truth.delay(least) if least == 0 else None
        checks.append(_check("cost", point.cost, cost, tolerance.delay))
    return checks


def _check_place(truth: Truth, alpha: mpq, delay: mpq, tolerance: Tolerance) -> Check:
    """As d falls, a delay that is too long may yet be right for a slightly smaller α."""
    slack, most = tolerance.alpha.around(abs(alpha)), mpq(1)
    if (least := truth.reachable(alpha + slack)) > alpha + slack:
        return Check("alpha", alpha, Interval(least, least), "too low")
    if alpha - slack > most:
        return Check("alpha", alpha, Interval(most, most), "too high")

    def check_at(place: mpq) -> Check:
        true_delay = truth.delay(truth.reachable(min(place, most)))
        return _check("delay", delay, true_delay, tolerance.delay)

    here = check_at(alpha)
    if not here.is_wrong:
        return here
    if here.truth is None and check_at(alpha + slack + _QUICK_ALPHA).outcome == "too low":
        return here
    beside = check_at(alpha - slack if here.outcome == "too high" else alpha + slack)
    if beside.outcome == here.outcome:
        return here
    if beside.outcome == "unsure":
        return beside
    # It is right there, or wrong on opposite sides, so that the curve passes between the two.
    return here._replace(outcome="right")


def _check(column: str, claimed: Cell, truth: Interval | None, margin: Margin) -> Check:
    """The true values that would admit a claim form an interval, so the two ends decide."""
    if truth is None:
        return Check(column, claimed, None, "right" if claimed == math.inf else "too low")
    by_lower, by_upper = margin.admits(claimed, truth.lower), margin.admits(claimed, truth.upper)
    outcome: Outcome = "unsure"
    if by_lower and by_upper:
        outcome = "right"
    elif claimed > truth.upper and not by_upper:
        outcome = "too high"
    elif claimed < truth.lower and not by_lower:
        outcome = "too low"
    return Check(column, claimed, truth, outcome)
