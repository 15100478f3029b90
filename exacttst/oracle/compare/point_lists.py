"""Judge claimed points: each must lie on the curve, and have the least cost (`thm:dual`).

The truth is an interval, which is a single number where it is known exactly. A value counts as
right or wrong only if it is so for every number in the interval. Until that holds for all values,
or one is wrong, the truth is made sharper.
"""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from gmpy2 import mpq

from exacttst import progress
from exacttst.arithmetic import Interval, exactly
from exacttst.display import decimal, plural
from exacttst.errors import LimitError
from exacttst.formats.claims.cells import Cell
from exacttst.formats.claims.reading import Claim, Point
from exacttst.model.numbers import finite
from exacttst.model.problem import Problem
from exacttst.optimum import BRIEF_WORK
from exacttst.oracle.compare.outcome import (
    ROWS_AROUND_FAULT,
    Comparison,
    Deviation,
    cell_text,
    deviation,
    error_text,
    largest,
    side_by_side,
)
from exacttst.oracle.compare.tolerance import Allowance, Tolerance
from exacttst.oracle.compare.truth import ExactTruth, Truth, truths
from exacttst.resources import Limits, current_limits, limits

Outcome = Literal["right", "too high", "too low", "unsure"]

_QUICK_ALPHA = mpq(1, 10**4)
"""Where d(0) is infinite, bounds at a tiny α are costly. So a delay is first set against d at an α
that is larger by this much, where most wrong delays are too low already.
"""


class ValueCheck(NamedTuple):
    """One claimed value, the interval that holds the true one, and how they compare."""

    column: str
    claimed: Cell
    truth: Interval | None
    """None stands for a true value that is infinite."""
    outcome: Outcome

    @property
    def is_wrong(self) -> bool:
        return self.outcome in ("too high", "too low")


def _is_endless_wait(truth: Truth, point: Point) -> bool:
    """Tell whether the point rightly says that d(0) is infinite. No other infinity is allowed."""
    says_so = point.alpha == 0 and point.delay == math.inf
    fits = point.lam in (None, math.inf) and point.cost in (None, math.inf)
    return says_so and fits and truth.delay(truth.reachable(mpq(0))) is None


def _check_point(truth: Truth, point: Point, tolerance: Tolerance) -> list[ValueCheck]:
    """Check each value of a point that has no flaw.

    If the point has an α, the first check is the one that it lies on the curve.
    """
    checks = []
    if point.alpha is not None:
        checks.append(_check_place(truth, *point.place, tolerance))
    if isinstance(lam := point.lam, mpq):
        least, allowance = truth.cost(lam), tolerance.cost(lam)
        if point.alpha is not None:
            alpha, delay = point.place
            checks.append(
                _check_value("delay + lambda·alpha", delay + lam * alpha, least, allowance)
            )
        if point.cost is not None:
            checks.append(_check_value("cost", point.cost, least, allowance))
    elif lam is not None:
        checks += _checks_at_infinity(truth, point, tolerance)
    return checks


def _checks_at_infinity(truth: Truth, point: Point, tolerance: Tolerance) -> list[ValueCheck]:
    """Check a point at λ = ∞, where the least α is optimal and only α = 0 has a finite cost."""
    least, checks = truth.reachable(mpq(0)), []
    if point.alpha is not None:
        checks.append(_check_value("alpha", point.alpha, exactly(least), tolerance.alpha))
    if point.cost is not None:
        cost = truth.delay(least) if least == 0 else None
        checks.append(_check_value("cost", point.cost, cost, tolerance.delay))
    return checks


def _check_place(truth: Truth, alpha: mpq, delay: mpq, tolerance: Tolerance) -> ValueCheck:
    """Check that (α, delay) is on the curve, allowing for an error in each of the two.

    d falls as α grows. So a delay that is too long at α may be right at a slightly smaller α, and
    one that is too short may be right at a slightly larger α.
    """
    slack, most = tolerance.alpha.around(abs(alpha)), mpq(1)
    if (least := truth.reachable(alpha + slack)) > alpha + slack:
        return ValueCheck("alpha", alpha, exactly(least), "too low")
    if alpha - slack > most:
        return ValueCheck("alpha", alpha, exactly(most), "too high")

    def check_at(place: mpq) -> ValueCheck:
        true_delay = truth.delay(truth.reachable(min(place, most)))
        return _check_value("delay", delay, true_delay, tolerance.delay)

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


def _check_value(
    column: str, claimed: Cell, truth: Interval | None, allowance: Allowance
) -> ValueCheck:
    """Set one claimed value against the interval that holds the true one.

    The true values that would admit the claim form an interval, so it is enough to try the two
    ends.
    """
    if truth is None:
        return ValueCheck(column, claimed, None, "right" if claimed == math.inf else "too low")
    by_lower, by_upper = (
        allowance.admits(claimed, truth.lower),
        allowance.admits(claimed, truth.upper),
    )
    outcome: Outcome = "unsure"
    if by_lower and by_upper:
        outcome = "right"
    elif claimed > truth.upper and not by_upper:
        outcome = "too high"
    elif claimed < truth.lower and not by_lower:
        outcome = "too low"
    return ValueCheck(column, claimed, truth, outcome)


class _Doubt(NamedTuple):
    """A check that the bounds so far have left undecided, and how near they came to deciding it."""

    digits: int
    """The number of digits to which the claim is proven to agree with the truth."""
    check: ValueCheck


def compare_points(problem: Problem, claim: Claim, rtol: object, atol: object) -> Comparison:
    """Judge the rows of a claim as points, or raise a LimitError if no verdict is certain.

    All rows meet the coarse bounds before any meets finer ones, so a gross error shows early.

    Bounds seldom reach the default tolerance, and each further digit takes several times as long.
    So unless the user has chosen a tolerance or a limit on work, they get only a few seconds.
    """
    points, allowed = claim.points(), current_limits().max_work
    is_brief = rtol is None and atol is None and allowed == Limits().max_work
    checks: dict[int, list[ValueCheck]] = {}
    doubts: dict[int, _Doubt] = {}
    unsure = dict(enumerate(points, 1))
    obstacle = ""  # Why bounds can get no closer. Once it is set, only an exact curve can help.
    spent = 0  # The operations that the coarser bounds have taken.
    for truth in truths(problem):
        if obstacle and not truth.is_exact:
            continue
        if truth.turns_slow and not is_brief:
            wait = "this tolerance needs very close bounds, which can take minutes"
            warnings.warn(f"{wait}; a larger rtol is decided sooner", stacklevel=1)
        tolerance = Tolerance(rtol, atol, truth.longest_delay)
        for number, point in list(unsure.items()):
            progress.report("Judging points", len(points) - len(unsure), len(points))
            with limits(max_work=BRIEF_WORK // 2 if is_brief else allowed):
                checks[number] = [] if point.flaw else _check_point(truth, point, tolerance)
                has_flaw = point.flaw and not _is_endless_wait(truth, point)
            if has_flaw or any(check.is_wrong for check in checks[number]):
                return _different_curve(truth, claim, points, number, checks[number])
            if not (open_checks := [each for each in checks[number] if each.outcome == "unsure"]):
                del unsure[number]
                continue
            doubt = min(map(_doubt, open_checks), key=_digits)
            doubts[number] = max(doubt, doubts.get(number, doubt), key=_digits)
            obstacle = obstacle or _shortfall(truth, open_checks)
            if is_brief and (obstacle or spent + truth.work > BRIEF_WORK * 10**6):
                obstacle = "with any --rtol, the bounds get more than these few seconds"
            if obstacle and len(checks) == len(points):
                break  # Each row has met some bounds, and each further one would cost as much.
        if not unsure:
            return _same_points(claim, points, checks)
        spent += truth.work
    number = min(unsure, key=lambda each: doubts[each].digits)
    raise LimitError(_no_verdict_message(number, doubts[number], obstacle))


def _doubt(check: ValueCheck) -> _Doubt:
    assert check.truth is not None
    error = max(abs(finite(check.claimed) - end) for end in check.truth)
    digits = 0
    while digits < 17 and error * 10 ** (digits + 1) <= check.truth.lower:
        digits += 1
    return _Doubt(digits, check)


def _digits(doubt: _Doubt) -> int:
    return doubt.digits


def _shortfall(truth: Truth, checks: Sequence[ValueCheck]) -> str:
    """Say why the bounds behind one of these checks cannot be made closer, if they cannot."""
    causes = (truth.shortfalls.get(check.truth, "") for check in checks if check.truth)
    return next(filter(None, causes), "")


def are_on_the_curve(truth: ExactTruth, points: Iterable[Point], tolerance: Tolerance) -> bool:
    """Tell whether all the points are right, without explaining any fault."""
    for point in points:
        if point.flaw or any(check.is_wrong for check in _check_point(truth, point, tolerance)):
            return False
    return True


def _same_points(
    claim: Claim, points: Sequence[Point], checks: dict[int, list[ValueCheck]]
) -> Comparison:
    rows = "the one row is" if len(points) == 1 else f"all {plural(len(points), 'row')} are"
    message = f"Same points: {rows} within tolerance.{claim.reading(points[0])}"
    every = [(number, check) for number, row in checks.items() for check in row]
    if not all(_is_exact(check) for _, check in every):
        return Comparison("same points", f"{message}\nThe verdict rests on proven bounds.")
    errors = (_deviation(number, check) for number, check in every if check.truth)
    if worst := largest(error for error in errors if error.absolute):
        message += f"\nLargest error at row {worst.step}, {error_text(worst)}."
    return Comparison("same points", message, deviation=worst)


def _different_curve(
    truth: Truth, claim: Claim, points: Sequence[Point], number: int, checks: Sequence[ValueCheck]
) -> Comparison:
    """Report on the wrong row with this number, given the checks of its values."""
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


def _no_verdict_message(number: int, doubt: _Doubt, obstacle: str) -> str:
    column, claimed, truth, _ = doubt.check
    assert truth is not None
    rtol = f"--rtol 1e-{doubt.digits}" if doubt.digits else "a larger --rtol"
    return (
        f"no verdict is certain at this tolerance: the claim agrees to "
        f"{plural(doubt.digits, 'digit')}, and bounds cannot show more; row {number} has the "
        f"{column} {cell_text(claimed)}, and the true one is only known to lie in "
        f"{_interval_text(truth)}; give {rtol} ({obstacle or 'doubles cannot resolve more'})"
    )


def _is_exact(check: ValueCheck) -> bool:
    return check.truth is None or check.truth.is_exact


def _deviation(number: int, check: ValueCheck) -> Deviation:
    """Measure the error of a check. For a value outside the bounds, it is from the nearer one."""
    if check.truth is None:
        return deviation(number, check.column, check.claimed, math.inf)
    nearer = check.truth.upper if check.claimed > check.truth.upper else check.truth.lower
    return deviation(number, check.column, check.claimed, nearer)


def _excerpt(truth: ExactTruth, points: Sequence[Point], number: int) -> str:
    """Show the rows around a wrong one, beside the true values."""
    lines = [["", "row", "lambda", "alpha", "delay", "cost", "|", "d(alpha)", "min J"]]
    for each in range(
        max(number - ROWS_AROUND_FAULT, 1), min(number + ROWS_AROUND_FAULT, len(points)) + 1
    ):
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
