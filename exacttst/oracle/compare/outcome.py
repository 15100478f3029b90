"""The result of `compare`, and the pieces from which its messages are made."""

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
    """How far one claimed float is from the exact value.

    `column` names the value, such as "lambda". Where proven bounds gave the verdict, `exact` is the
    nearer bound. The size of the error is given three times: `absolute`, `relative` to the exact
    value, and in `ulps`, which are units in the last place of a double.
    """

    step: int
    """The number of the exact step or, if points were compared, the number of the claim's row."""
    column: str
    claimed: float
    exact: Multiplier
    absolute: float
    relative: float
    ulps: float

    def __str__(self) -> str:
        return f"step {self.step}, {error_text(self)}"


def error_text(found: Deviation) -> str:
    """Write the claimed value, the exact one and the size of the error, without the place."""
    return (
        f"{found.column}: {found.claimed!r} for {decimal(found.exact, 17)} "
        f"(absolute {found.absolute:.2g}, relative {found.relative:.2g}, {found.ulps:.2g} ulp)"
    )


def deviation(place: int, column: str, claimed: Cell, exact: Multiplier) -> Deviation:
    """Measure the error of one value. `place` is the number of its step or row."""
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
    """Return a deviation for each value of the row that differs from the step's.

    An infinity does not differ from an exact value that is beyond the largest double.
    """
    return [
        deviation(step.m, name, claimed, exact)
        for claimed, (name, exact) in zip(row, by_column(step).items())
        if claimed is not None
        and claimed != exact
        and not (claimed == math.inf == nearest_float(exact))
    ]


def largest(found: Iterable[Deviation]) -> Deviation | None:
    """Return the deviation with the largest relative error. Around 0, the absolute error counts."""
    return max(found, key=lambda each: each.relative if each.exact else each.absolute, default=None)


Verdict = Literal["same steps", "same curve", "same points", "different curve"]

ROWS_AROUND_FAULT = 2
"""How many rows an excerpt shows on each side of a fault."""


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`. As a condition it is true unless the curve is different.

    `message` explains the `verdict`, which is one of these:

    - "same steps": there is one row for each step, and each value is within tolerance.
    - "same curve": the rows trace the exact curve, but they split ties or merge close steps.
    - "same points": the rows were judged as points, and each is within tolerance.
    - "different curve": the claim is wrong.

    `split` has the numbers of the exact steps that the claim gives in several rows, and `merged` of
    those that it joins to a neighbour whose λ is within tolerance. `deviation` is the first wrong
    value of a different curve, and otherwise the largest relative error.

    `smallest_gap` is the least (λₘ − λₘ₊₁)/λₘ of the exact steps; doubles cannot be trusted to
    resolve less than 2⁻⁵². `excerpt` sets the claim's rows beside the exact ones, around the first
    difference.
    """

    verdict: Verdict
    message: str
    split: tuple[int, ...] = ()
    merged: tuple[int, ...] = ()
    deviation: Deviation | None = field(default=None, compare=False)  # It may hold a NaN.
    smallest_gap: mpq | None = None
    excerpt: str = field(default="", repr=False)

    def passes(self, *, strict: bool = False) -> bool:
        """Tell whether the claim is right. With `strict`, split ties and merged steps fail too."""
        if self.verdict == "same curve":
            return not strict
        return self.verdict != "different curve"

    def __bool__(self) -> bool:
        return self.passes()

    def __str__(self) -> str:
        return self.message


def full_report(result: Comparison) -> str:
    """Return the message, followed by the excerpt if there is one."""
    return f"{result}\n\n{result.excerpt}".rstrip()


def cell_text(value: Cell | None) -> str:
    """Write a value with 12 digits, or nothing if the claim omits it."""
    return "" if value is None else f"{nearest_float(value):.12g}"


def side_by_side(lines: Iterable[Sequence[str]]) -> str:
    """Align a header and rows of cells as text. A column that is empty in each row is left out."""
    columns = [column for column in zip(*lines) if any(column[1:])]
    padded = ([cell.ljust(max(map(len, column))) for cell in column] for column in columns)
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded))
