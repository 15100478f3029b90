"""A claimed list of steps, from a file or from Python. Every value is read exactly."""

import difflib
import math
import os
import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

from exacttst.errors import InputError, located, quoted
from exacttst.files import check_format, parse_json, read_text
from exacttst.model.numbers import as_text, is_infinity, number
from exacttst.model.problem import Problem, from_model
from exacttst.oracle.delimited import read_table
from exacttst.results.steps import COLUMNS, Step

_NAMES = {
    **dict.fromkeys(("lambda", "lambdas", "lam", "lamda", "λ", "ë"), "lambda"),
    **dict.fromkeys(("alpha", "alphas", "falsealarm", "pfa", "α", "á"), "alpha"),
    **dict.fromkeys(("delay", "delays", "d", "dα", "dalpha"), "delay"),
}  # ë and á are what λ and α in the Greek code page look like in the Western one.
_DATE = re.compile(r"\d{1,4}([/.-])\d{1,2}\1\d{1,4}|\d{1,2}[ .-]+[^\W\d]{3}|[^\W\d]{3}[ .-]+\d\d")


class Row(NamedTuple):
    """Each value is an mpq, a float that is not finite, or None if its column is absent."""

    lam: Any
    alpha: Any
    delay: Any

    @property
    def is_finite(self) -> bool:
        """Nothing is NaN or infinite, except perhaps λ = ∞."""
        return not any(isinstance(value, float) for value in self[self.lam == math.inf :])


@dataclass(frozen=True)
class Claim:
    rows: tuple[Row, ...]
    problem: Problem | None = None
    """The model that the claim carries, if any."""
    single_point: bool = False
    """The claim is one point of the curve, as `solve --alpha` gives it."""

    @property
    def caveat(self) -> str:
        """For a verdict: what it does not cover."""
        absent = [name for row in self.rows[:1] for name, x in zip(COLUMNS, row) if x is None]
        return f" The claim gives no {' or '.join(absent)}." if absent else ""


def read_claim(source: object) -> Claim:
    """From a path, a result with `steps`, rows of (λ, α, delay), or the shapes that JSON has."""
    if isinstance(source, Claim):
        return source
    if isinstance(source, str | os.PathLike):
        with located(os.fspath(source)):
            return parse_claim(read_text(source), os.fspath(source))
    return _from_data(getattr(source, "steps", source))


def parse_claim(text: str, name: str | None = None) -> Claim:
    """JSON or a table. With a name, a table that has no header draws a warning."""
    if re.match(r'\s*(\{|\[\s*[\[\]{"0-9IN-])', text):
        return _from_data(parse_json(text))
    header, lines = read_table(text, _column, _is_header, _value)
    if header is None and name:
        warnings.warn(f"{name} has no header, so it was read as {', '.join(COLUMNS)}", stacklevel=2)
    _mind_unread(header or COLUMNS)
    return _claim(lines)


def _mind_unread(headings: Iterable[object]) -> None:
    """A column that is passed over must not be taken for checked."""
    columns = {str(heading).strip(): _column(heading) for heading in headings}
    absent = [name for name in COLUMNS if name not in columns.values()]
    for heading, column in columns.items() if absent else ():
        if not column and heading.casefold() not in ("", "m", "step", "index", "format", "model"):
            if near := difflib.get_close_matches(heading.casefold()[:100], absent, n=1):
                raise InputError(f"unknown column {quoted(heading)}; did you mean '{near[0]}'?")
            unread = (
                f"{quoted(heading)} is not checked; name it {' or '.join(absent)} if it is that"
            )
            warnings.warn(f"the column {unread}", stacklevel=1)


def _column(heading: object) -> str | None:
    """The column that a heading such as "Lambda", "λₘ" or "d_m" names."""
    word = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(heading)).casefold())
    return _NAMES.get(word) or _NAMES.get(word.removesuffix("m"))


def _is_header(columns: Iterable[str | None]) -> bool:
    present = set(columns)
    return "lambda" in present or {"alpha", "delay"} <= present


def _value(raw: object) -> Any:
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


def _from_data(data: Any) -> Claim:
    if not isinstance(data, Mapping):
        return _claim(_rows(data))
    check_format(data)
    keys = {str(key).strip().casefold(): value for key, value in data.items()}
    if len(keys) < len(data):
        raise InputError("two keys differ only in case or spaces")
    problem = None if keys.get("model") is None else from_model(keys["model"], "model")
    if "steps" in keys:
        return replace(_claim(_rows(keys["steps"])), problem=problem)
    columns = _named(data)
    if not _is_header(columns):
        raise InputError("there is no key steps, nor lambda, nor alpha and delay")
    if not any(map(_is_list, columns.values())):
        if not {"alpha", "delay"} <= set(columns):
            raise InputError("a single point needs alpha and delay")
        return replace(_claim(_rows([columns])), problem=problem, single_point=True)
    if not all(map(_is_list, columns.values())) or len(set(map(len, columns.values()))) > 1:
        raise InputError(f"{' and '.join(columns)} must be lists of one length")
    rows = [dict(zip(columns, values)) for values in zip(*columns.values())]
    return replace(_claim(_rows(rows)), problem=problem)


def _is_list(value: object) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes | Mapping)


def _named(record: Mapping[Any, Any]) -> dict[str, Any]:
    _mind_unread(record)
    named = {}
    for key, value in record.items():
        if column := _column(key):
            if column in named:
                raise InputError(f"{column} is given twice")
            named[column] = value
    return named


def _rows(steps: Any) -> list[dict[str, Any]]:
    if isinstance(steps, str | Mapping) or not isinstance(steps, Iterable):
        raise InputError(f"the steps must be a list, not {quoted(steps)}")
    rows: list[dict[str, Any]] = []
    for index, step in enumerate(steps, 1):
        with located(f"row {index}"):
            if isinstance(step, Mapping):
                cells = _named(step)
            elif not _is_list(step):
                cells = {"lambda": step}
            elif len(step) in (2, 3) or isinstance(step, Step):
                cells = dict(zip(reversed(COLUMNS), reversed(step)))
            else:
                raise InputError(f"expected (λ, α, delay) or (α, delay), not {len(step)} values")
            rows.append({})
            for name, cell in cells.items():
                with located(name):
                    rows[-1][name] = _value(cell)
    return rows


def _claim(records: Sequence[Mapping[str, Any]]) -> Claim:
    for index, record in enumerate(records, 1):
        if not _is_header(record):
            raise InputError(f"row {index} needs lambda, or alpha and delay")
        if set(record) != set(records[0]):
            raise InputError(f"row {index} has {', '.join(record)}, unlike the first row")
    rows = [Row(*map(record.get, COLUMNS)) for record in records]
    # λ and the delay fall down the list while α rises. The majority says which way it runs.
    forwards = sum(
        sign * ((after > before) - (after < before))
        for pair in pairwise(rows)
        for sign, before, after in zip((-1, 1, -1), *pair)
        if before is not None
    )
    return Claim(tuple(rows if forwards >= 0 else reversed(rows)))
