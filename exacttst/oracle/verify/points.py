"""Decide whether claimed points lie on the curve, exactly or to their printed digits."""

import math
from collections.abc import Iterator, Sequence

from gmpy2 import mpq

from exacttst.display import decimal
from exacttst.formats.claims.cells import Cell, Record
from exacttst.formats.claims.reading import Claim, Point
from exacttst.model.numbers import Multiplier, finite
from exacttst.oracle.curves import least_cost, optimal_step
from exacttst.oracle.verify.rounding import PrintedCell, Reading, listing_wrong_cells
from exacttst.oracle.verify.verdicts import (
    Finding,
    Verification,
    Witness,
    difference_text,
    off_the_curve,
    optimum_text,
)
from exacttst.results.steps import Step, delay_at

_FIELDS = ("lambda", "alpha", "delay", "cost")


def verify_points(steps: Sequence[Step], claim: Claim) -> Verification:
    """Judge each row as a point of the curve, and name the first that is not one."""
    points = claim.points()
    for number, point in enumerate(points, 1):
        if found := fault_of_point(steps, point):
            place = f" in row {number}" if len(points) > 1 else ""
            message = f"Wrong{place} ({found.fault}). {found.cause}{claim.reading(point)}"
            return Verification(False, message, found.fault, witness=found.witness)
    message = f"Correct. {_all_lie(points)} exactly on the curve.{claim.reading(points[0])}"
    return Verification(True, message)


def _all_lie(points: Sequence[Point]) -> str:
    return "The point lies" if len(points) == 1 else f"All {len(points)} points lie"


def fault_of_point(steps: Sequence[Step], point: Point) -> Finding | None:
    """Say what is wrong with a point, or return None if it is right.

    At a break-point, both corners and the piece between them have the least cost.
    """
    lam, cost = point.lam, point.cost
    if flaw := point.flaw:
        return Finding("wrong value", f"The claim's {flaw}.")
    has_place = point.alpha is not None
    if has_place and (miss := off_the_curve(steps, *point.place)):
        return miss
    if lam is None:
        return None

    best = optimal_step(steps, lam)
    witness = Witness(lam, best.alpha, best.delay)
    if has_place:
        alpha, delay = point.place
        if lam == math.inf and alpha != best.alpha:
            return Finding("wrong value", f"{optimum_text(witness)}, with a smaller α.", witness)
        if isinstance(lam, mpq) and (excess := delay - best.delay + lam * (alpha - best.alpha)):
            cause = f"{optimum_text(witness)}, cheaper by {decimal(excess)}."
            return Finding("wrong value", cause, witness)
    least = least_cost(steps, lam)
    if cost is None or cost == least:
        return None
    cause = f"The claim's {difference_text('cost', cost, least)}. {optimum_text(witness)}."
    return Finding("unachievable" if cost < least else "wrong value", cause, witness)


def verify_rounded_points(steps: Sequence[Step], claim: Claim) -> Verification:
    """Judge each row as a point of the curve that was rounded, and list the wrong cells."""
    points = claim.points()
    readings: list[Reading] = []
    for number, (point, record) in enumerate(zip(points, _records(claim, points)), 1):
        given = {name: value for name, value in zip(_FIELDS, point) if value is not None}
        cells = [cell for name, cell in record.items() if name in _FIELDS]
        # Pairs with no names may be read as (λ, cost), although they are stored as (α, delay).
        written = record if claim.table.named else dict(zip(given, cells))
        entries = {name: PrintedCell.of(written[name], value) for name, value in given.items()}
        if not (fault := fault_of_point(steps, point)) or _has_exact_twin(steps, entries):
            continue
        if point.flaw or not (exact := _exact_row(steps, entries)):
            message = f"Wrong in row {number} ({fault.fault}). {fault.cause}"
            return Verification(False, message, fault.fault, witness=fault.witness)
        place = f"row {number}"
        readings += (Reading(None, name, place, entries[name], exact[name]) for name in entries)
    if (listed := listing_wrong_cells(readings)) is not None:
        return listed
    correct = f"Correct. {_all_lie(points)} on the curve, to the digits that are printed."
    return Verification(True, correct + claim.reading(points[0]))


def _records(claim: Claim, points: Sequence[Point]) -> Sequence[Record]:
    """Return the written cells of each point. A flat list of numbers is a single point."""
    records = claim.table.records
    if len(records) == len(points):
        return records
    return [dict(zip(_FIELDS, (record["lambda"] for record in records)))]


def _exact_row(steps: Sequence[Step], entries: dict[str, PrintedCell]) -> dict[str, Cell] | None:
    """Return the true point at the row's λ, or else at its α, if some rule has that α."""
    if "lambda" in entries:
        lam = entries["lambda"].value
        best = optimal_step(steps, lam)
        return dict(zip(_FIELDS, (lam, best.alpha, best.delay, least_cost(steps, lam))))
    alpha = entries["alpha"].value
    if not isinstance(alpha, mpq) or not steps[0].alpha <= alpha <= 1:
        return None
    return {"alpha": alpha, "delay": delay_at(steps, alpha)}


def _has_exact_twin(steps: Sequence[Step], entries: dict[str, PrintedCell]) -> bool:
    """Tell whether some point of the curve rounds to the row.

    The row's λ, or else its α, may have been chosen and not rounded. It is taken as exact if it is
    printed with fewer digits than each other decimal, as the 0.01 in (0.01, 1.2300) is.
    """
    first, *others = entries.values()
    if not isinstance(first.value, mpq) or first.value < 0:
        return False
    low = high = first.value
    if (chosen := first.decimal) and any(
        each.decimal.unit >= chosen.unit or each.decimal.significant <= chosen.significant
        for each in others
        if each.decimal and each.value
    ):
        low, high = max(chosen.interval[0], mpq(0)), chosen.interval[1]
    if "lambda" in entries:
        return any(_rounds_to(entries, *each) for each in _optimal_between(steps, low, high))
    low, high = max(low, steps[0].alpha), min(high, mpq(1))
    return low <= high and entries["delay"].meets(delay_at(steps, high), delay_at(steps, low))


def _optimal_between(steps: Sequence[Step], low: mpq, high: mpq) -> Iterator[tuple[Step, mpq, mpq]]:
    """Yield each step that is optimal at some λ of an interval, with the part where it is."""
    for step in steps[max(optimal_step(steps, high).m - 1, 0) : optimal_step(steps, low).m + 1]:
        below: Multiplier = steps[step.m + 1].lam if step.m + 1 < len(steps) else mpq(0)
        if below <= high:
            yield step, finite(max(low, below)), finite(min(high, step.lam))


def _rounds_to(entries: dict[str, PrintedCell], step: Step, low: mpq, high: mpq) -> bool:
    ranges = {
        "alpha": (step.alpha, step.alpha),
        "delay": (step.delay, step.delay),
        "cost": (step.delay + low * step.alpha, step.delay + high * step.alpha),
    }
    return all(entries[name].meets(*ends) for name, ends in ranges.items() if name in entries)
