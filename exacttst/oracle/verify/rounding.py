"""Judge cells to the digits that are printed, and list the wrong ones with their right digits."""

from collections.abc import Sequence
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.display import exact, plural
from exacttst.formats.claims.cells import Cell, cell_text, is_formula
from exacttst.formats.claims.digits import PrintedDecimal, printed_decimal
from exacttst.oracle.verify.verdicts import Verification, WrongCell


class PrintedCell(NamedTuple):
    """One claimed value."""

    value: Cell
    written: object
    decimal: PrintedDecimal | None
    """None if the value is meant exactly."""

    @classmethod
    def of(cls, written: object, value: Cell) -> "PrintedCell":
        """Take a cell that has this value for rounded, if it is written as a decimal."""
        return cls(value, written, printed_decimal(written, value))

    def is_right_for(self, true: Cell) -> bool:
        return self.decimal.is_rounded_from(true) if self.decimal else self.value == true

    def meets(self, low: mpq, high: mpq) -> bool:
        """Tell whether the entry is right for some value of a closed interval."""
        least, most = self.decimal.interval if self.decimal else (self.value, self.value)
        return least <= high and low <= most


class Reading(NamedTuple):
    """An entry at its place in a claim, beside the true value."""

    step: int | None
    column: str
    place: str
    """The words that name its row, such as "step 3"."""
    entry: PrintedCell
    true: Cell

    @property
    def is_right(self) -> bool:
        return self.entry.is_right_for(self.true)

    @property
    def is_cut_short(self) -> bool:
        """Tell whether the entry would be right if decimals were cut off and not rounded."""
        return self.entry.decimal.is_cut_from(self.true) if self.entry.decimal else self.is_right

    def corrected(self) -> WrongCell:
        value, written, decimal = self.entry
        claimed = exact(value) if is_formula(written) else cell_text(written)
        right = decimal.in_the_same_form(self.true) if decimal else exact(self.true)
        return WrongCell(self.step, self.column, claimed, right)


def listing_wrong_cells(readings: Sequence[Reading]) -> Verification | None:
    """Return the verdict that lists each wrong cell, or None if there is none."""
    if not (wrong := [each for each in readings if not each.is_right]):
        return None
    cells = tuple(each.corrected() for each in wrong)
    lines = [f"Wrong in {plural(len(cells), 'cell')}."]
    for each, cell in zip(wrong, cells):
        place = ", ".join(filter(None, [each.place, cell.column]))
        lines.append(f"  {place}: {cell.claimed} should be {cell.right}")
    if all(each.is_cut_short for each in readings):
        lines.append("The digits were cut short instead of rounded: truncation gives every cell.")
    return Verification(False, "\n".join(lines), "wrong value", cells[0].step, cells=cells)
