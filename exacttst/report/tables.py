"""Tables for people to read."""

from collections.abc import Iterable, Sequence
from typing import IO

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from exacttst.display import abbreviated, ends, history_text
from exacttst.model.problem import title
from exacttst.results.curve import Curve
from exacttst.results.steps import HEADER, table_rows


def write_table(out: IO[str], header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Never wrapped or clipped to the terminal: a clipped number would be a wrong one."""
    columns = (Column(Text(name), no_wrap=True) for name in header)
    table = Table(
        *columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(width=10**7, color_system=None, legacy_windows=False)
    for line in console.render_lines(table, pad=False):
        out.write("".join(segment.text for segment in line).rstrip() + "\n")


def write_curve(out: IO[str], curve: Curve, *, most: int, examples: bool) -> None:
    rows = list(table_rows(curve.steps, most))
    for row, m in zip(rows, ends(len(curve.steps), most)):
        pruned = curve.pruned(m or 0, examples=3 * examples)
        row.append(abbreviated(pruned.subtrees, 15) if m else "")
        if examples:
            more = [] if pruned.subtrees == len(pruned.examples) else ["and more"]
            row.append(", ".join([*map(history_text, pruned.examples), *more]))
    out.write(f"{title(curve.problem)}: steps 0 to {len(curve.steps) - 1:,}\n\n")
    write_table(out, [*HEADER, "subtrees cut", *["at"] * examples], rows)
    notes = []
    if len(curve.steps) > most:
        notes.append(f"{len(curve.steps) - most:,} steps are not shown: raise --rows to see them.")
    if any("…" in cell for row in rows for cell in row):
        notes.append("… marks digits left out.")
    if notes:
        out.write(f"\n{' '.join(notes)} --format json or csv gives everything.\n")
