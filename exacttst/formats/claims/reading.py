"""Read a claim from a file or from Python, and tell its kind. Every value is read exactly."""

import math
import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from exacttst.display import nearest_float
from exacttst.errors import ExactTSTError, InputError, located
from exacttst.files import check_format, parse_json_or_lines, read_text
from exacttst.formats.claims.cells import (
    STEP_NUMBER,
    Cell,
    Record,
    WrittenTable,
    cell_text,
    column,
    is_header,
    read_cell,
)
from exacttst.formats.claims.equations import Equations, looks_like_quantity
from exacttst.formats.claims.manuscript import is_latex, read_latex
from exacttst.formats.claims.shapes import read_data, read_rows
from exacttst.formats.claims.tables import read_table
from exacttst.model.numbers import integer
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
        """Tell whether the row has both α and the delay."""
        return self.alpha is not None and self.delay is not None

    @property
    def is_finite(self) -> bool:
        """Tell whether no value is NaN or infinite, except perhaps λ = ∞."""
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
        """Say why no curve can have this point, or return None if one could."""
        if self.lam is not None and not self.lam >= 0:
            return f"lambda is {nearest_float(self.lam)}"
        for name, value in (("alpha", self.alpha), ("delay", self.delay), ("cost", self.cost)):
            if isinstance(value, float) and not (name == "cost" and self.lam == value):
                return f"{name} is {value}"
        return None

    @property
    def place(self) -> tuple[mpq, mpq]:
        """Return α and the delay of a point that has them and has no flaw."""
        assert isinstance(self.alpha, mpq)
        assert isinstance(self.delay, mpq)
        return self.alpha, self.delay


@dataclass(frozen=True)
class Claim:
    """A list of claimed steps or points, in which every value is a number."""

    rows: tuple[Row, ...]
    """They go by falling λ. If the claim is `backwards`, it has them in the opposite order."""
    costs: tuple[Cell, ...] = ()
    """They are in the claim's own order."""
    backwards: bool = False
    table: WrittenTable = field(default=WrittenTable(), compare=False, repr=False)
    """The table from which the rows were read."""

    @property
    def problem(self) -> Problem | None:
        """Return the model that the claim carries, if any."""
        return self.table.problem

    @property
    def is_points(self) -> bool:
        """Tell whether the claim's form alone shows that it is no list of steps."""
        return self.table.single or (bool(self.costs) and not self.has_whole_points)

    @property
    def caveat(self) -> str:
        """Return a sentence that names the columns on which a verdict says nothing, if any."""
        if not self.rows:
            return ""
        absent = [name for name, value in zip(COLUMNS, self.rows[0]) if value is None]
        return f" The claim gives no {' or '.join(absent)}." if absent else ""

    @property
    def has_bare_pairs(self) -> bool:
        """Tell whether the rows are pairs with no names, which may be (α, delay) or (λ, cost)."""
        return not self.table.named and all(row.lam is None for row in self.rows)

    @property
    def has_whole_points(self) -> bool:
        """Tell whether the rows have both α and the delay."""
        return bool(self.rows) and self.rows[0].has_point

    def reading(self, point: Point) -> str:
        """Return a sentence that says how pairs with no names were read, if the rows are such."""
        if not self.has_bare_pairs:
            return ""
        if point.lam is not None:
            return " The pairs were read as (λ, cost)."
        return " The pairs were read as (α, delay); for (λ, cost), name the columns."

    def row_number(self, index: int) -> int:
        """Return the place of `rows[index]` in the claim as it was written, counting from 1."""
        return len(self.rows) - index if self.backwards else index + 1

    def record(self, index: int) -> Record:
        """Return the cells of `rows[index]` as they were written."""
        return self.table.records[self.row_number(index) - 1]

    def step_numbers(self) -> list[int] | None:
        """Return the step that the column m names for each of `rows`, or None if there is none."""
        if not any(STEP_NUMBER in record for record in self.table.records):
            return None
        numbers = []
        for index in range(len(self.rows)):
            with located(self.table.place(self.row_number(index) - 1, STEP_NUMBER)):
                m = integer(cell_text(self.record(index).get(STEP_NUMBER, "")), "the step")
                if m < 0:
                    raise InputError(f"there is no step {m}; the steps are counted from 0")
            numbers.append(m)
        return numbers

    def points(self) -> list[Point]:
        """Return the rows as points, in the claim's own order."""
        rows = self.rows[::-1] if self.backwards else self.rows
        if not rows:
            raise InputError("there are no points in the claim")
        if not self.table.named and len(rows) in (2, 3) and rows[0].alpha is None:
            one_row = [row.lam for row in rows]  # A flat list, which as steps would be the λₘ.
            return numbers_in(read_rows([one_row])).points()
        if self.has_bare_pairs and any(map(_is_no_probability, (row.alpha for row in rows))):
            return [Point(lam=row.alpha, cost=row.delay) for row in rows]

        has_alpha, has_delay = rows[0].alpha is not None, rows[0].delay is not None
        if has_alpha != has_delay or not (has_alpha or self.costs):
            raise InputError("a point needs alpha with delay, or lambda with cost")
        if self.costs:
            return [Point(*row, cost) for row, cost in zip(rows, self.costs)]
        return [Point(*row) for row in rows]


class SavedFormulas(NamedTuple):
    """The JSON that `parametric` or `formula` wrote. Its fields are read as they are checked."""

    fields: Mapping[str, object]
    source: str
    """The name of the file, if there was one."""
    problem: Problem | None
    """The model that the file carries, if any."""


AnyClaim: TypeAlias = Claim | WrittenTable | Equations | SavedFormulas


def _is_no_probability(value: Cell | None) -> bool:
    """Tell whether a value is further above 1 than rounding could explain."""
    return value is not None and value > mpq(1001, 1000)


def read_any(source: object, *, points: bool = False) -> AnyClaim:
    """Read a claim of any kind: a path, a result with `steps`, rows, a table, or parsed JSON.

    A table of numbers gives a `Claim`. One with formulas is left as it was written, because only
    the model can say what their names mean.
    """
    if isinstance(source, AnyClaim):
        return source
    if isinstance(source, str | os.PathLike):
        with located(name := os.fspath(source)):
            return _with_numbers_read(_from_text(read_text(source), name, points))
    is_frame = hasattr(source, "to_numpy")  # Its `steps` would be a column.
    return _with_numbers_read(_from_data(source if is_frame else getattr(source, "steps", source)))


def read_claim(source: object, *, points: bool = False) -> Claim:
    """Read a claim that must be a list of numbers, from any source that `read_any` takes."""
    return _only_numbers(read_any(source, points=points))


def parse_claim(text: str, name: str | None = None, *, points: bool = False) -> Claim:
    """Read a list of numbers from text. With a `name`, a table with no header draws a warning."""
    return _only_numbers(_from_text(text, name or "", points))


def _with_numbers_read(claim: AnyClaim) -> AnyClaim:
    if isinstance(claim, WrittenTable) and not claim.has_formulas:
        return numbers_in(claim)
    return claim


def _only_numbers(claim: AnyClaim) -> Claim:
    if isinstance(claim, Equations | SavedFormulas):
        raise InputError("the claim is no list of steps or points; `verify` can check it")
    return claim if isinstance(claim, Claim) else numbers_in(claim)


def _from_text(text: str, name: str, points: bool) -> AnyClaim:
    text = re.sub(r"(?m)^```\w*$", "", text)  # The fence of a block copied from Markdown.
    if is_latex(text):
        return replace(read_latex(text), source=name)
    if re.match(r'\s*(\{|\[\s*[\[\]{"0-9IN-])', text):
        return _from_data(parse_json_or_lines(text), name)
    if re.search(r'(?m)^[ \t]*[\[{][\s{]{0,200}"\w+" ?:', text):
        raise InputError("it looks like JSON, but other text comes first; JSON has no comments")
    table = replace(read_table(text, points=points), source=name)
    if table.named or (table.records and "lambda" not in table.records[0]):
        return table  # If it has pairs with no names, the verdict says how they were read.
    if name:
        warnings.warn(f"{name} has no header, so it was read as {', '.join(COLUMNS)}", stacklevel=2)
    return replace(table, named=True)


def _from_data(data: object, name: str = "") -> AnyClaim:
    if not isinstance(data, Mapping):
        return replace(read_data(data), source=name)
    check_format(data)
    keys = {str(key).strip().casefold(): value for key, value in data.items()}
    if len(keys) < len(data):
        raise InputError("two keys differ only in case or spaces")
    problem = None if keys.get("model") is None else from_model(keys["model"], "model")
    if keys.keys() & {"regions", "pieces", "conjecture", "theorem"} or (
        keys.keys() >= {"steps", "parameters", "conditions"}
    ):
        return SavedFormulas(keys, name, problem)
    pairs = [pair for pair in data.items() if pair[0] not in ("format", "model")]
    has_list = "steps" in keys or is_header(map(column, keys))
    if not has_list and any(
        looks_like_quantity(k) and not isinstance(v, Mapping) for k, v in pairs
    ):
        return Equations.of(pairs, problem)
    table = read_rows(keys["steps"]) if "steps" in keys else read_data(data)
    return replace(table, source=name, problem=problem)


def numbers_in(table: WrittenTable, read: Callable[[object], Cell] = read_cell) -> Claim:
    """Read each cell of a table as a number, and put the rows in the order of the steps."""
    records: list[dict[str, Cell]] = []
    for index, written in enumerate(table.records):
        record: dict[str, Cell] = {}
        records.append(record)
        for name, cell in written.items():
            if name != STEP_NUMBER:
                try:
                    record[name] = read(cell)
                except ExactTSTError:  # Naming the place of each cell beforehand would be slow.
                    with located(table.place(index, name)):
                        raise
        if record.keys() != records[0].keys():
            raise InputError(f"row {index + 1} has {', '.join(record)}, unlike the first row")
    if records and not is_header(records[0]):
        raise InputError("row 1 needs lambda, or alpha and delay")
    rows = [Row(*map(record.get, COLUMNS)) for record in records]
    # Without λ, a cost is one more column that says nothing about the steps.
    costs = [record["cost"] for record in records if "cost" in record and "lambda" in record]
    backwards = _runs_backwards(rows)
    if backwards:
        rows.reverse()
    return Claim(tuple(rows), tuple(costs), backwards, table)


def _runs_backwards(rows: Sequence[Row]) -> bool:
    """Tell whether the last step comes first, by a majority of the neighbouring cells.

    Down a list of steps, λ and the delay fall while α rises.
    """
    if not rows:
        return False
    lams, alphas, delays = zip(*rows)
    return _net_rises(lams) + _net_rises(delays) > _net_rises(alphas)


def _net_rises(column: Sequence[Cell | None]) -> int:
    """Count how many more times a column rises than it falls."""
    pairs = list(pairwise(value for value in column if value is not None))
    rises = sum(1 for before, after in pairs if after > before)
    falls = sum(1 for before, after in pairs if after < before)
    return rises - falls
