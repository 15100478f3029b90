"""The result for one parameter: regions with their formulas, and the points between them."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise, takewhile
from typing import NamedTuple

from gmpy2 import mpq
from sympy import Expr, Symbol

from exacttst.display import ends, html_table, plural
from exacttst.errors import InputError
from exacttst.latex.maths.measure import decimal_tex, fraction
from exacttst.latex.maths.typeset import Typesetter
from exacttst.model.numbers import number
from exacttst.model.problem import Problem
from exacttst.parametric.algebra.algebraic import (
    AlgebraicNumber,
    between,
    is_rational,
    rational,
    telling_decimal,
)
from exacttst.parametric.algebra.axis import Axis
from exacttst.parametric.algebra.functions import Field
from exacttst.parametric.algebra.piecewise import Formula, Piece, defined, joined, piecewise
from exacttst.parametric.boundary import Ties, events
from exacttst.parametric.steps import (
    NOTEBOOK_ROWS,
    Formulas,
    WithSteps,
    as_math,
    cut_note,
    first_multipliers,
    formulas_of,
    lambda_header,
    require_step,
    setting_of,
    steps_at,
)
from exacttst.parametric.symbolic import open_title
from exacttst.results.curve import solve
from exacttst.results.steps import Step, reachable_alpha


@dataclass(frozen=True, repr=False)
class Region(WithSteps):
    """A longest open interval of the parameter on which one list of formulas gives the steps.

    Its `steps` are SymPy expressions in the parameter. Its ends are exact, and may be irrational.

    >>> region = solve_parametric(load("first-one", horizon=3), "p").regions[0]
    >>> region.steps[1].lam
    (1 - p)*(7*p + 1)/(16*p**2)
    >>> region.upper, region.upper.expr
    (≈0.3585701736, -5/11 + 4*sqrt(5)/11)
    """

    lower: AlgebraicNumber
    upper: AlgebraicNumber

    def _where(self, setter: Typesetter) -> list[str]:
        if not (setting := setting_of(self)):
            return []
        name = setter.names[setting.over.names[0]]
        return [rf"\text{{valid where }} {_end_tex(self.lower)} < {name} < {_end_tex(self.upper)}"]

    def __repr__(self) -> str:
        return f"<Region ({self.lower}, {self.upper}): steps 0 to {len(formulas_of(self)) - 1}>"


@dataclass(frozen=True, repr=False)
class SpecialPoint(WithSteps):
    """A boundary between regions, or a point inside one where λ touch or a probability is 0.

    The formulas of a region do not apply here, so the point has `steps` of its own. They are exact
    SymPy numbers.

    >>> point = solve_parametric(load("first-one", horizon=3), "p").points[0]
    >>> point.value, point.is_boundary, point.ties_below
    (≈0.3585701736, True, ((1, 2),))
    """

    value: AlgebraicNumber
    is_boundary: bool
    ties_below: Ties
    """Groups of steps that tie here, numbered as just below the point."""
    ties_above: Ties
    """The same groups, numbered as just above the point."""
    vanishing: tuple[str, ...]
    """The keys of the probabilities that are 0 here."""
    _symbol: Symbol

    def _in_place(self, formula: Expr) -> Expr:
        return formula.xreplace({self._symbol: self.value.expr})

    def _where(self, setter: Typesetter) -> list[str]:
        return [rf"\text{{at }} {setter.names[self._symbol.name]} = {_end_tex(self.value)}"]

    def __repr__(self) -> str:
        return f"<SpecialPoint {self.value}: steps 0 to {len(formulas_of(self)) - 1}>"


def _end_tex(x: AlgebraicNumber) -> str:
    if is_rational(x):
        return fraction(x.interval()[0])
    return rf"(\approx {decimal_tex(telling_decimal(x))})"


@dataclass(frozen=True, repr=False)
class ParametricCurve:
    """The steps as functions of one parameter, over its range or around one value.

    `solve_parametric` returns this for a single name. The range is split into `regions`, each with
    its own formulas, and `points` holds the values at which those formulas do not apply. The
    methods put both together.

    >>> curve = solve_parametric(load("first-one", horizon=3), "p")
    >>> curve
    <ParametricCurve of first-one, κ = 3, q = 1/5: 3 regions for p in (0, 1/2)>
    >>> curve.regions[2].steps[1].lam
    (5 - 3*p)/(10*p)
    """

    problem: Problem
    parameter: str
    """The name of the parameter that varies."""
    regions: tuple[Region, ...]
    """They are in rising order."""
    points: tuple[SpecialPoint, ...]
    """The boundaries between regions and the exceptions inside them, in rising order."""
    last_step: int | None
    """The step after which all lists are cut, if any."""
    _axis: Axis = field(compare=False)

    def at(self, value: object) -> tuple[Step, ...]:
        """Return the steps at a rational `value` of the parameter, as exact numbers.

        At a value outside the regions, the model with that value is solved.

        >>> solve_parametric(load("first-one", horizon=3), "p").at("1/10")[1]
        Step(m=1, lam=153/16, alpha=4/625, delay=1247/2500)
        """
        x = number(value, self.parameter)
        if formulas := _formulas_at(self, rational(x)):
            return steps_at(formulas, [x])
        steps = solve(self.problem.replace(values={self.parameter: x})).steps
        return steps if self.last_step is None else steps[: self.last_step + 1]

    def lam(self, step: int) -> Expr:
        """Return the λ of step number `step` as a SymPy Piecewise in the parameter.

        It is `nan` wherever there is no such step.

        >>> solve_parametric(load("first-symbol"), "p").lam(1)
        Piecewise((3*(1 - p)/p, (p > 0) & (p < 1/2)))
        """
        return piecewise(lam_pieces(self, step).pieces, self._axis.field)

    def delay(self, alpha: object) -> Expr:
        """Return the least delay d(α) for a given `alpha`, as a SymPy Piecewise in the parameter.

        It is `nan` wherever no rule has so few false alarms.

        >>> solve_parametric(load("first-one", horizon=3), "p").delay("1/10").subs("p", "2/5")
        93/200
        """
        return piecewise(delay_pieces(self, alpha).pieces, self._axis.field)

    def __repr__(self) -> str:
        return f"<ParametricCurve of {heading(self)}>"

    def _repr_html_(self) -> str:
        setter = Typesetter([self.parameter])

        def row(region: Region) -> list[str]:
            (lams,) = as_math([first_multipliers(region, setter, self.last_step)])
            return [str(region.lower), str(region.upper), str(len(formulas_of(region)) - 1), *lams]

        header = ("from", "to", "last step", *lambda_header(self.last_step))
        shown = ends(len(self.regions), NOTEBOOK_ROWS)
        rows = (["⋮"] * len(header) if i is None else row(self.regions[i]) for i in shown)
        return html_table(repr(self)[1:-1], header, rows)


def heading(curve: ParametricCurve) -> str:
    count = plural(len(curve.regions), "region") + cut_note(curve.last_step)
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


class InPieces(NamedTuple):
    """One function of the parameter: the λ of a `step`, or else the delay at an `alpha`."""

    curve: ParametricCurve
    pieces: list[Piece]
    step: int | None = None
    alpha: mpq | None = None

    @property
    def label(self) -> str:
        return f"λ{self.step}" if self.alpha is None else f"d({self.alpha})"


def lam_pieces(curve: ParametricCurve, step: int) -> InPieces:
    """Return one step's λ in pieces. A piece has no formula where there is no such step."""
    if isinstance(step, int) and curve.last_step is not None and step > curve.last_step:
        raise InputError(f"step {step} comes after last_step = {curve.last_step}")
    require_step(step, curve.regions)

    def formula(steps: Formulas, x: AlgebraicNumber) -> Formula:
        return steps[step].lam if step < len(steps) else None

    return InPieces(curve, joined(_pieces(curve, formula, set()), curve._axis), step=step)


def delay_pieces(curve: ParametricCurve, alpha: object) -> InPieces:
    """Return d(α) in pieces. A piece has no formula where α is out of reach."""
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
    pieces = joined(_pieces(curve, formula, crossings), axis)
    if defined(pieces):
        return InPieces(curve, pieces, alpha=target)
    raise InputError(f"alpha is {target}, below the reachable minimum on the whole range")


def _formulas_at(curve: ParametricCurve, x: AlgebraicNumber) -> Formulas:
    """Return the formulas of the point or the region that holds x, or () if there is none."""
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
    """Cut the range at its special points and at `cuts`, and yield each part with its formula."""
    outer = {curve.regions[0].lower, curve.regions[-1].upper}
    marks = sorted(cuts | outer | {point.value for point in curve.points})
    for low, high in pairwise(marks):
        if low not in outer:
            yield Piece(low, low, formula(_formulas_at(curve, low), low))
        inside = rational(between(low, high))
        yield Piece(low, high, formula(_formulas_at(curve, inside), inside))
