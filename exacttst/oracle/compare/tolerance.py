"""How far a float may be from the exact value. Even the tolerances are applied exactly."""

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
class Margin:
    """The tolerance for one kind of value."""

    absolute: mpq
    relative: mpq | None
    """None for the default: 1e-11, tightening to 1e-13 so as to allow no more than 1e-7."""

    def around(self, exact: mpq) -> mpq:
        if self.relative is not None:
            return self.absolute + self.relative * exact
        return self.absolute + min(exact / 10**11, max(mpq(1, 10**7), exact / 10**13))

    def admits(self, claimed: Cell | None, exact: mpq) -> bool:
        if claimed is None:
            return True
        return isinstance(claimed, mpq) and abs(claimed - exact) <= self.around(exact)


class Tolerance:
    def __init__(self, rtol: object, atol: object, longest_delay: mpq | int = 1) -> None:
        relative = None if rtol is None else number(rtol, "rtol")
        absolute = number("1e-14" if atol is None else atol, "atol")
        if absolute < 0 or not 0 <= (relative or 0) < 1:
            raise InputError("atol must not be negative, and rtol must be at least 0 and below 1")
        self.lam = Margin(_SMALLEST_DOUBLE, relative)
        self.alpha = Margin(absolute, relative)
        self.delay = Margin(absolute * longest_delay if longest_delay > 1 else absolute, relative)

    def cost(self, lam: mpq) -> Margin:
        """A cost is delay + λ·α, and may be as far off as those two allow."""
        return Margin(self.delay.absolute + lam * self.alpha.absolute, self.delay.relative)

    def same_lam(self, claimed: Cell | None, exact: Multiplier) -> bool:
        if claimed == math.inf:  # So is the nearest double to a λ that is large enough.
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
        """Whether some point of the straight piece is within tolerance of the row's."""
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
