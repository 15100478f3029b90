"""Write the rows of a sweep as CSV or JSON Lines, and read them back.

The file may have been cut off in the middle of a row, or saved again by a spreadsheet.
"""

import csv
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import IO, NamedTuple, Protocol

from exacttst.display import printable
from exacttst.errors import InputError, quoted
from exacttst.formats.delimited import has_open_quote, split
from exacttst.formats.lines import NumberedLine
from exacttst.formats.records import inert

_JSON_START = '{"horizon": '


class StoredRow(NamedTuple):
    """A row that an earlier run left in the file."""

    line_number: int
    cells: dict[str, str]
    """The text under each column, which is empty for null."""
    text: str
    """The line with which the row is written back."""


class Format(Protocol):
    """What a sweep needs of a file format."""

    def start(self, old: IO[str]) -> str:
        """Learn the layout of the old file, and return the text that goes before the rows."""

    def rows(self, old: IO[str]) -> Iterator[StoredRow]:
        """Yield the rows of the old file. A last row that was cut off is left out."""

    def line(self, cells: Mapping[str, object]) -> str:
        """Return the line for a new row."""


def foreign_error(what: str, cause: str = "") -> InputError:
    """Return the error that refuses a file with something in it that this sweep did not write."""
    return InputError(
        f"{what} is not from this sweep{cause}, so the file was left as it is; choose another name"
    )


def _is_start_of(whole: str, text: str) -> bool:
    """Tell whether `text` begins `whole`. A cut may split a letter, so bytes are compared."""
    return whole.encode().startswith(text.encode(errors="surrogateescape"))


class JsonLines:
    """One JSON object a line. JSON has no infinity, so an infinite float is written as null."""

    def __init__(self, columns: Sequence[str]) -> None:
        self.columns = columns

    def start(self, old: IO[str]) -> str:
        return ""

    def rows(self, old: IO[str]) -> Iterator[StoredRow]:
        for number, line in enumerate(old, 1):
            # Version 0.1 could put two rows on one line.
            for text in re.split(rf"(?<=\}})(?={re.escape(_JSON_START)})", line.lstrip("\ufeff")):
                if row := self._row(number, text):
                    yield row

    def _row(self, number: int, text: str) -> StoredRow | None:
        if not text.strip():
            return None
        try:
            cells = json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
        except (ValueError, RecursionError):
            if not text.endswith("\n") and _is_start_of(_JSON_START, text[: len(_JSON_START)]):
                return None
            raise foreign_error(f"line {number}") from None
        if not isinstance(cells, dict) or not cells.keys() >= set(self.columns):
            raise foreign_error(f"line {number}")
        texts = {key: "" if value is None else str(value) for key, value in cells.items()}
        return StoredRow(number, texts, text.rstrip() + "\n")

    def line(self, cells: Mapping[str, object]) -> str:
        values = {key: None if cells.get(key) == inf else cells.get(key) for key in self.columns}
        return json.dumps(values) + "\n"


class _Echo:
    """A stand-in for a file, which makes `csv.writer` return its line."""

    def write(self, line: str) -> str:
        return line


class Csv:
    """CSV that keeps an old file's separator, and any columns that a user has added, after ours."""

    def __init__(self, columns: Sequence[str]) -> None:
        self.columns = columns
        self._separator = ","
        self._header = list(columns)
        self._added: list[int] = []

    def start(self, old: IO[str]) -> str:
        first = old.readline()
        if _is_start_of(self._joined(self.columns), first):
            return self._joined(self.columns)
        mark = "\ufeff" if first.startswith("\ufeff") else ""
        self._separator = max(",;\t", key=first.count)
        self._header = [name.strip() for name in self._split(first.removeprefix(mark)) or []]
        if missing := [name for name in self.columns if self._header.count(name) != 1]:
            raise foreign_error("the header", f" (it needs one column {quoted(missing[0])})")
        self._added = [k for k, name in enumerate(self._header) if name not in self.columns]
        return mark + self._joined([*self.columns, *(self._header[k] for k in self._added)])

    def rows(self, old: IO[str]) -> Iterator[StoredRow]:
        for number, text in _records(old, self._separator):
            values = self._split(text)
            if values is not None and not "".join(values).strip():
                continue
            is_short = values is None or len(values) < len(self._header)
            begins_as_ours = text[0].isdigit() or "inf".startswith(text[:3])
            if is_short and begins_as_ours and not text.endswith(("\n", "\r")):
                return
            if values is None or len(values) > len(self._header):
                raise foreign_error(f"line {number}")
            values += [""] * (len(self._header) - len(values))  # Excel drops empty cells here.
            cells = dict(zip(self._header, values))
            ours = [cells[name] for name in self.columns]
            yield StoredRow(number, cells, self._joined([*ours, *(values[k] for k in self._added)]))

    def line(self, cells: Mapping[str, object]) -> str:
        safe = {**cells, "error": inert(printable(str(cells.get("error") or "")))}
        return self._joined([*map(safe.get, self.columns), *("" for _ in self._added)])

    def _split(self, text: str) -> list[str] | None:
        """Return the cells of a record, or None if it leaves a quote open."""
        row = text.rstrip("\r\n")
        return None if has_open_quote(row, self._separator) else split(row, self._separator)

    def _joined(self, values: Sequence[object]) -> str:
        writer = csv.writer(_Echo(), delimiter=self._separator, lineterminator="\n")
        return str(writer.writerow(values))


def _records(old: IO[str], separator: str) -> Iterator[NumberedLine]:
    """Yield each record after the header, with its line end if it has one.

    A quoted cell may hold line ends, so a record can span several lines.
    """
    for number, line in (numbered := enumerate(old, 2)):
        text = line
        while has_open_quote(text, separator) and (following := next(numbered, None)):
            text += following[1]
        if text != line and has_open_quote(text, separator):
            raise foreign_error(f"line {number}", " (a quote is never closed)")
        yield NumberedLine(number, text)
