"""Find the rows of a claim that comes as data: JSON, lists, arrays, DataFrames and Series.

NumPy's and pandas's objects are known by their attributes, so that neither has to be imported.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from exacttst.errors import InputError, located, quoted
from exacttst.formats.claims.cells import (
    STEP_NUMBER,
    Record,
    WrittenTable,
    column,
    columns_named,
    is_header,
    step_column,
    warn_of_unread_columns,
)
from exacttst.results.steps import COLUMNS, Step, by_column

Foreign: TypeAlias = Any
"""A user's object, which may be NumPy's or pandas's."""

_NO_NAME = re.compile(r"[f_]?\d+")  # What NumPy, pandas and namedtuple call a nameless column.
_WRAPPERS = ("points", "data", "rows")
"""A list of rows may stand under one of these keys."""


class _Field(NamedTuple):
    """A heading with its value. Unlike a dict, a list of these can hold a heading twice."""

    heading: object
    value: Foreign


def read_data(data: Foreign) -> WrittenTable:
    """Return the rows of a mapping, a DataFrame, a Series, a record or a list of rows."""
    if isinstance(data, Mapping):
        return _from_mapping(data)
    if hasattr(data, "columns") and hasattr(data, "to_numpy"):
        return _from_frame(data)
    if hasattr(data, "to_frame") and not _names_a_column(data.keys()):
        return _from_series(data)
    if fields := _fields(data):
        return _from_columns(fields)
    return read_rows(data)


def read_rows(rows: object) -> WrittenTable:
    """Read a list whose rows have named fields, or are (λ, α, delay), (α, delay) or a lone λ."""
    if isinstance(rows, str | Mapping) or not isinstance(rows, Iterable):
        raise InputError(f"the steps must be a list, not {quoted(rows)}")
    records: list[Record] = []
    named = True
    for index, row in enumerate(rows, 1):
        if isinstance(row, Step):  # There may be millions of these, so they take a short way.
            records.append({STEP_NUMBER: row.m, **by_column(row)})
            continue
        with located(f"row {index}"):
            fields = _fields(row)
            named = named and fields is not None
            records.append(_by_place(row) if fields is None else _by_name(fields))
    return WrittenTable(records, named)


def _from_mapping(data: Mapping[Any, Foreign]) -> WrittenTable:
    """Read columns by name, or a table in any shape that pandas' `to_json` and `to_dict` give."""
    if not _names_a_column(data):
        if _is_list(data.get("columns")) and _is_list(data.get("data")):
            return _from_split(data["columns"], data["data"])
        if wrapper := next((key for key in _WRAPPERS if _is_list(data.get(key))), None):
            return read_rows(data[wrapper])
    if not data or not all(isinstance(value, Mapping) for value in data.values()):
        return _from_columns(_items(data))
    if not _names_a_column(data) and any(
        map(_names_a_column, data.values())
    ):  # Each row is under its label.
        return read_rows(data.values())
    labels = list(next(iter(data.values())))
    if any(cells.keys() != set(labels) for cells in data.values()):
        raise InputError("the columns do not all have the same rows")
    return _from_split(list(data), [[cells[k] for cells in data.values()] for k in labels])


def _from_split(headings: Sequence[object], rows: Sequence[Foreign]) -> WrittenTable:
    """Read rows whose headings are given apart from them."""
    if any(not _is_list(row) or len(row) != len(headings) for row in rows):
        raise InputError(f"each row must have {len(headings)} values, one for each column")
    if _are_told_by_place(headings):
        return read_rows(row[0] if len(row) == 1 else row for row in rows)
    return _from_columns(
        [_Field(each, [row[k] for row in rows]) for k, each in enumerate(headings)]
    )


def _from_columns(given: Sequence[_Field]) -> WrittenTable:
    """Read columns by name. If each holds one value in place of a list, they give one point."""
    columns = _by_name(given)
    if not is_header(columns):
        raise InputError("there is no key steps, nor lambda, nor alpha and delay")
    numbers = columns.pop(STEP_NUMBER, None)
    lists = [values for values in columns.values() if _is_list(values)]
    if not lists:
        numbered = {} if numbers is None else {STEP_NUMBER: numbers}
        return WrittenTable([columns | numbered], single=True)
    if len(lists) < len(columns) or len(set(map(len, lists))) > 1:
        raise InputError(f"{' and '.join(columns)} must be lists of one length")
    if numbers is not None and _is_list(numbers) and len(numbers) == len(lists[0]):
        columns[STEP_NUMBER] = numbers
    rows = zip(*map(_elements, columns.values()))
    return WrittenTable([dict(zip(columns, cells)) for cells in rows])


def _from_frame(frame: Foreign) -> WrittenTable:
    if _has_named_index(frame):
        frame = frame.reset_index(allow_duplicates=True)
    columns = _items(frame)
    if _are_told_by_place(frame.columns):
        rows = zip(*(_elements(values) for _, values in columns))
        return read_rows(row[0] if len(row) == 1 else row for row in rows)
    if not is_header(map(column, frame.columns)):
        raise InputError("the table has no column lambda, nor alpha and delay")
    return _from_columns(columns)


def _from_series(series: Foreign) -> WrittenTable:
    """Read a Series as one column, and its index as another. With no names, it holds the λₘ."""
    if series.name is None and step_column(series.index.names) is not None:
        series = series.rename("lambda")
    if column(series.name) or any(map(column, series.index.names)):
        return _from_frame(series.to_frame())
    return read_rows(_elements(series))


def _has_named_index(frame: Foreign) -> bool:
    """Tell whether the index of a DataFrame is one of the claim's columns."""
    names = frame.index.names
    return any(map(column, names)) or (
        step_column(names) is not None and _names_a_column(frame.columns)
    )


def _elements(values: Foreign) -> Foreign:
    """Return the values through NumPy, as pandas would give a float32 the digits of a double."""
    return values.to_numpy() if hasattr(values, "to_numpy") else values


def _items(table: Foreign) -> list[_Field]:
    return [_Field(heading, value) for heading, value in table.items()]


def _fields(row: Foreign) -> list[_Field] | None:
    """Return the named fields of a dict, a Series, a record or a named tuple, if it has any."""
    if isinstance(row, Mapping):
        return _items(row)
    if names := getattr(getattr(row, "dtype", None), "names", None):
        values = [row[name] for name in names]
    elif hasattr(row, "to_frame"):
        names, values = list(row.keys()), _elements(row)
    else:
        names, values = getattr(row, "_fields", ()), row
    if not _names_a_column(names) or _are_told_by_place(names):
        return None
    return list(map(_Field, names, values))


def _names_a_column(headings: Iterable[object]) -> bool:
    return any(map(column, headings))


def _are_told_by_place(headings: Sequence[object]) -> bool:
    """Tell whether some columns have no name, and the others stand in the order λ, α, delay.

    With two columns the order is α, delay.
    """
    nameless = [bool(_NO_NAME.fullmatch(str(heading))) for heading in headings]
    if all(nameless):
        return True
    if len(headings) not in (2, 3) or not any(nameless):
        return False
    places = zip(nameless, headings, COLUMNS[-len(headings) :])
    return all(unnamed or column(heading) == name for unnamed, heading, name in places)


def _is_list(value: Foreign) -> bool:
    is_text_or_table = isinstance(value, str | bytes | Mapping)
    return hasattr(value, "__len__") and not is_text_or_table


def _by_place(row: Foreign) -> dict[str, Foreign]:
    if not _is_list(row):
        return {"lambda": row}
    if len(row) not in (2, 3):
        raise InputError(f"expected (λ, α, delay) or (α, delay), not {len(row)} values")
    return dict(zip(COLUMNS[-len(row) :], _elements(row)))


def _by_name(fields: Sequence[_Field]) -> dict[str, Foreign]:
    headings = [str(heading) for heading, _ in fields]
    warn_of_unread_columns(headings)
    return {name: field.value for name, field in zip(columns_named(headings), fields) if name}
