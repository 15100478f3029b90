"""Carry out `normalize`, which rewrites the rows that miss 1 by rounding.

The model itself is rewritten, so a result that stores its model shows the rows that were solved.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from gmpy2 import mpq

from exacttst.errors import InputError
from exacttst.model.numbers import as_text, number
from exacttst.model.rounding import is_rounding, simple_fractions
from exacttst.model.scope import Scope


def mended(row: Sequence[object], scope: Scope) -> Sequence[object]:
    """Return the simple fractions that a rounded row stands for, or else the row over its sum.

    A row with any other fault comes back as it is, to be refused where its key is known.
    """
    try:
        values = [scope.constant(raw, "") for raw in row]
    except InputError:
        return row
    total = sum(values, mpq(0))
    if not is_rounding(total) or min(values) < 0:
        return row
    if not all(map(_is_constant, row)):  # The row must go on following its parameters.
        return [f"({as_text(raw)})/({total})" for raw in row]
    exact = simple_fractions(values) or [value / total for value in values]
    return [str(value) for value in exact]


def _is_constant(raw: object) -> bool:
    try:
        number(raw)
    except InputError:
        return False
    return True


def mend_model(model: dict[str, Any], scope: Scope) -> None:
    """Mend each written law in place. Those that functions give are mended as they come."""
    for law in _laws(model):
        cells = [(row, name) for row in law for name in row]
        for (row, name), entry in zip(cells, mended([row[name] for row, name in cells], scope)):
            row[name] = entry
    change = model.get("change", {})
    if isinstance(change.get("prior"), list):
        change["prior"] = list(mended(change["prior"], scope))


def _laws(model: dict[str, Any]) -> Iterator[list[dict[str, object]]]:
    """Yield each law of the model, as the list of the rows that must sum to 1 together."""
    change = model.get("change", {})
    for source in (model.get("source", {}), change.get("before", {}), change.get("after", {})):
        yield from ([source[key]] for key in ("pmf", "initial") if key in source)
        yield from ([row] for row in source.get("transition", {}).values())
    yield from ([row] for row in model.get("channel", {}).get("matrix", {}).values())
    if "joint" in model:
        yield list(model["joint"].values())
