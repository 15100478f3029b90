"""The rows of a claim that comes as data: JSON, lists, arrays, DataFrames and Series.

NumPy's and pandas's objects are known by their attributes, so that neither has to be imported.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from exacttst.errors import InputError, located, quoted
from exacttst.formats.claims.cells import Record, column, is_header, mind_unread, read_cell
from exacttst.results.steps import COLUMNS, Step, by_column

Foreign: TypeAlias = Any
"""A user's object, which may be NumPy's or pandas's."""

_NO_NAME = re.compile(r"[f_]?\d+")  # What NumPy, pandas and namedtuple call a nameless column.
_WRAPPERS = ("points", "data", "rows")
"""Keys under which a list of rows may stand."""


class _Field(NamedTuple):
    """Unlike a dict, a list of these can show that a heading is given twice."""

    heading: object
    value: Foreign


class Table(NamedTuple):
    records: list[Record]
    named: bool = True
    """False if the columns were told by their places."""
    single: bool = False
    """True if it is one row that stood in no list."""


def read_data(data: Foreign) -> Table:
    if isinstance(data, Mapping):
        return _from_mapping(data)
    if hasattr(data, "columns") and hasattr(data, "to_numpy"):
        return _from_frame(data)
    if hasattr(data, "to_frame") and not _is_row(data.keys()):
        return _from_series(data)
    if fields := _fields(data):
        return _from_columns(fields)
    return read_rows(data)


def read_rows(rows: object) -> Table:
    if isinstance(rows, str | Mapping) or not isinstance(rows, Iterable):
        raise InputError(f"the steps must be a list, not {quoted(rows)}")
    records, named = [], True
    for index, row in enumerate(rows, 1):
        if isinstance(row, Step):  # There may be millions of these, so they take a short way.
            records.append({name: read_cell(value) for name, value in by_column(row).items()})
            continue
        with located(f"row {index}"):
            fields = _fields(row)
            named = named and fields is not None
            records.append(_record(_by_place(row) if fields is None else _by_name(fields)))
    return Table(records, named)


def _from_mapping(data: Mapping[Any, Foreign]) -> Table:
    """Read columns by name, or a table in any shape that pandas' `to_json` and `to_dict` give."""
    if not _is_row(data):
        if _is_list(data.get("columns")) and _is_list(data.get("data")):
            return _from_split(data["columns"], data["data"])
        if wrapper := next((key for key in _WRAPPERS if _is_list(data.get(key))), None):
            return read_rows(data[wrapper])
    if not data or not all(isinstance(value, Mapping) for value in data.values()):
        return _from_columns(_items(data))
    if not _is_row(data) and any(map(_is_row, data.values())):  # Each row is under its label.
        return read_rows(data.values())
    labels = list(next(iter(data.values())))
    if any(cells.keys() != set(labels) for cells in data.values()):
        raise InputError("the columns do not all have the same rows")
    return _from_split(list(data), [[cells[k] for cells in data.values()] for k in labels])


def _from_split(headings: Sequence[object], rows: Sequence[Foreign]) -> Table:
    """Read rows whose headings are given apart from them."""
    if any(not _is_list(row) or len(row) != len(headings) for row in rows):
        raise InputError(f"each row must have {len(headings)} values, one for each column")
    if _go_by_place(headings):
        return read_rows(row[0] if len(row) == 1 else row for row in rows)
    return _from_columns(
        [_Field(each, [row[k] for row in rows]) for k, each in enumerate(headings)]
    )


def _from_columns(given: Sequence[_Field]) -> Table:
    columns = _by_name(given)
    if not is_header(columns):
        raise InputError("there is no key steps, nor lambda, nor alpha and delay")
    lists = [values for values in columns.values() if _is_list(values)]
    if not lists:
        return Table([_record(columns)], single=True)
    if len(lists) < len(columns) or len(set(map(len, lists))) > 1:
        raise InputError(f"{' and '.join(columns)} must be lists of one length")
    records = []
    for index, cells in enumerate(zip(*map(_elements, lists)), 1):
        with located(f"row {index}"):
            records.append(_record(dict(zip(columns, cells))))
    return Table(records)


def _from_frame(frame: Foreign) -> Table:
    if any(map(column, frame.index.names)):
        frame = frame.reset_index(allow_duplicates=True)
    columns = _items(frame)
    if _go_by_place(frame.columns):
        rows = zip(*(_elements(values) for _, values in columns))
        return read_rows(row[0] if len(row) == 1 else row for row in rows)
    if not is_header(map(column, frame.columns)):
        raise InputError("the table has no column lambda, nor alpha and delay")
    return _from_columns(columns)


def _from_series(series: Foreign) -> Table:
    """A column, which may have another as its index. On its own and with no name, it is λ."""
    if column(series.name) or any(map(column, series.index.names)):
        return _from_frame(series.to_frame())
    return read_rows(_elements(series))


def _elements(values: Foreign) -> Foreign:
    """pandas would hand out a float32 with the digits of a double, and NumPy does not."""
    return values.to_numpy() if hasattr(values, "to_numpy") else values


def _items(table: Foreign) -> list[_Field]:
    return [_Field(heading, value) for heading, value in table.items()]


def _fields(row: Foreign) -> list[_Field] | None:
    """The headings and values of a dict, a Series, a record or a named tuple, if it has any."""
    if isinstance(row, Mapping):
        return _items(row)
    if names := getattr(getattr(row, "dtype", None), "names", None):
        values = [row[name] for name in names]
    elif hasattr(row, "to_frame"):
        names, values = list(row.keys()), _elements(row)
    else:
        names, values = getattr(row, "_fields", ()), row
    if not _is_row(names) or _go_by_place(names):
        return None
    return list(map(_Field, names, values))


def _is_row(headings: Iterable[object]) -> bool:
    return any(map(column, headings))


def _go_by_place(headings: Sequence[object]) -> bool:
    """Whether some columns have no name, and the others stand where places would put them."""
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
    mind_unread(heading for heading, _ in fields)
    named = {}
    for heading, value in fields:
        if name := column(heading):
            if name in named:
                raise InputError(f"{name} is given twice")
            named[name] = value
    return named


def _record(cells: Mapping[str, object]) -> Record:
    record = {}
    for name, cell in cells.items():
        with located(name):
            record[name] = read_cell(cell)
    return record
