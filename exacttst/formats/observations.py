"""Read observations as people save them: bare, or in a column of a table.

Each observation is given as soon as its line has come. The hard part is to tell where the data
begins, since a title or a header must never be taken for an observation, nor the other way round.
`_HeaderSearch` decides that in one of three ways:

1. If --column gives a name, the header is the line that has this name.
2. Otherwise, with --header, it is the first line that is no title.
3. Otherwise it is guessed. Lines that cannot be data are passed over, and the last of them is the
   header. If the first line is data already, there is no header.

`_CellReader` then reads one column of the table. Input with no header and no --column is bare,
which means that every cell of every line is an observation.
"""

import difflib
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from exacttst.display import plural
from exacttst.errors import InputError, choices, located, quoted
from exacttst.formats.delimited import (
    BLANKS,
    MOST_TITLE_LINES,
    DecimalMark,
    Table,
    TableRow,
    find_header,
    has_content,
    is_comment,
    is_counted_header,
    is_date,
    is_figure,
    likely_delimiter,
    split,
)
from exacttst.formats.lines import Lines, NumberedLine

_MISSING = ("", "na", "nan", "n/a", "#n/a", "<na>", "null")
_SPELT_VALUES = re.compile(r"[-+]?inf(inity)?|none|true|false|#[a-z/0]+[!?]", re.IGNORECASE)
"""Values that programs write as words, and the errors of a spreadsheet, such as #DIV/0!."""
_TWO_NUMBERS = re.compile(r"[-+]?\d+,\d+|[-+]?\d{1,3}(,\d{3})+\.\d+")
"""A line such as 2,5 or 1,500.5, which may be one number or two."""
_UNITS = re.compile(r"\(\D.*\)|\[\D.*\]")
_TOTAL = re.compile(r"((grand |sub)?totals?|sum):?", re.IGNORECASE)
_AVERAGE = re.compile(r"(mean|average|median|min|max):?", re.IGNORECASE)


class Observation(NamedTuple):
    """The text of one observation, and the number of the line that it came from."""

    line: int
    text: str | None
    """None stands for a missing value."""


@dataclass(frozen=True)
class Vocabulary:
    """What a rule accepts as an observation. This helps to tell data from headings."""

    symbols: Collection[str]
    """The symbols of its model or, for a table that has no model, those that it names."""
    reads_numbers: bool
    """Whether it takes any number, so that a cell of the wrong column would pass unnoticed."""
    reads_words: bool
    """Whether it takes any word, so that a heading would pass unnoticed."""

    @property
    def is_open(self) -> bool:
        """Whether the rule accepts more than its listed symbols."""
        return self.reads_numbers or self.reads_words

    def is_missing(self, cell: str) -> bool:
        return cell.casefold() in _MISSING and cell not in self.symbols

    def could_mean(self, cell: str) -> bool:
        """Tell whether a cell is an observation or a misspelt one, and so cannot be a heading."""
        folded = [each.casefold() for each in self.symbols]
        if difflib.get_close_matches(cell.casefold()[:100], folded, cutoff=0.7):
            return True
        if cell and (self.is_missing(cell) or _SPELT_VALUES.fullmatch(cell)):
            return True
        is_numeric = re.fullmatch(r"[^\w\s]*\d[^a-df-zA-DF-Z]*", cell) and not is_date(cell)
        return bool(is_numeric)

    def is_remark(self, line: NumberedLine) -> bool:
        """Tell whether a line is a comment. A symbol, or a label such as #7, does not start one."""
        first = re.split(r"[\s,;]", line.text.strip(), maxsplit=1)[0]
        return is_comment(line) and first not in self.symbols and not re.match(r"#\d", first)


def observations(
    lines: Lines,
    vocabulary: Vocabulary,
    *,
    column: str | None = None,
    header: bool = False,
    decimal_comma: bool = False,
) -> Iterator[Observation]:
    """Yield the observations in these lines, each as soon as its line has come.

    `column` is a name in the header, or a number from 1. `header` says that the first line of the
    table names its columns, whatever it looks like.
    """
    table = _HeaderSearch(lines, vocabulary, decimal_comma).table(column, header)
    reader = _CellReader(lines, vocabulary, decimal_comma)
    found = reader.bare() if table is None else reader.in_column(table, column)
    has_warned = False
    for line, cell in found:
        is_missing = vocabulary.is_missing(cell)
        if is_missing and not has_warned:
            cause = f"line {line}: {quoted(cell) if cell else 'an empty cell'} is a missing value"
            warnings.warn(f"{cause}; the rule skips it, and any others", stacklevel=2)
            has_warned = True
        yield Observation(line, None if is_missing else cell)


@dataclass(frozen=True)
class _Input:
    """The lines that are being read, and the ways to split them into cells."""

    lines: Lines
    vocabulary: Vocabulary
    decimal_comma: bool

    def _table_at(self, line: NumberedLine) -> Table:
        """Split a line as if it were a header."""
        return Table.headed_by(line, likely_delimiter(line.text, decimal_comma=self.decimal_comma))

    def _bare_cells(self, line: NumberedLine) -> list[str]:
        """Split a line at blanks and commas, unless they are quoted or are part of a symbol."""
        text, symbols = line.text.strip(), self.vocabulary.symbols
        if text in symbols:
            return [text]
        if self.decimal_comma:
            text = re.sub(r"(?<=\d),(?=\d)", ".", text)
        pieces = re.finditer(
            r'"((?:[^"]|"")*)"(?![^\s,])|(?:[^\s,]|(?<=\d)[\xa0\u202f](?=\d))+|(?<=,)(?= *,)', text
        )
        return [
            each[0] if each[1] is None or each[0] in symbols else each[1].replace('""', '"')
            for each in pieces
        ]

    def _next_rows(self) -> list[list[str]]:
        """Return the cells of the rows that have arrived already."""
        later = filter(has_content, self.lines.arrived())
        return [self._table_at(x).headings for x in later if not self.vocabulary.is_remark(x)]

    def _next_cells(self) -> list[str]:
        return next(iter(self._next_rows()), [])

    def _as_one_column(self, table: Table) -> Table:
        """Join the words of a header such as "daily count" if the row below has just one cell."""
        if table.delimiter == BLANKS and len(self._next_cells()) <= 1:
            return replace(table, headings=[table.line.text.strip()])
        return table


class _HeaderSearch(_Input):
    """Reads up to the first row of data, and finds out what table it belongs to."""

    def table(self, column: str | None, header: bool) -> Table | None:
        """Return the table, or None for bare observations. The data is left unread."""
        if column is not None and not column.isdecimal():
            return self._named_header(column)
        return self._declared_header(column) if header else self._guessed_header(column)

    def _named_header(self, name: str) -> Table | None:
        """Return the header that has a column of this name, or None if the input is empty."""

        def rank(headings: list[str]) -> int:
            return int(_plain_name(name) in map(_plain_name, headings))

        table, read = find_header(self.lines, rank)
        if table or not read:
            return table
        # To suggest a name, take the last of the widest lines that have no observation in them.
        rows = [self._table_at(line).headings for line in reversed(read)]
        rows = [row for row in rows if not any(map(self._is_value, row))] or rows[-1:]
        names = max(rows, key=lambda row: len([*filter(None, row)]))
        raise InputError(f"the header has no column {quoted(name)}; {choices(name, names)}")

    def _declared_header(self, column: str | None) -> Table | None:
        """Return the header that --header promises, which is the first line that is no title."""
        for line in filter(has_content, self.lines):
            table = self._table_at(line)
            if self.vocabulary.is_remark(line):
                if self._heads_data(table, column):
                    return table
            elif not self._is_title(table):
                return table
            elif self._is_data(table, column, above=[]):
                return self._without_header([table], column)
        return None

    def _guessed_header(self, column: str | None) -> Table | None:
        """Pass over the lines that cannot be data, and take the last of them for the header."""
        above: list[Table] = []
        for line in filter(has_content, self.lines):
            if self.vocabulary.is_remark(line):
                continue
            table = self._table_at(line)
            if _is_numbered_header(table.headings, column):
                return self._last_as_header([*above, table], column)
            if self._is_data(table, column, above) or len(above) > MOST_TITLE_LINES:
                if not above:
                    return self._without_header([table], column)
                self.lines.put_back(line)
                return self._last_as_header(above, column)
            above.append(table)
        # No data follows, so what looked like a header may be a bad observation.
        return self._without_header(above, column)

    def _last_as_header(self, above: Sequence[Table], column: str | None) -> Table:
        """Take the last of the lines above the data for the header, and warn of that guess."""
        table = self._as_one_column(above[-1]) if column is None else above[-1]
        _column_index(
            table.headings, column
        )  # If the column is refused, no warning should come first.
        rest = f", and {plural(len(above) - 1, 'line')} above it for a title" if above[1:] else ""
        warnings.warn(f"{quoted(table.line.text)} is taken for a header{rest}", stacklevel=5)
        return table

    def _without_header(self, read: Sequence[Table], column: str | None) -> Table | None:
        """Put back the lines that were read, as data. They form a table if a column is chosen."""
        self.lines.put_back(*(each.line for each in read))
        if column is None or not read:
            return None
        return Table.starting_at(read[0].line, read[0].delimiter)

    def _is_title(self, table: Table) -> bool:
        """Tell whether a line is a title, because the line below it looks like a header too.

        If any word can be an observation, a row of words below may be data. Then the line counts as
        a title only if it does not look like a row of headings itself.
        """
        below = self._next_cells()
        is_narrow = table.delimiter == BLANKS or len([*filter(None, table.headings)]) == 1
        is_wordy = len(below) > 1 and not any(map(self._is_value, below))
        return is_wordy and (is_narrow or not self.vocabulary.reads_words)

    def _heads_data(self, table: Table, column: str | None) -> bool:
        """Tell whether a comment is the header, as it is in a file from NumPy."""
        following = next(filter(has_content, self.lines.arrived()), None)
        if following is None or self.vocabulary.is_remark(following):
            return False
        return self._is_data(self._table_at(following), column, [table])

    def _is_data(self, table: Table, column: str | None, above: Sequence[Table]) -> bool:
        """Tell whether a line, split as `table`, is the first row of data, even if a bad one.

        `above` has the lines that were passed over before it.
        """
        cells = table.headings
        if column is None:
            candidates = self._bare_cells(table.line) + cells
            if self._is_sentence(table):
                # Right under a lone heading, a line such as "about 2" is a bad observation.
                return _is_under_lone_heading(table, above) and any(map(is_figure, candidates))
        else:
            candidates = cells[_column_number(column) - 1 : _column_number(column)]
            if len(cells) > 1 and is_figure(cells[0]) and (above or not any(candidates)):
                return True  # Whatever the chosen cell holds, the row starts as data does.
        if any(map(self.vocabulary.could_mean, candidates)):
            return True
        if not self.vocabulary.reads_words or not candidates:
            return False
        return not self._is_words_over_figures(cells)

    def _is_words_over_figures(self, cells: Sequence[str]) -> bool:
        """Tell whether a line has no figure, while most rows below have one among several cells.

        If any word can be an observation, nothing else shows that a line is a header.
        """
        below = self._next_rows()
        with_figures = [row for row in below if len(row) > 1 and any(map(is_figure, row))]
        return not any(map(is_figure, cells)) and 2 * len(with_figures) > len(below)

    def _is_sentence(self, table: Table) -> bool:
        """Tell whether a line is a phrase such as "Counts in 2024", which may be a title.

        It is not if the row below has as many cells and holds an observation, as both are then rows
        of one table.
        """
        cells, vocabulary = self._bare_cells(table.line), self.vocabulary
        words = [x for x in cells if re.fullmatch(r"\D+", x) and not vocabulary.could_mean(x)]
        below = self._next_cells()
        is_alike = len(below) == len(table.headings) and any(map(vocabulary.could_mean, below))
        return bool(words) and len(cells) > 1 and not is_alike and not vocabulary.reads_words

    def _is_value(self, cell: str) -> bool:
        return is_figure(cell) or self.vocabulary.could_mean(cell)


class _CellReader(_Input):
    """Reads the observations' cells, from the first row of data on."""

    def in_column(self, table: Table, column: str | None) -> Iterator[tuple[int, str]]:
        """Yield the line number and the cell of each row, in the chosen column."""
        if column is None:
            table = self._as_one_column(table)
        if len(table.headings) == 1:
            table = replace(table, delimiter="\t")
        position = _column_index(table.headings, column)
        # Between blanks, a row that is too short does not show which of its cells is absent.
        needed = len(table.headings) if table.delimiter == BLANKS else position + 1
        mark, first = DecimalMark("," if self.decimal_comma else None), None
        for row in table.rows(self.lines, needed, self.vocabulary.is_remark):
            cell = row.cells[position]
            if kind := _reason_to_skip(row, first, table, position):
                warnings.warn(f"line {row.line.number} is skipped as {kind}", stacklevel=3)
                continue
            if first is None:
                first = row
                later = (split(line.text, table.delimiter) for line in self.lines.arrived())
                mark.learn(cells[position] for cells in later if len(cells) > position)
            if cell not in self.vocabulary.symbols:
                if len(table.headings) == 1 and cell == row.line.text.strip():
                    self._refuse_two_numbers(row.line)
                mark.learn([cell])
                with located(f"line {row.line.number}"):
                    cell = mark.with_point(cell, "," if table.delimiter == ";" else None)
            yield row.line.number, cell

    def bare(self) -> Iterator[tuple[int, str]]:
        """Yield every cell of every line, while watching for signs that they form a table."""
        seen: list[list[str]] = []
        has_warned = False
        for line in filter(self._is_bare_row, self.lines):
            self._refuse_two_numbers(line)
            cells = self._bare_cells(line)
            self._refuse_other_columns(line, cells)
            if len(cells) > 1 and not has_warned and len(seen) < 3:
                later = filter(self._is_bare_row, self.lines.arrived())
                has_warned = self._warn_of_table([*seen, cells, *map(self._bare_cells, later)])
            if len(seen) < 3:
                seen.append(cells)
            yield from ((line.number, cell) for cell in cells)

    def _is_bare_row(self, line: NumberedLine) -> bool:
        if line.text.strip() in self.vocabulary.symbols:
            return True
        return has_content(line) and not self.vocabulary.is_remark(line)

    def _refuse_two_numbers(self, line: NumberedLine) -> None:
        is_ambiguous = self.vocabulary.is_open and not self.decimal_comma
        if is_ambiguous and _TWO_NUMBERS.fullmatch(line.text.strip()):
            raise InputError(
                f"line {line.number}: {quoted(line.text)} could be one number, two columns or two "
                "observations; use --decimal-comma, --column, or a space between them"
            )

    def _refuse_other_columns(self, line: NumberedLine, cells: Sequence[str]) -> None:
        """Refuse a row with a date in it, or with a delimiter that only tables have."""
        columns = self._table_at(line).headings
        strange = [cell for cell in (*cells, *columns) if cell not in self.vocabulary.symbols]
        if len(columns) > 1 and any(is_date(x) or re.search("[;|]", x) for x in strange):
            raise _column_needed(f"line {line.number} has", len(columns))

    def _warn_of_table(self, rows: Sequence[Sequence[str]]) -> bool:
        """Warn if rows of bare observations look like a table, and tell whether they do.

        If their first cells count up, they surely are one, and are refused. A rule with few symbols
        would soon refuse a cell of another column anyway, so for such a rule it takes three rows of
        equal length to raise the doubt, and not two.
        """
        if len(rows) < (2 if self.vocabulary.is_open else 3) or len(set(map(len, rows))) > 1:
            return False
        if len(rows) >= 3 and _counts_up(row[0] for row in rows):
            raise _column_needed("the first cells number the lines, so there are", len(rows[0]))
        doubt = f"each line has {len(rows[0])} cells, and every one is read as an observation"
        warnings.warn(f"{doubt}; for a table, name a --column", stacklevel=1)
        return True


def _is_under_lone_heading(table: Table, above: Sequence[Table]) -> bool:
    """Tell whether the line just before this one was passed over, and has a single cell."""
    if not above:
        return False
    return above[-1].line.number == table.line.number - 1 and len(above[-1].headings) == 1


def _column_needed(subject: str, count: int) -> InputError:
    return InputError(f"{subject} {count} columns; choose one with --column, by its number from 1")


def _counts_up(cells: Iterable[str]) -> bool:
    numbers = [int(cell) if re.fullmatch("[0-9]{1,9}", cell) else -2 for cell in cells]
    return all(later == earlier + 1 for earlier, later in pairwise(numbers))


def _is_numbered_header(cells: list[str], column: str | None) -> bool:
    """Tell whether a line with numbers in it is a header all the same.

    That is so for pandas' headings 0, 1, …, and if --column can only be meant as one of its names.
    """
    if column is None:
        return cells == ["", "0"]
    label, *names = cells
    is_labelled = len(names) > 1 and not is_figure(label) and names[0] in ("0", "1")
    is_named = column in cells and (
        _column_number(column) > len(cells) or _column_number(column) == 0
    )
    return is_counted_header(cells) or is_named or (is_labelled and _counts_up(names))


def _reason_to_skip(
    row: TableRow, first: TableRow | None, table: Table, position: int
) -> str | None:
    """Say what a row is, if it is a row of units, a repeated header or a summary, and not data.

    `first` is the first row of data, or None if that has not come yet.
    """
    if first is None:
        return "a row of units" if _UNITS.fullmatch(row.cells[position]) else None
    if row.cells == table.headings and not any(map(is_figure, row.cells)) and len(row.cells) > 1:
        return "a second header"
    for k, (label, usual) in enumerate(zip(row.cells, first.cells)):
        is_summary = _TOTAL.fullmatch(label) or (_AVERAGE.fullmatch(label) and is_figure(usual))
        if k != position and is_summary and label != usual:
            return f"a summary of the others ({quoted(label)})"
    return None


def _plain_name(name: str) -> str:
    return " ".join(name.casefold().split())


def _column_number(column: str) -> int:
    """Return the number from 1 that --column gives, or 0 if it gives no such number."""
    return int(column) if column.isdecimal() and len(column) < 10 else 0


def _column_index(names: list[str], column: str | None) -> int:
    """Return the index of the chosen column. With no choice, there must be just one."""
    if column is None:
        named = [k for k, name in enumerate(names) if name]  # pandas leaves its index unnamed.
        if len(named) != 1:
            known = ", ".join(quoted(names[k]) for k in named)
            raise InputError(f"the table has {len(named)} columns, so name a --column: {known}")
        return named[0]
    matches = [k for k, name in enumerate(names) if name == column]
    matches = matches or [
        k for k, name in enumerate(names) if _plain_name(name) == _plain_name(column)
    ]
    if len(matches) > 1:
        raise InputError(f"two columns are named {quoted(column)}; give a number from 1")
    if matches:
        return matches[0]
    if 1 <= _column_number(column) <= len(names):
        return _column_number(column) - 1
    hint = choices(column, names) if any(names) else f"the table has {len(names)}"
    raise InputError(f"there is no column {quoted(column)}; {hint}")
