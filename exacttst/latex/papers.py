"""Parametric results as LaTeX, each with where it holds."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from exacttst.display import is_short, joined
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
from exacttst.parametric.algebra.functions import Function
from exacttst.parametric.algebra.piecewise import Piece
from exacttst.parametric.algebra.shortening import short_form
from exacttst.parametric.boundary import Ties
from exacttst.parametric.curve import InPieces, ParametricCurve, Region, SpecialPoint
from exacttst.parametric.horizon.formulas import Conjecture
from exacttst.parametric.horizon.theorems import Theorem
from exacttst.parametric.local import LocalFormulas, boundary_note
from exacttst.parametric.maps import ParameterMap
from exacttst.parametric.steps import (
    Layout,
    RunSetting,
    WithConditions,
    WithSteps,
    conditions_of,
    field_of_result,
    first_missing_step,
    formulas_of,
    ranges_tex,
    setting_of,
    short_value,
    typesetter_of,
)
from exacttst.parametric.symbolic import open_setting, open_title
from exacttst.results.steps import Step

V = TypeVar("V")

_MOST_CASES = 12
"""More cases than this are set as separate equations, between which a page can end."""
_CASES_GAPS = 45
"""The width in points of the equals sign, the brace and the gap between the columns of cases."""
_PACKAGES = r"% Needs \usepackage{amsmath}"


def any_result(result: object, layout: Layout) -> Iterable[str] | None:
    """Return the lines for a result of the parametric mode, and None for anything else."""
    match result:
        case ParametricCurve():
            return regions(result, layout)
        case LocalFormulas():
            return local(result, layout)
        case ParameterMap():
            return parameter_map(result, layout)
        case Conjecture() | Theorem():
            return statement(result)
        case Region() | SpecialPoint() if setting := setting_of(result):
            return _along_the_range([result], setting, layout)
        case WithSteps():
            return _alone(result, setting_of(result), layout)
    if steps := getattr(result, "steps", None):
        return [_table(steps, Typesetter.of(steps).formula, layout).rstrip()]
    return None


def _heading(text: str) -> str:
    """Set a line so that it stays on the page of what follows it."""
    return rf"\par\medskip\noindent{{\raggedright {text}\par}}\nopagebreak"


def _opening(setting: RunSetting, then: str, ranges: Sequence[str] = ()) -> Iterator[str]:
    """Yield the start of every output, which states the horizon and the fixed values."""
    yield _PACKAGES
    yield _heading(f"Let {_listed([*setting.equations(), *ranges])}.{then}")


def _table(steps: Sequence[Step[V]], write: Callable[[V | float], str], layout: Layout) -> str:
    return steps_table(steps, write, most=layout.rows, lambda_only=layout.lambda_only, tall=True)


def _steps(
    result: WithSteps, setter: Typesetter, layout: Layout, last_step: int | None, first: int = 0
) -> Iterator[str]:
    """Yield the steps from number `first` on, or the one λ that the layout asks for."""

    def write(value: "Function | float") -> str:
        return setter.formula(short_value(result, value))

    steps = formulas_of(result)
    if (m := layout.step) is None:
        yield _table(steps[first:], write, layout).rstrip()
        if missing := first_missing_step(result, last_step):
            yield paragraphs([f"There is no step {missing}."])
    elif m < len(steps):
        yield paragraphs([inline(rf"\lambda_{{{m}}} = {write(steps[m].lam)}")])
    else:
        yield paragraphs([f"There is no step {m}."])


def _shares_step_zero(results: Sequence[WithSteps], layout: Layout) -> bool:
    """Say whether step 0 can be stated once, because it is the same in several regions."""
    lists = [*map(formulas_of, results)]
    is_alike = all(len(steps) > 1 and steps[0] == lists[0][0] for steps in lists)
    return is_alike and len(lists) > 1 and layout.step is None


def _step_zero(result: WithSteps, setter: Typesetter, layout: Layout) -> str:
    return _table(formulas_of(result)[:1], lambda x: setter.formula(short_form(x)), layout)


class _Ends:
    """Writes the ends of intervals. An irrational one gets a name, and a line that defines it."""

    def __init__(self, setting: RunSetting) -> None:
        self._field, self.setter = setting.over, setting.typesetter()
        self.variable = self.setter.names[self._field.names[0]]
        initials = {name[0] for name in self.setter.names.values()}
        self._letter = next((each for each in "rstuvw" if each not in initials), r"\varrho")
        self.named: dict[AlgebraicNumber, str] = {}

    def name(self, x: AlgebraicNumber) -> str:
        if is_rational(x):
            return fraction(x.interval()[0])
        return self.named.setdefault(x, f"{self._letter}_{{{len(self.named) + 1}}}")

    def condition(self, piece: Piece) -> str:
        return piece.condition(self.variable, self.name, r"\le")

    def definitions(self, remarks: Mapping[AlgebraicNumber, str]) -> Iterator[str]:
        """Yield a heading and the definitions of the ends named so far, or nothing if none is."""
        if self.named:
            yield _heading("Here")
            yield paragraphs(f"{self._definition(x)}{remarks.get(x, '')}." for x in self.named)

    def _definition(self, x: AlgebraicNumber) -> str:
        radical = f" = {self.setter.formula(x.expr)}" if is_quadratic(x) else ""
        value = rf"{self.name(x)}{radical} \approx {decimal_tex(telling_decimal(x))}"
        zero = self.setter.formula(short_form(minimal_polynomial(x, self._field)))
        return f"{inline(value)} is a root of {inline(zero)}"


def regions(curve: ParametricCurve, layout: Layout) -> Iterator[str]:
    """Yield the steps of each region, and of each special point that is rational."""
    setting = open_setting(curve.problem, curves.field_of_curve(curve), curve.last_step)
    yield comment(curves.heading(curve)).rstrip()
    irrational = [point for point in curve.points if not is_rational(point.value)]
    shown = [
        part
        for part in curves.in_order(curve)
        if isinstance(part, Region) or is_rational(part.value)
    ]
    yield from _along_the_range(shown, setting, layout, irrational)


def _along_the_range(
    shown: Sequence[Region | SpecialPoint],
    setting: RunSetting,
    layout: Layout,
    unshown: Sequence[SpecialPoint] = (),
) -> Iterator[str]:
    """Yield the steps of some regions and points. Of the `unshown` points, say only what ties."""
    ends, last_step = _Ends(setting), setting.last_step
    intervals = [part for part in shown if isinstance(part, Region)]
    is_shared = _shares_step_zero(intervals, layout)
    yield from _opening(setting, " In every region," * is_shared)
    if is_shared:
        yield _step_zero(intervals[0], ends.setter, layout)
    points = [*unshown, *(part for part in shown if isinstance(part, SpecialPoint))]
    exceptions = sorted(point.value for point in points if not point.is_boundary)
    for part in shown:
        if isinstance(part, Region):
            place = f"For ${ends.condition(Piece(part.lower, part.upper, None))}$"
            if inside := [f"${ends.name(x)}$" for x in exceptions if part.lower < x < part.upper]:
                place += f", except at {joined(inside)}"
            yield _heading(f"{place}:")
            yield from _steps(part, ends.setter, layout, last_step, first=int(is_shared))
        else:
            yield comment(curves.point_events(part)).rstrip()
            yield _heading(f"At ${ends.variable} = {ends.name(part.value)}${_remark(part)}:")
            yield from _steps(part, ends.setter, layout, last_step)
    yield from ends.definitions({point.value: _remark(point) for point in unshown})


def _remark(point: SpecialPoint) -> str:
    """Return a clause such as ", where λ₁ = λ₂", with the steps numbered as on each side."""

    def tied(ties: Ties, side: str) -> list[str]:
        equations = (" = ".join(rf"\lambda_{{{m}}}" for m in group) for group in ties)
        return [f"${each}${side}" for each in equations]

    if point.ties_below == point.ties_above:
        events = tied(point.ties_below, "")
    else:
        events = tied(point.ties_below, " of the region below")
        events += tied(point.ties_above, " of the region above")
    if point.vanishing:
        events.append("a probability is 0")
    return f", where {joined(events)}" if events else ""


def pieces(found: InPieces) -> Iterator[str]:
    """Yield one function of the parameter as an equation, in cases if those fit a page."""
    curve = found.curve
    setting = open_setting(curve.problem, curves.field_of_curve(curve))
    ends = _Ends(setting)
    if found.alpha is None:
        label, absent = rf"\lambda_{{{found.step}}}", f"There is no step {found.step}"
    else:
        alpha = fraction(found.alpha)
        label = f"d({found.alpha if is_short(found.alpha) else alpha})"
        absent = rf"No rule has $\alpha \le {alpha}$"
    cases, gaps = [], []
    for piece in found.pieces:
        if piece.formula is None:
            gaps.append(f"${ends.condition(piece)}$")
        else:
            cases.append((ends.setter.formula(short_form(piece.formula)), ends.condition(piece)))
    yield comment(open_title(curve.problem, setting.over)).rstrip()
    yield from _opening(setting, " Then")
    yield from _cases(label, cases)
    if gaps:
        yield _heading(f"{absent} for {joined(gaps)}.")
    yield from ends.definitions({})


def _cases(label: str, cases: Sequence[tuple[str, str]]) -> Iterator[str]:
    """Yield an equation whose right side is given as pairs of a value and its condition."""
    values, conditions = zip(*cases)
    needed = width(label) + max(map(width, values)) + max(map(width, conditions)) + _CASES_GAPS
    if not 1 < len(cases) <= _MOST_CASES or needed > LINE or BREAK in "".join(values):
        lines = [rf"{inline(f'{label} = {value}')}\quad for~${where}$" for value, where in cases]
        yield paragraphs(_punctuated(lines))
        return
    yield rf"\[ {label} = \begin{{cases}}"
    yield " \\\\[2ex]\n".join(rf"\displaystyle {value} & {where}" for value, where in cases)
    yield r"\end{cases} \]"


def _validity(result: WithConditions, setter: Typesetter, ranges: Sequence[str] = ()) -> str:
    """Return the sentence that gives the ranges, if any are passed, and then the conditions."""
    positive = (setter.formula(short_form(each)) for each in conditions_of(result))
    relations = [_listed(ranges)] if ranges else []
    relations += [inline(rf"{each} >\nobreak 0") for each in positive]
    if not relations:
        return paragraphs(["This is valid on the whole of the ranges."])
    if sum(map(width, relations)) < 2 * LINE:
        return paragraphs([f"This is valid where {', '.join(relations)}."])
    return paragraphs(["This is valid where", *_punctuated(relations)])


def _punctuated(lines: Sequence[str]) -> list[str]:
    return [*(f"{line}," for line in lines[:-1]), f"{lines[-1]}."]


def _alone(result: WithSteps, setting: RunSetting | None, layout: Layout) -> Iterator[str]:
    setter = setting.typesetter() if setting else typesetter_of(result)
    yield from _opening(setting, " Then") if setting else [_PACKAGES]
    yield from _steps(result, setter, layout, setting.last_step if setting else None)
    if isinstance(result, WithConditions):
        yield _validity(result, setter, ranges_tex(result, setter))


def local(found: LocalFormulas, layout: Layout) -> Iterator[str]:
    """Yield the formulas near the problem's values, and then the conditions for them."""
    for line in (title(found.problem), *boundary_note(found)):
        yield comment(line).rstrip()
    setting = open_setting(found.problem, field_of_result(found), found.last_step)
    yield from _alone(found, setting, layout)


def parameter_map(found: ParameterMap, layout: Layout) -> Iterator[str]:
    """Yield the ranges, and then the formulas and the conditions of each region."""
    first = found.regions[0]
    setting = open_setting(found.problem, field_of_result(first), found.last_step)
    setter, is_shared = setting.typesetter(), _shares_step_zero(found.regions, layout)
    yield comment(maps.heading(found)).rstrip()
    yield from _opening(setting, " In every region," * is_shared, ranges_tex(first, setter))
    if is_shared:
        yield _step_zero(first, setter, layout)
    for number, region in enumerate(found.regions, 1):
        sample = _listed(setter.values(region.sample))
        yield _heading(rf"\textbf{{Region {number}}}, around {sample}:")
        yield from _steps(region, setter, layout, found.last_step, first=int(is_shared))
        yield _validity(region, setter)


def _listed(relations: Iterable[str]) -> str:
    return ", ".join(f"${each}$" for each in relations)
