"""Judge points in floats: (α, delay) on the curve, and costs that are min J_λ (`thm:dual`).

The truth comes as intervals that narrow; where it is known exactly, the first is a single number.
A verdict is given only once it is the same for every value in the interval.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from exacttst import progress
from exacttst.display import decimal
from exacttst.errors import LimitError, located
from exacttst.oracle.cells import Cell
from exacttst.oracle.claims import Claim, Point
from exacttst.oracle.deviations import Deviation, deviation, error_text, largest
from exacttst.oracle.enclosures import Interval, Truth
from exacttst.oracle.judgement import CONTEXT, Comparison, cell_text, side_by_side
from exacttst.oracle.tolerance import Margin, Tolerance


class Undecided(LimitError):
    """The bounds are too far apart for a verdict at this tolerance."""


class _Check(NamedTuple):
    """One claimed value beside the truth."""

    column: str
    claimed: Cell
    truth: Interval | None
    """None where it is infinite."""
    ok: bool
    remark: str = ""

    def deviation(self, number: int) -> Deviation:
        """From the nearest value that the truth may have."""
        if self.truth is None:
            return deviation(number, self.column, self.claimed, math.inf)
        nearest = self.truth.upper if self.claimed > self.truth.upper else self.truth.lower
        inside = self.truth.lower <= self.claimed <= self.truth.upper
        return deviation(number, self.column, self.claimed, self.claimed if inside else nearest)


def compare_points(truth: Truth, claim: Claim, tolerance: Tolerance) -> Comparison:
    points = claim.points()
    checks: list[list[_Check]] = []
    undecided = None
    for number, point in enumerate(points, 1):
        progress.report("Judging points", number - 1, len(points))
        try:
            with located(f"row {number}"):
                checks.append([] if point.flaw else _checks(truth, point, tolerance))
        except Undecided as error:  # Another row may yet be wrong for certain.
            undecided = undecided or error
            checks.append([])
        if point.flaw or not all(check.ok for check in checks[-1]):
            return _wrong(truth, claim, points, number, checks[-1])
    if undecided:
        raise undecided

    subject = "the one row is" if len(points) == 1 else f"all {len(points)} rows are"
    lines = [f"Same points: {subject} within tolerance.{claim.reading(points[0])}"]
    errors = (check.deviation(n) for n, row in enumerate(checks, 1) for check in row)
    worst = largest(error for error in errors if error.absolute and error.claimed != error.exact)
    if not truth.is_exact:
        worst = None
        lines.append("The verdict rests on proven bounds.")
    elif worst:
        lines.append(f"Largest error at row {worst.step}, {error_text(worst)}.")
    return Comparison("same points", "\n".join(lines), deviation=worst)


def are_on_the_curve(truth: Truth, points: Iterable[Point], tolerance: Tolerance) -> bool:
    return all(
        not point.flaw and all(check.ok for check in _checks(truth, point, tolerance))
        for point in points
    )


def _checks(truth: Truth, point: Point, tolerance: Tolerance) -> list[_Check]:
    checks = []
    if point.alpha is not None:
        checks.append(_check_place(truth, *point.place, tolerance))
    if isinstance(lam := point.lam, mpq):
        margin = tolerance.cost(lam)
        if point.alpha is not None:
            alpha, delay = point.place
            spent = _check("delay + lambda·alpha", delay + lam * alpha, truth.costs(lam), margin)
            checks.append(spent)
        if point.cost is not None:
            checks.append(_check("cost", point.cost, truth.costs(lam), margin))
    elif lam is not None:
        checks += _checks_at_infinity(truth, point, tolerance)
    return checks


def _checks_at_infinity(truth: Truth, point: Point, tolerance: Tolerance) -> Iterable[_Check]:
    """There the least α is optimal, and the cost is finite only if that is 0."""
    least = truth.least_alpha
    if point.alpha is not None:
        yield _check("alpha", point.alpha, [Interval(least, least)], tolerance.alpha)
    if point.cost is not None and least:
        yield _Check("cost", point.cost, None, point.cost == math.inf)
    elif point.cost is not None:
        yield _check("cost", point.cost, truth.delays(least), tolerance.delay)


def _check_place(truth: Truth, alpha: mpq, delay: mpq, tolerance: Tolerance) -> _Check:
    """As d falls, a delay that is too long may yet be right for a slightly smaller α."""
    slack, least = tolerance.alpha.around(abs(alpha)), truth.least_alpha
    if alpha + slack < least:
        return _Check("alpha", alpha, Interval(least, least), False, "No rule has a smaller α.")
    if alpha - slack > 1:
        return _Check("alpha", alpha, Interval(mpq(1), mpq(1)), False, "No rule has a larger α.")

    def check_at(place: mpq) -> _Check:
        reachable = min(max(place, least), mpq(1))
        return _check("delay", delay, truth.delays(reachable), tolerance.delay)

    here = check_at(alpha)
    if here.ok:
        return here
    beside = check_at(alpha - slack if _is_high(here) else alpha + slack)
    return here._replace(ok=beside.ok or _is_high(beside) != _is_high(here))


def _is_high(check: _Check) -> bool:
    return check.truth is not None and check.claimed > check.truth.upper


def _check(column: str, claimed: Cell, intervals: Iterable[Interval], margin: Margin) -> _Check:
    """The values that admit a claim form an interval, so the ends of the truth decide."""
    for truth in intervals:
        at_lower, at_upper = (margin.admits(claimed, end) for end in truth)
        if at_lower and at_upper:
            return _Check(column, claimed, truth, True)
        if not (at_lower or at_upper or truth.lower <= claimed <= truth.upper):
            return _Check(column, claimed, truth, False)
    assert isinstance(claimed, mpq)
    error = max(abs(claimed - end) for end in truth)
    advice = (
        f"; --rtol {decimal(2 * error / truth.lower, 1)} would do"
        if 4 * error < truth.lower
        else ""
    )
    raise Undecided(
        f"no verdict is certain at this tolerance: the {column} is {cell_text(claimed)}, "
        f"and the true one is only known to lie in {_interval_text(truth)}{advice}"
    )


def _wrong(
    truth: Truth, claim: Claim, points: Sequence[Point], number: int, checks: Sequence[_Check]
) -> Comparison:
    point = points[number - 1]
    if flaw := point.flaw:
        message = f"Different curve: in row {number}, {flaw}.{claim.reading(point)}"
        return Comparison("different curve", message, excerpt=_excerpt(truth, points, number))

    check = next(check for check in checks if not check.ok)
    fault = check.deviation(number)
    if check.column == "cost":
        cause = f"does not have the least cost at λ = {cell_text(point.lam)}"
    elif check is checks[0]:
        cause = "is not on the exact curve"
    else:
        cause = f"is on the exact curve, but is not optimal at λ = {cell_text(point.lam)}"
    side = "too high: a better rule exists" if _is_high(check) else "too low: no rule achieves it"
    lines = [
        f"Different curve: row {number} {cause}.{claim.reading(point)}",
        check.remark or f"The {check.column} is {side}.",
        f"At row {number}, {error_text(fault)}.",
    ]
    if check.truth and check.truth.lower != check.truth.upper:
        lines.append(f"That is from the nearer of the bounds {_interval_text(check.truth)}.")
    excerpt = _excerpt(truth, points, number)
    return Comparison("different curve", "\n".join(lines), deviation=fault, excerpt=excerpt)


def _excerpt(truth: Truth, points: Sequence[Point], number: int) -> str:
    """The rows around a wrong one. Bounds cost time, so only the exact truth is shown."""
    if not truth.is_exact:
        return ""
    lines = [["", "row", "lambda", "alpha", "delay", "cost", "|", "d(alpha)", "min J"]]
    for each in range(max(number - CONTEXT, 1), min(number + CONTEXT, len(points)) + 1):
        lam, alpha, _, _ = point = points[each - 1]
        delay = cost = None
        if isinstance(alpha, mpq) and alpha >= truth.least_alpha:
            delay = next(truth.delays(alpha)).lower
        if isinstance(lam, mpq) and lam >= 0:
            cost = next(truth.costs(lam)).lower
        mark = ">" if each == number else ""
        lines.append([mark, str(each), *map(cell_text, point), "|", *map(cell_text, (delay, cost))])
    return side_by_side(lines)


def _interval_text(interval: Interval) -> str:
    return f"[{decimal(interval.lower, 15)}, {decimal(interval.upper, 15)}]"
