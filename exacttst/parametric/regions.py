"""Cover the range of one parameter with cells, in each of which the trees stay the same.

Neighbours with equal formulas make a region, and the steps at each point between two cells are
limits from its sides.
"""

from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple, TypeAlias

from flint import arb
from gmpy2 import mpq

from exacttst import progress
from exacttst.errors import InputError
from exacttst.model.flint_numbers import ball_precision, to_fmpq
from exacttst.model.numbers import number
from exacttst.model.problem import Problem
from exacttst.parametric import sizes
from exacttst.parametric.algebra.algebraic import (
    AlgebraicNumber,
    approximation,
    between,
    is_rational,
    rational,
)
from exacttst.parametric.algebra.axis import Axis
from exacttst.parametric.algebra.functions import sign_at
from exacttst.parametric.algebra.line import Cell, Line, Span, walk
from exacttst.parametric.algebra.polynomials import dense
from exacttst.parametric.algebra.ratios import Difference, Ratio
from exacttst.parametric.boundary import Limit, limit
from exacttst.parametric.curve import ParametricCurve, Region, SpecialPoint
from exacttst.parametric.replay import Order
from exacttst.parametric.steps import Formulas, RunSetting, constant_formulas, steps_at
from exacttst.parametric.symbolic import Name, SymbolicModel, field_of, open_setting

_BITS = 256
"""The precision of the balls. With fewer bits, more comparisons are left to the slow exact test."""


def solve_regions(
    problem: Problem, name: Name, around: object = None, last_step: int | None = None
) -> ParametricCurve:
    """Return the regions of one parameter: all of them, or those that touch the value `around`."""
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
    """The paper's sequence of trees in one cell, and the formulas of its steps."""

    order: Order
    steps: Formulas


_Cell: TypeAlias = Cell[_Trees]


class _Neighbourhood(NamedTuple):
    cells: list[_Cell]
    """The cells that make up the span, and one more on each side."""
    span: Span


def _agree(a: _Cell, b: _Cell) -> bool:
    return a.content.steps == b.content.steps


class _BesidePoint:
    """Finds the largest g-values right beside a point x, which may be irrational.

    FLINT's ball arithmetic proves most of them smaller than another at x itself. The few that it
    cannot tell apart are compared by the sign of their difference before its next root.
    """

    def __init__(self, line: Line, x: AlgebraicNumber) -> None:
        self._line, self.x = line, x
        self._balls: dict[Ratio, arb] = {}

    def leaders(self, ratios: dict[int, Ratio], far: AlgebraicNumber) -> list[int]:
        """Return the states with the largest g, on the side of x on which `far` lies.

        No probability may be 0 between x and `far`.
        """
        first, *others = self._contenders(ratios)
        best = [first]
        for state in others:
            sign = self._sign(Difference(ratios[state], ratios[best[0]]), far)
            if sign > 0:
                best = [state]
            elif sign == 0:
                best.append(state)
        return best

    def _contenders(self, ratios: dict[int, Ratio]) -> list[int]:
        """Return the states whose g is not proven to be smaller than another's at x."""
        error = mpq(1, 2**_BITS)
        near = approximation(self.x, error)
        with ball_precision(_BITS):
            x = arb(to_fmpq(near - error)).union(arb(to_fmpq(near + error)))
            for g in ratios.values():
                if g not in self._balls:
                    c, h = g.dense
                    self._balls[g] = c(x) / h(x)
            balls = {state: self._balls[g] for state, g in ratios.items()}
            floor = max((ball.lower() for ball in balls.values() if ball.is_finite()), default=None)
            # One ball is less than another only if all its points are.
            return [state for state, ball in balls.items() if floor is None or not ball < floor]

    def _sign(self, margin: Difference, far: AlgebraicNumber) -> int:
        """Return the sign of a difference right beside x, on the side of `far`."""
        if not (top := margin.dense_top):
            return 0
        roots = self._line.roots(top)
        if far < self.x:
            end = max([far, *(root for root in roots if root < self.x)])
        else:
            end = min([far, *(root for root in roots if root > self.x)])
        (_, first), (_, second) = margin.larger.dense, margin.smaller.dense
        sample = to_fmpq(between(self.x, end))
        return 1 if top(sample) * first(sample) * second(sample) > 0 else -1


class _Cover:
    """Finds the cells of a range, and the special points between them."""

    def __init__(self, model: SymbolicModel, axis: Axis, setting: RunSetting) -> None:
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
        """Return the cells of the regions that hold or touch x."""
        axis = self.axis
        if not axis.low < x < axis.high:
            name = axis.field.names[0]
            raise InputError(f"{x} is not inside the range ({axis.low}, {axis.high}) of {name}")
        below, above = self._until_change(x, axis.low), self._until_change(x, axis.high)
        first = axis.low if _agree(below[0], below[-1]) else below[-1].upper
        last = axis.high if _agree(above[0], above[-1]) else above[-1].lower
        return _Neighbourhood([*reversed(below), *above], Span(first, last))

    def point(self, below: _Cell, above: _Cell) -> SpecialPoint | None:
        """Return the point between two cells, or None if nothing happens to the steps there."""
        x, is_boundary = below.upper, not _agree(below, above)
        beside = _BesidePoint(self.axis, x)
        left, right = (
            self._limit(below, beside, below.lower),
            self._limit(above, beside, above.upper),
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
        """Return the cell around x, or None if x is itself the end of a cell.

        A cell ends where one of its margins or one of the probabilities is 0.
        """
        if self.model.is_degenerate([x]):
            return None
        order = self.model.order([x], self.last_step)
        steps, margins = self.model.replay.run(order)
        tops = [top for margin in margins if (top := margin.dense_top)]
        span = self.axis.around(x, gap, tops + [dense(f.top) for f in self.model.probabilities])
        return Cell(*span, _Trees(order, steps)) if span else None

    def _until_change(self, start: AlgebraicNumber, end: AlgebraicNumber) -> list[_Cell]:
        """Return the cells from `start` towards `end`, up to the first that has other steps."""
        cells = []
        for cell in walk(self._probe, start, end):
            cells.append(cell)
            progress.report("Finding the ends of the region", len(cells), len(cells) + 1)
            if not _agree(cell, cells[0]):
                break
        return cells

    def _limit(self, cell: _Cell, beside: _BesidePoint, far: AlgebraicNumber) -> Limit:
        """Return the steps at one end of a cell. `far` is its other end.

        At the end, the last step that was asked for may tie with later ones. So more steps are
        found right beside it, until one stays apart or there are no more.
        """
        vanishes = partial(self.axis.vanishes, x=beside.x)
        order, steps = cell.content
        found = limit(steps, vanishes)
        if self.last_step and order.steps == self.last_step:
            for step in self.model.replay.later_steps(order, partial(beside.leaders, far=far)):
                steps = (*steps, step)
                found = limit(steps, vanishes)
                if len(found.steps) > self.last_step + 1:
                    break
            return found.up_to(self.last_step)
        return found
