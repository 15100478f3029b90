"""Judge a list of steps in floats against the exact steps."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.display import decimal, plural
from exacttst.engine.beliefs import ROOT, curve_budget, fold
from exacttst.formats.claims.reading import Claim
from exacttst.model.numbers import finite
from exacttst.model.problem import Problem, build_chain
from exacttst.model.rounding import listed
from exacttst.oracle.compare.alignment import Alignment, Place, align
from exacttst.oracle.compare.likely_causes import Mismatch
from exacttst.oracle.compare.outcome import (
    ROWS_AROUND_FAULT,
    Comparison,
    Deviation,
    Verdict,
    cell_text,
    deviations,
    largest,
    side_by_side,
)
from exacttst.oracle.compare.tolerance import Tolerance
from exacttst.results.steps import COLUMNS, Step, by_column


class _Gap(NamedTuple):
    """The gap between the λ of step m and that of the next step, relative to the former."""

    size: mpq
    m: int


def compare_steps(
    problem: Problem, steps: Sequence[Step], claim: Claim, tolerance: Tolerance
) -> Comparison:
    """Judge the rows of a claim as the list of all the steps. `steps` are the exact ones."""
    rows = claim.rows
    first = len(steps) - len(rows)  # A claim may leave out step 0.
    if first in (0, 1) and all(map(tolerance.matches, rows, steps[first:])):
        worst = largest(each for pair in zip(rows, steps[first:]) for each in deviations(*pair))
        subject = "the one row is" if len(rows) == 1 else f"all {len(rows)} rows are"
        return _result("same steps", [f"{subject} within tolerance.{claim.caveat}"], worst, steps)

    alignment = align(rows, steps, tolerance, lambda: _least_saving(problem))
    if len(alignment.places) == len(rows) and alignment.due == len(steps):
        return _same_curve(steps, claim, alignment.places)
    return _different_curve(steps, claim, tolerance, alignment)


def _least_saving(problem: Problem) -> mpq:
    """Return the least delay that a single pruning can save at no cost in α.

    That is the least positive c(y) among the histories y with h(y) = 0. The histories that share a
    belief state differ only by a factor, so the lightest of each state is enough.
    """
    graph = fold(build_chain(problem), curve_budget())
    lightest = {ROOT: 1}
    for state, edges in enumerate(graph.children):
        for child, factor in edges:
            weight = lightest[state] * factor
            lightest[child] = min(weight, lightest.get(child, weight))
    free = (state for state in lightest if graph.c[state] and not graph.h[state])
    return mpq(min(lightest[state] * graph.c[state] for state in free), graph.unit)


def _same_curve(steps: Sequence[Step], claim: Claim, places: Sequence[Place]) -> Comparison:
    """Report on a claim that traces the exact curve, but not with one row for each step."""
    rows_of = Counter(place.m for place in places)
    moves_of = Counter(place.m for place in places if place.role != "idle")
    ties = [m for m, count in moves_of.items() if count > 1]
    merged = [m for m in range(1, len(steps)) if not rows_of[m]]
    idle = [index for index, place in enumerate(places) if place.role == "idle"]
    split = sorted({*ties, *(places[index].m for index in idle)})
    lines = [
        _count_sentence(steps, claim) + claim.caveat,
        *_numbered_sentence("Ties are split at step", ties),
        *_numbered_sentence("Close steps merge at step", merged),
        *_numbered_sentence("No delay is saved in row", sorted(map(claim.row_number, idle))),
    ]
    worst = largest(
        each
        for row, place in zip(claim.rows, places)
        if place.role == "corner"
        for each in deviations(row, steps[place.m])
    )

    m = min([*split, *merged], default=0)
    index = next((index for index, place in enumerate(places) if place.m >= m), len(places))
    result = _result("same curve", lines, worst, steps)
    excerpt = _excerpt(steps, claim, m, index)
    return replace(result, split=tuple(split), merged=tuple(merged), excerpt=excerpt)


def _different_curve(
    steps: Sequence[Step], claim: Claim, tolerance: Tolerance, alignment: Alignment
) -> Comparison:
    mismatch = Mismatch(steps, claim, tolerance, alignment)
    cause, fault = mismatch.cause()
    lines = [f"{cause}; {_count_sentence(steps, claim)}", *mismatch.symptoms()]
    m = fault.step if fault else alignment.due
    excerpt = _excerpt(steps, claim, m, mismatch.index)
    return replace(_result("different curve", lines, fault, steps), excerpt=excerpt)


def _result(
    verdict: Verdict, lines: list[str], found: Deviation | None, steps: Sequence[Step]
) -> Comparison:
    """Complete a message with the error that was found, and with the smallest gap between λ."""
    if found:
        lead = "At" if verdict == "different curve" else "Largest error at"
        lines.append(f"{lead} {found}.")
    if gap := min(_gaps(steps), default=None):
        can = "can" if gap.size > mpq(1, 2**52) else "cannot"
        lines.append(
            f"The smallest relative gap between two λ is {decimal(gap.size, 2)} "
            f"(steps {gap.m} and {gap.m + 1}); doubles {can} separate them."
        )
    message = f"{verdict.capitalize()}: " + "\n".join(lines)
    return Comparison(verdict, message, deviation=found, smallest_gap=gap.size if gap else None)


def _gaps(steps: Sequence[Step]) -> Iterator[_Gap]:
    for step, following in pairwise(steps):
        if isinstance(step.lam, mpq):
            yield _Gap(1 - finite(following.lam) / step.lam, step.m)


def _count_sentence(steps: Sequence[Step], claim: Claim) -> str:
    return f"the claim has {plural(len(claim.rows), 'row')} for the exact steps 0 to {steps[-1].m}."


def _numbered_sentence(words: str, numbers: Sequence[int]) -> list[str]:
    """Return one sentence that lists the numbers after the words, or none if there are none."""
    if not numbers:
        return []
    ending = "s" if len(numbers) > 1 else ""
    return [f"{words}{ending} {listed([str(each) for each in numbers], most=20)}."]


def _excerpt(steps: Sequence[Step], claim: Claim, m: int, index: int) -> str:
    """Show the row at `index` beside step m, each among its neighbours."""
    before = min(ROWS_AROUND_FAULT, m, index)
    shown_rows = range(index - before, min(index + ROWS_AROUND_FAULT + 1, len(claim.rows)))
    claimed = ([str(claim.row_number(i)), *map(cell_text, claim.rows[i])] for i in shown_rows)
    exact = (
        [str(step.m), *map(cell_text, by_column(step).values())]
        for step in steps[m - before : m + ROWS_AROUND_FAULT + 1]
    )
    lines = [["", "row", *COLUMNS, "|", "step", *COLUMNS]]
    for position, (left, right) in enumerate(zip_longest(claimed, exact, fillvalue=[""] * 4)):
        lines.append([">" if position == before else "", *left, "|", *right])
    return side_by_side(lines)
