"""Read delimited tables, as spreadsheets, R, MATLAB, NumPy and pandas save them.

`find_header` passes over titles to the line that names the columns, and `Table.rows` then gives the
cells of each row. Neither reads further than it must, so both work on a stream. What the columns
are called, and what a cell means, is left to the readers of claims and of observations.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from exacttst.display import plural
from exacttst.errors import InputError, quoted
from exacttst.formats.lines import Lines, NumberedLine
from exacttst.model.numbers import refuse_thousands

BLANKS = " "
"""The delimiter that stands for any run of spaces and tabs."""

_DELIMITERS = ("\t", ";", ",", "|", BLANKS)
MOST_TITLE_LINES = 50
_LONGEST_HEADER = 100_000

_QUOTED = r'"(?:[^"]|"")*+"'
# A no-break space between two digits separates thousands, and not cells.
_BLANK = r"(?:[^\S\xa0\u202f\u2009]|(?<!\d)\s|\s(?!\d))"
_NO_CONTENT = re.compile(r"[\s,;|]*+|[\s|:+]*+[-=─]{3}[-=─\s|:+]*+|```\w*|\"?sep=.\"?")
_COMMENT = re.compile(r"\s*(?:%|#(?![A-Z/0]+[!?]|N/A|#+[,;\t]))")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE_OR_TIME = re.compile(
    rf"(?:\d{{1,4}}([/.-])\d{{1,2}}\1\d{{1,4}}|\d{{4}}-(?:\d\d|[WQ]\d\d?)|\d\d?:\d\d"
    rf"|\d\d?[ .-]+{_MONTH}|{_MONTH}[ .-]+\d\d?)(?![\d.]).*",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,/]*(?:[eE][-+]?\d+)?%?")
_SURE_DECIMAL_COMMA = re.compile(r"[-+−]?(?![1-9]\d{0,2},\d{3}$)\d+,\d+([eE][+-]?\d+)?%?")
_SURE_DECIMAL_POINT = re.compile(r"[-+−]?(?![1-9]\d{0,2}\.\d{3}$)\d*\.\d+([eE][+-]?\d+)?%?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}")


class TableRow(NamedTuple):
    """The cells of one row of a table, and the line on which the row begins."""

    line: NumberedLine
    cells: list[str]


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    """Return the pattern of one cell with the delimiter after it.

    A quote opens a cell only at its start, so that the inch mark in `5" pipe` is just a character.
    Spreadsheets write `="1/3"` to keep a fraction from becoming a date.
    """
    gap = f"{_BLANK}++" if delimiter == BLANKS else re.escape(delimiter)
    padding = "" if delimiter == BLANKS else " *+"
    return re.compile(
        rf"(?:{padding}=?(?P<quoted>{_QUOTED}){padding}|(?P<plain>(?:(?!{gap}).)*+))"
        rf"(?:(?P<gap>{gap})|\Z)",
        re.DOTALL,
    )


def _cell_matches(text: str, delimiter: str) -> Iterator[re.Match[str]]:
    for match in _cell_pattern(delimiter).finditer(text.strip() if delimiter == BLANKS else text):
        yield match
        if match["gap"] is None:
            return


def split(text: str, delimiter: str) -> list[str]:
    """Return the cells of a row, without their quotes and outer spaces.

    The csv module would do, but for its cap on the length of a cell, which can only be raised for
    the whole process. An exact number can have any length.
    """
    if delimiter != BLANKS and '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    return [
        (match["quoted"][1:-1].replace('""', '"') if match["quoted"] else match["plain"]).strip()
        for match in _cell_matches(text, delimiter)
    ]


def has_open_quote(text: str, delimiter: str) -> bool:
    """Tell whether the text ends inside a quoted cell, so that its row goes on in the next line."""
    starts = (match.start() for match in _cell_matches(text, delimiter) if match["plain"])
    source = text.strip() if delimiter == BLANKS else text
    is_open = re.compile(r' *"(?:[^"]|"")*+\Z').match
    return '"' in text and any(is_open(source, start) for start in starts)


def whole_row(
    first: NumberedLine, following: Iterator[NumberedLine], delimiter: str
) -> NumberedLine:
    """Return a line together with the later ones into which a quoted cell of it runs on.

    If the file ends first, the quote is still open in the result.
    """
    text = first.text
    is_open = has_open_quote(text, delimiter)
    while is_open and (line := next(following, None)):
        text += f"\n{line.text}"
        is_open = '"' not in line.text or has_open_quote(text, delimiter)
    return NumberedLine(first.number, text)


def has_content(line: NumberedLine) -> bool:
    """Tell whether a line is more than blanks, delimiters, a ruling or a Markdown fence."""
    return not _NO_CONTENT.fullmatch(line.text) and not re.fullmatch(r'(""[,;\t])+""', line.text)


def is_comment(line: NumberedLine) -> bool:
    """Tell whether a line begins with % or #, and is no spreadsheet's error such as #DIV/0!."""
    return bool(_COMMENT.match(line.text))


def is_date(cell: str) -> bool:
    """Tell whether a cell looks like a date or a time of day."""
    return bool(_DATE_OR_TIME.fullmatch(cell))


def is_figure(cell: str) -> bool:
    """Tell whether a cell looks like a number or a date, as data does and a heading does not."""
    return bool(_NUMBER.fullmatch(cell)) or is_date(cell)


def likely_delimiter(text: str, *, decimal_comma: bool = False) -> str:
    """Guess the delimiter of a row that no header explains."""
    unquoted = re.sub(_QUOTED, "", text)
    candidates = "\t;|" if decimal_comma else "\t;|,"
    commonest = max(candidates, key=unquoted.count)
    if commonest == "," and re.search(r"\d,\d", unquoted):  # These may be decimal commas.
        commonest = next((each for each in "\t;" if each in unquoted), commonest)
    return commonest if commonest in unquoted else BLANKS


def is_counted_header(cells: Sequence[str]) -> bool:
    """Tell whether these are the headings 0, 1, … that pandas gives to columns with no names.

    An index comes first, with an empty heading. Without one, two cells are too few to tell.
    """
    has_index = cells[0] == ""
    names = cells[1:] if has_index else cells
    return list(names) == [*map(str, range(len(names)))] and len(names) >= (1 if has_index else 3)


@dataclass(frozen=True)
class Table:
    """The shape of a table: its headings, which are empty if it has none, and its delimiter."""

    headings: list[str]
    delimiter: str
    line: NumberedLine
    """It is the header or, if there is none, the first row."""

    @classmethod
    def headed_by(cls, line: NumberedLine, delimiter: str) -> "Table":
        """Take a line for the header. NumPy and MATLAB write it behind the mark of a comment."""
        text = line.text.lstrip("#% ") if is_comment(line) else line.text
        return cls(split(text, delimiter), delimiter, line)

    @classmethod
    def starting_at(cls, line: NumberedLine, delimiter: str) -> "Table":
        """Take a line for the first row of a table that has no header."""
        return cls([""] * len(split(line.text, delimiter)), delimiter, line)

    def rows(
        self, lines: Lines, needed: int, skips: Callable[[NumberedLine], bool] = is_comment
    ) -> Iterator[TableRow]:
        """Yield each row of the body, which must have at least the first `needed` cells.

        Lines without content are passed over, and so are those for which `skips` is true.
        """
        has_row_names = None
        for first in lines:
            if not has_content(first) or skips(first):
                continue
            line = whole_row(first, lines, self.delimiter)
            if has_open_quote(line.text, self.delimiter):
                raise InputError(f"line {line.number} opens a quote that is never closed")
            if has_row_names is None:
                later = (each for each in lines.arrived() if has_content(each) and not skips(each))
                has_row_names = self._has_row_names([line, *later])
            yield TableRow(line, self._cells(line, needed, has_row_names))

    def readings(self, line: NumberedLine) -> Iterator[list[str]]:
        """Yield the ways to split a row, the likeliest first.

        NumPy writes a header as it is given, so the rows may have another delimiter. And people
        mix spaces with tabs.
        """
        yield split(line.text, self.delimiter)
        if self.delimiter in ("\t", BLANKS) or self.delimiter not in line.text:
            others = (each for each in _DELIMITERS if each != self.delimiter)
            yield from (split(line.text, each) for each in others)

    def _cells(self, line: NumberedLine, needed: int, has_row_names: bool) -> list[str]:
        width, first = len(self.headings), int(has_row_names)
        for cells in self.readings(line):
            if len(cells) - first >= needed and not any(cells[first + width :]):
                return cells[first:]
        count = len(split(line.text, self.delimiter))
        may_be_commas = self.delimiter == "," and count > width
        hint = "; decimal commas need quotes or semicolons" if may_be_commas else ""
        cause = f"line {line.number} has {plural(count, 'cell')}, not {width + first}"
        raise InputError(f"{cause}: {quoted(line.text)}{hint}")

    def _has_row_names(self, body: Sequence[NumberedLine]) -> bool:
        """Tell from the first rows whether each has a name under no heading, as R writes them."""
        width = len(self.headings)
        rows = []
        for line in body:
            longer = (cells for cells in self.readings(line) if len(cells) == width + 1)
            if not any(self.headings) or (cells := next(longer, None)) is None:
                break
            rows.append(cells)
        # The last line that has arrived may be a note under the table.
        if len(rows) < max(len(body) - 1, 1) or not any(cells[-1] for cells in rows):
            return False
        if all(line.text.startswith('"') for line in body[: len(rows)]):
            return width > 1 or split(body[0].text, self.delimiter)[0] != body[0].text.strip('"')
        if not all(re.fullmatch(r"[0-9]{1,9}", cells[0]) for cells in rows):
            return False
        # One cell too many between commas could also come from a decimal comma.
        has_commas = len(split(body[0].text, ",")) == width + 1
        if has_commas and not any(mark in line.text for line in body for mark in "./"):
            return False
        numbers = [int(cells[0]) for cells in rows]
        is_counted = all(abs(one - other) == 1 for one, other in pairwise(numbers))
        return is_counted and (len(numbers) > 1 or numbers[0] <= 1)


class Preamble(NamedTuple):
    """What comes before the rows of a table."""

    table: Table | None
    """It is None if no line names the columns."""
    titles: list[NumberedLine]
    """The lines with content above the header or, if there is none, all that were read."""


def find_header(lines: Lines, rank: Callable[[list[str]], int]) -> Preamble:
    """Read up to the header, and leave `lines` at the row after it.

    `rank` counts the wanted columns among the cells of a line, and is 0 for a line that is no
    header. A title may mention the columns too. So the search goes on to the first row of data,
    and the last line with the highest rank wins. If there is no header, nothing is consumed.
    """
    read: list[NumberedLine] = []
    best, best_rank, numeric_rows = None, 0, 0
    for first in lines:
        if not has_content(first):
            continue
        read.append(line := _whole_header(first, lines))
        found = max(_header_candidates(line), key=lambda each: rank(each.headings), default=None)
        cells = [cell for cell in split(line.text, likely_delimiter(line.text)) if cell]
        if found and (found_rank := rank(found.headings)) >= max(best_rank, 1):
            best, best_rank = found, found_rank
        elif best and not is_comment(line) and not _may_be_title(best, line, lines):
            break
        numeric_rows = numeric_rows + 1 if all(map(is_figure, cells)) else 0
        # Three rows of figures are data, unless a header is already waiting behind them.
        if len(read) >= MOST_TITLE_LINES or (numeric_rows >= 3 and not lines.arrived()):
            break
    position = read.index(best.line) if best else len(read)
    lines.put_back(*(read[position + 1 :] if best else read))
    return Preamble(best, read[:position])


def _whole_header(first: NumberedLine, lines: Lines) -> NumberedLine:
    """Join the lines of a header that has a line break inside quotes.

    A quote that is not closed within three lines is a stray one in a title, and joins nothing.
    """
    delimiter = likely_delimiter(first.text)
    joined = whole_row(first, iter(lines.arrived()[:3]), delimiter)
    return first if has_open_quote(joined.text, delimiter) else whole_row(first, lines, delimiter)


def _header_candidates(line: NumberedLine) -> Iterator[Table]:
    """Yield the table that a line would head, for each delimiter that it may have.

    Blanks are tried only if it has no other delimiter, as a heading may have several words.
    """
    if len(line.text) < _LONGEST_HEADER:
        has_delimiter = re.search("[,;|]", re.sub(_QUOTED, "", line.text))
        for delimiter in _DELIMITERS[:-1] if has_delimiter else _DELIMITERS:
            yield Table.headed_by(line, delimiter)


def _may_be_title(table: Table, line: NumberedLine, lines: Lines) -> bool:
    """Tell whether the search should go on past a line that follows what looked like a header.

    The words of a title can pass for headings. A line that does not fit under them shows that, and
    so does one without a figure, provided that it costs no wait to look further.
    """
    cells = split(line.text, table.delimiter)
    fits = any(len(each) - len(table.headings) in (0, 1) for each in table.readings(line))
    return not fits or (bool(lines.arrived()) and not any(map(is_figure, cells)))


class DecimalMark:
    """Learns from a table's cells whether its numbers have decimal commas or decimal points."""

    def __init__(self, mark: str | None = None) -> None:
        self.mark = mark

    def learn(self, cells: Iterable[str]) -> None:
        """Take note of the mark in these cells. One sure decimal comma outweighs any points."""
        for cell in cells:
            if _SURE_DECIMAL_COMMA.fullmatch(cell):
                self.mark = ","
            elif self.mark is None and _SURE_DECIMAL_POINT.fullmatch(cell):
                self.mark = "."

    def with_point(self, cell: str, default: str | None = None) -> str:
        """Rewrite a decimal comma as a point. `default` is the mark if no cell has shown it."""
        refuse_thousands(cell)
        mark = self.mark or default
        doubt = _THOUSANDS_OR_DECIMALS.fullmatch(cell)
        if doubt and self.mark and doubt[1] != self.mark:
            others = "commas" if self.mark == "," else "points"
            readings = (cell.replace(doubt[1], each) for each in (self.mark, ""))
            raise InputError(
                f"{quoted(cell)} is ambiguous among decimal {others}; write {' or '.join(readings)}"
            )
        return re.sub(r"(?<=\d),(?=\d)", ".", cell) if mark == "," else cell
