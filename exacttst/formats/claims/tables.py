"""The rows of a claim that comes as a delimited table."""

import re
from typing import NamedTuple

from exacttst.errors import InputError, located
from exacttst.formats.claims.cells import Record, column, is_header, read_cell
from exacttst.formats.delimited import (
    DecimalMark,
    Row,
    Table,
    find_header,
    has_content,
    is_comment,
    is_counted_header,
    is_figure,
    likely_delimiter,
    split,
)
from exacttst.formats.lines import Line, Lines
from exacttst.results.steps import COLUMNS

_NO_HEADER = (
    "found neither a header that names lambda, or alpha and delay, "
    "nor three plain columns in that order"
)


class TextTable(NamedTuple):
    headings: list[str] | None
    """None if the columns were told by their places."""
    records: list[Record]
    """Each row's values in the columns that we know."""


def read_table(text: str, *, points: bool = False) -> TextTable:
    """Read a claim's table. If its rows are `points`, pairs need no header."""
    lines = Lines([text])
    table, titles = find_header(lines, _known_columns)
    if table is None:
        return TextTable(None, _read_headless(lines, points))
    if numbers := next(filter(_has_numbers, titles), None):
        raise InputError(f"line {numbers.number} has numbers above the header; is it one table?")
    columns = [column(heading) for heading in table.headings]
    if twice := [name for name in columns if name and columns.count(name) > 1]:
        raise InputError(f"line {table.line.number}: the column {twice[0]} is given twice")
    return TextTable(table.headings, _records(table, lines, columns))


def _known_columns(headings: list[str]) -> int:
    columns = {column(heading) for heading in headings}
    return len(columns - {None}) if is_header(columns) else 0


def _has_numbers(line: Line) -> bool:
    """Tell whether a line is a row of numbers, and not a title such as a date."""
    is_numeric = re.fullmatch(r"(?i)(?:inf|[\d.,;/eE+\s-])*+", line.text)
    return bool(is_numeric and re.search(r"\d[,;\s]+\d", line.text))


def _read_headless(lines: Lines, points: bool) -> list[Record]:
    """Read three columns as λ, α and the delay, and for points two as a pair."""
    first = next((line for line in lines if has_content(line) and not is_comment(line)), None)
    if first is None:
        raise InputError("there are no steps or points in it")
    delimiter = likely_delimiter(first.text)
    cells = split(first.text, delimiter)
    if delimiter == "," and " " in first.text.strip() and len(cells) > 3:
        delimiter = " "  # The commas are decimal ones.
        cells = split(first.text, delimiter)
    # As a point, (0, 1) is possible, so only its spelling tells it from pandas' header.
    if not is_counted_header(cells) and not (cells == ["0", "1"] and _has_decimals(lines)):
        lines.put_back(first)
    index: list[str | None] = [None] if cells[0] == "" else []
    width = len([cell for cell in cells if cell])
    names = COLUMNS[1:] if width == 2 and points else COLUMNS
    table = Table([""] * len([*index, *names]), delimiter, first)
    try:
        return _records(table, lines, [*index, *names])
    except InputError as error:
        if len(names) == 2:
            raise
        hint = "; for pairs, use --points, or write the header alpha,delay" if width == 2 else ""
        raise InputError(f"{_NO_HEADER}{hint} ({error})") from None


def _has_decimals(lines: Lines) -> bool:
    """pandas writes a float with a point or an exponent, even if it is whole."""
    cells = [cell for line in lines.arrived() if line.text for cell in line.text.split(",")]
    return bool(cells) and all(re.search("[.e]", cell) for cell in cells)


def _records(table: Table, lines: Lines, columns: list[str | None]) -> list[Record]:
    needed = max(index for index, name in enumerate(columns) if name) + 1
    rows = list(table.rows(lines, needed))
    mark = DecimalMark()
    mark.learn(cell for row in rows for name, cell in zip(columns, row.cells) if name)
    return [_record(row, columns, mark) for row in rows]


def _record(row: Row, columns: list[str | None], mark: DecimalMark) -> Record:
    if not any(map(is_figure, row.cells)) and _known_columns(row.cells):
        place = f"above the header in line {row.line.number}"
        raise InputError(f"there are rows {place}; is it one table?")
    record = {}
    for name, cell in zip(columns, row.cells):
        if name:
            with located(f"line {row.line.number}, {name}"):
                # A spreadsheet keeps a fraction from becoming a date with a leading ' or =.
                record[name] = read_cell(mark.with_point(cell.removeprefix("=").strip("'")))
    return record
