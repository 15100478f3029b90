"""Say where a list of steps in floats goes wrong, and what the fault looks like."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.display import decimal
from exacttst.formats.claims.reading import Claim, Row
from exacttst.oracle.compare.alignment import Alignment
from exacttst.oracle.compare.outcome import Deviation, deviations
from exacttst.oracle.compare.tolerance import Tolerance
from exacttst.results.steps import Step, corners, delay_at


class Cause(NamedTuple):
    """What is wrong with a claim, as a clause, and the value at fault if there is one."""

    words: str
    deviation: Deviation | None


class Mismatch:
    """Explains the first place at which a claim leaves the exact steps.

    `index` is that of the first wrong row. If it lies past the last row, the claim ends too soon.
    """

    def __init__(
        self, steps: Sequence[Step], claim: Claim, tolerance: Tolerance, alignment: Alignment
    ) -> None:
        self._steps, self._claim, self._tolerance = steps, claim, tolerance
        places, self._due = alignment
        self.index = len(places)
        if places and places[-1].m == self._due and not self._is_aimed_at_due():
            self.index -= 1  # The fault is the row that began a step which no row finishes.

    def _is_aimed_at_due(self) -> bool:
        """Tell whether the first row without a place has the λ or the point of the step due."""
        step, tolerance = self._steps[self._due], self._tolerance
        return any(
            (row.lam is not None and tolerance.same_lam(row.lam, step.lam))
            or (row.has_point and tolerance.same_point(row, step))
            for row in self._claim.rows[self.index : self.index + 1]
        )

    def cause(self) -> Cause:
        """Say which step is missing or out of order, or else which row is wrong."""
        rows, steps, due = self._claim.rows, self._steps, self._due
        if self.index == len(rows):
            return Cause(f"step {due} is missing", None)
        row, number = rows[self.index], self._claim.row_number(self.index)
        if any(self._tolerance.matches(row, step) for step in steps[due + 1 :]):
            # The row is right for a later step, so none of its values is at fault.
            for index in range(self.index + 1, len(rows)):
                if self._tolerance.matches(rows[index], steps[due]):
                    place = self._claim.row_number(index)
                    return Cause(f"step {due} is out of order, in row {place}", None)
            return Cause(f"step {due} is missing", None)

        step = self._nearest_step(row)
        fault = next(iter(self._faults(row, step)), None)
        if row.has_point and not self._is_on_the_path(row):
            return Cause(f"row {number} is not on the exact curve", fault)
        return Cause(f"row {number} is not step {step.m}", fault)

    def symptoms(self) -> Iterator[str]:
        """Yield at most one sentence on what the wrong row looks like, as a hint at the bug."""
        rows = self._claim.rows
        if self.index == len(rows):
            yield f"The list ends too soon: the claim has no step {self._due}."
        elif not rows[self.index].is_finite:
            yield "A value is not a finite number."
        elif self._due == len(self._steps):
            yield "The list goes on after the last step."
        else:
            looks = (
                self._merge_symptom,
                self._infinite_lam_symptom,
                self._shift_symptom,
                self._split_symptom,
                self._off_curve_symptom,
            )
            if symptom := next(filter(None, (look() for look in looks)), None):
                yield symptom

    def _merge_symptom(self) -> str | None:
        row, due, tolerance = self._claim.rows[self.index], self._due, self._tolerance
        if not row.has_point or tolerance.same_point(row, self._steps[due]):
            return None
        if any(tolerance.same_point(each, self._steps[due]) for each in self._claim.rows):
            return None
        for step in self._steps[due + 1 :]:
            if tolerance.same_point(row, step):
                return f"It looks as if the steps {due} to {step.m} are merged into one row."
        return None

    def _infinite_lam_symptom(self) -> str | None:
        row, step = self._claim.rows[self.index], self._steps[self._due]
        if self.index and row.lam == math.inf and not self._tolerance.same_lam(row.lam, step.lam):
            return "Its λ is infinite, as if a small gain in α had been taken for 0."
        return None

    def _shift_symptom(self) -> str | None:
        """Describe a row whose point is right and whose λ is wrong, or the other way round."""
        row, tolerance = self._claim.rows[self.index], self._tolerance
        step = self._nearest_step(row)
        wrong = tolerance.wrong_columns(row, step)
        if wrong == ["lambda"] and row.has_point:
            for other in self._steps[max(step.m - 1, 0) : step.m + 2]:
                if tolerance.same_lam(row.lam, other.lam):
                    return f"It looks shifted: step {step.m}'s point has the λ of step {other.m}."
            return "The point is right, and only its λ is shifted."
        if wrong and "lambda" not in wrong and row.lam is not None and not self._split_symptom():
            shifts = [("alpha", row.alpha, step.alpha), ("delay", row.delay, step.delay)]
            amounts = " and ".join(
                f"{name} by {decimal(claimed - exact, 3)}"
                for name, claimed, exact in shifts
                if name in wrong and isinstance(claimed, mpq)
            )
            return f"The λ is right, and the point is shifted: {amounts}."
        return None

    def _split_symptom(self) -> str | None:
        row, step = self._claim.rows[self.index], self._steps[self._due]
        start = self._steps[step.m - 1]
        if not row.has_point or self._tolerance.same_point(row, start):
            return None
        if self._tolerance.on_piece(row, start, step):
            return f"It looks as if step {step.m} is split: the row stops on the way to its corner."
        return None

    def _off_curve_symptom(self) -> str | None:
        row = self._claim.rows[self.index]
        _, alpha, delay = row
        if not (isinstance(alpha, mpq) and isinstance(delay, mpq)) or self._is_on_the_path(row):
            return None
        if alpha < corners(self._steps)[0].alpha or delay < delay_at(self._steps, alpha):
            return "The point lies below the curve: no rule achieves it."
        return "The point lies above the curve: a better rule exists."

    def _is_on_the_path(self, row: Row) -> bool:
        """Tell whether the row lies on the path from step 0 through each corner to α = 1."""
        end = self._steps[-1]._replace(alpha=mpq(1))
        return any(self._tolerance.on_piece(row, *ends) for ends in pairwise([*self._steps, end]))

    def _nearest_step(self, row: Row) -> Step:
        """Return the step that the wrong row was most likely meant to be.

        That is the step that is due or the one before it, since the row may be a faulty step 0 or a
        faulty repeat.
        """

        def distance(step: Step) -> tuple[float, float]:
            """Rank a step by the number of values that differ, and then by their errors."""
            if not (faults := self._faults(row, step)):
                return math.inf, 0  # A step that the row matches cannot explain a fault.
            return len(faults), sum(fault.absolute for fault in faults)

        candidates = self._steps[self._due - 1 : self._due + 1]
        if self.index and self._due == 1:  # An earlier row has been step 0.
            return candidates[-1]
        return min(reversed(candidates), key=distance)

    def _faults(self, row: Row, step: Step) -> list[Deviation]:
        wrong = self._tolerance.wrong_columns(row, step)
        return [each for each in deviations(row, step) if each.column in wrong]
