"""Tables of numbers as spreadsheets, MATLAB, R and NumPy save them."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from exacttst.display import plural
from exacttst.errors import InputError, located, quoted
from exacttst.oracle.cells import Record, column, is_header, read_cell
from exacttst.results.steps import COLUMNS

_TITLE_LINES = 50
_DELIMITERS = ("\t", ";", ",", "|", " ")
# A row that begins with a spreadsheet's error, such as #DIV/0! or ####, is no comment.
_COMMENT = re.compile(r"\s*(?:%|#(?![A-Z/0]+[!?]|N/A|#+[,;\t]))")
_SURE_DECIMAL_COMMA = re.compile(r"[+-]?(?![1-9]\d{0,2},\d{3}$)\d+,\d+([eE][+-]?\d+)?")


class _Line(NamedTuple):
    number: int
    text: str


class _Header(NamedTuple):
    position: int
    """Among the lines that are not empty."""
    headings: list[str]
    delimiter: str

    @property
    def columns(self) -> list[str | None]:
        return [column(heading) for heading in self.headings]


class TextTable(NamedTuple):
    headings: list[str] | None
    records: list[Record]
    """Each row's values in the columns that we know."""


def read_table(text: str) -> TextTable:
    numbered = (_Line(*pair) for pair in enumerate(text.split("\n"), 1))
    lines = [line for line in numbered if line.text.strip(' \t,;|"\xa0')]
    header = _find_header(lines)
    if header is None:
        return TextTable(None, _read_headless(lines))
    columns = header.columns
    if twice := [name for name in columns if name and columns.count(name) > 1]:
        place = lines[header.position].number
        raise InputError(f"line {place}: the column {twice[0]} is given twice")
    body = _without_comments(lines[header.position + 1 :])
    return TextTable(header.headings, _read_body(body, columns, header.delimiter))


def _read_headless(lines: list[_Line]) -> list[Record]:
    if lines and re.fullmatch(r"\W?0\W1\W2", lines[0].text):  # Pandas, with no names.
        lines = lines[1:]
    if not (body := _without_comments(lines)):
        raise InputError("there are no steps or points in it")
    refusal = (
        "found neither a header that names lambda, or alpha and delay, "
        "nor three plain columns in that order"
    )
    delimiter = next((each for each in _DELIMITERS if each in body[0].text), None)
    if delimiter is None:
        raise InputError(refusal)
    try:
        return _read_body(body, COLUMNS, delimiter)
    except InputError as error:
        if len(_split(body[0].text, delimiter)) == 2:
            refusal += "; for pairs, write the header alpha,delay or lambda,cost"
        raise InputError(f"{refusal} ({error})") from None


def _without_comments(lines: Sequence[_Line]) -> list[_Line]:
    return [line for line in lines if not _COMMENT.match(line.text)]


def _read_body(
    body: Sequence[_Line], columns: Sequence[str | None], delimiter: str
) -> list[Record]:
    """NumPy writes a header as it is given, so the rows may have another delimiter."""
    others = (each for each in _DELIMITERS if body and each in body[0].text)
    errors = []
    for each in dict.fromkeys([delimiter, *others]):
        try:
            return _read_rows(body, columns, each)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _split(line: str, delimiter: str) -> list[str]:
    """The csv module would do, but for its process-wide cap on the length of a cell."""
    separator = r"\s+" if delimiter == " " else re.escape(delimiter)
    pieces = re.split(
        rf'("(?:[^"]|"")*+")|({separator})', line.strip() if delimiter == " " else line
    )
    cells = [pieces[0]]
    for quote, gap, plain in zip(pieces[1::3], pieces[2::3], pieces[3::3]):
        if gap:
            cells.append(plain)
        else:
            cells[-1] += quote[1:-1] + plain
    return [cell.strip().removeprefix("=").strip("'") for cell in cells]


def _find_header(lines: Sequence[_Line]) -> _Header | None:
    """A title may mention the columns too, so the last line that names the most of them wins."""
    candidates = (
        _Header(position, _split(line.text.lstrip("#% "), delimiter), delimiter)
        for position, line in enumerate(lines[:_TITLE_LINES])
        for delimiter in _DELIMITERS
        if len(line.text) < 10_000
    )
    header = max(
        (each for each in candidates if is_header(each.columns)),
        key=lambda each: (len(set(each.columns) - {None}), each.position),
        default=None,
    )
    for number, text in lines[: header.position] if header else ():
        if re.fullmatch(r"(?i)(?:inf|[\d.,;/eE+\s-])*+", text) and re.search(r"\d[,;\s]+\d", text):
            raise InputError(f"line {number} has numbers above the header; is it one table?")
    return header


def _read_rows(
    lines: Sequence[_Line], columns: Sequence[str | None], delimiter: str
) -> list[Record]:
    table = [_split(line.text, delimiter) for line in lines]
    if _has_unnamed_index(table, len(columns)):
        table = [cells[1:] for cells in table]
    used = max(index for index, name in enumerate(columns) if name) + 1
    rows = []
    for line, cells in zip(lines, table):
        if len(cells) < used or any(cells[len(columns) :]):
            cause = f"line {line.number} has {plural(len(cells), 'cell')}, not {len(columns)}"
            may_be_commas = delimiter == "," and len(cells) > len(columns)
            hint = "; decimal commas need quotes or semicolons" if may_be_commas else ""
            raise InputError(f"{cause}: {quoted(line.text)}{hint}")
        rows.append({name: cell for name, cell in zip(columns, cells) if name})

    commas = any(_SURE_DECIMAL_COMMA.fullmatch(cell) for row in rows for cell in row.values())
    return [_record(row, line, decimal_commas=commas) for line, row in zip(lines, rows)]


def _record(row: dict[str, str], line: _Line, *, decimal_commas: bool) -> Record:
    record = {}
    for name, cell in row.items():
        with located(f"line {line.number}, {name}"):
            if decimal_commas and "." in cell:
                raise InputError(f"{quoted(cell)} is ambiguous among decimal commas")
            record[name] = read_cell(cell.replace(",", ".") if decimal_commas else cell)
    return record


def _has_unnamed_index(table: list[list[str]], width: int) -> bool:
    """R's write.table numbers the rows, but gives that column no heading."""
    if not all(len(cells) == width + 1 and cells[-1] for cells in table):
        return False
    if not all(re.fullmatch(r"[0-9]{1,9}", cells[0]) for cells in table):
        return False
    numbers = (int(cells[0]) for cells in table)
    return all(abs(one - other) == 1 for one, other in pairwise(numbers))
