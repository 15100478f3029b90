"""Write results as JSON and CSV, and a model as TOML. Long lists are written as they come."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, repeat, starmap
from typing import IO, Any

from exacttst.display import nearest_float
from exacttst.files import FORMAT
from exacttst.model.numbers import Multiplier
from exacttst.model.problem import Problem, stored_model


def document(problem: Problem, **fields: object) -> dict[str, Any]:
    """Return the fields of a JSON result, after the version of the format and the model."""
    return {"format": FORMAT, "model": stored_model(problem), **fields}


def floats(values: Mapping[str, Multiplier], form: str) -> dict[str, float | None]:
    """Return a column `NAME_float` with the nearest double for each value.

    JSON has no infinity, so if `form` is "json", an infinite value becomes None.
    """
    cells = {f"{name}_float": nearest_float(value) for name, value in values.items()}
    return {name: None if form == "json" and x == math.inf else x for name, x in cells.items()}


def write_json(out: IO[str], fields: Mapping[str, object]) -> None:
    """Write an object with one field a line. An iterator becomes a list with one item a line."""
    out.write("{")
    for separator, (key, value) in zip(_separators(), fields.items()):
        out.write(f"{separator}  {json.dumps(key)}: ")
        if isinstance(value, Iterator):
            out.write("[")
            for before, item in zip(_separators(), value):
                out.write(f"{before}    {json.dumps(item)}")
            out.write("\n  ]")
        else:
            out.write(json.dumps(value))
    out.write("\n}\n")


def _separators() -> Iterator[str]:
    return chain(["\n"], repeat(",\n"))


def write_csv(out: IO[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Write the rows under a header that has the keys of the first."""
    writer = csv.writer(out, lineterminator="\n")
    for index, row in enumerate(rows):
        if index == 0:
            writer.writerow(row)
        writer.writerow(row.values())


def inert(text: str) -> str:
    """Return a user's text as a CSV cell that no spreadsheet takes for a formula."""
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") else text


def model_toml(model: Mapping[str, object]) -> str:
    """Return the text of a model file. TOML needs the top-level keys before the first table."""
    lines = [_entry(key, value) for key, value in model.items() if not isinstance(value, Mapping)]
    for name, table in model.items():
        if isinstance(table, Mapping):
            lines += ["", f"[{name}]", *starmap(_entry, table.items())]
    return "\n".join(lines) + "\n"


def _entry(key: str, value: object) -> str:
    return f"{key if key.isascii() and key.isalnum() else _inline(key)} = {_inline(value)}"


def _inline(value: object) -> str:
    """Write a value on one line. TOML spells values as JSON does, but also escapes DEL."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(starmap(_entry, value.items()))} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
