"""The steps as formulas, and what the results that hold one list of them have in common."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq
from sympy import Expr

from exacttst.display import ends, plural
from exacttst.errors import InputError
from exacttst.latex.maths.typeset import Typesetter
from exacttst.parametric.algebra.expressions import expression, polynomial
from exacttst.parametric.algebra.functions import Field, Function, RationalFunction, at
from exacttst.parametric.algebra.polynomials import Point
from exacttst.parametric.algebra.ranges import Range
from exacttst.parametric.algebra.shortening import short_form
from exacttst.results.steps import Step

Formulas: TypeAlias = "tuple[Step[Function], ...]"
"""The steps as functions of the parameters."""

NOTEBOOK_ROWS = 20
"""A notebook shows only the first and the last rows of a longer table."""


def constant_formulas(steps: Iterable[Step[mpq]]) -> Formulas:
    """Return steps of numbers as formulas, each of which is a constant."""
    return tuple(Step(m, lam, alpha, delay) for m, lam, alpha, delay in steps)


def steps_at(formulas: Formulas, point: Point) -> tuple[Step[mpq], ...]:
    """Return the steps as numbers, for given values of the parameters."""
    return tuple(
        Step(m, lam if isinstance(lam, float) else at(lam, point), at(a, point), at(d, point))
        for m, lam, a, d in formulas
    )


class Layout(NamedTuple):
    """Which of the steps' values to print."""

    rows: int | None = None
    """Of more steps than this, only the first and the last are printed."""
    lambda_only: bool = False
    step: int | None = None
    """If it is given, only this step's λ is printed."""


class RunSetting(NamedTuple):
    """What the formulas of a run depend on, although it does not show in them."""

    horizon: int
    fixed: dict[str, mpq]
    """The values of the parameters that do not vary."""
    over: Field
    """The parameters that vary."""
    last_step: int | None
    """The step after which the lists are cut, if they are."""

    def typesetter(self) -> Typesetter:
        """Return a typesetter that keeps all the parameters apart, also from the horizon."""
        return Typesetter([*self.over.names, *self.fixed], taken=[r"\kappa"])

    def equations(self) -> list[str]:
        """Return the horizon and each fixed value as an equation in LaTeX."""
        return [rf"\kappa = {self.horizon}", *self.typesetter().values(self.fixed)]


@dataclass(frozen=True, repr=False)
class WithSteps:
    """A result that holds one list of formulas."""

    _formulas: Formulas = field(kw_only=True)
    _setting: RunSetting | None = field(default=None, kw_only=True, compare=False)
    """It is None only in a result that was pickled with release 0.2."""

    @cached_property
    def steps(self) -> tuple[Step[Expr], ...]:
        """The steps, with λ, α and the delay as factored SymPy expressions."""
        return tuple(
            Step(step.m, *(self._in_place(expression(value)) for value in step[1:]))
            for step in self._formulas
        )

    def _in_place(self, formula: Expr) -> Expr:
        """A result that belongs to a single point puts that point into the formula."""
        return formula

    def _where(self, setter: Typesetter) -> list[str]:
        """Return the lines of LaTeX with which a notebook says where the steps hold."""
        return []

    def _repr_latex_(self) -> str:
        setter = typesetter_of(self)
        rows = [r"m & \lambda_m & \alpha_m & d_m", *map(" & ".join, step_rows(self, setter))]
        lines = [r",\ ".join(self._setting.equations())] if self._setting else []
        lines += [_array("clll", rows), *self._where(setter)]
        if self._setting and (m := first_missing_step(self, self._setting.last_step)):
            lines.append(rf"\text{{There is no step {m}.}}")
        return f"${_array('l', lines)}$"


def _array(columns: str, rows: Iterable[str]) -> str:
    lines = r" \\ ".join(rows)
    return rf"\begin{{array}}{{{columns}}} {lines} \end{{array}}"


@dataclass(frozen=True, repr=False)
class WithConditions(WithSteps):
    """A result that holds formulas in several parameters, and the conditions for them."""

    _conditions: tuple[RationalFunction, ...] = field(kw_only=True)
    _field: Field = field(kw_only=True, compare=False)
    _ranges: tuple[Range, ...] = field(kw_only=True)

    @property
    def conditions(self) -> tuple[Expr, ...]:
        """The steps hold wherever all these polynomials are positive, inside the ranges."""
        return tuple(map(polynomial, self._conditions))

    def _where(self, setter: Typesetter) -> list[str]:
        return [r"\text{valid where}", *validity(self, setter)]


# What the rest of the package may know of such a result. None of it is public.


def formulas_of(result: WithSteps) -> Formulas:
    """Return the steps as rational functions, which are much faster than SymPy's expressions."""
    return result._formulas


def conditions_of(result: WithConditions) -> tuple[RationalFunction, ...]:
    return result._conditions


def field_of_result(result: WithConditions) -> Field:
    return result._field


def setting_of(result: WithSteps) -> RunSetting | None:
    return result._setting


def short_value(result: WithSteps, value: "Function | float") -> Expr:
    """Return one value of the result's steps in the form in which it is printed."""
    return result._in_place(short_form(value))


def typesetter_of(result: WithSteps) -> Typesetter:
    if result._setting:
        return result._setting.typesetter()
    if isinstance(result, WithConditions):
        return Typesetter(result._field.names)
    return Typesetter.of(result.steps)


def first_missing_step(result: WithSteps, last_step: int | None) -> int | None:
    """Return the first step that was asked for and does not exist, if there is one."""
    count = len(result._formulas)
    return count if last_step is not None and count <= last_step else None


def most_steps(results: Iterable[WithSteps]) -> int:
    """Return the largest number that a step has in any of the results."""
    return max(len(each._formulas) for each in results) - 1


def require_step(step: object, results: Iterable[WithSteps]) -> None:
    """Refuse a step that none of the results has."""
    most = most_steps(results)
    if not isinstance(step, int) or not 0 <= step <= most:
        raise InputError(f"there is no step {step}; the steps are 0 to at most {most}")


def cut_note(last_step: int | None) -> str:
    """Return the words that follow a number of regions if their lists of steps are cut."""
    return "" if last_step is None else f" of the steps 0 to {last_step}"


def counts_text(result: WithConditions) -> str:
    conditions = plural(len(result._conditions), "condition")
    return f"steps 0 to {len(result._formulas) - 1}, {conditions}"


def ranges_tex(result: WithConditions, setter: Typesetter) -> list[str]:
    """Return the range of each parameter in LaTeX, such as "0 < p < q"."""
    texts = []
    for name, span in zip(result._field.names, result._ranges):
        low, high = (setter.formula(expression(end)) for end in span)
        texts.append(f"{low} < {setter.names[name]} < {high}")
    return texts


# The parts of what a notebook shows, in LaTeX.


def validity(result: WithConditions, setter: Typesetter) -> list[str]:
    """Return one line for the ranges, and then one for each condition."""
    conditions = (f"{setter.for_screen(short_form(each))} > 0" for each in result._conditions)
    return [r",\ ".join(ranges_tex(result, setter)), *conditions]


def step_rows(result: WithSteps, setter: Typesetter) -> list[list[str]]:
    """Return the cells of a table of the steps."""
    rows = []
    for m in ends(len(result._formulas), NOTEBOOK_ROWS):
        if m is None:
            rows.append([r"\vdots"] * 4)
        else:
            values = (short_value(result, value) for value in result._formulas[m][1:])
            rows.append([str(m), *map(setter.for_screen, values)])
    return rows


def lambda_header(last_step: int | None) -> tuple[str, ...]:
    """Return the titles of the λ that an overview of regions shows."""
    return ("λ₁", "λ₂", "λ₃")[:last_step]


def first_multipliers(result: WithSteps, setter: Typesetter, last_step: int | None) -> list[str]:
    """Return the cells under `lambda_header`."""
    steps = result._formulas
    return [
        setter.for_screen(short_form(steps[m].lam)) if m < len(steps) else rf"\text{{no step {m}}}"
        for m, _ in enumerate(lambda_header(last_step), 1)
    ]


def as_math(rows: Iterable[Sequence[str]]) -> list[list[str]]:
    """Put each cell between dollars, which a notebook typesets even inside HTML."""
    return [[f"${cell}$" if cell else "" for cell in row] for row in rows]
