"""The result for one parameter: regions with their formulas, and the points between them."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import groupby, pairwise, takewhile

import sympy
from gmpy2 import mpq

from exacttst import progress
from exacttst.display import ends, html_table
from exacttst.errors import InputError
from exacttst.model.numbers import Value, number
from exacttst.model.problem import Problem, title
from exacttst.parametric.algebraic import AlgebraicNumber, Line, between, is_rational, rational
from exacttst.parametric.boundary import limit
from exacttst.parametric.cells import Cell, require_law, walk
from exacttst.parametric.expressions import Expr, symbolic_steps
from exacttst.parametric.functions import at
from exacttst.parametric.piecewise import Piece, piecewise
from exacttst.parametric.symbolic import SymbolicModel
from exacttst.results.curve import solve
from exacttst.results.steps import Step, reachable_alpha

Formulas = tuple[Step, ...]


@dataclass(frozen=True, repr=False)
class Region:
    """A maximal open interval with one list of formulas."""

    lower: AlgebraicNumber
    upper: AlgebraicNumber
    _formulas: Formulas

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """As factored SymPy expressions."""
        return symbolic_steps(self._formulas)

    def __repr__(self) -> str:
        return f"<Region ({self.lower}, {self.upper}): steps 0 to {len(self._formulas) - 1}>"


@dataclass(frozen=True, repr=False)
class SpecialPoint:
    """A boundary between regions, or a point inside one where λ touch or a probability is 0."""

    value: AlgebraicNumber
    is_boundary: bool
    ties_below: tuple[tuple[int, ...], ...]
    """Groups of steps that tie here, numbered as just below the point."""
    ties_above: tuple[tuple[int, ...], ...]
    vanishing: tuple[str, ...]
    """The keys of the probabilities that are 0 here."""
    _formulas: Formulas
    _name: str

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """As exact SymPy numbers."""
        here = {sympy.Symbol(self._name): self.value.expr}
        steps = symbolic_steps(self._formulas)
        return tuple(Step(step.m, *(x.xreplace(here) for x in step[1:])) for step in steps)

    def __repr__(self) -> str:
        return f"<SpecialPoint {self.value}: steps 0 to {len(self._formulas) - 1}>"


@dataclass(frozen=True, repr=False)
class ParametricCurve:
    problem: Problem
    parameter: str
    regions: tuple[Region, ...]
    points: tuple[SpecialPoint, ...]
    """Both in rising order."""
    _line: Line = field(compare=False)

    def at(self, value: object) -> tuple[Step, ...]:
        """The steps at one value, as mpq. Where no formula applies, that model is solved."""
        x = number(value, self.parameter)
        if formulas := self._formulas_at(rational(x)):
            return _evaluated(formulas, x)
        return solve(self.problem.replace(values={self.parameter: x})).steps

    def lam(self, step: int) -> Expr:
        """λₘ as a Piecewise function of the parameter, undefined where there is no such step."""
        return piecewise(lam_pieces(self, step), self._line)

    def delay(self, alpha: object) -> Expr:
        """d(α) as a Piecewise function of the parameter, undefined where α is out of reach."""
        return piecewise(delay_pieces(self, alpha), self._line)

    def _formulas_at(self, x: AlgebraicNumber) -> Formulas:
        index = bisect_left(self.points, x, key=lambda point: point.value)
        if index < len(self.points) and self.points[index].value == x:
            return self.points[index]._formulas
        index = bisect_left(self.regions, x, key=lambda region: region.upper)
        inside = (each for each in self.regions[index : index + 1] if each.lower < x < each.upper)
        return next((region._formulas for region in inside), ())

    def _pieces(
        self, formula: Callable[[Formulas, AlgebraicNumber], Value], cuts: set[AlgebraicNumber]
    ) -> Iterator[Piece]:
        """A formula on each point and each open interval, given all that it may change at."""
        outer = {self.regions[0].lower, self.regions[-1].upper}
        marks = sorted(cuts | outer | {point.value for point in self.points})
        for low, high in pairwise(marks):
            if low not in outer:
                yield Piece(low, low, formula(self._formulas_at(low), low))
            inside = rational(between(low, high))
            yield Piece(low, high, formula(self._formulas_at(inside), inside))

    def __repr__(self) -> str:
        span = f"{self.parameter} in ({self.regions[0].lower}, {self.regions[-1].upper})"
        count = f"{len(self.regions)} region{'s' * (len(self.regions) > 1)}"
        return f"<ParametricCurve of {title(self.problem, [self.parameter])}: {count} for {span}>"

    def _repr_html_(self) -> str:
        def row(region: Region) -> list[str]:
            lams = [str(step.lam) for step in region._formulas[1:2]] or [""]
            return [str(region.lower), str(region.upper), str(len(region._formulas) - 1), *lams]

        shown = ends(len(self.regions), 20)
        rows = (["⋮"] * 4 if index is None else row(self.regions[index]) for index in shown)
        return html_table(repr(self)[1:-1], ("from", "to", "last step", "λ₁"), rows)


def most_steps(curve: ParametricCurve) -> int:
    """The largest step number in any region."""
    return max(len(region._formulas) for region in curve.regions) - 1


def lam_pieces(curve: ParametricCurve, step: int) -> list[Piece]:
    most = most_steps(curve)
    if not isinstance(step, int) or not 0 <= step <= most:
        raise InputError(f"there is no step {step}; the steps are 0 to at most {most}")
    return [*curve._pieces(lambda steps, x: steps[step].lam if steps[step:] else None, set())]


def delay_pieces(curve: ParametricCurve, alpha: object) -> list[Piece]:
    target, line = reachable_alpha(alpha), curve._line

    def formula(steps: Formulas, x: AlgebraicNumber) -> Value:
        reached = [*takewhile(lambda step: line.sign(step.alpha - target, x) <= 0, steps)]
        if not reached:
            return None
        left, following = reached[-1], steps[len(reached) :]
        return left.delay - following[0].lam * (target - left.alpha) if following else left.delay

    crossings = {
        root
        for region in curve.regions
        for step in region._formulas
        for root in line.roots(step.alpha - target)
        if region.lower < root < region.upper
    }
    pieces = [*curve._pieces(formula, crossings)]
    if all(piece.formula is None for piece in pieces):
        raise InputError(f"alpha is {target}, below the reachable minimum on the whole range")
    return pieces


def _evaluated(formulas: Formulas, x: mpq) -> tuple[Step, ...]:
    return tuple(Step(step.m, *(at(value, [x]) for value in step[1:])) for step in formulas)


def solve_regions(problem: Problem, name: str, around: object = None) -> ParametricCurve:
    model = SymbolicModel(problem, [name], whole_range=around is None)
    line = Line(model.field, *model.box[0])
    require_law(model, line)
    if around is None:
        cells = []
        for cell in walk(model, line, line.low, up=True):
            cells.append(cell)
            done, total = (float(x) - float(line.low) for x in (cell.upper, line.high))
            progress.report(f"Covering the range: {len(cells)} cells", done, total)
        first, last = line.low, line.high
    else:
        x = rational(number(around, "at"))
        if not line.low < x < line.high:
            raise InputError(f"{x} is not inside the range ({line.low}, {line.high}) of {name}")
        (below, first), (above, last) = (_one_region(model, line, x, up) for up in (False, True))
        cells = [*reversed(below), *above]

    runs = ([*run] for _, run in groupby(cells, key=lambda cell: cell.steps))
    regions = [Region(run[0].lower, run[-1].upper, run[0].steps) for run in runs]
    points = (_point(model, line, *pair) for pair in pairwise(cells))
    kept = tuple(each for each in regions if first <= each.lower and each.upper <= last)
    return ParametricCurve(problem, model.field.names[0], kept, tuple(filter(None, points)), line)


def _one_region(
    model: SymbolicModel, line: Line, start: AlgebraicNumber, up: bool
) -> tuple[Sequence[Cell], AlgebraicNumber]:
    """The cells up to the first with other steps, and the point at which the steps change."""
    cells: list[Cell] = []
    for cell in walk(model, line, start, up=up):
        cells.append(cell)
        progress.report("Finding the ends of the region", len(cells), len(cells) + 1)
        if cell.steps != cells[0].steps:
            return cells, cell.lower if up else cell.upper
    return cells, line.high if up else line.low


def _point(model: SymbolicModel, line: Line, below: Cell, above: Cell) -> SpecialPoint | None:
    """None if nothing in the steps shows that one cell ends here."""
    x, is_boundary = below.upper, below.steps != above.steps
    vanishes = partial(line.vanishes, x=x)
    left, right = limit(below.steps, vanishes), limit(above.steps, vanishes)
    vanishing = model.vanishing(vanishes)
    if not (is_boundary or left.ties or vanishing):
        return None
    formulas = _evaluated(left.steps, x.interval()[0]) if is_rational(x) else left.steps
    name = model.field.names[0]
    return SpecialPoint(x, is_boundary, left.ties, right.ties, vanishing, formulas, name)
