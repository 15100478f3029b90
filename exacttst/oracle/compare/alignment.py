"""Work out which exact step each row of a claim stands for.

A correct program in floats need not give one row for each step. Rounding may split a tie, so that a
row stops short of its step's corner. It may merge steps whose λ are within tolerance, so that a row
passes over corners. And it may add a row that does not move at all.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Literal, NamedTuple

from gmpy2 import mpq

from exacttst.formats.claims.reading import Row
from exacttst.model.numbers import Multiplier
from exacttst.oracle.compare.tolerance import Tolerance
from exacttst.results.steps import Step


class Place(NamedTuple):
    """The step m that a row belongs to, and the role that the row has in it.

    The row is the step's "corner", or a "part" of the way there, or an "idle" row that comes after
    the corner and saves no delay.
    """

    m: int
    role: Literal["corner", "part", "idle"]


class Alignment(NamedTuple):
    """How far the rows of a claim follow the exact steps."""

    places: list[Place]
    """The place of each row, up to the first row that fits nowhere."""
    due: int
    """The first step that those rows do not reach, or the number of steps if they reach all."""


def align(
    rows: Sequence[Row],
    steps: Sequence[Step],
    tolerance: Tolerance,
    least_saving: Callable[[], mpq],
) -> Alignment:
    """Give a place among the steps to as many rows as possible, from the first on.

    A claim may leave out step 0, and its first row may look like both step 0 and a part of step 1.
    So both readings are tried, and the one that explains more rows wins.

    `least_saving` computes the least delay that any pruning at λ = ∞ saves. That is costly, so it
    is called only where it is needed.
    """
    aligner = _Aligner(steps, tolerance, least_saving)
    readings = []
    if rows and tolerance.matches(rows[0], steps[0]):
        readings.append(aligner.follow(rows, [Place(0, "corner")]))
    readings.append(aligner.follow(rows, []))
    return max(readings, key=lambda reading: (len(reading.places), reading.due))


@dataclass(frozen=True)
class _Aligner:
    """Walks along the rows and the exact steps together.

    Throughout, `done` is the last step whose corner a row has matched, and `due` is the first step
    that no row covers yet. They differ by more than 1 if a row is within tolerance of several
    steps.
    """

    steps: Sequence[Step]
    tolerance: Tolerance
    least_saving: Callable[[], mpq]

    def follow(self, rows: Sequence[Row], places: list[Place]) -> Alignment:
        """Extend `places`, which has those of the first rows, until a row fits nowhere."""
        done = 0
        due = 1
        for row in rows[len(places) :]:
            place = self._place(row, done, due, is_first=not places)
            if place is None:
                break
            places.append(place)
            done = place.m - 1 if place.role == "part" else place.m
            due = self._last_step_matched(row, done) + 1
        return Alignment(places, due)

    def _place(self, row: Row, done: int, due: int, *, is_first: bool) -> Place | None:
        """Return the place of the next row, or None if it has none."""
        steps, tolerance = self.steps, self.tolerance
        if not row.is_finite:
            return None
        candidates = [*steps[done + 1 : due], *self._steps_of_like_lam(due)]
        for step in candidates:
            if tolerance.matches(row, step):
                return Place(step.m, "corner")
        for step in candidates:
            on_the_way = tolerance.on_piece(row, steps[step.m - 1], step)
            if on_the_way and tolerance.same_lam(row.lam, step.lam):
                is_wrong_start = is_first and step.lam == math.inf and self._saves_too_little(row)
                return None if is_wrong_start else Place(step.m, "part")
        # A first row at the point of step 0 is step 0, and must have its λ.
        if self._is_past_the_end(row, done) or (not is_first and self._stays_at_corner(row, done)):
            return Place(done, "idle")
        return None

    def _saves_too_little(self, row: Row) -> bool:
        """Tell whether the row is nearer to step 0 than any pruning at λ = ∞ could bring it.

        Nothing else tells a step 0 whose delay is too short from a part of a step 1 at λ = ∞.
        """
        longest = self.steps[0].delay - self.least_saving()
        return row.delay is not None and row.delay > longest + self.tolerance.delay.around(longest)

    def _last_step_matched(self, row: Row, done: int) -> int:
        """Return the last step in the unbroken run after `done` that this one row matches."""
        ahead = takewhile(
            lambda step: self.tolerance.matches(row, step), self._steps_from(done + 1)
        )
        return max((step.m for step in ahead), default=done)

    def _steps_from(self, m: int) -> Iterator[Step]:
        return (self.steps[each] for each in range(m, len(self.steps)))

    def _steps_of_like_lam(self, m: int) -> Iterator[Step]:
        """Yield step m, and the steps after it whose λ are within tolerance of its λ."""
        return takewhile(
            lambda step: self.tolerance.same_lam(step.lam, self.steps[m].lam), self._steps_from(m)
        )

    def _stays_at_corner(self, row: Row, done: int) -> bool:
        """Tell whether the row stays at the last corner.

        Rounding can make a step that moves nowhere, at any λ for which that corner is optimal.
        """
        corner = self.steps[done]
        if self.tolerance.matches(row, corner):
            return True
        if row.alpha is None or row.delay is None or row.lam is None:
            return False
        next_lam: Multiplier = self.steps[done + 1].lam if done + 1 < len(self.steps) else mpq(0)
        return next_lam < row.lam < corner.lam and self.tolerance.same_point(row, corner)

    def _is_past_the_end(self, row: Row, done: int) -> bool:
        """Tell whether the row is a step at λ ≈ 0 beyond the last corner, as rounding can make."""
        last = self.steps[-1]
        if done != last.m:
            return False
        tiny = self.tolerance.delay.absolute * 100
        is_tiny = row.lam is None or -tiny <= row.lam <= tiny
        return is_tiny and self.tolerance.on_piece(row, last, last._replace(alpha=mpq(1)))
