"""Tables for people to read. A number is never clipped, since it would then be a wrong one.

On a terminal that is too narrow for the exact values, decimals take their place.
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

_GAP = 2
_ELSEWHERE = "--format json or csv gives everything."
_ROUNDED = "The exact values are too wide for this screen."


class _Column(NamedTuple):
    name: str
    cells: list[str]

    @property
    def width(self) -> int:
        return max(cell_len(line) for cell in [self.name, *self.cells] for line in cell.split("\n"))


def write_table(out: IO[str], header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Each cell whole, however wide the table gets."""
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
    """Named values, each as a decimal and, unless `rounded`, exactly."""
    columns = [
        _Column("", list(point)),
        _Column("≈", [decimal(value, 10) for value in point.values()]),
        _Column("exactly", [exact(value) for value in point.values()]),
    ]
    room = _room(out)
    too_wide = room is not None and _width(columns) > room
    _write_columns(out, columns[:-1] if rounded or too_wide else columns)
    if too_wide and not rounded:
        out.write("\n")
        write_words(out, f"{_ROUNDED} {_ELSEWHERE}")


def write_curve(
    out: IO[str], curve: Curve, *, most: int, examples: bool, rounded: bool = False
) -> None:
    room, count = _room(out), len(curve.steps)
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
            notes.append(_ROUNDED)
    write_words(out, f"{title(curve.problem)}: steps 0 to {count - 1:,}")
    out.write("\n")
    _write_columns(out, columns)
    if notes:
        out.write("\n")
        write_words(out, " ".join([*notes, _ELSEWHERE]))


def write_timeout_note(out: IO[str], problem: Problem, late: mpq | None) -> None:
    """`late` is P(S > κ) if the answer is more about the deadline than about S, and else None."""
    if late is not None:
        out.write("\n")
        write_words(
            out,
            f"The time-out cuts off most of S: P(S > {problem.horizon}) would be "
            f"{decimal(late, 3)}. Try a longer --horizon.",
        )


def write_words(out: IO[str], text: str) -> None:
    """One paragraph, broken into lines if it goes to a screen. They all keep its indent."""
    out.write(_wrapped(text, _room(out)) + "\n")


def write_glossary(out: IO[str], header: tuple[str, str], entries: Mapping[str, str]) -> None:
    """Names, each with words that may take several lines."""
    columns = [_Column(header[0], list(entries)), _Column(header[1], list(entries.values()))]
    _write_columns(out, _with_last_wrapped(columns, _room(out)))


def _shortened(value: object) -> str:
    return abbreviated(value, 21)


class _StepTable:
    """The steps that are shown of a curve, with a row of dots where it is cut."""

    def __init__(self, curve: Curve, most: int, examples: bool) -> None:
        self.steps = [None if m is None else curve.steps[m] for m in ends(len(curve.steps), most)]
        self.has_examples = examples
        self.pruned = {
            step.m: curve.pruned(step.m, examples=3 if examples else 0)
            for step in self.steps
            if step
        }

    def columns(self, fraction: _Writer | None, count: _Writer) -> list[_Column]:
        """With these ways to write exact values and counts. None leaves only the decimals."""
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
        """The examples are words, so they may take several lines."""
        return _with_last_wrapped(columns, room) if self.has_examples else columns

    def _examples(self, step: Step) -> str:
        subtrees, roots = self.pruned[step.m]
        more = [] if subtrees == len(roots) else ["and more"]
        return ", ".join([*map(history_text, roots), *more])

    def _values(self, name: str, field: str, write: _Writer) -> _Column:
        return self._column(name, lambda step: write(getattr(step, field)))

    def _column(self, name: str, cell: Callable[[Step], str], at_cut: str = "⋮") -> _Column:
        return _Column(name, [cell(step) if step else at_cut for step in self.steps])


def _room(out: IO[str]) -> int | None:
    """The width of the screen. A file or a pipe has no limit."""
    return shutil.get_terminal_size().columns if out.isatty() else None


def _width(columns: Sequence[_Column]) -> int:
    return sum(column.width for column in columns) + _GAP * (len(columns) - 1)


def _with_last_wrapped(columns: list[_Column], room: int | None) -> list[_Column]:
    if room is None:
        return columns
    *others, words = columns
    left = max(room - _width(others) - _GAP, 12)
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
