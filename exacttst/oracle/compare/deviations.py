"""How far a claimed float is from the exact value."""

import math
import sys
from collections.abc import Iterable
from typing import NamedTuple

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
