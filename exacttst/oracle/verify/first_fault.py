"""Name the first fault in a claimed list of steps, given the true ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from gmpy2 import mpq

from exacttst.display import readable
from exacttst.formats.claims.reading import Claim, Row
from exacttst.model.numbers import finite
from exacttst.oracle.verify.verdicts import (
    Finding,
    Verification,
    Witness,
    difference_text,
    off_the_curve,
    optimum_text,
)
from exacttst.results.steps import Step, by_column, corners


def agrees(row: Row, step: Step) -> bool:
    """Tell whether each value that the row gives is exactly that of the step."""
    return (
        (row.lam is None or row.lam == step.lam)
        and (row.alpha is None or row.alpha == step.alpha)
        and (row.delay is None or row.delay == step.delay)
    )


def diagnose(steps: Sequence[Step], claim: Claim) -> Verification:
    """Return the verdict on a list that is meant to be whole, and is known to be wrong."""
    first = 0 if starts_at_zero(steps, claim.rows) else 1
    right = takewhile(lambda pair: agrees(*pair), zip(claim.rows, steps[first:]))
    index = sum(1 for _ in right)
    m = first + index
    if m == len(steps):
        finding = Finding("extra step", "The delay is already 0, so the list ends.")
    else:
        finding = _Mismatch(steps, claim, m, index).finding()
    return fault_at_step(steps, m, finding)


def fault_at_step(steps: Sequence[Step], m: int, finding: Finding) -> Verification:
    """Return the verdict that states a finding, and then what step m really is."""
    fault, cause, witness = finding
    if m >= len(steps):
        true, correction = None, f"There is no step {m}."
    else:
        true = steps[m]
        values = ", ".join(f"{name} = {readable(x)}" for name, x in by_column(true).items())
        correction = f"The true step {m} has {values}."
    message = f"Wrong at step {m} ({fault}). {cause}\n{correction}"
    return Verification(False, message, fault, m, true, witness)


def starts_at_zero(steps: Sequence[Step], rows: Sequence[Row]) -> bool:
    """Tell whether the first row is meant for step 0, though it may be wrong."""

    def is_initial(row: Row) -> bool:
        return row.alpha == steps[0].alpha if row.lam is None else row.lam == math.inf

    if any(row.delay == steps[0].delay for row in rows):
        return True
    initial_steps_after_zero = corners(steps)[0].m
    return len(list(takewhile(is_initial, rows[:2]))) > initial_steps_after_zero


@dataclass(frozen=True)
class _Mismatch:
    """The first place where a list goes wrong: the row at `index` should be step m, and is not."""

    steps: Sequence[Step]
    claim: Claim
    m: int
    index: int

    def finding(self) -> Finding:
        if self.index == len(self.claim.rows):
            return self._missing()
        row = self.claim.rows[self.index]
        if self.index and agrees(row, self.steps[self.m - 1]):
            return Finding("extra step", "It repeats the step before.")
        if later := next((step for step in self.steps[self.m + 1 :] if agrees(row, step)), None):
            return self._out_of_order(later) or self._missing()
        return wrong_step(self.steps, self.m, row)

    def _out_of_order(self, later: Step) -> Finding | None:
        rows, number = self.claim.rows, self.claim.row_number
        for index in range(self.index + 1, len(rows)):
            if not agrees(rows[index], self.steps[self.m]):
                continue
            if index - self.index == later.m - self.m:
                one, other = sorted((number(self.index), number(index)))
                return Finding("wrong order", f"Rows {one} and {other} are swapped.")
            places = f"Row {number(self.index)} is step {later.m}, and row {number(index)} is"
            return Finding("wrong order", f"{places} step {self.m}.")
        return None

    def _missing(self) -> Finding:
        """Show a missing step by a λ between its own and the next, where it alone is optimal."""
        true = corners(self.steps)[0] if self.m == 0 else self.steps[self.m]
        lower = finite(self.steps[true.m + 1].lam) if true.m + 1 < len(self.steps) else mpq(0)
        lam = (true.lam + lower) / 2 if isinstance(true.lam, mpq) else 2 * lower + 1
        witness = Witness(lam, true.alpha, true.delay)

        def costs_more(row: Row) -> bool:
            if isinstance(row.alpha, mpq) and isinstance(row.delay, mpq):
                return row.delay + lam * row.alpha > true.delay + lam * true.alpha
            return False

        beats_all = self.claim.rows and all(map(costs_more, self.claim.rows))
        comparison = ", less than any claimed point" if beats_all else ""
        return Finding("missing step", f"{optimum_text(witness)}{comparison}.", witness)


def wrong_step(steps: Sequence[Step], m: int, row: Row) -> Finding:
    """Say how a row that is meant as step m differs from it."""
    true = steps[m]
    differences = " and ".join(
        difference_text(name, claimed, value)
        for claimed, (name, value) in zip(row, by_column(true).items())
        if claimed is not None and claimed != value
    )
    if m == 0:
        return Finding("wrong value", f"Step 0 is the complete tree, but {differences}.")
    cause = f"The claim's {differences}."
    if not row.is_finite:
        return Finding("wrong value", cause)

    _, alpha, delay = row
    corner = Witness(true.lam, true.alpha, true.delay)
    is_corner = (alpha, delay) == (true.alpha, true.delay)
    if is_corner or not (isinstance(alpha, mpq) and isinstance(delay, mpq)):
        tie = f", as much as step {m - 1}" if isinstance(true.lam, mpq) else ""
        return Finding("wrong value", f"{cause} {optimum_text(corner)}{tie}.", corner)
    if _on_the_way(alpha, delay, steps[m - 1], true):
        cause = "Its point is no new corner: the curve runs straight on."
        return Finding("extra step", cause, corner)
    if miss := off_the_curve(steps, alpha, delay):
        return miss._replace(cause=f"{cause} {miss.cause}")
    return Finding("wrong value", cause, corner)


def _on_the_way(alpha: mpq, delay: mpq, start: Step, end: Step) -> bool:
    """Tell whether a point lies on the straight piece between two steps, short of its end."""
    share = (delay - end.delay) / (start.delay - end.delay)
    return 0 < share <= 1 and alpha == end.alpha + share * (start.alpha - end.alpha)
