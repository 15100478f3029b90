"""A claim's table as it was written, and the meaning of its headings and cells."""

import difflib
import math
import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from gmpy2 import mpq

from exacttst.errors import InputError, quoted
from exacttst.formats.claims.tex import without_markup
from exacttst.model.numbers import as_text, is_infinity, number
from exacttst.model.problem import Problem
from exacttst.results.steps import COLUMNS

Cell: TypeAlias = mpq | float
"""A claimed value. The only floats that it can be are NaN and the infinities."""
Record: TypeAlias = dict[str, object]
"""The cells of one row as they were written, under the names of their columns."""

STEP_NUMBER = "m"
"""The key of a record under which the number of its step stands, if the table has such a column."""

_NAMES = {
    **dict.fromkeys(("lambda", "lambdas", "lam", "lamda", "λ", "ë"), "lambda"),
    **dict.fromkeys(("alpha", "alphas", "falsealarm", "pfa", "α", "á"), "alpha"),
    **dict.fromkeys(("delay", "delays", "d", "dα", "dalpha"), "delay"),
    **dict.fromkeys(("cost", "costs", "jλ", "jlambda", "minj", "minjλ"), "cost"),
}  # ë and á are what λ and α in the Greek code page look like in the Western one.
_STEP_HEADINGS = ("m", "stepm", "step")
_LABELS = ("", "index", "format", "model")
_NOT_A_NUMBER = ("nan", "na", "nan(ind)", "#num!", "#n/a")
_DATE = re.compile(r"\d{1,4}([/.-])\d{1,2}\1\d{1,4}|\d{1,2}[ .-]+[^\W\d]{3}|[^\W\d]{3}[ .-]+\d\d")
# The e of 1e-3 and the superscripts of 10⁻³ are parts of numbers.
_LETTER_OR_ROOT = re.compile(r"(?!(?<=[\d.])[eE][-+−]?\d)[^\W\d⁰¹²³⁴⁵⁶⁷⁸⁹]|√")
_MONTH = re.compile(
    "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mär|mai|okt|dez", re.IGNORECASE
)


@dataclass(frozen=True)
class WrittenTable:
    """The rows of a claim, before their cells are read as numbers or as formulas."""

    records: Sequence[Record] = ()
    named: bool = True
    """False if the columns have no headings, and were told by their places."""
    single: bool = False
    """True if it is one point of the curve, such as a row that stood in no list."""
    abridged: bool = False
    """True if a row of dots shows that steps were left out."""
    lines: Sequence[int] = ()
    """The line on which each row begins, if the table was text."""
    source: str = ""
    """The name of the file, if there was one."""
    problem: Problem | None = None
    """The model that the file carries, if any."""

    def place(self, index: int, name: str) -> str:
        """Say where the user finds a cell, for the message of an error."""
        if self.lines:
            inside = f"line {self.lines[index]}, {name}"
        else:
            inside = name if self.single else f"row {index + 1}: {name}"
        return f"{self.source}: {inside}" if self.source else inside

    @property
    def has_formulas(self) -> bool:
        """Tell whether any claimed value is a formula, and not a plain number."""
        rows = (record.items() for record in self.records)
        return any(is_formula(cell) for row in rows for name, cell in row if name != STEP_NUMBER)


def _letters_of(heading: object) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(heading)).casefold())


def column(heading: object) -> str | None:
    """Return the column that a heading such as "Lambda", "λₘ" or "d_m" names, if it names one."""
    word = _letters_of(heading)
    return _NAMES.get(word) or _NAMES.get(word.removesuffix("m"))


def step_column(headings: Iterable[object]) -> int | None:
    """Return the position of the column that numbers the steps, if there is one."""
    words = [*map(_letters_of, headings)]
    return next((words.index(each) for each in _STEP_HEADINGS if each in words), None)


def columns_named(headings: Sequence[str]) -> list[str | None]:
    """Return the key of a record for each heading, or None for a column that is not read."""
    columns = [*map(column, headings)]
    if twice := [name for name in columns if name and columns.count(name) > 1]:
        raise InputError(f"the column {twice[0]} is given twice")
    if (position := step_column(headings)) is not None:
        columns[position] = STEP_NUMBER
    return columns


def is_header(columns: Iterable[str | None]) -> bool:
    """Tell whether these columns are enough for a claim: λ, or α with the delay."""
    present = set(columns)
    return "lambda" in present or {"alpha", "delay"} <= present


def warn_of_unread_columns(headings: Iterable[object]) -> None:
    """Name each column that is passed over, so that nobody takes it for checked.

    A heading that looks like a misspelling of a column that is absent is refused.
    """
    columns = {str(heading).strip(): column(heading) for heading in headings}
    present = set(columns.values()) - {None}
    absent = [name for name in COLUMNS if name not in present]
    if present == {"lambda"}:
        absent.append("cost")
    if not absent:
        return
    for heading, name in columns.items():
        word = heading.casefold()
        is_label = word in _LABELS or _letters_of(word) in _STEP_HEADINGS
        # A column such as alpha_float only repeats the exact one.
        if name or is_label or column(word.removesuffix("_float")) in present:
            continue
        if near := difflib.get_close_matches(word[:100], absent, n=1):
            raise InputError(f"unknown column {quoted(heading)}; did you mean '{near[0]}'?")
        advice = f"name it {' or '.join(absent)} if it is that"
        warnings.warn(f"the column {quoted(heading)} is not checked; {advice}", stacklevel=1)


def cell_text(raw: object) -> str:
    """Return a cell as plain text, whether it is a Python number, text or LaTeX."""
    if raw is None:
        raise InputError('null is ambiguous; write infinity as "inf"')
    text = as_text(raw)
    has_markup = "\\" in text or "$" in text or "^{" in text or "_{" in text
    return (without_markup(text) if has_markup else text).replace("−", "-")


def is_formula(raw: object) -> bool:
    """Tell whether a cell has names or roots in it, so that it cannot be read as a number."""
    if not isinstance(raw, str):
        is_sympy = type(raw).__module__.partition(".")[0] == "sympy"
        return is_sympy and not getattr(raw, "is_Number", True)
    if not _LETTER_OR_ROOT.search(raw):
        return False
    try:
        text = cell_text(raw)
    except InputError:  # It is reported with its place when the cell is read.
        return False
    is_date = _DATE.fullmatch(text) and _MONTH.search(text)
    is_special = _nan_or_infinity(text) is not None or text.startswith("#") or is_date
    return not is_special and bool(_LETTER_OR_ROOT.search(text))


def read_cell(raw: object) -> Cell:
    """Return the exact value of a cell that holds a number."""
    if isinstance(raw, mpq):
        return raw
    text = cell_text(raw)
    if (special := _nan_or_infinity(text)) is not None:
        return special
    if not text:
        raise InputError("the cell is empty")
    if _DATE.fullmatch(text):
        raise InputError(f"{quoted(text)} looks like a date; did a spreadsheet convert a fraction?")
    return number(text)


def _nan_or_infinity(text: str) -> float | None:
    if text.casefold().lstrip("+-") in _NOT_A_NUMBER:
        return math.nan
    if is_infinity(text.removeprefix("-")):
        return -math.inf if text.startswith("-") else math.inf
    return None
