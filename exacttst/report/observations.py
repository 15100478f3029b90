"""Observations as people save them: bare, or in a column. Lines are read as they come."""

import codecs
import csv
import difflib
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from exacttst.errors import InputError, choices, located, quoted
from exacttst.files import decode

_CELL = re.compile(r'"((?:[^"]|"")*)"(?![^\s,])|[^\s,]+')
_DATA = re.compile(
    r"[-+.,\d/eE%]*\d[-+.,\d/eE%]*|[-+]?(nan|n/?a|inf(inity)?|none|null|true|false)", re.I
)
_TWO_NUMBERS = re.compile(r"[-+]?\d+,\d+")
_UNLIKELY_NUMBER = "987654321"


class Observation(NamedTuple):
    line: int
    text: str


class Reader(NamedTuple):
    """What the rule can read."""

    symbols: Collection[str]
    symbol_of: Callable[[object], str]
    decimal_comma: bool

    def can_read(self, cell: str) -> bool:
        try:
            with warnings.catch_warnings(action="ignore"):
                self.symbol_of(cell)
        except InputError:
            return False
        return True

    def could_mean(self, cell: str) -> bool:
        """Whether this is an observation, or a slip for one, and so not the name of a column."""
        folded = [each.casefold() for each in self.symbols]
        is_near = difflib.get_close_matches(cell.casefold(), folded, cutoff=0.7)
        return bool(_DATA.fullmatch(cell) or is_near) or self.can_read(cell)

    def cells(self, line: str) -> list[str]:
        """Apart by spaces or commas, unless they are quoted or are part of a symbol."""
        line = line.strip()
        if line in self.symbols:
            return [line]
        return [
            cell[0] if cell[1] is None or cell[0] in self.symbols else cell[1].replace('""', '"')
            for cell in _CELL.finditer(_with_points(line) if self.decimal_comma else line)
        ]


def observations(
    stream: Iterable[bytes], reader: Reader, *, column: str | None = None, header: bool = False
) -> Iterator[Observation]:
    """`column` is a name in the header, or a number from 1.

    A first line is also a header if nothing in it can be meant as an observation, and more follows.
    """
    numbered = enumerate(_lines(iter(stream)), 1)
    lines = (Observation(number, text) for number, text in numbered if text.strip())
    if (first := next(lines, None)) is None:
        return
    delimiter = _delimiter(first.text, column, reader.decimal_comma)
    names = _split(first, delimiter)
    rows: Iterable[Observation]
    position: int | None
    if header or column in names:
        rows, position = lines, _position(names, column)
    elif column is not None and not column.isdecimal():
        raise InputError(f"the header has no column {quoted(column)}; {choices(column, names)}")
    else:
        position = None if column is None else _position(names, column)
        cells = reader.cells(first.text) if position is None else [names[position]]
        second = None if any(map(reader.could_mean, cells)) else next(lines, None)
        rows = chain([second or first], lines)
        if second and cells:
            position = _position(names, column)
            warnings.warn(f"{quoted(first.text)} is taken for a header", stacklevel=2)

    if position is None:
        yield from _bare(rows, reader)
        return
    has_decimal_commas = reader.decimal_comma or delimiter == ";"
    for row in rows:
        if len(cells := _split(row, delimiter)) != len(names):
            hint = "; is it --decimal-comma?" if _TWO_NUMBERS.fullmatch(row.text.strip()) else ""
            raise InputError(f"line {row.line} has {len(cells)} cells, not {len(names)}{hint}")
        cell = cells[position]
        is_number = has_decimal_commas and cell not in reader.symbols
        yield Observation(row.line, _with_points(cell) if is_number else cell)


def _bare(rows: Iterable[Observation], reader: Reader) -> Iterator[Observation]:
    """A rule with no alphabet would read any table, cell by cell, so mind what looks like one."""
    reads_anything = reader.can_read(_UNLIKELY_NUMBER) and not reader.decimal_comma
    earlier_commas, has_warned = 0, False
    for row in rows:
        if reads_anything and _TWO_NUMBERS.fullmatch(row.text.strip()):
            raise InputError(
                f"line {row.line}: {quoted(row.text)} could be one number, two columns or two "
                "observations; use --decimal-comma, --column, or a space between them"
            )
        commas = row.text.count(",")
        if reads_anything and 0 < commas == earlier_commas and not has_warned:
            doubt = "every cell is read as an observation; for a table, name a --column"
            warnings.warn(doubt, stacklevel=1)
            has_warned = True
        earlier_commas = commas
        yield from (Observation(row.line, cell) for cell in reader.cells(row.text))


def _lines(stream: Iterator[bytes]) -> Iterator[str]:
    """UTF-16 comes from a saved file, and is read whole."""
    for piece in stream:
        if piece.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            piece += b"".join(stream)
        yield from decode(piece, "standard input").removesuffix("\n").split("\n")


def _with_points(text: str) -> str:
    return re.sub(r"(?<=\d),(?=\d)", ".", text)


def _delimiter(line: str, column: str | None, decimal_comma: bool) -> str:
    """Spaces part the cells only if nothing else does, and a column is to be chosen among them."""
    commonest = max(";\t" if decimal_comma else ",;\t", key=line.count)
    if ";" in line and _TWO_NUMBERS.search(line):
        return ";"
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
            known = ", ".join(quoted(names[k]) for k in named)
            raise InputError(f"the first line is a header, so name a --column: {known}")
        return named[0]
    if names.count(column) > 1:
        raise InputError(f"two columns are named {quoted(column)}; give a number from 1")
    if column in names:
        return names.index(column)
    if column.isdecimal() and len(column) < 10 and 1 <= int(column) <= len(names):
        return int(column) - 1
    raise InputError(f"there is no column {quoted(column)}; {choices(column, names)}")
