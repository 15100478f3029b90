"""Decide a claimed list of steps exactly.

By `thm:dual`, a row is the next step if and only if its point is the smallest optimum at its λ, and
the point before it is another optimum at that λ. The list is whole once the delay is 0.
"""

import math
from dataclasses import dataclass
from itertools import takewhile
from typing import Literal, NamedTuple

from gmpy2 import mpq

from exacttst import progress
from exacttst.display import decimal, readable
from exacttst.engine.beliefs import curve_budget, fold
from exacttst.model.numbers import Multiplier, finite
from exacttst.model.problem import Problem, build_chain
from exacttst.oracle.claims import Row, read_claim
from exacttst.oracle.lagrangian import Lagrangian, Point, slope
from exacttst.results.steps import COLUMNS, Step

Fault = Literal["wrong value", "missing step", "extra step", "unachievable"]


class Witness(NamedTuple):
    """An optimal rule at this λ, by its α and delay; `optimal_rule(problem, lam=…)` builds it."""

    lam: Multiplier
    alpha: mpq
    delay: mpq


@dataclass(frozen=True)
class Verification:
    """True if the claim is right. Otherwise it describes the first wrong step."""

    ok: bool
    message: str
    fault: Fault | None = None
    step: int | None = None
    expected: Step | None = None
    """The true step of that number, if there is one."""
    witness: Witness | None = None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return self.message


def verify(problem: Problem, claim: object) -> Verification:
    """Check a claim: a file, a result with `steps`, or a list of (λ, α, delay), (α, delay) or λ."""
    parsed = read_claim(claim)
    truth = Lagrangian(fold(build_chain(problem), curve_budget()))
    rows = list(parsed.rows)
    if parsed.single_point:
        return _verify_point(truth, rows[0])

    point = truth.complete
    lam: Multiplier = math.inf
    if _starts_at_zero(truth, rows) and not _agrees(first := rows.pop(0), math.inf, point):
        message = f"Step 0 is the complete tree, but {_differences(first, math.inf, point)}."
        return Verification(False, f"Wrong. {message}", "wrong value", 0, Step(0, math.inf, *point))

    for m, row in enumerate(rows, 1):
        progress.report("Verifying", m, len(rows))
        following = _follows(truth, point, lam, row)
        if following is None:
            return _diagnose(truth, m, Row(lam, *point), row)
        lam, point = following
    if point.delay:
        return _diagnose(truth, len(rows) + 1, Row(lam, *point), None)
    return Verification(
        True, f"Correct. No step is wrong or missing; the last is step {len(rows)}.{parsed.caveat}"
    )


def _starts_at_zero(truth: Lagrangian, rows: list[Row]) -> bool:
    def is_initial(row: Row) -> bool:
        return bool(row.alpha == truth.first.alpha if row.lam is None else row.lam == math.inf)

    if rows and rows[0].delay == truth.complete.delay:
        return True
    return len(list(takewhile(is_initial, rows[:2]))) > (truth.first != truth.complete)


def _agrees(row: Row, lam: Multiplier, point: Point) -> bool:
    return all(claimed in (None, true) for claimed, true in zip(row, (lam, *point)))


def _follows(
    truth: Lagrangian, last: Point, last_lam: Multiplier, row: Row
) -> tuple[Multiplier, Point] | None:
    """The row's λ and point, if it is the step after `last`."""
    if not row.is_finite:
        return None
    lam = slope(last, Point(row.alpha, row.delay)) if row.lam is None else row.lam
    if not 0 < lam <= last_lam:
        return None
    point = truth.optimum(lam)
    is_step = point != last and slope(last, point) == lam and _agrees(row, lam, point)
    return (lam, point) if is_step else None


def _true_step(truth: Lagrangian, m: int, last: Point) -> Step | None:
    if last == truth.complete != truth.first:
        return Step(m, math.inf, *truth.first)
    piece = truth.piece(last.alpha)
    return piece and Step(m, slope(*piece), *piece[1])


def _diagnose(truth: Lagrangian, m: int, previous: Row, row: Row | None) -> Verification:
    last = Point(previous.alpha, previous.delay)
    true = _true_step(truth, m, last)

    def wrong(fault: Fault, cause: str, witness: Witness | None = None) -> Verification:
        values = true and ", ".join(f"{n} = {readable(v)}" for n, v in zip(COLUMNS, true[1:]))
        correction = f"The true step {m} has {values}." if true else f"There is no step {m}."
        message = f"Wrong at step {m} ({fault}). {cause}\n{correction}"
        return Verification(False, message, fault, m, true, witness)

    if true is None:
        return wrong("extra step", "The delay is already 0, and the list ends before λ = 0.")
    if row and m > 1 and _agrees(row, previous.lam, last):
        return wrong("extra step", "It repeats the step before.")
    corner = Point(true.alpha, true.delay)
    if row is None or _is_later_step(truth, row, true):
        # Between the next two true multipliers, the missing corner is the only optimum.
        after = _true_step(truth, m + 1, corner)
        lower = finite(after.lam) if after else mpq(0)
        lam = 2 * lower + 1 if true.lam == math.inf else (finite(true.lam) + lower) / 2
        witness = Witness(lam, *corner)
        return wrong("missing step", f"{_optimum(witness)}, less than any claimed point.", witness)

    differences = f"The claim's {_differences(row, true.lam, corner)}."
    if not row.is_finite:
        return wrong("wrong value", differences)
    if row.alpha is None or row.delay is None or (claimed := Point(*row[1:])) == corner:
        tie = Witness(true.lam, *corner)
        return wrong("wrong value", f"{differences} {_optimum(tie)}, as at step {m - 1}.", tie)
    fault, cause, witness = _locate(truth, claimed)
    between = corner.delay < claimed.delay <= last.delay and slope(claimed, corner) == true.lam
    if between:
        return wrong(
            "extra step", "Its point is no new corner: the curve runs straight on.", witness
        )
    return wrong(fault or "wrong value", f"{differences} {cause}".strip(), witness)


def _is_later_step(truth: Lagrangian, row: Row, true: Step) -> bool:
    if not row.is_finite:
        return False
    if row.lam is not None and not 0 < row.lam < true.lam:
        return False
    alpha = truth.optimum(row.lam).alpha if row.alpha is None else row.alpha
    piece = alpha > true.alpha and truth.piece(alpha - truth.resolution)
    return bool(piece and _agrees(row, slope(*piece), piece[1]))


def _locate(truth: Lagrangian, claimed: Point) -> tuple[Fault | None, str, Witness]:
    """How a point misses the curve, if it does, by the optimum at the curve's slope there."""
    if claimed.alpha < truth.first.alpha:
        least = Witness(math.inf, *truth.first)
        return "unachievable", f"No rule has α below {readable(least.alpha)}.", least
    piece = truth.piece(claimed.alpha)
    lam, best = (finite(slope(*piece)), piece[1]) if piece else (mpq(0), truth.optimum(mpq(0)))
    witness, excess = Witness(lam, *best), claimed.cost(lam) - best.cost(lam)
    if excess < 0:
        cause = f"{_optimum(witness)}; the claimed point would cost {decimal(-excess)} less."
        return "unachievable", f"No rule achieves this point. {cause}", witness
    if excess > 0:
        return "wrong value", f"{_optimum(witness)}, cheaper by {decimal(excess)}.", witness
    return None, "", witness


def _verify_point(truth: Lagrangian, row: Row) -> Verification:
    if not row.is_finite or (row.lam or 0) < 0 or row.alpha > 1:
        return Verification(False, "Wrong. A value is out of range.", "wrong value")
    claimed = Point(row.alpha, row.delay)
    fault, cause, witness = _locate(truth, claimed)
    if not fault and row.lam is not None:
        witness = Witness(row.lam, *(best := truth.optimum(row.lam)))
        if claimed != best and slope(claimed, best) != row.lam:
            fault, cause = "wrong value", f"{_optimum(witness)}, which is cheaper."
    if fault:
        return Verification(False, f"Wrong ({fault}). {cause}", fault, witness=witness)
    return Verification(True, "Correct. The point lies exactly on the curve.")


def _optimum(witness: Witness) -> str:
    lam, alpha, delay = witness
    cost = "" if lam == math.inf else f" and costs {readable(delay + finite(lam) * alpha)}"
    point = f"α = {readable(alpha)}, delay = {readable(delay)}"
    return f"At λ = {readable(lam)} the optimal rule has {point}{cost}"


def _differences(row: Row, lam: Multiplier, point: Point) -> str:
    def difference(name: str, claimed: Multiplier, true: Multiplier) -> str:
        if isinstance(claimed, float) or isinstance(true, float):
            return f"{name} is {claimed if isinstance(claimed, float) else readable(claimed)}"
        side = "large" if claimed > true else "small"
        return f"{name} is too {side} by {decimal(abs(claimed - true))}"

    triples = zip(COLUMNS, row, (lam, *point))
    return " and ".join(difference(*each) for each in triples if each[1] not in (None, each[2]))
