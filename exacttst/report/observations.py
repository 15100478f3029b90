"""Observations as people save them: bare, or in a column. Lines are read as they come."""

import csv
import difflib
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from exacttst.errors import InputError, choices, located, quoted

_CELL = re.compile(r'"((?:[^"]|"")*)"(?![^\s,])|[^\s,]+')
_DATA = re.compile(
    r"[-+.,\d/eE%]*\d[-+.,\d/eE%]*|[-+]?(nan|n/?a|inf(inity)?|none|null|true|false)", re.I
)


class Observation(NamedTuple):
    line: int
    text: str


class Reader(NamedTuple):
    """What the rule can read."""

    symbols: Collection[str]
    symbol_of: Callable[[object], str]

    def cells(self, line: str) -> list[str]:
        """Apart by spaces or commas, unless they are quoted or are part of a symbol."""
        if line in self.symbols:
            return [line]
        return [
            cell[0] if cell[1] is None or cell[0] in self.symbols else cell[1].replace('""', '"')
            for cell in _CELL.finditer(line)
        ]

    def could_mean(self, cell: str) -> bool:
        """Whether this is an observation, or a slip for one, and so not the name of a column."""
        folded = [each.casefold() for each in self.symbols]
        if _DATA.fullmatch(cell) or difflib.get_close_matches(cell.casefold(), folded, cutoff=0.7):
            return True
        try:
            self.symbol_of(cell)
        except InputError:
            return False
        return True


def observations(
    stream: Iterable[bytes], reader: Reader, *, column: str | None = None, header: bool = False
) -> Iterator[Observation]:
    """`column` is a name in the header, or a number from 1.

    A first line is also a header if nothing in it can be meant as an observation, and more follows.
    """
    raws = (raw for piece in stream for raw in piece.splitlines())  # Also at a lone CR.
    texts = (raw.decode(errors="backslashreplace").lstrip("\ufeff") for raw in raws)
    lines = (Observation(k, text) for k, text in enumerate(texts, 1) if text.strip())
    if (first := next(lines, None)) is None:
        return
    delimiter = _delimiter(first.text, column)
    names = _split(first, delimiter)
    rows: Iterable[Observation]
    position: int | None
    if header or column in names:
        rows, position = lines, _position(names, column)
    elif column is not None and not column.isdecimal():
        raise InputError(f"the header has no column {quoted(column)}; {choices(column, names)}")
    else:
        position = None if column is None else _position(names, column)
        cells = reader.cells(first.text.strip()) if position is None else [names[position]]
        second = None if any(map(reader.could_mean, cells)) else next(lines, None)
        rows = chain([second or first], lines)
        if second and cells:
            position = _position(names, column)
            warnings.warn(f"{quoted(first.text)} is taken for a header", stacklevel=2)

    for row in rows:
        if position is None:
            yield from (Observation(row.line, cell) for cell in reader.cells(row.text.strip()))
        elif len(cells := _split(row, delimiter)) != len(names):
            raise InputError(f"line {row.line} has {len(cells)} cells, not {len(names)}")
        else:
            yield Observation(row.line, cells[position])


def _delimiter(line: str, column: str | None) -> str:
    """Spaces part the cells only if nothing else does, and a column is to be chosen among them."""
    commonest = max(",;\t", key=line.count)
    return commonest if commonest in line or column in (None, line.strip(' "')) else " "


def _split(row: Observation, delimiter: str) -> list[str]:
    with located(f"line {row.line}"):
        try:
            cells = next(
                csv.reader([row.text.strip(" ")], delimiter=delimiter, skipinitialspace=True)
            )
        except csv.Error as error:
            raise InputError(str(error)) from None
    return [cell.strip() for cell in cells]


def _position(names: list[str], column: str | None) -> int:
    if column is None:
        named = [k for k, name in enumerate(names) if name]  # pandas leaves its index unnamed.
        if len(named) != 1:
            raise InputError(f"line 1 is a header, so name a --column; {choices('', names)}")
        return named[0]
    if names.count(column) > 1:
        raise InputError(f"two columns are named {quoted(column)}; give a number from 1")
    if column in names:
        return names.index(column)
    if column.isdecimal() and len(column) < 10 and 1 <= int(column) <= len(names):
        return int(column) - 1
    raise InputError(f"there is no column {quoted(column)}; {choices(column, names)}")
