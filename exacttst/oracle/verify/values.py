"""Decide equations between single quantities and numbers, such as λ₂ = 1/3."""

from collections.abc import Callable, Sequence

from exacttst.display import readable
from exacttst.errors import InputError, located
from exacttst.formats.claims.cells import Cell
from exacttst.formats.claims.equations import Equation
from exacttst.oracle.verify.rounding import PrintedCell, Reading, listing_wrong_cells
from exacttst.oracle.verify.verdicts import Counterexample, Verification, combined
from exacttst.results.steps import Step


def entries_of(equations: Sequence[Equation], read: Callable[[object], Cell]) -> list[PrintedCell]:
    """Read the right side of each equation."""
    entries = []
    for subject, written in equations:
        with located(str(subject)):
            entries.append(PrintedCell.of(written, read(written)))
    return entries


def verify_values(
    steps: Sequence[Step],
    horizon: int,
    equations: Sequence[Equation],
    entries: Sequence[PrintedCell],
    *,
    rounded: bool,
) -> Verification:
    """Compare each entry with the quantity that its equation names."""
    readings = []
    for (subject, _), entry in zip(equations, entries):
        is_zero = entry.value == 0 and subject.is_closing_zero(steps)
        if (true := entry.value if is_zero else subject.value(steps)) is None:
            raise InputError(f"{subject.why_absent(steps)} at κ = {horizon}")
        place = str(subject) if subject.m is None else f"step {subject.m}"
        readings.append(Reading(subject.m, subject.column, place, entry, true))
    if rounded and (listed := listing_wrong_cells(readings)) is not None:
        return listed

    verdicts = []
    for (subject, _), (m, _, _, entry, true) in zip(equations, readings):
        if entry.value == true or rounded:
            how = "" if entry.value == true else " to the printed digits"
            verdicts.append(Verification(True, f"Correct{how}. {subject} is {readable(true)}."))
        else:
            claimed = entry.value if isinstance(entry.value, float) else readable(entry.value)
            verdicts.append(
                Verification(
                    False,
                    f"Wrong. {subject} is {readable(true)}, not {claimed}.",
                    "wrong value",
                    m,
                    None if m is None else steps[m],
                    counterexample=Counterexample(horizon, {}, entry.value, true),
                )
            )
    return combined(verdicts)
