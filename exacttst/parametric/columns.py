"""Cover the box of two parameters (x, y) with columns of cells, each cell inside one region.

At a rational x, a walk along y gives the cells of a column. Each has a floor and a ceiling, and
stays a cell of its region until one of those meets another curve of that region, or one of its
curves turns back, as at the tip of a new oval. Those x are roots of polynomials (`plane`), so the
walk along x crosses them one by one, and no region is too thin to be met.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from flint import fmpz_mpoly, fmpz_poly
from gmpy2 import mpq

from exacttst.errors import InputError
from exacttst.parametric.algebra.algebraic import AlgebraicNumber
from exacttst.parametric.algebra.functions import Function, RationalFunction, sign_at
from exacttst.parametric.algebra.line import Cell, Span, walk
from exacttst.parametric.algebra.plane import (
    Arc,
    Curve,
    Plane,
    Vertical,
    curves_of,
    is_vertical,
    section,
)
from exacttst.parametric.algebra.polynomials import Point, evaluator
from exacttst.parametric.algebra.signs import Signs
from exacttst.parametric.replay import Order
from exacttst.parametric.steps import Formulas
from exacttst.parametric.symbolic import SymbolicModel


@dataclass(frozen=True, eq=False)
class Zone:
    """The set of points that have one sequence of trees: a region of the map in the making.

    The points of the box that lie outside the ranges make a zone too, which has no steps.
    """

    steps: Formulas
    conditions: list[RationalFunction]
    curves: list[Curve]
    """The factors of the conditions."""


class Slab(NamedTuple):
    """A cell of a column: the part of one zone between a floor and a ceiling."""

    zone: Zone
    floor: Arc
    ceiling: Arc
    sample: Point


Column: TypeAlias = Cell[list[Slab]]


class _OnVerticalBoundary(Exception):
    """No point at this x is inside a region."""


class Sweep:
    """Walks across the box of two parameters, and finds each zone when it first meets it."""

    def __init__(self, model: SymbolicModel, plane: Plane, last_step: int | None) -> None:
        self._model, self._plane, self._last_step = model, plane, last_step
        self._signs = Signs(plane.box)
        self._zones: dict[Order, Zone] = {}
        self._inside: list[Function] = []
        for name, (low, high) in zip(model.field.names, model.ranges):
            self._inside += [model.field.variable(name) - low, high - model.field.variable(name)]
        limits = self._signs.inequalities(self._inside)
        self._outside = Zone((), limits, curves_of(limits))

    def columns(self) -> Iterator[Column]:
        """Yield the columns from left to right."""
        return walk(self._column, self._plane.across.low, self._plane.across.high)

    def _column(self, x: mpq, gap: Span) -> Column | None:
        """Return the widest column around x within a gap, or None if x lies between columns."""
        line = Vertical(self._plane.box, x)
        try:
            slabs = [cell.content for cell in walk(partial(self._cell, line), line.low, line.high)]
        except _OnVerticalBoundary:
            return None
        span = self._plane.across.around(x, gap, self._events(slabs))
        return Cell(*span, slabs) if span else None

    def _events(self, slabs: Sequence[Slab]) -> Iterator[fmpz_poly]:
        """Yield polynomials in x. The column keeps its shape until one of them is 0."""
        plane = self._plane
        pairs: dict[tuple[Curve, Curve], None] = {}
        for zone, floor, ceiling, _ in slabs:
            yield from map(plane.turns, zone.curves)
            for other in (*zone.curves, plane.bottom, plane.top):
                if not is_vertical(other):
                    pairs |= dict.fromkeys([(floor.curve, other), (ceiling.curve, other)])
        for below, above in pairwise(slabs):  # Two curves here would pinch a cell between them.
            pairs[below.ceiling.curve, above.floor.curve] = None
        yield from (plane.meetings(a, b) for a, b in pairs if a != b)

    def _cell(self, line: Vertical, y: mpq, gap: Span) -> Cell[Slab] | None:
        """Return the cell of a vertical line around y, or None if y lies on a boundary."""
        point = line.x, y
        if (zone := self._zone_at(point)) is None:
            return None
        slanted = [curve for curve in zone.curves if not is_vertical(curve)]
        if (span := line.around(y, gap, map(line.section, slanted))) is None:
            return None

        def arc(end: AlgebraicNumber) -> Arc:
            if end in (line.low, line.high):
                return Arc(self._plane.bottom if end == line.low else self._plane.top, None)
            curve = next(curve for curve in slanted if end in line.crossings(curve))
            return Arc(curve, line.crossings(curve).index(end))

        return Cell(*span, Slab(zone, arc(span.lower), arc(span.upper), point))

    def _zone_at(self, point: Point) -> Zone | None:
        """Return the zone that holds a point, or None if the point lies on a boundary."""
        model, limits = self._model, self._outside.conditions
        if any(sign_at(f, point) < 0 for f in limits):
            return self._outside
        if _is_on_boundary([f.top * f.bottom for f in (*limits, *model.probabilities)], point):
            return None
        self._require_law(point)
        order = model.order(point, self._last_step)
        zone = self._zones.get(order)
        if zone and all(sign_at(f, point) > 0 for f in zone.conditions):
            return zone
        steps, margins = model.replay.run(order)
        if _is_on_boundary([top for margin in margins if (top := margin.top)], point):
            return None
        differences = [margin.function(model.field) for margin in self._signs.closest(margins)]
        conditions = self._signs.inequalities([*limits, *model.probabilities, *differences])
        return self._zones.setdefault(order, Zone(steps, conditions, curves_of(conditions)))

    def _require_law(self, point: Point) -> None:
        for f, key in self._model.probabilities.items():
            if sign_at(f, point) < 0:
                first, second = self._model.field.names
                raise InputError(
                    f"{key} is negative at {first} = {point[0]}, {second} = {point[1]}, inside the "
                    f'ranges; narrow them (an end may name a parameter: [0, "1 - {first}"])'
                )


def _is_on_boundary(polynomials: Sequence[fmpz_mpoly], point: Point) -> bool:
    """Say whether a polynomial is 0 at the point. Raise if it is 0 on that whole vertical line."""
    vanishing = [f for f in polynomials if evaluator(f)(point) == 0]
    if any(section(f, point[0]).is_zero() for f in vanishing):
        raise _OnVerticalBoundary
    return bool(vanishing)
