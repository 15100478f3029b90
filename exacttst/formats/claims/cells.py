"""The headings and the cells of a claim."""

import difflib
import math
import re
import unicodedata
import warnings
from collections.abc import Iterable
from typing import TypeAlias

from gmpy2 import mpq

from exacttst.errors import InputError, quoted
from exacttst.model.numbers import as_text, is_infinity, number
from exacttst.results.steps import COLUMNS

Cell: TypeAlias = mpq | float
"""A claimed value. The only floats that it can be are NaN and the infinities."""
Record: TypeAlias = dict[str, Cell]
"""One row, by the names of its columns."""

_NAMES = {
    **dict.fromkeys(("lambda", "lambdas", "lam", "lamda", "λ", "ë"), "lambda"),
    **dict.fromkeys(("alpha", "alphas", "falsealarm", "pfa", "α", "á"), "alpha"),
    **dict.fromkeys(("delay", "delays", "d", "dα", "dalpha"), "delay"),
    **dict.fromkeys(("cost", "costs", "jλ", "jlambda", "minj", "minjλ"), "cost"),
}  # ë and á are what λ and α in the Greek code page look like in the Western one.
_LABELS = ("", "m", "step", "index", "format", "model")
_DATE = re.compile(r"\d{1,4}([/.-])\d{1,2}\1\d{1,4}|\d{1,2}[ .-]+[^\W\d]{3}|[^\W\d]{3}[ .-]+\d\d")


def column(heading: object) -> str | None:
    """The column that a heading such as "Lambda", "λₘ" or "d_m" names."""
    word = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(heading)).casefold())
    return _NAMES.get(word) or _NAMES.get(word.removesuffix("m"))


def is_header(columns: Iterable[str | None]) -> bool:
    present = set(columns)
    return "lambda" in present or {"alpha", "delay"} <= present


def mind_unread(headings: Iterable[object]) -> None:
    """A column that is passed over must not be taken for checked."""
    columns = {str(heading).strip(): column(heading) for heading in headings}
    present = set(columns.values()) - {None}
    absent = [name for name in COLUMNS if name not in present]
    if present == {"lambda"}:
        absent.append("cost")
    if not absent:
        return
    for heading, name in columns.items():
        word = heading.casefold()
        # A column such as alpha_float only repeats the exact one.
        if name or word in _LABELS or column(word.removesuffix("_float")) in present:
            continue
        if near := difflib.get_close_matches(word[:100], absent, n=1):
            raise InputError(f"unknown column {quoted(heading)}; did you mean '{near[0]}'?")
        advice = f"name it {' or '.join(absent)} if it is that"
        warnings.warn(f"the column {quoted(heading)} is not checked; {advice}", stacklevel=1)


def read_cell(raw: object) -> Cell:
    if isinstance(raw, mpq):
        return raw
    if raw is None:
        raise InputError('null is ambiguous; write infinity as "inf"')
    text = as_text(raw).replace("−", "-")
    if text.casefold().lstrip("+-") in ("nan", "na", "nan(ind)", "#num!", "#n/a"):
        return math.nan
    if is_infinity(text.removeprefix("-")):
        return -math.inf if text.startswith("-") else math.inf
    if not text:
        raise InputError("the cell is empty")
    if _DATE.fullmatch(text):
        raise InputError(f"{quoted(text)} looks like a date; did a spreadsheet convert a fraction?")
    return number(text)
