"""What `compare` finds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from gmpy2 import mpq

from exacttst.display import nearest_float
from exacttst.formats.claims.cells import Cell
from exacttst.oracle.compare.deviations import Deviation

Verdict = Literal["same steps", "same curve", "same points", "different curve"]

CONTEXT = 2
"""The rows to show on each side of a fault."""


@dataclass(frozen=True)
class Comparison:
    """True unless the curve is different."""

    verdict: Verdict
    message: str
    split: tuple[int, ...] = ()
    """Exact steps that the claim gives in several rows."""
    merged: tuple[int, ...] = ()
    """Exact steps that the claim joins to a neighbour whose λ is within tolerance."""
    deviation: Deviation | None = field(default=None, compare=False)  # It may hold a NaN.
    """For a different curve, its first fault; otherwise the largest relative error."""
    smallest_gap: mpq | None = None
    """The least (λₘ − λₘ₊₁)/λₘ. Doubles cannot be trusted to resolve less than 2⁻⁵²."""
    excerpt: str = field(default="", repr=False)
    """The claim's rows beside the exact ones, around the first difference."""

    def passes(self, *, strict: bool = False) -> bool:
        if self.verdict == "same curve":
            return not strict
        return self.verdict != "different curve"

    def __bool__(self) -> bool:
        return self.passes()

    def __str__(self) -> str:
        return self.message


def full_report(result: Comparison) -> str:
    return f"{result}\n\n{result.excerpt}".rstrip()


def cell_text(value: Cell | None) -> str:
    return "" if value is None else f"{nearest_float(value):.12g}"


def side_by_side(lines: Iterable[Sequence[str]]) -> str:
    """Rows of cells as aligned text."""
    columns = [column for column in zip(*lines) if any(column[1:])]
    padded = ([cell.ljust(max(map(len, column))) for cell in column] for column in columns)
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded))
