"""Find the table of a claim in LaTeX, as it stands in a manuscript or as `solve` writes it."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from exacttst.display import plural
from exacttst.errors import InputError, located
from exacttst.formats.claims.cells import (
    STEP_NUMBER,
    Record,
    WrittenTable,
    column,
    columns_named,
    is_header,
    warn_of_unread_columns,
)
from exacttst.formats.claims.tex import without_markup
from exacttst.formats.delimited import DecimalMark, is_figure

_BRACES = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\}"
_OPTION = r"\[[^\]\n]*+\]"
_TABULAR = re.compile(
    r"\\begin\s*\{(?P<kind>(?P<wide>tabular[*xy])|tabular|longtable|array|tblr)\}"
    rf"\s*(?(wide){_BRACES})\s*(?:{_OPTION})?\s*{_BRACES}"
    r"(?P<body>.*?)(?P<end>\\end\s*\{(?P=kind)\}|\Z)",
    re.DOTALL,
)
_COMMENT = re.compile(r"(\\.)|%.*")
_RULES = re.compile(
    r"\\(?:hline|(?:top|mid|bottom)rule|addlinespace|end(?:firsthead|head|foot|lastfoot))\b"
    rf"(?:{_OPTION})?"
    rf"|\\(?:cline|cmidrule|noalign|caption|label|rowcolor|specialrule{_BRACES}{_BRACES})"
    rf"(?:{_OPTION})?(?:\(\w*\))?\s*{_BRACES}"
)
_END_OF_ROW = re.compile(rf"\\\\\*?(?:{_OPTION})?|\\tabularnewline|\Z")
_SPAN = re.compile(r"\s*\\multicolumn\s*\{([0-9]{1,2})\}")
_MATH = re.compile(r"\$([^$]+)\$")
_DOTS = ("…", "...", "⋮")
_ONE_TABLE = "keep only the one that is to be checked"


class _Row(NamedTuple):
    line: int
    cells: list[str]
    """They are still in LaTeX."""


class _Part(NamedTuple):
    """One `tabular` of steps. A long table may come in several, which repeat the headings."""

    header: _Row
    headings: list[str]
    rows: list[_Row]


def is_latex(text: str) -> bool:
    """Tell whether a text is LaTeX, and not JSON or a delimited table."""
    signs = r"\\begin\s*\{|\$\\displaystyle[^$=]*=|&.*\\\\"
    return "\\" in text and not re.match(r'\s*(\[|\{\s*")', text) and bool(re.search(signs, text))


def read_latex(text: str) -> WrittenTable:
    r"""Read the `tabular` that has the columns of a claim. Other text and tables are passed over.

    Numbers that are too long for a table are written by `solve` as equations, such as
    `$\lambda_{1} = 27$`. Those are read if there is no table.
    """
    text = _COMMENT.sub(lambda found: found[1] or "", text)
    parts = [part for rows in _tabulars(text) if (part := _part(rows))]
    if parts:
        return _from_parts(parts)
    if (table := _from_equations(text)).records:
        return table
    raise InputError("found no LaTeX table whose headings name lambda, or alpha and delay")


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _tabulars(text: str) -> Iterator[list[_Row]]:
    """Yield the rows of each table. Rows that were copied without their `tabular` are one too."""
    if not (tables := [*_TABULAR.finditer(text)]):
        yield [*_rows(text, 1)]
    for table in tables:
        line = _line_at(text, table.start("body"))
        if not table["end"]:
            raise InputError(f"the {table['kind']} of line {line} has no end")
        yield [*_rows(table["body"], line)]


def _rows(body: str, line: int) -> Iterator[_Row]:
    body = _RULES.sub(lambda rule: "\n" * rule[0].count("\n"), body)
    start = 0
    for end in _END_OF_ROW.finditer(body):
        row = body[start : end.start()]
        if row.replace("&", "").strip():
            cells = []
            for cell in re.split(r"(?<!\\)&", row):
                span = _SPAN.match(cell)
                cells += [cell] + [""] * (int(span[1]) - 1 if span else 0)
            yield _Row(line + row.count("\n", 0, len(row) - len(row.lstrip())), cells)
        line += body.count("\n", start, end.end())
        start = end.end()


def _heading(cell: str) -> str:
    """Any LaTeX may stand in a heading. What cannot be read names no column of ours."""
    try:
        return without_markup(cell)
    except InputError:
        return cell.strip()


def _part(rows: Sequence[_Row]) -> _Part | None:
    """Find the headings, in a row or else in the first column, and return the rows under them."""
    candidates = [*_headed(rows)]
    if len(rows) <= 6 and len({len(row.cells) for row in rows}) == 1:
        columns = zip(*(row.cells for row in rows))
        candidates += _headed([_Row(rows[0].line, [*cells]) for cells in columns])
    return max(
        candidates, key=lambda part: sum(map(bool, map(column, part.headings))), default=None
    )


def _headed(rows: Sequence[_Row]) -> Iterator[_Part]:
    """Yield the table that each row would head, down to the first row that has a number."""
    for index, row in enumerate(rows):
        headings = [*map(_heading, row.cells)]
        if any(map(is_figure, headings)):
            return
        if is_header(map(column, headings)):
            yield _Part(row, headings, [*rows[index + 1 :]])


def _from_parts(parts: Sequence[_Part]) -> WrittenTable:
    first = parts[0]
    with located(f"line {first.header.line}"):
        columns = columns_named(first.headings)
    warn_of_unread_columns(first.headings)
    records: list[Record] = []
    lines: list[int] = []
    dots: list[int] = []
    for part in parts:
        begins_at = len(records)
        for row in part.rows:
            texts = [*map(_heading, row.cells)]
            if texts == part.headings:  # A longtable repeats them for its later pages.
                continue
            if all(text in ("", *_DOTS) for text in texts):
                dots += [len(records)] if any(texts) else []
            else:
                records.append(_record(row, columns))
                lines.append(row.line)
        if part is not first and not (
            part.headings == first.headings and _goes_on(records[begins_at - 1 : begins_at + 1])
        ):
            places = f"in lines {first.header.line} and {part.header.line}"
            raise InputError(f"there are two tables of steps, {places}; {_ONE_TABLE}")
    if STEP_NUMBER not in columns and any(place < len(records) for place in dots):
        raise InputError("dots leave out steps, so a column m must number the others")
    _use_decimal_points(records, lines)
    is_list = STEP_NUMBER in columns or any(each.endswith("_m") for each in first.headings)
    single = len(records) == 1 and not (is_list or dots) and {"alpha", "delay"} <= {*columns}
    return WrittenTable(records, single=single, abridged=bool(dots), lines=lines)


def _record(row: _Row, columns: Sequence[str | None]) -> Record:
    if len(row.cells) != len(columns):
        hint = r"; a percentage needs \%, and a row must end with \\"
        cells = plural(len(row.cells), "cell")
        raise InputError(f"line {row.line} has {cells}, not {len(columns)}{hint}")
    record: Record = {}
    for name, cell in zip(columns, row.cells):
        if name:
            with located(f"line {row.line}, {name}"):
                record[name] = without_markup(cell)
    return record


def _goes_on(seam: Sequence[Record]) -> bool:
    """Tell whether the first row of a part has a later step than the row before it."""
    numbers = [str(record.get(STEP_NUMBER)) for record in seam]
    is_numbered = all(re.fullmatch("[0-9]{1,9}", each) for each in numbers)
    return len(numbers) < 2 or (is_numbered and int(numbers[0]) < int(numbers[1]))


def _use_decimal_points(records: Sequence[Record], lines: Sequence[int]) -> None:
    mark = DecimalMark()
    mark.learn(str(cell) for record in records for cell in record.values())
    for line, record in zip(lines, records):
        for name, cell in record.items():
            with located(f"line {line}, {name}"):
                record[name] = mark.with_point(str(cell))


def _from_equations(text: str) -> WrittenTable:
    """Collect the equations of each step in a row. Without subscripts, they give one point."""
    records: dict[str, Record] = {}
    lines: list[int] = []
    abridged = False
    for math in _MATH.finditer(text):
        left, is_equation, right = math[1].partition("=")
        heading = _heading(left)
        abridged = abridged or heading in _DOTS
        numbered = re.fullmatch(r"(.*)_([0-9]+)", heading)
        letter, m = numbered.groups() if numbered else (heading, "")
        if not is_equation or not (name := column(letter)):
            continue
        if m not in records:
            records[m] = {STEP_NUMBER: m} if m else {}
            lines.append(_line_at(text, math.start()))
        if name in records[m] or ("" in records and len(records) > 1):
            line = _line_at(text, math.start())
            raise InputError(f"the equation in line {line} begins a second claim; {_ONE_TABLE}")
        records[m][name] = right
    return WrittenTable([*records.values()], single="" in records, abridged=abridged, lines=lines)
