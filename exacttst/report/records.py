"""JSON and CSV. Long lists are written as they are produced."""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import IO, Any

from exacttst.files import FORMAT
from exacttst.model.problem import Problem, stored_model


def document(problem: Problem, **fields: Any) -> dict[str, Any]:
    return {"format": FORMAT, "model": stored_model(problem), **fields}


def write_json(out: IO[str], fields: Mapping[str, Any]) -> None:
    """One line a field; an iterator becomes a list with one line an item."""
    for index, (key, value) in enumerate(fields.items()):
        out.write(f"{',' if index else '{'}\n  {json.dumps(key)}: ")
        if isinstance(value, Iterator):
            out.write("[")
            for position, item in enumerate(value):
                out.write(f"{',' * (position > 0)}\n    {json.dumps(item)}")
            out.write("\n  ]")
        else:
            out.write(json.dumps(value))
    out.write("\n}\n")


def write_csv(out: IO[str], rows: Iterable[Mapping[str, Any]]) -> None:
    writer = csv.writer(out, lineterminator="\n")
    for index, row in enumerate(rows):
        if not index:
            writer.writerow(row)
        writer.writerow(row.values())


def inert(text: str) -> str:
    """A user's text as a CSV cell that no spreadsheet takes for a formula."""
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") else text


def model_toml(model: Mapping[str, Any]) -> str:
    """A model as TOML, whose strings, lists and booleans are written as JSON's are."""

    def inline(value: object) -> str:
        if isinstance(value, Mapping):
            return f"{{ {', '.join(map(entry, value.items()))} }}"
        return json.dumps(value, ensure_ascii=False)

    def entry(pair: tuple[str, object]) -> str:
        key, value = pair
        return f"{key if key.isascii() and key.isalnum() else inline(key)} = {inline(value)}"

    tables = (
        "\n".join([f"\n[{name}]", *map(entry, table.items())])
        for name, table in model.items()
        if name != "horizon" and table
    )
    return "\n".join([entry(("horizon", model["horizon"])), *tables]) + "\n"
