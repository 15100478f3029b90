"""Decide a claimed list of steps. It may be whole or partial, and exact or rounded."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from exacttst.display import plural
from exacttst.formats.claims.cells import STEP_NUMBER
from exacttst.formats.claims.reading import AS_POINTS, Claim, Point, Row
from exacttst.oracle.verify.first_fault import (
    agrees,
    diagnose,
    fault_at_step,
    starts_at_zero,
    wrong_step,
)
from exacttst.oracle.verify.points import fault_of_point
from exacttst.oracle.verify.rounding import PrintedCell, Reading, listing_wrong_cells
from exacttst.oracle.verify.verdicts import Finding, Verification
from exacttst.results.steps import COLUMNS, Step, by_column

USE_PARTIAL = "use --partial (in Python, partial=True)"
_ROWS_THAT_TELL_THE_START = 20
"""So many rows are compared to tell whether a list begins with step 0."""


def verify_whole(steps: Sequence[Step], claim: Claim) -> Verification:
    """Check that the rows are exactly the steps. The claim may leave out step 0."""
    rows = claim.rows
    first = len(steps) - len(rows)
    if first in (0, 1) and all(map(agrees, rows, steps[first:])):
        return Verification(True, f"Correct. {_none_is_missing(steps)}{claim.caveat}")
    verdict = diagnose(steps, claim)
    hints = []
    if numbers := _steps_among(steps, rows):
        hints.append(_not_whole(claim, numbers))
    could_be_points = claim.has_whole_points and verdict.fault != "wrong order"
    if could_be_points and not any(fault_of_point(steps, Point(*row)) for row in rows):
        as_points = "To judge the rows as points, use --points (in Python, points=True)."
        hints.append(as_points if numbers else AS_POINTS)
    return replace(verdict, message="\n".join([verdict.message, *hints]))


def _none_is_missing(steps: Sequence[Step]) -> str:
    return f"No step is wrong or missing; the last is step {steps[-1].m}."


def _steps_among(steps: Sequence[Step], rows: Sequence[Row]) -> list[int]:
    """Return the steps that the rows are, or no steps unless each row is one, in their order."""
    ahead = iter(steps)
    found = [next((step.m for step in ahead if agrees(row, step)), -1) for row in rows]
    return [] if -1 in found else found


def _not_whole(claim: Claim, numbers: Sequence[int]) -> str:
    """Tell the author of a list with only right rows how to check just those."""
    are_first = numbers[0] <= 1 and numbers[-1] - numbers[0] == len(numbers) - 1
    needs_column = not are_first and STEP_NUMBER not in claim.record(0)
    how = f"number them in a column m and {USE_PARTIAL}" if needs_column else USE_PARTIAL
    return f"Every row is right, but the list is not whole; to check only these steps, {how}."


def are_priced_steps(steps: Sequence[Step], claim: Claim) -> bool:
    """Tell whether each row is a step with its right cost, so that the rows are meant as steps.

    At an infinite λ the cost is a matter of convention, and is not looked at.
    """
    known = {step[1:] for step in steps}
    return all(
        point[:3] in known and (point.lam == math.inf or not fault_of_point(steps, point))
        for point in claim.points()
    )


def step_of_each_row(steps: Sequence[Step], claim: Claim) -> list[int]:
    """Return the steps that a column m names, or else count from the first step of the claim."""
    if (numbers := claim.step_numbers()) is not None:
        return numbers
    first = first_step(steps, claim)
    return [*range(first, first + len(claim.rows))]


def first_step(steps: Sequence[Step], claim: Claim) -> int:
    """Tell whether the first row is step 0 or step 1, by the first row that fits one better."""
    rows = [_entries(claim, k) for k in range(min(len(claim.rows), _ROWS_THAT_TELL_THE_START))]
    from_zero, from_one = ([*map(_right_cells, rows, steps[first:])] for first in (0, 1))
    if from_zero == from_one:
        return 0 if starts_at_zero(steps, claim.rows) else 1
    return 0 if from_zero > from_one else 1


def _entries(claim: Claim, index: int) -> dict[str, PrintedCell]:
    record, values = claim.record(index), zip(COLUMNS, claim.rows[index])
    return {
        name: PrintedCell.of(record[name], value) for name, value in values if value is not None
    }


def _right_cells(entries: dict[str, PrintedCell], step: Step) -> int:
    return sum(entry.is_right_for(by_column(step)[name]) for name, entry in entries.items())


def verify_partial(steps: Sequence[Step], claim: Claim) -> Verification:
    """Check that each row is exactly the step that it stands for."""
    numbers = step_of_each_row(steps, claim)
    for m, row in zip(numbers, claim.rows):
        if m >= len(steps):
            return _beyond_the_last(steps, m)
        if not agrees(row, steps[m]):
            verdict = fault_at_step(steps, m, wrong_step(steps, m, row))
            if other := next((step for step in steps if agrees(row, step)), None):
                hint = f"The row would be right as step {other.m}; a column m numbers the rows."
                return replace(verdict, message=f"{verdict}\n{hint}")
            return verdict
    return Verification(True, f"Correct. {_some_are_right(steps, numbers)}.{claim.caveat}")


def _beyond_the_last(steps: Sequence[Step], m: int) -> Verification:
    cause = f"The delay is already 0 at step {steps[-1].m}, so the list ends there."
    return fault_at_step(steps, m, Finding("extra step", cause))


def _some_are_right(steps: Sequence[Step], numbers: Sequence[int]) -> str:
    count = len(set(numbers))
    listed = f"Step {numbers[0]} is" if count == 1 else f"The {count:,} steps that are listed are"
    return f"{listed} right, of the steps 0 to {steps[-1].m}"


class _Alignment(NamedTuple):
    numbers: list[int | None]
    """The step of each row, or None for a row that is no step."""
    faults: list[tuple[int, Finding]]
    """Each step that is missing or extra, with its number."""


def verify_rounded(steps: Sequence[Step], claim: Claim, *, partial: bool) -> Verification:
    """Judge each cell to its printed digits, and list every one that is wrong."""
    rows = [_entries(claim, index) for index in range(len(claim.rows))]
    if partial:
        named = step_of_each_row(steps, claim)
        if beyond := [m for m in named if m >= len(steps)]:
            verdicts = [_beyond_the_last(steps, beyond[0])]
        else:
            verdicts = []
        numbers = [m if m < len(steps) else None for m in named]
    else:
        numbers, faults = _aligned(steps, rows, first_step(steps, claim))
        verdicts = [fault_at_step(steps, *fault) for fault in faults[:1]]
    readings = [
        Reading(m, name, f"step {m}", entry, by_column(steps[m])[name])
        for m, entries in zip(numbers, rows)
        if m is not None
        for name, entry in entries.items()
    ]
    listed = listing_wrong_cells(readings)
    placed = [m for m in numbers if m is not None]
    if verdicts:
        lines = [verdicts[0].message]
        if listed is not None:
            lines.append(listed.message)
        elif rows and len(placed) == len(rows):
            lines.append(_not_whole(claim, placed))
        cells = () if listed is None else listed.cells
        return replace(verdicts[0], message="\n".join(lines), cells=cells)
    if listed is not None:
        return replace(listed, expected=steps[listed.step or 0])
    scope = f"{_some_are_right(steps, placed)}." if partial else _none_is_missing(steps)
    cells_text = plural(len(readings), "cell")
    return Verification(
        True, f"Correct to the printed digits, in {cells_text}. {scope}{claim.caveat}"
    )


def _aligned(
    steps: Sequence[Step], rows: Sequence[dict[str, PrintedCell]], first: int
) -> _Alignment:
    """Match the rows with the steps, so that one missing row does not make all later ones wrong."""
    found = _Alignment([], [])
    m = first
    for index, entries in enumerate(rows):
        spare = (len(steps) - m) - (len(rows) - index)
        fits = (
            k for k in range(m, m + spare + 1) if _right_cells(entries, steps[k]) == len(entries)
        )
        if (later := next(fits, m)) > m:
            found.faults.append((m, Finding("missing step", f"The next row is step {later}.")))
            m = later
        if spare < 0 and (m == len(steps) or 2 * _right_cells(entries, steps[m]) <= len(entries)):
            found.faults.append((m, Finding("extra step", "The list has too many rows.")))
            found.numbers.append(None)
        else:
            found.numbers.append(m)
            m += 1
    if m < len(steps):
        found.faults.append((m, Finding("missing step", "The list ends before the delay is 0.")))
    return found
