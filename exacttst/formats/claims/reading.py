"""A claimed list of steps or of points, from a file or from Python. Every value is read exactly."""

import math
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.display import nearest_float
from exacttst.errors import InputError, located
from exacttst.files import check_format, parse_json_or_lines, read_text
from exacttst.formats.claims.cells import Cell, column, is_header, mind_unread
from exacttst.formats.claims.shapes import Table, read_data, read_rows
from exacttst.formats.claims.tables import read_table
from exacttst.model.problem import Problem, from_model
from exacttst.results.steps import COLUMNS

AS_POINTS = (
    "The rows are on the exact curve, but are not its steps; "
    "to judge them as points, use --points (in Python, points=True)."
)


class Row(NamedTuple):
    """A claimed step. A value is None if its column is absent."""

    lam: Cell | None
    alpha: Cell | None
    delay: Cell | None

    @property
    def has_point(self) -> bool:
        return self.alpha is not None and self.delay is not None

    @property
    def is_finite(self) -> bool:
        """Nothing is NaN or infinite, except perhaps λ = ∞."""
        values = (self.alpha, self.delay) if self.lam == math.inf else self
        return not any(isinstance(value, float) for value in values)


class Point(NamedTuple):
    """A claimed point. It has α with a delay, or λ with a cost, or both."""

    lam: Cell | None = None
    alpha: Cell | None = None
    delay: Cell | None = None
    cost: Cell | None = None

    @property
    def flaw(self) -> str | None:
        """Why no curve has this point, in words."""
        if self.lam is not None and not self.lam >= 0:
            return f"lambda is {nearest_float(self.lam)}"
        for name, value in (("alpha", self.alpha), ("delay", self.delay), ("cost", self.cost)):
            if isinstance(value, float) and not (name == "cost" and self.lam == value):
                return f"{name} is {value}"
        return None

    @property
    def place(self) -> tuple[mpq, mpq]:
        """α and the delay, of a point that has them and has no flaw."""
        assert isinstance(self.alpha, mpq)
        assert isinstance(self.delay, mpq)
        return self.alpha, self.delay


@dataclass(frozen=True)
class Claim:
    rows: tuple[Row, ...]
    """By falling λ, so the last one first if the claim is `backwards`."""
    costs: tuple[Cell, ...] = ()
    """In the claim's own order."""
    backwards: bool = False
    named: bool = True
    single: bool = False
    """The claim is one point of the curve, as `solve --alpha` gives it."""
    problem: Problem | None = None
    """The model that the claim carries, if any."""

    @property
    def is_points(self) -> bool:
        """Whether the claim's form alone shows that it is no list of steps."""
        return self.single or (bool(self.costs) and not self.has_whole_points)

    @property
    def caveat(self) -> str:
        """For a verdict on steps: what it does not cover."""
        if not self.rows:
            return ""
        absent = [name for name, value in zip(COLUMNS, self.rows[0]) if value is None]
        return f" The claim gives no {' or '.join(absent)}." if absent else ""

    @property
    def has_bare_pairs(self) -> bool:
        """Whether the rows are pairs with no names, which may be (α, delay) or (λ, cost)."""
        return not self.named and all(row.lam is None for row in self.rows)

    @property
    def has_whole_points(self) -> bool:
        return bool(self.rows) and self.rows[0].has_point

    def reading(self, point: Point) -> str:
        """For a verdict on points: how pairs with no names were read."""
        if not self.has_bare_pairs:
            return ""
        if point.lam is not None:
            return " The pairs were read as (λ, cost)."
        return " The pairs were read as (α, delay); for (λ, cost), name the columns."

    def row_number(self, index: int) -> int:
        """Where the user finds `rows[index]`, counting from 1."""
        return len(self.rows) - index if self.backwards else index + 1

    def points(self) -> list[Point]:
        """The rows as points, in the claim's own order."""
        rows = self.rows[::-1] if self.backwards else self.rows
        if not rows:
            raise InputError("there are no points in the claim")
        if not self.named and len(rows) in (2, 3) and rows[0].alpha is None:
            one_row = [row.lam for row in rows]  # A flat list, which as steps would be the λₘ.
            return _claim(read_rows([one_row])).points()
        if self.has_bare_pairs and any(map(_is_no_probability, (row.alpha for row in rows))):
            return [Point(lam=row.alpha, cost=row.delay) for row in rows]

        has_alpha, has_delay = rows[0].alpha is not None, rows[0].delay is not None
        if has_alpha != has_delay or not (has_alpha or self.costs):
            raise InputError("a point needs alpha with delay, or lambda with cost")
        if self.costs:
            return [Point(*row, cost) for row, cost in zip(rows, self.costs)]
        return [Point(*row) for row in rows]


def _is_no_probability(value: Cell | None) -> bool:
    """Beyond 1 by more than rounding could explain."""
    return value is not None and value > mpq(1001, 1000)


def read_claim(source: object, *, points: bool = False) -> Claim:
    """From a path, a result with `steps`, rows of numbers, a table, or the shapes that JSON has."""
    if isinstance(source, Claim):
        return source
    if isinstance(source, str | os.PathLike):
        with located(os.fspath(source)):
            return parse_claim(read_text(source), os.fspath(source), points=points)
    is_frame = hasattr(source, "to_numpy")  # Its `steps` would be a column.
    return _from_data(source if is_frame else getattr(source, "steps", source))


def parse_claim(text: str, name: str | None = None, *, points: bool = False) -> Claim:
    """JSON or a table. With a name, a table that has no header draws a warning."""
    text = re.sub(r"(?m)^```\w*$", "", text)  # The fence of a block copied from Markdown.
    if re.match(r'\s*(\{|\[\s*[\[\]{"0-9IN-])', text):
        return _from_data(parse_json_or_lines(text))
    if re.search(r'(?m)^[ \t]*[\[{][\s{]{0,200}"\w+" ?:', text):
        raise InputError("it looks like JSON, but other text comes first; JSON has no comments")
    headings, records = read_table(text, points=points)
    if not records and "cost" in map(column, headings or ()):
        raise InputError("there are no points in it")
    are_pairs = headings is None and bool(records) and "lambda" not in records[0]
    if headings is None and name and not are_pairs:  # The verdict says how pairs were read.
        warnings.warn(f"{name} has no header, so it was read as {', '.join(COLUMNS)}", stacklevel=2)
    mind_unread(headings or COLUMNS)
    return _claim(Table(records, named=not are_pairs))


def _from_data(data: object) -> Claim:
    if not isinstance(data, Mapping):
        return _claim(read_data(data))
    check_format(data)
    keys = {str(key).strip().casefold(): value for key, value in data.items()}
    if len(keys) < len(data):
        raise InputError("two keys differ only in case or spaces")
    problem = None if keys.get("model") is None else from_model(keys["model"], "model")
    table = read_rows(keys["steps"]) if "steps" in keys else read_data(data)
    return replace(_claim(table), problem=problem)


def _claim(table: Table) -> Claim:
    records = table.records
    if records and not is_header(records[0]):
        raise InputError("row 1 needs lambda, or alpha and delay")
    for index, record in enumerate(records, 1):
        if record.keys() != records[0].keys():
            raise InputError(f"row {index} has {', '.join(record)}, unlike the first row")
    rows = [Row(*map(record.get, COLUMNS)) for record in records]
    # Without λ, a cost is one more column that says nothing about the steps.
    costs = [record["cost"] for record in records if "cost" in record and "lambda" in record]
    backwards = _runs_backwards(rows)
    if backwards:
        rows.reverse()
    return Claim(tuple(rows), tuple(costs), backwards, table.named, table.single)


def _runs_backwards(rows: Sequence[Row]) -> bool:
    """λ and the delay fall down a list of steps while α rises. The majority decides."""
    if not rows:
        return False
    lams, alphas, delays = zip(*rows)
    return _net_rises(lams) + _net_rises(delays) > _net_rises(alphas)


def _net_rises(column: Sequence[Cell | None]) -> int:
    """How many more times it rises than falls."""
    pairs = list(pairwise(value for value in column if value is not None))
    rises = sum(1 for before, after in pairs if after > before)
    falls = sum(1 for before, after in pairs if after < before)
    return rises - falls
