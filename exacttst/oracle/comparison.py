"""Judge the output of a float implementation against the exact steps."""

import math
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from gmpy2 import mpq

from exacttst.display import decimal, nearest_float
from exacttst.errors import InputError
from exacttst.model.numbers import finite
from exacttst.model.problem import Problem
from exacttst.oracle.alignment import Tolerance, align
from exacttst.oracle.claims import Row, read_claim
from exacttst.results.curve import solve
from exacttst.results.steps import COLUMNS, Step

Verdict = Literal["same steps", "same curve", "different curve"]


class Deviation(NamedTuple):
    """How far one claimed value is from that of an exact step."""

    step: int
    column: str
    claimed: float
    exact: Any
    absolute: float
    relative: float
    ulps: float

    def __str__(self) -> str:
        return (
            f"step {self.step}, {self.column}: {self.claimed!r} for {decimal(self.exact, 17)} "
            f"(absolute {self.absolute:.2g}, relative {self.relative:.2g}, {self.ulps:.2g} ulp)"
        )


@dataclass(frozen=True)
class Comparison:
    """True unless the curve is different."""

    verdict: Verdict
    message: str
    split: tuple[int, ...]
    """Exact steps that the claim gives in several rows."""
    merged: tuple[int, ...]
    """Exact steps that the claim joins to a neighbour whose λ is within tolerance."""
    deviation: Deviation | None
    """For a different curve, its first fault; otherwise the largest relative error."""
    smallest_gap: mpq | None
    """The least (λₘ − λₘ₊₁)/λₘ. Doubles cannot be trusted to resolve less than 2⁻⁵²."""

    def passes(self, *, strict: bool = False) -> bool:
        return self.verdict == "same steps" or (self.verdict == "same curve" and not strict)

    def __bool__(self) -> bool:
        return self.passes()

    def __str__(self) -> str:
        return self.message


def compare(
    problem: Problem, claim: object, *, rtol: object = None, atol: object = None
) -> Comparison:
    """Compare float output, in any form that `verify` takes, with the exact steps.

    A value x may be off by rtol·x, α by atol more, and a delay by atol·max(1, d₀) more. By default
    atol is 1e-14 and rtol is 1e-11, tightening to 1e-13 so as to allow no more than 1e-7.
    """
    parsed = read_claim(claim)
    if parsed.single_point:
        raise InputError("compare needs a list of steps, not a single point")
    steps, rows = solve(problem).steps, parsed.rows
    tolerance = Tolerance(steps, rtol, atol)
    counts = f"the claim has {len(rows)} rows for the exact steps 0 to {len(steps) - 1}."
    split: list[int] = []
    merged: list[int] = []
    verdict: Verdict

    owners, due = align(rows, steps, tolerance)
    in_step = list(zip(rows, steps[len(rows) < len(steps) :]))
    if 0 <= len(steps) - len(rows) <= 1 and all(tolerance.matches(*pair) for pair in in_step):
        verdict, deviation = "same steps", _worst(in_step)
        lines = [f"all {len(rows)} rows are within tolerance.{parsed.caveat}"]
    elif due is None:
        rows_of = Counter(owners)
        split = [m for m, count in rows_of.items() if count > 1]
        merged = [m for m in range(1, len(steps)) if not rows_of[m]]
        pairs = ((row, steps[m]) for row, m in zip(rows, owners))
        verdict, deviation = "same curve", _worst(p for p in pairs if tolerance.matches(*p))
        lines = [
            counts + parsed.caveat,
            *_listed("Ties are split", split),
            *_listed("Close steps merge", merged),
        ]
    else:
        index = len(owners) - (due in owners[-1:])  # A step that was begun and left is the fault.
        cause, deviation = _fault(rows, steps, index, due, tolerance)
        verdict, lines = "different curve", [f"{cause}; {counts}"]

    if deviation:
        lines.append(f"{'At' if verdict == 'different curve' else 'Largest error at'} {deviation}.")
    gaps = ((1 - finite(b.lam) / a.lam, a.m) for a, b in pairwise(steps) if isinstance(a.lam, mpq))
    gap, m = min(gaps, default=(None, 0))
    if gap is not None:
        lines.append(
            f"The smallest relative gap between two λ is {decimal(gap, 2)} (steps {m} and {m + 1});"
            f" doubles {'can' if gap > mpq(1, 2**52) else 'cannot'} separate them."
        )
    message = f"{verdict.capitalize()}: " + "\n".join(lines)
    return Comparison(verdict, message, tuple(split), tuple(merged), deviation, gap)


def _fault(
    rows: Sequence[Row], steps: Sequence[Step], index: int, due: int, tolerance: Tolerance
) -> tuple[str, Deviation | None]:
    """In words and numbers: the row at `index` is not the step that was `due`."""
    if index == len(rows):
        return f"step {due} is missing", _worst((row, steps[due]) for row in rows[-1:])
    row = rows[index]
    if any(tolerance.matches(row, step) for step in steps[due + 1 :]):
        return f"step {due} is missing", _worst([(row, steps[due])])

    def faults(step: Step) -> list[Deviation]:
        columns = (c for c in range(3) if not tolerance.matches(row, step, [c]))
        return [_deviation(row, step, column) for column in columns]

    # The row may as well be a faulty step 0, or a faulty repeat of the step before.
    candidates = (faults(step) for step in steps[max(due - 1, 0) : due + 1][::-1])
    found = min(candidates, key=lambda each: (len(each), sum(x.absolute for x in each)))
    return f"row {index + 1} is not on the exact curve", next(iter(found), None)


def _deviation(row: Row, step: Step, column: int) -> Deviation:
    claimed, exact = row[column], step[column + 1]
    absolute = relative = ulps = math.nan if claimed != claimed else math.inf
    if isinstance(claimed, mpq) and isinstance(exact, mpq):
        error, ulp = abs(claimed - exact), math.ulp(min(nearest_float(exact), sys.float_info.max))
        absolute, ulps = nearest_float(error), nearest_float(error / mpq(*ulp.as_integer_ratio()))
        relative = nearest_float(error / exact) if exact else math.inf
    return Deviation(
        step.m, COLUMNS[column], nearest_float(claimed), exact, absolute, relative, ulps
    )


def _worst(pairs: Iterable[tuple[Row, Step]]) -> Deviation | None:
    deviations = (
        _deviation(row, step, column)
        for row, step in pairs
        for column in range(3)
        if row[column] not in (None, step[column + 1])
    )
    return max(
        deviations, key=lambda each: each.relative if each.exact else each.absolute, default=None
    )


def _listed(what: str, steps: list[int]) -> list[str]:
    numbers = ", ".join(map(str, steps[:20])) + (", …" if steps[20:] else "")
    return [f"{what} at step{'s' * (len(steps) > 1)} {numbers}."] if steps else []
