"""Cover the range of one parameter with cells, in each of which the trees stay the same.

Neighbours with equal formulas make a region, and the steps at each point between two cells are
limits from its sides.
"""

from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from exacttst import progress
from exacttst.errors import InputError
from exacttst.model.numbers import number
from exacttst.model.problem import Problem
from exacttst.parametric import sizes
from exacttst.parametric.algebra.algebraic import AlgebraicNumber, between, is_rational, rational
from exacttst.parametric.algebra.axis import Axis
from exacttst.parametric.algebra.functions import sign_at
from exacttst.parametric.algebra.line import Cell, Span, walk
from exacttst.parametric.algebra.polynomials import dense
from exacttst.parametric.boundary import Limit, limit
from exacttst.parametric.curve import ParametricCurve, Region, SpecialPoint
from exacttst.parametric.nearby import Nearby
from exacttst.parametric.replay import Order
from exacttst.parametric.steps import Formulas, Setting, constant_formulas, steps_at
from exacttst.parametric.symbolic import Name, SymbolicModel, field_of, open_setting


def solve_regions(
    problem: Problem, name: Name, around: object = None, last_step: int | None = None
) -> ParametricCurve:
    over = field_of(problem, [name])
    size = sizes.for_range(last_step) if around is None else sizes.for_region(last_step)
    return sizes.run(partial(_regions, problem, around, last_step), problem, over, size, last_step)


def _regions(
    problem: Problem, around: object, last_step: int | None, model: SymbolicModel
) -> ParametricCurve:
    over = model.field
    axis = Axis(over, *model.intervals[0])
    _require_law(model, axis)
    setting = open_setting(problem, over, last_step)
    cover = _Cover(model, axis, setting)
    if around is None:
        cells, wanted = cover.whole_range(), Span(axis.low, axis.high)
    else:
        cells, wanted = cover.near(rational(number(around, "at")))

    regions = []
    for steps, group in groupby(cells, key=lambda cell: cell.content.steps):
        joined = [*group]
        if wanted.lower <= joined[0].lower and joined[-1].upper <= wanted.upper:
            ends = joined[0].lower, joined[-1].upper
            regions.append(Region(*ends, _formulas=steps, _setting=setting))
    points = tuple(filter(None, (cover.point(*pair) for pair in pairwise(cells))))
    return ParametricCurve(problem, over.names[0], tuple(regions), points, last_step, axis)


def _require_law(model: SymbolicModel, axis: Axis) -> None:
    """Refuse a range on part of which a probability is negative."""
    zeros = {root for each in model.probabilities for root in axis.zeros_and_poles(each)}
    valid: list[Span] = []
    culprit = None
    for low, high in pairwise([axis.low, *sorted(zeros), axis.high]):
        point = [between(low, high)]
        if negative := [key for f, key in model.probabilities.items() if sign_at(f, point) < 0]:
            culprit = culprit or f"{negative[0]} is negative on ({low}, {high})"
        elif valid and valid[-1].upper == low:
            valid[-1] = Span(valid[-1].lower, high)
        else:
            valid.append(Span(low, high))
    if culprit:
        part = " and ".join(f"({low}, {high})" for low, high in valid) or "no part of it"
        raise InputError(
            f"parameters.{model.field.names[0]}.range is ({axis.low}, {axis.high}), but {culprit}; "
            f"the model is a probability law on {part}"
        )


class _Trees(NamedTuple):
    order: Order
    steps: Formulas


_Cell: TypeAlias = Cell[_Trees]


class _Neighbourhood(NamedTuple):
    cells: list[_Cell]
    """Those of the span, and one more on each side."""
    span: Span


def _agree(a: _Cell, b: _Cell) -> bool:
    return a.content.steps == b.content.steps


class _Cover:
    def __init__(self, model: SymbolicModel, axis: Axis, setting: Setting) -> None:
        self.model, self.axis, self.setting = model, axis, setting
        self.last_step = setting.last_step

    def whole_range(self) -> list[_Cell]:
        cells, axis = [], self.axis
        for cell in walk(self._probe, axis.low, axis.high):
            cells.append(cell)
            done, total = (float(x) - float(axis.low) for x in (cell.upper, axis.high))
            progress.report(f"Covering the range: {len(cells)} cells", done, total)
        return cells

    def near(self, x: AlgebraicNumber) -> _Neighbourhood:
        """The regions that hold or touch x."""
        axis = self.axis
        if not axis.low < x < axis.high:
            name = axis.field.names[0]
            raise InputError(f"{x} is not inside the range ({axis.low}, {axis.high}) of {name}")
        below, above = self._until_change(x, axis.low), self._until_change(x, axis.high)
        first = axis.low if _agree(below[0], below[-1]) else below[-1].upper
        last = axis.high if _agree(above[0], above[-1]) else above[-1].lower
        return _Neighbourhood([*reversed(below), *above], Span(first, last))

    def point(self, below: _Cell, above: _Cell) -> SpecialPoint | None:
        """None if nothing in the steps shows that one cell ends here."""
        x, is_boundary = below.upper, not _agree(below, above)
        nearby = Nearby(self.axis, x)
        left, right = (
            self._limit(below, nearby, below.lower),
            self._limit(above, nearby, above.upper),
        )
        vanishing = self.model.vanishing(partial(self.axis.vanishes, x=x))
        if not (is_boundary or left.ties or vanishing):
            return None
        steps = left.steps
        if is_rational(x):
            steps = constant_formulas(steps_at(steps, [x.interval()[0]]))
        symbol = self.axis.field.symbols[0]
        return SpecialPoint(
            x,
            is_boundary,
            left.ties,
            right.ties,
            vanishing,
            symbol,
            _formulas=steps,
            _setting=self.setting,
        )

    def _probe(self, x: mpq, gap: Span) -> _Cell | None:
        """A cell ends where a margin or a probability is 0."""
        if self.model.is_degenerate([x]):
            return None
        order = self.model.order([x], self.last_step)
        steps, margins = self.model.replay.run(order)
        tops = [top for margin in margins if (top := margin.dense_top)]
        span = self.axis.around(x, gap, tops + [dense(f.top) for f in self.model.probabilities])
        return Cell(*span, _Trees(order, steps)) if span else None

    def _until_change(self, start: AlgebraicNumber, end: AlgebraicNumber) -> list[_Cell]:
        """The cells up to the first with other steps."""
        cells = []
        for cell in walk(self._probe, start, end):
            cells.append(cell)
            progress.report("Finding the ends of the region", len(cells), len(cells) + 1)
            if not _agree(cell, cells[0]):
                break
        return cells

    def _limit(self, cell: _Cell, nearby: Nearby, far: AlgebraicNumber) -> Limit:
        """The steps at the end x of a cell, whose other end is `far`.

        The last step may tie at x with later ones. So more steps are found right beside x, until
        one stays apart or there are no more.
        """
        vanishes = partial(self.axis.vanishes, x=nearby.x)
        order, steps = cell.content
        found = limit(steps, vanishes)
        if self.last_step and order.steps == self.last_step:
            for step in self.model.replay.later_steps(order, partial(nearby.leaders, far=far)):
                steps = (*steps, step)
                found = limit(steps, vanishes)
                if len(found.steps) > self.last_step + 1:
                    break
            return found.up_to(self.last_step)
        return found
