"""How far a float may be from the exact value. The tolerances are applied in exact numbers."""

import math
from dataclasses import dataclass

from gmpy2 import mpq

from exacttst.display import nearest_float
from exacttst.errors import InputError
from exacttst.formats.claims.cells import Cell
from exacttst.formats.claims.reading import Row
from exacttst.model.numbers import Multiplier, number
from exacttst.results.steps import COLUMNS, Step

_SMALLEST_DOUBLE = mpq(1, 2**1074)


@dataclass(frozen=True)
class Allowance:
    """The error that is allowed in one kind of value, such as α."""

    absolute: mpq
    relative: mpq | None
    """None stands for the default, which is 1e-11. For large values that tightens, down to 1e-13,
    to keep the error allowed at 1e-7.
    """

    def around(self, exact: mpq) -> mpq:
        """Return the largest error that is allowed around this exact value."""
        if self.relative is not None:
            return self.absolute + self.relative * exact
        return self.absolute + min(exact / 10**11, max(mpq(1, 10**7), exact / 10**13))

    def admits(self, claimed: Cell | None, exact: mpq) -> bool:
        """Tell whether a claimed value is close enough. A value that the claim omits always is."""
        if claimed is None:
            return True
        return isinstance(claimed, mpq) and abs(claimed - exact) <= self.around(exact)


class Tolerance:
    """The allowances for λ, α, a delay and a cost that follow from the user's rtol and atol.

    `longest_delay` is d₀. A delay is a sum of terms that large, so its absolute allowance grows
    with it.
    """

    def __init__(self, rtol: object, atol: object, longest_delay: mpq | int = 1) -> None:
        relative = None if rtol is None else number(rtol, "rtol")
        absolute = number("1e-14" if atol is None else atol, "atol")
        if absolute < 0 or not 0 <= (relative or 0) < 1:
            raise InputError("atol must not be negative, and rtol must be at least 0 and below 1")
        self.lam = Allowance(_SMALLEST_DOUBLE, relative)
        self.alpha = Allowance(absolute, relative)
        self.delay = Allowance(
            absolute * longest_delay if longest_delay > 1 else absolute, relative
        )

    def cost(self, lam: mpq) -> Allowance:
        """Return the allowance for a cost delay + λ·α, which is as much as its two terms allow."""
        return Allowance(self.delay.absolute + lam * self.alpha.absolute, self.delay.relative)

    def same_lam(self, claimed: Cell | None, exact: Multiplier) -> bool:
        if claimed == math.inf:  # That is also right for a finite λ beyond the largest double.
            return nearest_float(exact) == math.inf
        if isinstance(exact, mpq):
            return self.lam.admits(claimed, exact)
        # A huge λ comes from dividing by a rounding error, where the exact divisor is 0.
        return claimed is None or (isinstance(claimed, mpq) and claimed * self.alpha.absolute >= 1)

    def same_point(self, row: Row, step: Step) -> bool:
        return self.alpha.admits(row.alpha, step.alpha) and self.delay.admits(row.delay, step.delay)

    def matches(self, row: Row, step: Step) -> bool:
        return self.same_lam(row.lam, step.lam) and self.same_point(row, step)

    def wrong_columns(self, row: Row, step: Step) -> list[str]:
        verdicts = (
            self.same_lam(row.lam, step.lam),
            self.alpha.admits(row.alpha, step.alpha),
            self.delay.admits(row.delay, step.delay),
        )
        return [name for name, right in zip(COLUMNS, verdicts) if not right]

    def on_piece(self, row: Row, start: Step, end: Step) -> bool:
        """Tell whether the row's point is within tolerance of the segment between two corners."""
        low, high = mpq(0), mpq(1)  # The part of the piece that is still in question.
        for claimed, margin, first, last in (
            (row.alpha, self.alpha, start.alpha, end.alpha),
            (row.delay, self.delay, start.delay, end.delay),
        ):
            if claimed is None:
                continue
            if not isinstance(claimed, mpq):
                return False
            slack = margin.around(abs(claimed))
            if first != last:
                ends = sorted((claimed + side - first) / (last - first) for side in (-slack, slack))
                low, high = max(low, ends[0]), min(high, ends[1])
            elif abs(claimed - first) > slack:
                return False
        return low <= high
