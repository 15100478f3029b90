"""Line up rows of floats with the exact steps. Even the tolerances are applied exactly."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import takewhile
from typing import Any

from gmpy2 import mpq

from exacttst.errors import InputError
from exacttst.model.numbers import finite, number
from exacttst.oracle.claims import Row
from exacttst.results.steps import Step

LAM, ALPHA, DELAY = range(3)
POINT = (ALPHA, DELAY)


class Tolerance:
    def __init__(self, steps: Sequence[Step], rtol: object, atol: object) -> None:
        self.rtol = None if rtol is None else number(rtol, "rtol")
        slack = number("1e-14" if atol is None else atol, "atol")
        if slack < 0 or not 0 <= (self.rtol or 0) < 1:
            raise InputError("atol must not be negative, and rtol must be at least 0 and below 1")
        self.atol = (0, slack, slack * max(mpq(1), steps[0].delay))

    def allowed(self, column: int, exact: mpq) -> mpq:
        if self.rtol is not None:
            return self.atol[column] + self.rtol * exact
        return self.atol[column] + min(exact / 10**11, max(mpq(1, 10**7), exact / 10**13))

    def close(self, column: int, claimed: Any, exact: Any) -> bool:
        if claimed is None or claimed == exact:
            return True
        if exact == math.inf:  # Dividing by a rounding error, where the exact divisor is 0.
            return bool(claimed > 0 and claimed * self.atol[ALPHA] >= 1)
        return isinstance(claimed, mpq) and abs(claimed - exact) <= self.allowed(column, exact)

    def matches(self, row: Row, step: Step, columns: Sequence[int] = (LAM, ALPHA, DELAY)) -> bool:
        return all(self.close(column, row[column], step[column + 1]) for column in columns)

    def on_piece(self, row: Row, start: Step, end: Step) -> bool:
        """Whether some point of the straight piece is within tolerance of the row's."""
        low, high = mpq(0), mpq(1)
        for column in (ALPHA, DELAY):
            claimed, first, last = row[column], finite(start[column + 1]), finite(end[column + 1])
            if claimed is None:
                continue
            slack = self.allowed(column, abs(claimed))
            if first != last:
                ends = sorted((claimed + side - first) / (last - first) for side in (-slack, slack))
                low, high = max(low, ends[0]), min(high, ends[1])
            elif abs(claimed - first) > slack:
                return False
        return bool(low <= high)


def align(
    rows: Sequence[Row], steps: Sequence[Step], tolerance: Tolerance
) -> tuple[list[int], int | None]:
    """The exact step that each row is all or a part of, and the first step that is not found.

    A row may stop short of its step's corner (a split tie), or pass over corners at which the curve
    is straight within tolerance (merged steps).
    """
    owners: list[int] = []
    done = 0  # The last corner that a row has reached.
    for row in rows:
        if not row.is_finite:
            return owners, done + bool(owners)
        if not owners and tolerance.matches(row, steps[0]):
            owners.append(0)
            continue
        covered = _covered(rows[len(owners) - 1], steps, done, tolerance) if done else 0
        due = [*steps[done + 1 : covered + 1], *_straight_run(steps, covered + 1, tolerance)]
        if reached := next((step for step in due if tolerance.matches(row, step)), None):
            done = reached.m
            owners.append(done)
        elif inside := next((step for step in due if _is_part(row, steps, step, tolerance)), None):
            if not owners and inside.lam == math.inf:  # It cannot be told from a wrong step 0.
                return owners, 1
            done = inside.m - 1
            owners.append(inside.m)
        elif _is_idle(row, steps, done, tolerance):
            owners.append(done)
        else:
            return owners, covered + 1
    covered = _covered(rows[-1], steps, done, tolerance) if done else 0
    return owners, covered + 1 if covered + 1 < len(steps) else None


def _covered(row: Row, steps: Sequence[Step], done: int, tolerance: Tolerance) -> int:
    """A row may stand for more corners than the first that it matched."""
    ahead = takewhile(partial(tolerance.matches, row), _after(steps, done))
    return max((step.m for step in ahead), default=done)


def _after(steps: Sequence[Step], m: int) -> Iterator[Step]:
    return (steps[each] for each in range(m + 1, len(steps)))


def _straight_run(steps: Sequence[Step], m: int, tolerance: Tolerance) -> Iterator[Step]:
    """Step m, and those after it whose λ are within tolerance of its own."""
    return takewhile(
        lambda step: tolerance.close(LAM, step.lam, steps[m].lam), _after(steps, m - 1)
    )


def _is_part(row: Row, steps: Sequence[Step], step: Step, tolerance: Tolerance) -> bool:
    return tolerance.close(LAM, row.lam, step.lam) and tolerance.on_piece(
        row, steps[step.m - 1], step
    )


def _is_idle(row: Row, steps: Sequence[Step], done: int, tolerance: Tolerance) -> bool:
    """Rounding can make a step that moves nowhere, or one at λ ≈ 0 beyond the last corner."""
    corner, last = steps[done], done + 1 == len(steps)
    if tolerance.matches(row, corner):
        return True
    if last and abs(row.lam or 0) <= tolerance.atol[DELAY] * 100:
        return tolerance.on_piece(row, corner, corner._replace(alpha=mpq(1)))
    if row.alpha is None or row.delay is None or row.lam is None:
        return False
    in_order = (0 if last else steps[done + 1].lam) < row.lam < corner.lam
    return in_order and tolerance.matches(row, corner, POINT)
