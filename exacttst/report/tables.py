"""Tables and paragraphs for people to read.

A number is never clipped to fit, since it would then be a wrong number. On a terminal that is too
narrow for the exact values, decimals take their place.
"""

import shutil
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import IO, NamedTuple

from gmpy2 import mpq
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from exacttst.display import abbreviated, decimal, ends, exact, history_text
from exacttst.model.numbers import Multiplier
from exacttst.model.problem import Problem, title
from exacttst.results.curve import Curve
from exacttst.results.steps import Step

_Writer = Callable[[Multiplier], str]

_COLUMN_GAP = 2
_FULL_OUTPUT_NOTE = "--format json or csv gives everything."
_ROUNDED_NOTE = "The exact values are too wide for this screen."


class _Column(NamedTuple):
    name: str
    cells: list[str]

    @property
    def width(self) -> int:
        return max(cell_len(line) for cell in [self.name, *self.cells] for line in cell.split("\n"))


def write_table(out: IO[str], header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Write a table in which each cell is whole, however wide the table gets."""
    columns = (Column(Text(name), no_wrap=True) for name in header)
    table = Table(
        *columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    for row in rows:
        table.add_row(*map(Text, row))
    # Without a height, rich ignores the width on a dumb terminal.
    console = Console(width=10**9, height=1, color_system=None, legacy_windows=False)
    for line in console.render_lines(table, pad=False):
        out.write("".join(segment.text for segment in line).rstrip() + "\n")


def write_point(out: IO[str], point: Mapping[str, Multiplier], *, rounded: bool = False) -> None:
    """Write named values, each as a decimal and, unless `rounded` is true, exactly."""
    columns = [
        _Column("", list(point)),
        _Column("≈", [decimal(value, 10) for value in point.values()]),
        _Column("exactly", [exact(value) for value in point.values()]),
    ]
    room = _screen_width(out)
    too_wide = room is not None and _width(columns) > room
    _write_columns(out, columns[:-1] if rounded or too_wide else columns)
    if too_wide and not rounded:
        out.write("\n")
        write_words(out, f"{_ROUNDED_NOTE} {_FULL_OUTPUT_NOTE}")


def write_curve(
    out: IO[str], curve: Curve, *, most: int, examples: bool, rounded: bool = False
) -> None:
    """Write a table of at most `most` steps, with notes on whatever it leaves out.

    With `examples`, it names some of the subtrees that each step removes. With `rounded`, it has
    only decimals.
    """
    room, count = _screen_width(out), len(curve.steps)
    table = _StepTable(curve, most, examples)
    notes = []
    if count > most:
        notes.append(f"{count - most:,} steps are not shown: raise --rows to see them.")
    if rounded:
        columns = table.fitted(table.columns(None, decimal), room)
    elif room is None:
        columns = table.columns(_shortened, lambda subtrees: abbreviated(subtrees, 15))
        if any("…" in cell for column in columns for cell in column.cells):
            notes.append("… marks digits left out.")
    else:
        columns = table.fitted(table.columns(exact, exact), room)
        if _width(columns) > room:
            columns = table.fitted(table.columns(None, decimal), room)
            notes.append(_ROUNDED_NOTE)
    write_words(out, f"{title(curve.problem)}: steps 0 to {count - 1:,}")
    out.write("\n")
    _write_columns(out, columns)
    if notes:
        out.write("\n")
        write_words(out, " ".join([*notes, _FULL_OUTPUT_NOTE]))


def write_timeout_note(out: IO[str], problem: Problem, late: mpq | None) -> None:
    """Warn that the result says more about the deadline than about S, if that is so.

    `late` is then P(S > κ). If it is None, nothing is written.
    """
    if late is not None:
        out.write("\n")
        write_words(
            out,
            f"The time-out cuts off most of S: P(S > {problem.horizon}) would be "
            f"{decimal(late, 3)}. Try a longer --horizon.",
        )


def write_words(out: IO[str], text: str) -> None:
    """Write one paragraph. On a screen it is broken into lines, which all keep its indent."""
    out.write(_wrapped(text, _screen_width(out)) + "\n")


def write_glossary(out: IO[str], header: tuple[str, str], entries: Mapping[str, str]) -> None:
    """Write a table of names, each with a description that may take several lines."""
    columns = [_Column(header[0], list(entries)), _Column(header[1], list(entries.values()))]
    _write_columns(out, _with_last_wrapped(columns, _screen_width(out)))


def _shortened(value: object) -> str:
    return abbreviated(value, 21)


class _StepTable:
    """Makes the columns for the steps that are shown. A row of dots stands for the others."""

    def __init__(self, curve: Curve, most: int, examples: bool) -> None:
        self.steps = [None if m is None else curve.steps[m] for m in ends(len(curve.steps), most)]
        self.has_examples = examples
        self.pruned = {
            step.m: curve.pruned(step.m, examples=3 if examples else 0)
            for step in self.steps
            if step
        }

    def columns(self, fraction: _Writer | None, count: _Writer) -> list[_Column]:
        """Return the columns, with exact values written by `fraction` and counts by `count`.

        If `fraction` is None, the values are given only as decimals.
        """
        columns = [self._column("m", lambda step: str(step.m))]
        for name, field in (("λ", "lam"), ("α", "alpha"), ("delay", "delay")):
            if fraction:
                columns += [self._values(name, field, fraction), self._values("≈", field, decimal)]
            else:
                columns.append(self._values(f"{name} ≈", field, decimal))

        def subtrees(step: Step) -> str:
            return count(self.pruned[step.m].subtrees) if step.m else ""

        columns.append(self._column("subtrees cut", subtrees, at_cut=""))
        if self.has_examples:
            columns.append(self._column("at", self._examples, at_cut=""))
        return columns

    def fitted(self, columns: list[_Column], room: int | None) -> list[_Column]:
        """Wrap the column of examples, if there is one, to fit a screen of width `room`."""
        return _with_last_wrapped(columns, room) if self.has_examples else columns

    def _examples(self, step: Step) -> str:
        subtrees, roots = self.pruned[step.m]
        more = [] if subtrees == len(roots) else ["and more"]
        return ", ".join([*map(history_text, roots), *more])

    def _values(self, name: str, field: str, write: _Writer) -> _Column:
        return self._column(name, lambda step: write(getattr(step, field)))

    def _column(self, name: str, cell: Callable[[Step], str], at_cut: str = "⋮") -> _Column:
        return _Column(name, [cell(step) if step else at_cut for step in self.steps])


def _screen_width(out: IO[str]) -> int | None:
    """Return the width of the terminal, or None for a file or a pipe, which has no limit."""
    return shutil.get_terminal_size().columns if out.isatty() else None


def _width(columns: Sequence[_Column]) -> int:
    return sum(column.width for column in columns) + _COLUMN_GAP * (len(columns) - 1)


def _with_last_wrapped(columns: list[_Column], room: int | None) -> list[_Column]:
    if room is None:
        return columns
    *others, words = columns
    left = max(room - _width(others) - _COLUMN_GAP, 12)
    return [*others, _Column(words.name, [_wrapped(cell, left) for cell in words.cells])]


def _wrapped(text: str, room: int | None) -> str:
    if room is None:
        return text
    indent = text.removesuffix(text.lstrip(" "))
    return textwrap.fill(
        text, room, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _write_columns(out: IO[str], columns: Sequence[_Column]) -> None:
    names, cells = zip(*columns)
    write_table(out, names, zip(*cells))
