"""What `compare` finds."""

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from gmpy2 import mpq

from exacttst.display import decimal, nearest_float
from exacttst.formats.claims.cells import Cell
from exacttst.formats.claims.reading import Row
from exacttst.model.numbers import Multiplier
from exacttst.results.steps import Step, by_column


class Deviation(NamedTuple):
    step: int
    """The number of the exact step or, among points, of the claim's row."""
    column: str
    claimed: float
    exact: Multiplier
    absolute: float
    relative: float
    ulps: float

    def __str__(self) -> str:
        return f"step {self.step}, {error_text(self)}"


def error_text(found: Deviation) -> str:
    return (
        f"{found.column}: {found.claimed!r} for {decimal(found.exact, 17)} "
        f"(absolute {found.absolute:.2g}, relative {found.relative:.2g}, {found.ulps:.2g} ulp)"
    )


def deviation(place: int, column: str, claimed: Cell, exact: Multiplier) -> Deviation:
    rounded = nearest_float(claimed)
    if not (isinstance(claimed, mpq) and isinstance(exact, mpq)):
        size = math.nan if math.isnan(rounded) else math.inf
        return Deviation(place, column, rounded, exact, size, size, size)
    error = abs(claimed - exact)
    ulp = math.ulp(min(nearest_float(exact), sys.float_info.max))
    relative = nearest_float(error / exact) if exact else math.inf
    ulps = nearest_float(error / mpq(*ulp.as_integer_ratio()))
    return Deviation(place, column, rounded, exact, nearest_float(error), relative, ulps)


def deviations(row: Row, step: Step) -> list[Deviation]:
    """For each value that differs, but for an infinity that is the nearest double."""
    return [
        deviation(step.m, name, claimed, exact)
        for claimed, (name, exact) in zip(row, by_column(step).items())
        if claimed is not None
        and claimed != exact
        and not (claimed == math.inf == nearest_float(exact))
    ]


def largest(found: Iterable[Deviation]) -> Deviation | None:
    return max(found, key=lambda each: each.relative if each.exact else each.absolute, default=None)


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
