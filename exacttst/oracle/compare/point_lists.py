"""Judge a list of points in floats, by a truth that is sharpened until the verdict is certain."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from gmpy2 import mpq

from exacttst import progress
from exacttst.arithmetic import Interval
from exacttst.display import decimal, plural
from exacttst.errors import LimitError
from exacttst.formats.claims.cells import Cell
from exacttst.formats.claims.reading import Claim, Point
from exacttst.model.numbers import finite
from exacttst.model.problem import Problem
from exacttst.optimum import BRIEF_WORK
from exacttst.oracle.compare.outcome import (
    CONTEXT,
    Comparison,
    Deviation,
    cell_text,
    deviation,
    error_text,
    largest,
    side_by_side,
)
from exacttst.oracle.compare.tolerance import Margin, Tolerance
from exacttst.oracle.compare.truth import SLOW_GAP, BoundedTruth, ExactTruth, Truth, truths
from exacttst.resources import Limits, current_limits, limits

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


class _Doubt(NamedTuple):
    """The check of a row that bounds have left open, by the sharpest of them."""

    digits: int
    """The claim is proven to agree with the truth to so many."""
    check: Check


def compare_points(problem: Problem, claim: Claim, rtol: object, atol: object) -> Comparison:
    """All rows meet the coarse bounds before any meets finer ones, so a gross error shows early.

    Bounds seldom reach the default tolerance, and each further digit takes several times as long.
    So unless the user has chosen a tolerance or a limit on work, they get only a few seconds.
    """
    points, allowed = claim.points(), current_limits().max_work
    is_brief = rtol is None and atol is None and allowed == Limits().max_work
    checks: dict[int, list[Check]] = {}
    doubts: dict[int, _Doubt] = {}
    unsure = dict(enumerate(points, 1))
    obstacle = ""  # Once bounds have met one, only the exact curve can pass the claim.
    spent = 0
    for truth in truths(problem):
        if obstacle and isinstance(truth, BoundedTruth):
            continue
        if isinstance(truth, BoundedTruth) and truth.gap == SLOW_GAP and not is_brief:
            wait = "this tolerance needs very close bounds, which can take minutes"
            warnings.warn(f"{wait}; a larger rtol is decided sooner", stacklevel=1)
        tolerance = Tolerance(rtol, atol, truth.longest_delay)
        for number, point in list(unsure.items()):
            progress.report("Judging points", len(points) - len(unsure), len(points))
            with limits(max_work=BRIEF_WORK // 2 if is_brief else allowed):
                checks[number] = [] if point.flaw else check_point(truth, point, tolerance)
                has_flaw = point.flaw and not is_endless_wait(truth, point)
            if has_flaw or any(check.is_wrong for check in checks[number]):
                return _wrong(truth, claim, points, number, checks[number])
            if not (open_checks := [each for each in checks[number] if each.outcome == "unsure"]):
                del unsure[number]
                continue
            assert isinstance(truth, BoundedTruth)
            doubt = min(map(_doubt, open_checks), key=_digits)
            doubts[number] = max(doubt, doubts.get(number, doubt), key=_digits)
            obstacle = obstacle or _shortfall(truth, open_checks)
            if is_brief and (obstacle or spent + truth.work > BRIEF_WORK * 10**6):
                obstacle = "with any --rtol, the bounds get more than these few seconds"
            if obstacle and len(checks) == len(points):
                break  # Each row has met some bounds, and each further one would cost as much.
        if not unsure:
            return _right(claim, points, checks)
        spent += truth.work if isinstance(truth, BoundedTruth) else 0
    number = min(unsure, key=lambda each: doubts[each].digits)
    raise LimitError(_no_verdict(number, doubts[number], obstacle))


def _doubt(check: Check) -> _Doubt:
    assert check.truth is not None
    error = max(abs(finite(check.claimed) - end) for end in check.truth)
    digits = 0
    while digits < 17 and error * 10 ** (digits + 1) <= check.truth.lower:
        digits += 1
    return _Doubt(digits, check)


def _digits(doubt: _Doubt) -> int:
    return doubt.digits


def _shortfall(truth: BoundedTruth, checks: Sequence[Check]) -> str:
    """Say why the bounds behind one of these checks cannot be made closer, if they cannot."""
    causes = (truth.shortfalls.get(check.truth, "") for check in checks if check.truth)
    return next(filter(None, causes), "")


def are_on_the_curve(truth: ExactTruth, points: Iterable[Point], tolerance: Tolerance) -> bool:
    for point in points:
        if point.flaw or any(check.is_wrong for check in check_point(truth, point, tolerance)):
            return False
    return True


def _right(claim: Claim, points: Sequence[Point], checks: dict[int, list[Check]]) -> Comparison:
    rows = "the one row is" if len(points) == 1 else f"all {plural(len(points), 'row')} are"
    message = f"Same points: {rows} within tolerance.{claim.reading(points[0])}"
    every = [(number, check) for number, row in checks.items() for check in row]
    if not all(_is_exact(check) for _, check in every):
        return Comparison("same points", f"{message}\nThe verdict rests on proven bounds.")
    errors = (_deviation(number, check) for number, check in every if check.truth)
    if worst := largest(error for error in errors if error.absolute):
        message += f"\nLargest error at row {worst.step}, {error_text(worst)}."
    return Comparison("same points", message, deviation=worst)


def _wrong(
    truth: Truth, claim: Claim, points: Sequence[Point], number: int, checks: Sequence[Check]
) -> Comparison:
    point = points[number - 1]
    excerpt = _excerpt(truth, points, number) if isinstance(truth, ExactTruth) else ""
    if flaw := point.flaw:
        message = f"Different curve: in row {number}, {flaw}.{claim.reading(point)}"
        return Comparison("different curve", message, excerpt=excerpt)

    check = next(check for check in checks if check.is_wrong)
    if check.column == "cost":
        cause = f"does not have the least cost at λ = {cell_text(point.lam)}"
    elif check is checks[0]:
        cause = "is not on the exact curve"
    else:
        cause = f"is not optimal at λ = {cell_text(point.lam)}"
    meaning = "a better rule exists" if check.outcome == "too high" else "no rule achieves it"
    fault = _deviation(number, check)
    lines = [
        f"Different curve: row {number} {cause}.{claim.reading(point)}",
        f"The {check.column} is {check.outcome}: {meaning}.",
        f"At row {number}, {error_text(fault)}.",
    ]
    if check.truth and not _is_exact(check):
        lines.append(f"That is the nearer of the proven bounds {_interval_text(check.truth)}.")
    return Comparison("different curve", "\n".join(lines), deviation=fault, excerpt=excerpt)


def _no_verdict(number: int, doubt: _Doubt, obstacle: str) -> str:
    column, claimed, truth, _ = doubt.check
    assert truth is not None
    rtol = f"--rtol 1e-{doubt.digits}" if doubt.digits else "a larger --rtol"
    return (
        f"no verdict is certain at this tolerance: the claim agrees to "
        f"{plural(doubt.digits, 'digit')}, and bounds cannot show more; row {number} has the "
        f"{column} {cell_text(claimed)}, and the true one is only known to lie in "
        f"{_interval_text(truth)}; give {rtol} ({obstacle or 'doubles cannot resolve more'})"
    )


def _is_exact(check: Check) -> bool:
    return check.truth is None or check.truth.is_exact


def _deviation(number: int, check: Check) -> Deviation:
    """From the bound that is nearer to a value outside them."""
    if check.truth is None:
        return deviation(number, check.column, check.claimed, math.inf)
    nearer = check.truth.upper if check.claimed > check.truth.upper else check.truth.lower
    return deviation(number, check.column, check.claimed, nearer)


def _excerpt(truth: ExactTruth, points: Sequence[Point], number: int) -> str:
    """The rows around a wrong one, beside the true values."""
    lines = [["", "row", "lambda", "alpha", "delay", "cost", "|", "d(alpha)", "min J"]]
    for each in range(max(number - CONTEXT, 1), min(number + CONTEXT, len(points)) + 1):
        point = points[each - 1]
        delay = cost = None
        if isinstance(point.alpha, mpq) and point.alpha == truth.reachable(point.alpha):
            delay = truth.delay(point.alpha).lower
        if isinstance(point.lam, mpq) and point.lam >= 0:
            cost = truth.cost(point.lam).lower
        mark = ">" if each == number else ""
        lines.append([mark, str(each), *map(cell_text, point), "|", *map(cell_text, (delay, cost))])
    return side_by_side(lines)


def _interval_text(interval: Interval) -> str:
    return f"[{decimal(interval.lower, 17, up=False)}, {decimal(interval.upper, 17, up=True)}]"
