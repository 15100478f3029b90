"""The result for the whole box of two parameters: open regions, each with its own formulas."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from exacttst import progress
from exacttst.display import ends, html_table, plural
from exacttst.errors import InputError
from exacttst.latex.maths.typeset import Typesetter
from exacttst.model.problem import Problem
from exacttst.parametric import sizes
from exacttst.parametric.algebra.algebraic import AlgebraicNumber, is_root
from exacttst.parametric.algebra.functions import Field, RationalFunction, sign_at, simplicity
from exacttst.parametric.algebra.line import Cell
from exacttst.parametric.algebra.plane import Arc, Curve, Plane, is_vertical
from exacttst.parametric.algebra.polynomials import Point, dense
from exacttst.parametric.algebra.ranges import Box, enclosing_box
from exacttst.parametric.columns import Slab, Sweep, Zone
from exacttst.parametric.steps import (
    NOTEBOOK_ROWS,
    WithConditions,
    as_math,
    counts_text,
    cut_note,
    first_multipliers,
    lambda_header,
    validity,
)
from exacttst.parametric.symbolic import Name, SymbolicModel, field_of, open_setting, open_title

_Cell: TypeAlias = Cell[Slab]
"""A slab, with the ends of its column."""


@dataclass(frozen=True, repr=False)
class MapRegion(WithConditions):
    """A region of a `ParameterMap`, with its `steps` as SymPy expressions in the two parameters.

    It is the set of points inside the ranges at which all its `conditions` are positive. That set
    may be in several parts.
    """

    sample: dict[str, mpq] = field(hash=False)
    """The values of the parameters at one point of the region."""

    def __repr__(self) -> str:
        return f"<MapRegion around {sample_text(self)}: {counts_text(self)}>"


class Patch(NamedTuple):
    """A part of a region between two arcs."""

    region: int
    """The position of the region among the map's regions."""
    left: AlgebraicNumber
    right: AlgebraicNumber
    floor: Arc
    ceiling: Arc


class Geometry(NamedTuple):
    """What a picture of the map is drawn from."""

    box: Box
    patches: list[Patch]


@dataclass(frozen=True, repr=False)
class ParameterMap:
    """The ranges of two parameters, split into open regions that each have their own formulas.

    `parameter_map` returns this, and `exacttst.plot.parameter_map` draws it.

    >>> found = parameter_map(load("first-one", horizon=3), ["q", "p"], last_step=1)
    >>> len(found.regions)
    2
    >>> found.regions[1].steps[1].alpha
    p*(1 - q)
    """

    problem: Problem
    parameters: tuple[str, ...]
    regions: tuple[MapRegion, ...]
    """They do not overlap, and leave out only curves. They are in order of their left ends."""
    last_step: int | None
    """The step after which all lists are cut, if any."""
    _field: Field = field(compare=False)
    _geometry: Geometry = field(compare=False)

    def __repr__(self) -> str:
        return f"<ParameterMap of {heading(self)}>"

    def _repr_html_(self) -> str:
        setter = Typesetter(self.parameters)

        def row(number: int, region: MapRegion) -> list[str]:
            valid = r",\ ".join(validity(region, setter))
            (cells,) = as_math([[*first_multipliers(region, setter, self.last_step), valid]])
            return [str(number), sample_text(region), *cells]

        header = ("region", "sample", *lambda_header(self.last_step), "valid where")
        shown = ends(len(self.regions), NOTEBOOK_ROWS)
        rows = (["⋮"] * len(header) if i is None else row(i + 1, self.regions[i]) for i in shown)
        return html_table(repr(self)[1:-1], header, rows)


def heading(found: ParameterMap) -> str:
    count = plural(len(found.regions), "region") + cut_note(found.last_step)
    return f"{open_title(found.problem, found._field)}: {count} in {', '.join(found.parameters)}"


def sample_text(region: MapRegion) -> str:
    return ", ".join(f"{name} = {value}" for name, value in region.sample.items())


def geometry_of(found: ParameterMap) -> Geometry:
    return found._geometry


def solve_map(problem: Problem, vary: Sequence[Name], last_step: int | None) -> ParameterMap:
    """Return the map of all the regions of two parameters."""
    over, size = field_of(problem, vary), sizes.for_map(last_step)
    return sizes.run(partial(_map, problem, last_step), problem, over, size, last_step)


def _map(problem: Problem, last_step: int | None, model: SymbolicModel) -> ParameterMap:
    over = model.field
    if (box := enclosing_box(model.ranges)) is None:
        raise InputError("a map needs ranges that are bounded; give them numbers for ends")
    plane = Plane(over, box)
    columns = []
    for column in Sweep(model, plane, last_step).columns():
        columns.append(column)
        done, total = (
            float(x) - float(plane.across.low) for x in (column.upper, plane.across.high)
        )
        progress.report(f"Covering the plane: {len(columns)} columns", done, total)

    cells: dict[Zone, list[_Cell]] = defaultdict(list)
    for column in columns:
        for slab in column.content:
            if slab.zone.steps:
                cells[slab.zone].append(_Cell(column.lower, column.upper, slab))
    setting = open_setting(problem, over, last_step)
    regions: list[MapRegion] = []
    patches: list[Patch] = []
    for index, (zone, own) in enumerate(cells.items()):
        progress.report("Shortening the conditions", index, len(cells))
        samples = [cell.content.sample for cell in own]
        conditions = _shortened(_split(zone, samples), _bounding(zone, own), plane)
        sample = min(samples, key=lambda point: point[0].denominator * point[1].denominator)
        region = MapRegion(
            dict(zip(over.names, sample)),
            _formulas=zone.steps,
            _setting=setting,
            _conditions=conditions,
            _field=over,
            _ranges=model.ranges,
        )
        regions.append(region)
        patches += _patches(index, own)
    return ParameterMap(
        problem, over.names, tuple(regions), last_step, over, Geometry(box, patches)
    )


def _split(zone: Zone, samples: Sequence[Point]) -> list[RationalFunction]:
    """Return the zone's conditions, each as its factors if those have one sign in all cells."""
    found = set()
    for condition in zone.conditions:
        factors = [*condition.factored.powers]
        if len({tuple(sign_at(f, point) for f in factors) for point in samples}) == 1:
            found |= {f if sign_at(f, samples[0]) > 0 else -f for f in factors}
        else:
            found.add(condition)
    return sorted(found, key=simplicity)


def _bounding(zone: Zone, cells: Sequence[_Cell]) -> set[Curve]:
    """Return the curves on which the boundary of a region lies."""
    curves = {arc.curve for cell in cells for arc in (cell.content.floor, cell.content.ceiling)}
    sides = {x for cell in cells for x in (cell.lower, cell.upper)}
    vertical = filter(is_vertical, zone.curves)
    return curves | {f for f in vertical if any(is_root(x, dense(f.top)) for x in sides)}


def _shortened(
    conditions: Sequence[RationalFunction], bounding: set[Curve], plane: Plane
) -> tuple[RationalFunction, ...]:
    """Return a few of the conditions that still describe the same set.

    Keep those that are 0 on the boundary, or may be 0 at a lone point. Each connected part of the
    set that they describe is then wholly inside the region or wholly outside, so one sample tells
    which. While there is a part outside, put back a condition that fails there.
    """

    def is_needed(curve: Curve) -> bool:
        return curve in bounding or plane.may_have_lone_point(curve)

    kept = [f for f in conditions if any(map(is_needed, f.factored.powers))]
    while dropped := [f for f in conditions if f not in kept]:
        failing = (f for point in plane.samples(kept) for f in dropped if sign_at(f, point) <= 0)
        if (missing := next(failing, None)) is None:
            break
        kept.append(missing)
    return tuple(sorted(kept, key=simplicity))


def _patches(region: int, cells: Sequence[_Cell]) -> Iterator[Patch]:
    """Yield a region's cells, with neighbours joined if they have the same floor and ceiling."""
    growing: dict[tuple[Arc, Arc], Patch] = {}
    for cell in cells:
        left, floor, ceiling = cell.lower, cell.content.floor, cell.content.ceiling
        if before := growing.get((floor, ceiling)):
            if before.right == cell.lower:
                left = before.left
            else:
                yield before
        growing[floor, ceiling] = Patch(region, left, cell.upper, floor, ceiling)
    yield from growing.values()
