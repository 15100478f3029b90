"""What the results that have one list of formulas share."""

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
from exacttst.results.steps import Step

Formulas: TypeAlias = "tuple[Step[Function], ...]"
"""The steps as functions of the parameters."""


def constant_formulas(steps: Iterable[Step[mpq]]) -> Formulas:
    return tuple(Step(m, lam, alpha, delay) for m, lam, alpha, delay in steps)


def steps_at(formulas: Formulas, point: Point) -> tuple[Step[mpq], ...]:
    return tuple(
        Step(m, lam if isinstance(lam, float) else at(lam, point), at(a, point), at(d, point))
        for m, lam, a, d in formulas
    )


class Layout(NamedTuple):
    """Which of the steps' values to show."""

    rows: int | None = None
    lambda_only: bool = False
    step: int | None = None
    """This step's λ, and nothing else."""


@dataclass(frozen=True, repr=False)
class WithSteps:
    _formulas: Formulas = field(kw_only=True)

    @cached_property
    def steps(self) -> tuple[Step[Expr], ...]:
        """As factored SymPy expressions."""
        return tuple(Step(step.m, *map(self._expression, step[1:])) for step in self._formulas)

    def _expression(self, formula: "Function | float") -> Expr:
        return expression(formula)

    def _repr_latex_(self) -> str:
        return f"${self._array(Typesetter.of(self.steps))}$"

    def _array(self, setter: Typesetter) -> str:
        rows = (" & ".join(row) for row in step_rows(self, setter))
        lines = r" \\ ".join([r"m & \lambda_m & \alpha_m & d_m", *rows])
        return rf"\begin{{array}}{{clll}} {lines} \end{{array}}"


@dataclass(frozen=True, repr=False)
class WithConditions(WithSteps):
    """Formulas in several parameters."""

    _conditions: tuple[RationalFunction, ...] = field(kw_only=True)
    _field: Field = field(kw_only=True, compare=False)
    _ranges: tuple[Range, ...] = field(kw_only=True)

    @property
    def conditions(self) -> tuple[Expr, ...]:
        """The steps hold wherever all these polynomials are positive, inside the ranges."""
        return tuple(map(polynomial, self._conditions))

    def _repr_latex_(self) -> str:
        setter = Typesetter(self._field.names)
        lines = r" \\ ".join(validity(self, setter))
        valid = rf"\begin{{array}}{{l}} \text{{valid where}} \\ {lines} \end{{array}}"
        return rf"$\begin{{array}}{{l}} {self._array(setter)} \\ {valid} \end{{array}}$"


def counts_text(result: WithConditions) -> str:
    conditions = plural(len(result._conditions), "condition")
    return f"steps 0 to {len(result._formulas) - 1}, {conditions}"


def validity(result: WithConditions, setter: Typesetter) -> list[str]:
    """The ranges and then the conditions, in LaTeX for a notebook."""
    conditions = (f"{setter.for_screen(each)} > 0" for each in result.conditions)
    return [r",\ ".join(ranges_tex(result, setter)), *conditions]


def ranges_tex(result: WithConditions, setter: Typesetter) -> list[str]:
    """Such as "0 < p < q", for each parameter."""
    texts = []
    for name, span in zip(result._field.names, result._ranges):
        low, high = (setter.formula(expression(end)) for end in span)
        texts.append(f"{low} < {setter.names[name]} < {high}")
    return texts


def conditions_of(result: WithConditions) -> tuple[RationalFunction, ...]:
    return result._conditions


def formulas_of(result: WithSteps) -> Formulas:
    """The steps as rational functions, which print much faster than SymPy's expressions."""
    return result._formulas


def step_rows(result: WithSteps, setter: Typesetter, most: int = 20) -> list[list[str]]:
    """The cells of a table for a notebook, in LaTeX."""
    rows = []
    for m in ends(len(result.steps), most):
        if m is None:
            rows.append([r"\vdots"] * 4)
        else:
            rows.append([str(m), *(setter.for_screen(value) for value in result.steps[m][1:])])
    return rows


def first_multipliers(result: WithSteps, setter: Typesetter, count: int = 3) -> list[str]:
    """λ₁, λ₂, … in LaTeX, and empty cells where there are no more."""
    lams = [setter.for_screen(expression(step.lam)) for step in result._formulas[1 : count + 1]]
    return lams + [""] * (count - len(lams))


def as_math(rows: Iterable[Sequence[str]]) -> list[list[str]]:
    """Notebooks typeset what stands between dollars in HTML."""
    return [[f"${cell}$" if cell else "" for cell in row] for row in rows]


def regions_summary(count: int, last_step: int | None) -> str:
    regions = plural(count, "region")
    return regions if last_step is None else f"{regions} of the steps 0 to {last_step}"


def most_steps(results: Iterable[WithSteps]) -> int:
    """The largest step number in any of them."""
    return max(len(each._formulas) for each in results) - 1


def require_step(step: object, results: Iterable[WithSteps]) -> None:
    most = most_steps(results)
    if not isinstance(step, int) or not 0 <= step <= most:
        raise InputError(f"there is no step {step}; the steps are 0 to at most {most}")
