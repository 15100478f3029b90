"""Find the rows of a claim that comes as a delimited table."""

import re
from dataclasses import replace

from exacttst.errors import InputError, located
from exacttst.formats.claims.cells import (
    STEP_NUMBER,
    Record,
    WrittenTable,
    column,
    columns_named,
    is_header,
    read_cell,
    warn_of_unread_columns,
)
from exacttst.formats.delimited import (
    DecimalMark,
    Table,
    TableRow,
    find_header,
    has_content,
    is_comment,
    is_counted_header,
    is_figure,
    likely_delimiter,
    split,
)
from exacttst.formats.lines import Lines, NumberedLine
from exacttst.results.steps import COLUMNS

_NO_HEADER = (
    "found neither a header that names lambda, or alpha and delay, "
    "nor three plain columns in that order"
)


def read_table(text: str, *, points: bool = False) -> WrittenTable:
    """Read a claim's table. If its rows are `points`, two columns need no header."""
    lines = Lines([text])
    table, titles = find_header(lines, _known_columns)
    if table is None:
        return _read_headless(lines, points)
    if numbers := next(filter(_has_numbers, titles), None):
        raise InputError(f"line {numbers.number} has numbers above the header; is it one table?")
    with located(f"line {table.line.number}"):
        columns = columns_named(table.headings)
    written = _body(table, lines, columns)
    if not written.records and "cost" in columns:
        raise InputError("there are no points in it")
    warn_of_unread_columns(table.headings)
    return written


def _known_columns(headings: list[str]) -> int:
    """Count the columns of a claim among the headings, or return 0 if they are too few."""
    columns = {column(heading) for heading in headings}
    return len(columns - {None}) if is_header(columns) else 0


def _has_numbers(line: NumberedLine) -> bool:
    """Tell whether a line is a row of numbers, and not a title such as a date."""
    is_numeric = re.fullmatch(r"(?i)(?:inf|[\d.,;/eE+\s-])*+", line.text)
    return bool(is_numeric and re.search(r"\d[,;\s]+\d", line.text))


def _read_headless(lines: Lines, points: bool) -> WrittenTable:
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
        written = replace(_body(table, lines, [*index, *names]), named=False)
        for position, record in enumerate(written.records):  # Words would be unknown headings.
            for name, cell in record.items():
                with located(written.place(position, name)):
                    read_cell(cell)
    except InputError as error:
        if len(names) == 2:
            raise
        hint = "; for pairs, use --points, or write the header alpha,delay" if width == 2 else ""
        raise InputError(f"{_NO_HEADER}{hint} ({error})") from None
    return written


def _has_decimals(lines: Lines) -> bool:
    """Tell whether each cell has a point or an exponent, as every float that pandas writes has."""
    cells = [cell for line in lines.arrived() if line.text for cell in line.text.split(",")]
    return bool(cells) and all(re.search("[.e]", cell) for cell in cells)


def _body(table: Table, lines: Lines, columns: list[str | None]) -> WrittenTable:
    claimed = [None if name == STEP_NUMBER else name for name in columns]
    needed = max(index for index, name in enumerate(claimed) if name) + 1
    rows = list(table.rows(lines, needed))
    mark = DecimalMark()
    mark.learn(cell for row in rows for name, cell in zip(claimed, row.cells) if name)
    records = [_record(row, columns, mark) for row in rows]
    return WrittenTable(records, lines=[row.line.number for row in rows])


def _record(row: TableRow, columns: list[str | None], mark: DecimalMark) -> Record:
    if not any(map(is_figure, row.cells)) and _known_columns(row.cells):
        place = f"above the header in line {row.line.number}"
        raise InputError(f"there are rows {place}; is it one table?")
    record: Record = {}
    for name, cell in zip(columns, row.cells):
        # A spreadsheet keeps a fraction from becoming a date with a leading ' or =.
        text = cell.removeprefix("=").strip("'")
        if name == STEP_NUMBER:
            record[name] = text
        elif name:
            with located(f"line {row.line.number}, {name}"):
                record[name] = mark.with_point(text)
    return record
