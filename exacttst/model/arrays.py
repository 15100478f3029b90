"""Read lists, NumPy arrays, Series and DataFrames, without importing their libraries.

Elements keep their own type, because `tolist()` would widen a float32 to a double's digits.
"""

from collections.abc import Mapping
from typing import Any


def elements(value: Any) -> list[object] | None:
    """Return what a list, array or Series holds, in order, or None for anything else."""
    if isinstance(value, list | tuple | range):
        return list(value)
    if not hasattr(value, "tolist") or getattr(value, "ndim", 1) == 0:
        return None
    if hasattr(value, "to_numpy"):
        return list(value.to_numpy())
    if hasattr(value, "getA"):  # The rows of a numpy.matrix are matrices again.
        return list(value.getA())
    return list(value)


def labels(value: Any) -> list[object] | None:
    """Return the index of a Series or DataFrame, or None for anything else."""
    return elements(value.index) if hasattr(value, "iloc") else None


def labelled(value: Any) -> list[tuple[object, object]] | None:
    """Return the entries of a law or the rows of a matrix, each with its label.

    A plain list or array has the labels 0, 1, and so on. Anything that is no table gives None.
    """
    if isinstance(value, Mapping):
        return list(value.items())
    names = labels(value)
    if names is not None and value.ndim == 2:
        # Read it by columns, since pandas casts a row to one common type.
        columns = [column.to_numpy() for _, column in value.items()]
        heads = elements(value.columns) or []
        rows = (FrameRow(zip(heads, cells)) for cells in zip(*columns))
        return list(zip(names, rows))
    if isinstance(value, FrameRow):
        return list(value)
    if (entries := elements(value)) is None:
        return None
    return list(zip(names or range(len(entries)), entries))


class FrameRow(list[tuple[object, object]]):
    """A DataFrame's row as (label, entry) pairs. A dictionary would hide a repeated label."""
