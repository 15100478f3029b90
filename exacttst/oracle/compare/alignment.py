"""Line up rows of floats with the exact steps.

A row may stop short of its step's corner (a split tie), pass over corners at which the curve is
straight within tolerance (merged steps), or move nowhere.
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
    """What a row is of step m: its corner, a part of the way there, or an idle move after it."""

    m: int
    role: Literal["corner", "part", "idle"]


class Alignment(NamedTuple):
    places: list[Place]
    """For each row, up to the first that has none."""
    due: int
    """The first step that those rows do not reach. If they reach all, the number of steps."""


def align(
    rows: Sequence[Row],
    steps: Sequence[Step],
    tolerance: Tolerance,
    least_saving: Callable[[], mpq],
) -> Alignment:
    """The first row may be step 0 or not, and may look like both. The better reading counts."""
    aligner = _Aligner(steps, tolerance, least_saving)
    readings = []
    if rows and tolerance.matches(rows[0], steps[0]):
        readings.append(aligner.follow(rows, [Place(0, "corner")]))
    readings.append(aligner.follow(rows, []))
    return max(readings, key=lambda reading: (len(reading.places), reading.due))


@dataclass(frozen=True)
class _Aligner:
    steps: Sequence[Step]
    tolerance: Tolerance
    least_saving: Callable[[], mpq]
    """No pruning at λ = ∞ saves less delay than this."""

    def follow(self, rows: Sequence[Row], places: list[Place]) -> Alignment:
        """Add the places of the other rows to those that are given."""
        done = 0  # The last corner that a row has reached.
        due = 1
        for row in rows[len(places) :]:
            place = self._place(row, done, due, is_first=not places)
            if place is None:
                break
            places.append(place)
            done = place.m - 1 if place.role == "part" else place.m
            due = self._covered(row, done) + 1
        return Alignment(places, due)

    def _place(self, row: Row, done: int, due: int, *, is_first: bool) -> Place | None:
        steps, tolerance = self.steps, self.tolerance
        if not row.is_finite:
            return None
        candidates = [*steps[done + 1 : due], *self._straight_run(due)]
        for step in candidates:
            if tolerance.matches(row, step):
                return Place(step.m, "corner")
        for step in candidates:
            on_the_way = tolerance.on_piece(row, steps[step.m - 1], step)
            if on_the_way and tolerance.same_lam(row.lam, step.lam):
                is_wrong_start = is_first and step.lam == math.inf and self._saves_too_little(row)
                return None if is_wrong_start else Place(step.m, "part")
        # A first row at the point of step 0 is step 0, and must have its λ.
        if self._is_past_the_end(row, done) or (not is_first and self._stays(row, done)):
            return Place(done, "idle")
        return None

    def _saves_too_little(self, row: Row) -> bool:
        """Only this tells a step 0 whose delay is too short from a part of a step at λ = ∞."""
        longest = self.steps[0].delay - self.least_saving()
        return row.delay is not None and row.delay > longest + self.tolerance.delay.around(longest)

    def _covered(self, row: Row, done: int) -> int:
        """A row may stand for more corners than the first that it matched."""
        ahead = takewhile(lambda step: self.tolerance.matches(row, step), self._from(done + 1))
        return max((step.m for step in ahead), default=done)

    def _from(self, m: int) -> Iterator[Step]:
        return (self.steps[each] for each in range(m, len(self.steps)))

    def _straight_run(self, m: int) -> Iterator[Step]:
        """Step m, and those after it whose λ are within tolerance of its own."""
        return takewhile(
            lambda step: self.tolerance.same_lam(step.lam, self.steps[m].lam), self._from(m)
        )

    def _stays(self, row: Row, done: int) -> bool:
        """Rounding can make a step that moves nowhere, at any λ where that corner is optimal."""
        corner = self.steps[done]
        if self.tolerance.matches(row, corner):
            return True
        if row.alpha is None or row.delay is None or row.lam is None:
            return False
        next_lam: Multiplier = self.steps[done + 1].lam if done + 1 < len(self.steps) else mpq(0)
        return next_lam < row.lam < corner.lam and self.tolerance.same_point(row, corner)

    def _is_past_the_end(self, row: Row, done: int) -> bool:
        """Rounding can also make a step at λ ≈ 0, beyond the last corner."""
        last = self.steps[-1]
        if done != last.m:
            return False
        tiny = self.tolerance.delay.absolute * 100
        is_tiny = row.lam is None or -tiny <= row.lam <= tiny
        return is_tiny and self.tolerance.on_piece(row, last, last._replace(alpha=mpq(1)))
