"""Tables of numbers as spreadsheets, MATLAB, R and NumPy save them."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

from exacttst.errors import InputError, located, quoted
from exacttst.results.steps import COLUMNS

Line = tuple[int, str]
Header = list[str | None]

_TITLE_LINES = 50
_DELIMITERS = ("\t", ";", ",", "|", " ")
_SURE_DECIMAL_COMMA = re.compile(r"[+-]?(?![1-9]\d{0,2},\d{3}$)\d+,\d+([eE][+-]?\d+)?")


def read_table(
    text: str,
    column: Callable[[str], str | None],
    is_header: Callable[[Iterable[str | None]], bool],
    value: Callable[[str], Any],
) -> tuple[list[str] | None, list[dict[str, Any]]]:
    """The headings, if there are any, and each row's values in the columns that we know."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"\xa0')]
    found = _find_header(lines, column, is_header)
    numbered = bool(lines and re.fullmatch(r"\W?0\W1\W2", lines[0][1]))  # Pandas, with no names.
    start, header, delimiter = found or (int(numbered), [*COLUMNS], None)
    headings = found and _split(lines[start - 1][1].lstrip("#% "), found[2])
    body = [(n, line) for n, line in lines[start:] if not line.lstrip().startswith(("#", "%"))]
    if not found and not body:
        raise InputError("there are no steps in it")
    if twice := [name for name in COLUMNS if header.count(name) > 1]:
        raise InputError(f"line {lines[start - 1][0]}: the column {twice[0]} is given twice")

    # NumPy writes a header as it is given, so the rows may have another delimiter.
    errors = []
    for each in dict.fromkeys([delimiter or "\t", *_DELIMITERS]):
        if each == delimiter or any(each in line for _, line in body[:1]):
            try:
                return headings, _read_rows(body, header, each, value)
            except InputError as error:
                errors.append(error)
    if found:
        raise errors[0]
    cause = f" ({errors[0]})" if errors else ""
    raise InputError(
        "found neither a header that names lambda, or alpha and delay, "
        f"nor three plain columns in that order{cause}"
    )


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


def _find_header(
    lines: Sequence[Line],
    column: Callable[[str], str | None],
    is_header: Callable[[Iterable[str | None]], bool],
) -> tuple[int, Header, str] | None:
    """Where the rows start, the columns and the delimiter.

    A title may mention the columns too, so the last line that names the most of them wins.
    """
    candidates = [
        (start, [column(cell) for cell in _split(line.lstrip("#% "), delimiter)], delimiter)
        for start, (_, line) in enumerate(lines[:_TITLE_LINES], 1)
        for delimiter in _DELIMITERS
        if len(line) < 10_000
    ]

    def merit(candidate: tuple[int, Header, str]) -> tuple[int, int]:
        start, header, _ = candidate
        return len(set(header) - {None}), start

    found = max((each for each in candidates if is_header(each[1])), key=merit, default=None)
    for line, text in lines[: found[0] - 1] if found else ():
        if re.fullmatch(r"(?i)(?:inf|[\d.,;/eE+\s-])*+", text) and re.search(r"\d[,;\s]+\d", text):
            raise InputError(f"line {line} has numbers above the header; is it one table?")
    return found


def _read_rows(
    lines: Sequence[Line], header: Header, delimiter: str, value: Callable[[str], Any]
) -> list[dict[str, Any]]:
    table = [_split(line, delimiter) for _, line in lines]
    if _has_unnamed_index(table, len(header)):
        table = [cells[1:] for cells in table]
    used = max(index for index, name in enumerate(header) if name) + 1
    rows = []
    for (line, text), cells in zip(lines, table):
        if len(cells) < used or any(cells[len(header) :]):
            hint = "; decimal commas need quotes or semicolons" * (len(cells) > len(header))
            raise InputError(
                f"line {line} has {len(cells)} cells, not {len(header)}: {quoted(text)}"
                f"{hint * (delimiter == ',')}"
            )
        rows.append({name: cell for name, cell in zip(header, cells) if name})

    everything = [cell for row in rows for cell in row.values()]
    commas = any(map(_SURE_DECIMAL_COMMA.fullmatch, everything))
    for (line, _), row in zip(lines, rows):
        for name, cell in row.items():
            with located(f"line {line}, {name}"):
                if commas and "." in cell:
                    raise InputError(f"{quoted(cell)} is ambiguous among decimal commas")
                row[name] = value(cell.replace(",", ".") if commas else cell)
    return rows


def _has_unnamed_index(table: list[list[str]], width: int) -> bool:
    """R's write.table numbers the rows, but gives that column no heading."""
    if not all(len(cells) == width + 1 and cells[-1] for cells in table):
        return False
    if not all(re.fullmatch(r"[0-9]{1,9}", cells[0]) for cells in table):
        return False
    return all(abs(int(a[0]) - int(b[0])) == 1 for a, b in pairwise(table))
