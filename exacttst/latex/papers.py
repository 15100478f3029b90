"""Parametric results as LaTeX, each with where it holds."""

from collections.abc import Iterable, Iterator, Sequence

from sympy import Expr

from exacttst.latex.maths.measure import BREAK, LINE, decimal_tex, fraction, width
from exacttst.latex.maths.typeset import Typesetter
from exacttst.latex.statements import statement
from exacttst.latex.tables import comment, inline, paragraphs, steps_table
from exacttst.model.problem import title
from exacttst.parametric import curve as curves
from exacttst.parametric import maps
from exacttst.parametric.algebra.algebraic import (
    AlgebraicNumber,
    is_quadratic,
    is_rational,
    minimal_polynomial,
    telling_decimal,
)
from exacttst.parametric.algebra.expressions import polynomial
from exacttst.parametric.algebra.functions import Field
from exacttst.parametric.algebra.piecewise import Piece
from exacttst.parametric.curve import ParametricCurve, Region, SpecialPoint
from exacttst.parametric.horizon.formulas import Conjecture
from exacttst.parametric.horizon.theorems import Theorem
from exacttst.parametric.local import LocalFormulas, boundary_note
from exacttst.parametric.maps import MapRegion, ParameterMap
from exacttst.parametric.steps import Layout, WithConditions, ranges_tex
from exacttst.results.steps import Step

_MOST_CASES = 12
_PACKAGES = r"% Needs \usepackage{amsmath}"


def any_result(result: object, layout: Layout) -> Iterable[str] | None:
    match result:
        case ParametricCurve():
            return regions(result, layout)
        case LocalFormulas():
            return local(result, layout)
        case ParameterMap():
            return parameter_map(result, layout)
        case Conjecture() | Theorem():
            return statement(result)
        case MapRegion():
            return _with_conditions(result, Typesetter(result.sample), layout)
    if steps := getattr(result, "steps", None):
        return [_steps(steps, Typesetter.of(steps), layout).rstrip()]
    return None


def _heading(text: str) -> str:
    """A line that stays on the page of what follows it."""
    return rf"\par\medskip\noindent{{\raggedright {text}\par}}\nopagebreak"


def _steps(steps: Sequence[Step[Expr]], setter: Typesetter, layout: Layout) -> str:
    if layout.step is None:
        most, lambda_only = layout.rows, layout.lambda_only
        return steps_table(steps, setter.formula, most=most, lambda_only=lambda_only, tall=True)
    if layout.step >= len(steps):
        return paragraphs([f"There is no step {layout.step}."])
    lam = setter.formula(steps[layout.step].lam)
    return paragraphs([inline(rf"\lambda_{{{layout.step}}} = {lam}")])


class _Ends:
    """The ends of intervals. Each irrational one gets a name, and a line that defines it."""

    def __init__(self, over: Field) -> None:
        self._field, self.setter = over, Typesetter(over.names)
        self.variable = self.setter.names[over.names[0]]
        self._letter = "s" if self.variable.startswith("r") else "r"
        self.named: dict[AlgebraicNumber, str] = {}

    def name(self, x: AlgebraicNumber) -> str:
        if is_rational(x):
            return fraction(x.interval()[0])
        return self.named.setdefault(x, f"{self._letter}_{{{len(self.named) + 1}}}")

    def definition(self, x: AlgebraicNumber) -> str:
        radical = f" = {self.setter.formula(x.expr)}" if is_quadratic(x) else ""
        value = rf"{self.name(x)}{radical} \approx {decimal_tex(telling_decimal(x))}"
        zero = self.setter.formula(polynomial(minimal_polynomial(x, self._field)))
        return f"{inline(value)} is a root of {inline(zero)}."

    def condition(self, piece: Piece) -> str:
        return piece.condition(self.variable, self.name, r"\le")


def regions(curve: ParametricCurve, layout: Layout) -> Iterator[str]:
    ends = _Ends(curves.field_of_curve(curve))
    yield comment(curves.heading(curve)).rstrip()
    yield _PACKAGES
    for part in curves.in_order(curve):
        if isinstance(part, Region):
            yield _heading(f"For ${ends.condition(Piece(part.lower, part.upper, None))}$:")
            yield _steps(part.steps, ends.setter, layout)
        else:
            yield from _special_point(part, ends, layout)
    outer = (curve.regions[0].lower, curve.regions[-1].upper)
    defined = {point.value for point in curve.points}
    if others := [x for x in outer if x in ends.named and x not in defined]:
        yield paragraphs(map(ends.definition, others))


def _special_point(point: SpecialPoint, ends: _Ends, layout: Layout) -> Iterator[str]:
    kind = "Boundary" if point.is_boundary else "Exception"
    place = f"{kind} at ${ends.variable} = {ends.name(point.value)}$"
    yield comment(curves.point_events(point)).rstrip()
    if is_rational(point.value):
        yield _heading(f"{place}:")
        yield _steps(point.steps, ends.setter, layout)
    else:
        yield _heading(f"{place}, where")
        yield paragraphs([ends.definition(point.value)])


def pieces(label: str, found: Sequence[Piece], over: Field) -> Iterator[str]:
    yield _PACKAGES
    ends = _Ends(over)
    values = [ends.setter.formula(piece.expr) for piece in found]
    conditions = [ends.condition(piece) for piece in found]
    needed = width(label) + max(map(width, values)) + max(map(width, conditions)) + 45
    if len(found) <= _MOST_CASES and needed <= LINE and BREAK not in "".join(values):
        rows = (rf"\displaystyle {x} & {c}" for x, c in zip(values, conditions))
        yield rf"\[ {label} = \begin{{cases}}"
        yield " \\\\[2ex]\n".join(rows)
        yield r"\end{cases} \]"
    else:
        for value, condition in zip(values, conditions):
            yield paragraphs([inline(f"{label} = {value}") + ",", f"valid where ${condition}$."])
    if ends.named:
        yield _heading("Here")
        yield paragraphs(map(ends.definition, ends.named))


def _with_conditions(result: WithConditions, setter: Typesetter, layout: Layout) -> Iterator[str]:
    yield _steps(result.steps, setter, layout)
    yield _heading("This is valid where")
    ranges = _listed(ranges_tex(result, setter))
    conditions = (inline(rf"{setter.formula(each)} >\nobreak 0") for each in result.conditions)
    *others, last = ranges, *conditions
    yield paragraphs([*(f"{line}," for line in others), f"{last}."])


def local(found: LocalFormulas, layout: Layout) -> Iterator[str]:
    for line in (title(found.problem), *boundary_note(found)):
        yield comment(line).rstrip()
    yield _PACKAGES
    yield from _with_conditions(found, Typesetter(found.parameters), layout)


def parameter_map(found: ParameterMap, layout: Layout) -> Iterator[str]:
    setter = Typesetter(found.parameters)
    yield comment(maps.heading(found)).rstrip()
    yield _PACKAGES
    for number, region in enumerate(found.regions, 1):
        sample = _listed(setter.values(region.sample))
        yield _heading(rf"\textbf{{Region {number}}}, around {sample}:")
        yield from _with_conditions(region, setter, layout)


def _listed(relations: Iterable[str]) -> str:
    return ", ".join(f"${each}$" for each in relations)
