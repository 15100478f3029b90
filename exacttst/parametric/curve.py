"""The result for one parameter: regions with their formulas, and the points between them."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from sympy import Expr, Symbol

from exacttst.display import ends, html_table
from exacttst.errors import InputError
from exacttst.latex.maths.typeset import Typesetter
from exacttst.model.numbers import number
from exacttst.model.problem import Problem
from exacttst.parametric.algebra.algebraic import AlgebraicNumber, between, rational
from exacttst.parametric.algebra.axis import Axis
from exacttst.parametric.algebra.expressions import expression
from exacttst.parametric.algebra.functions import Field, Function
from exacttst.parametric.algebra.piecewise import Formula, Piece, joined, piecewise
from exacttst.parametric.boundary import Ties, events
from exacttst.parametric.steps import (
    Formulas,
    WithSteps,
    as_math,
    first_multipliers,
    formulas_of,
    regions_summary,
    require_step,
    steps_at,
)
from exacttst.parametric.symbolic import open_title
from exacttst.results.curve import solve
from exacttst.results.steps import Step, reachable_alpha


@dataclass(frozen=True, repr=False)
class Region(WithSteps):
    """A maximal open interval with one list of formulas."""

    lower: AlgebraicNumber
    upper: AlgebraicNumber

    def __repr__(self) -> str:
        return f"<Region ({self.lower}, {self.upper}): steps 0 to {len(formulas_of(self)) - 1}>"


@dataclass(frozen=True, repr=False)
class SpecialPoint(WithSteps):
    """A boundary between regions, or a point inside one where λ touch or a probability is 0.

    Its `steps` are exact SymPy numbers.
    """

    value: AlgebraicNumber
    is_boundary: bool
    ties_below: Ties
    """Groups of steps that tie here, numbered as just below the point."""
    ties_above: Ties
    vanishing: tuple[str, ...]
    """The keys of the probabilities that are 0 here."""
    _symbol: Symbol

    def _expression(self, formula: "Function | float") -> Expr:
        return expression(formula).xreplace({self._symbol: self.value.expr})

    def __repr__(self) -> str:
        return f"<SpecialPoint {self.value}: steps 0 to {len(formulas_of(self)) - 1}>"


@dataclass(frozen=True, repr=False)
class ParametricCurve:
    problem: Problem
    parameter: str
    regions: tuple[Region, ...]
    points: tuple[SpecialPoint, ...]
    """Both in rising order."""
    last_step: int | None
    """The step after which all lists are cut, if any."""
    _axis: Axis = field(compare=False)

    def at(self, value: object) -> tuple[Step, ...]:
        """The steps at one value, as mpq. Where no formula applies, that model is solved."""
        x = number(value, self.parameter)
        if formulas := _formulas_at(self, rational(x)):
            return steps_at(formulas, [x])
        steps = solve(self.problem.replace(values={self.parameter: x})).steps
        return steps if self.last_step is None else steps[: self.last_step + 1]

    def lam(self, step: int) -> Expr:
        """λₘ as a Piecewise function of the parameter, undefined where there is no such step."""
        return piecewise(lam_pieces(self, step), self._axis.field)

    def delay(self, alpha: object) -> Expr:
        """d(α) as a Piecewise function of the parameter, undefined where α is out of reach."""
        return piecewise(delay_pieces(self, alpha), self._axis.field)

    def __repr__(self) -> str:
        return f"<ParametricCurve of {heading(self)}>"

    def _repr_html_(self) -> str:
        setter = Typesetter([self.parameter])

        def row(region: Region) -> list[str]:
            (lams,) = as_math([first_multipliers(region, setter)])
            return [str(region.lower), str(region.upper), str(len(formulas_of(region)) - 1), *lams]

        header = ("from", "to", "last step", "λ₁", "λ₂", "λ₃")
        shown = ends(len(self.regions), 20)
        rows = (["⋮"] * len(header) if i is None else row(self.regions[i]) for i in shown)
        return html_table(repr(self)[1:-1], header, rows)


def heading(curve: ParametricCurve) -> str:
    count = regions_summary(len(curve.regions), curve.last_step)
    span = f"{curve.parameter} in ({curve.regions[0].lower}, {curve.regions[-1].upper})"
    return f"{open_title(curve.problem, field_of_curve(curve))}: {count} for {span}"


def in_order(curve: ParametricCurve) -> list[Region | SpecialPoint]:
    """Return the regions and the points together, from left to right."""

    def position(part: Region | SpecialPoint) -> tuple[AlgebraicNumber, int]:
        return (part.lower, 1) if isinstance(part, Region) else (part.value, 0)

    return sorted([*curve.regions, *curve.points], key=position)


def point_events(point: SpecialPoint) -> str:
    """Say in words which steps tie at a point, and which probabilities are 0 there."""
    if point.ties_below == point.ties_above:
        return "; ".join(events(point.ties_below, point.vanishing))
    below = events(point.ties_below, (), " of the region below")
    return "; ".join(below + events(point.ties_above, point.vanishing, " of the region above"))


def field_of_curve(curve: ParametricCurve) -> Field:
    return curve._axis.field


def lam_pieces(curve: ParametricCurve, step: int) -> list[Piece]:
    if isinstance(step, int) and curve.last_step is not None and step > curve.last_step:
        raise InputError(f"step {step} comes after last_step = {curve.last_step}")
    require_step(step, curve.regions)

    def formula(steps: Formulas, x: AlgebraicNumber) -> Formula:
        return steps[step].lam if step < len(steps) else None

    return joined(_pieces(curve, formula, set()), curve._axis)


def delay_pieces(curve: ParametricCurve, alpha: object) -> list[Piece]:
    target, axis = reachable_alpha(alpha), curve._axis

    def formula(steps: Formulas, x: AlgebraicNumber) -> Formula:
        reached = [*takewhile(lambda step: axis.sign(step.alpha - target, x) <= 0, steps)]
        if not reached:
            return None
        left = reached[-1]
        if len(reached) < len(steps):
            slope = steps[len(reached)].lam
            assert not isinstance(slope, float)  # α grows in this step.
            return left.delay - slope * (target - left.alpha)
        if left.m == curve.last_step:
            raise InputError(f"d({target}) needs more steps than last_step = {left.m}")
        return left.delay

    crossings = {
        root
        for region in curve.regions
        for step in formulas_of(region)
        for root in axis.zeros_and_poles(step.alpha - target)
        if region.lower < root < region.upper
    }
    if pieces := joined(_pieces(curve, formula, crossings), axis):
        return pieces
    raise InputError(f"alpha is {target}, below the reachable minimum on the whole range")


def _formulas_at(curve: ParametricCurve, x: AlgebraicNumber) -> Formulas:
    """None at all, if no region or point holds x."""
    index = bisect_left(curve.points, x, key=lambda point: point.value)
    if index < len(curve.points) and curve.points[index].value == x:
        return formulas_of(curve.points[index])
    index = bisect_left(curve.regions, x, key=lambda region: region.upper)
    if index < len(curve.regions) and curve.regions[index].lower < x < curve.regions[index].upper:
        return formulas_of(curve.regions[index])
    return ()


def _pieces(
    curve: ParametricCurve,
    formula: Callable[[Formulas, AlgebraicNumber], Formula],
    cuts: set[AlgebraicNumber],
) -> Iterator[Piece]:
    """A formula on each point and each open interval, given all that it may change at."""
    outer = {curve.regions[0].lower, curve.regions[-1].upper}
    marks = sorted(cuts | outer | {point.value for point in curve.points})
    for low, high in pairwise(marks):
        if low not in outer:
            yield Piece(low, low, formula(_formulas_at(curve, low), low))
        inside = rational(between(low, high))
        yield Piece(low, high, formula(_formulas_at(curve, inside), inside))
