"""A claim as formulas, the values that its parameters range over, and its test at one point."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, cast

import sympy
from gmpy2 import mpq
from sympy import Expr

from exacttst.errors import ExactTSTError, InputError, choices, quoted
from exacttst.formats.claims.cells import cell_text, is_formula, read_cell
from exacttst.formats.claims.equations import Subject
from exacttst.model.numbers import NAME, Value
from exacttst.model.problem import Problem, from_model
from exacttst.model.scope import Scope
from exacttst.oracle.verify.true_steps import proven_steps
from exacttst.oracle.verify.verdicts import Counterexample
from exacttst.parametric.algebra.expressions import all_digits, expression
from exacttst.parametric.algebra.functions import Field, Function, at
from exacttst.parametric.algebra.polynomials import Point
from exacttst.parametric.algebra.ranges import Range
from exacttst.parametric.algebra.reading import (
    DivisionByZero,
    RootLeftOver,
    function_of,
    read_formula,
)
from exacttst.parametric.algebra.recurrence import KAPPA
from exacttst.parametric.steps import Formulas, steps_at
from exacttst.parametric.symbolic import field_of
from exacttst.results.steps import Step

Claimed: TypeAlias = "Function | float | str | None"
"""A formula at one horizon. Text stands for no rational value, and None for "no such step"."""

UNDEFINED = "undefined"
NO_PARAMETERS = Field((), ())


class OutOfReach(ExactTSTError):
    """A method cannot decide the claim, though nothing is wrong with it. The message says why."""


@dataclass(frozen=True)
class Domain:
    """A model in which some parameters vary, each over the range for which a claim is made."""

    problem: Problem
    """Its ranges are those of the claim."""
    over: Field

    @classmethod
    def of(
        cls,
        problem: Problem,
        varied: Sequence[str],
        ranges: Mapping[str, Sequence[str]] | None = None,
    ) -> "Domain":
        """Let these parameters vary, with other ranges than the model's where they are given."""
        if KAPPA.name in varied:
            raise InputError("a parameter named kappa cannot be told from the horizon; rename it")
        if ranges:
            model = problem.to_dict()
            for name, ends in ranges.items():
                model["parameters"][name]["range"] = [*ends]
            problem = from_model(model, problem.name)
        return cls(problem, field_of(problem.replace(horizon=1), varied))

    def narrowed(self, low: mpq, high: mpq) -> "Domain":
        """Return the domain of one parameter with another range."""
        return Domain.of(self.problem, self.over.names, {self.over.names[0]: (str(low), str(high))})

    @cached_property
    def _scope(self) -> Scope:
        variables = {name: cast(Value, self.over.variable(name)) for name in self.over.names}
        return Scope(self.problem.to_dict().get("parameters", {}), variables)

    @cached_property
    def ranges(self) -> tuple[Range, ...]:
        """Return the range of each varied parameter. Its ends may be functions of the others."""
        parameters = self.problem.to_dict().get("parameters", {})
        return tuple(
            Range(*(self._scope.number(end, name) for end in parameters[name].get("range", (0, 1))))
            for name in self.over.names
        )

    @cached_property
    def symbols(self) -> dict[str, Expr]:
        """Return what each name stands for: itself if it varies, and else its value."""
        values = self._scope.values
        return {name: expression(value) for name, value in values.items()} | {KAPPA.name: KAPPA}

    def read(self, written: object) -> Expr:
        """Read a number, a text or a SymPy expression as a formula in the model's names."""
        if not is_formula(written):
            value = read_cell(written)
            if isinstance(value, float) and value != math.inf:
                raise InputError(f"{value} is no value that a step can have")
            return expression(value)
        with all_digits:
            text = cell_text(written) if isinstance(written, str) else str(written)
        try:
            expr = read_formula(text, self.symbols)
        except InputError:
            if not NAME.fullmatch(text):
                raise
            hint = choices(text, self.symbols)
            cause = f"{quoted(text)} is not a number, and an unknown name"
            raise InputError(f"{cause}; {hint}") from None
        if KAPPA in expr.free_symbols and KAPPA.name in self._scope.values:
            raise InputError("a parameter named kappa cannot be told from the horizon; rename it")
        return expr

    def has(self, point: Point) -> bool:
        """Tell whether a point lies inside the ranges."""
        return all(
            at(low, point) < x < at(high, point) for x, (low, high) in zip(point, self.ranges)
        )

    def values(self, point: Point) -> dict[str, mpq]:
        return dict(zip(self.over.names, point))

    def at(self, horizon: int, point: Point) -> Problem:
        """Return the problem at a horizon and at these values of the varied parameters."""
        return self.problem.replace(horizon=horizon, values=self.values(point))

    def certify(self, formulas: Formulas, horizon: int, point: Point) -> None:
        """Let the independent checker confirm the solver's formulas at a point of their region."""
        if [*steps_at(formulas, point)] != proven_steps(self.at(horizon, point))[: len(formulas)]:
            raise RuntimeError("the solver's formulas fail their check, which is a bug in exacttst")

    def __str__(self) -> str:
        ranges = zip(self.over.names, self.ranges)
        return " and ".join(f"{low} < {name} < {high}" for name, (low, high) in ranges)


class Refutation(NamedTuple):
    """A counterexample, with the quantity that is wrong there."""

    subject: Subject
    horizon: int
    example: Counterexample | None
    """It is None if the claim fails only at irrational values, where there is no exact number."""
    steps: Sequence[Step] = ()
    """All the true steps there, if they were found."""


@dataclass(frozen=True)
class Statement:
    """Some quantities, each with the formula that is claimed for it."""

    title: str
    """What a message calls the claim, such as "lambda1 = 3(1-p)/p" or "the table"."""
    formulas: Sequence[tuple[Subject, Expr | None]]
    """None in place of a formula claims that there is no such step, which makes a list whole."""

    @property
    def last_step(self) -> int | None:
        """Return the last step on which the claim depends, or None if that may be any step."""
        needed = [subject.last_step for subject, _ in self.formulas]
        return None if None in needed else max(filter(None, needed), default=0)

    def functions(self, over: Field, horizon: int) -> list[tuple[Subject, Claimed]]:
        """Return each formula at a horizon, as a rational function of the varied parameters."""
        try:
            return [(subject, _function(expr, over, horizon)) for subject, expr in self.formulas]
        except RootLeftOver as error:
            raise OutOfReach(str(error)) from None

    def refutation(
        self, domain: Domain, horizon: int, point: Point, steps: Sequence[Step] | None = None
    ) -> Refutation | None:
        """Test the claim at one point, against these steps or else against the proven ones."""
        steps = proven_steps(domain.at(horizon, point)) if steps is None else steps
        for subject, expr in self.formulas:
            claimed = value_at(expr, domain, horizon, point)
            if error_of(claimed, subject, steps) != 0:
                true = subject.value(steps)
                example = Counterexample(horizon, domain.values(point), claimed, true)
                return Refutation(subject, horizon, example, steps)
        return None


def _function(expr: Expr | None, over: Field, horizon: int) -> Claimed:
    if expr is None or expr == sympy.oo:
        return None if expr is None else math.inf
    try:
        return function_of(expr, over, horizon)
    except DivisionByZero:
        return UNDEFINED


def value_at(
    expr: Expr | None, domain: Domain, horizon: int, point: Point
) -> mpq | float | str | None:
    """Return a formula's value at a point. A 0/0 that cancels, as in (p² − p)/p, is no fault."""
    if expr is None or expr == sympy.oo:
        return None if expr is None else math.inf
    try:
        return at(function_of(expr, NO_PARAMETERS, horizon, domain.values(point)), ())
    except RootLeftOver:
        here = {KAPPA: expression(mpq(horizon))} | dict(
            zip(domain.over.symbols, map(expression, point))
        )
        with all_digits:
            return str(expr.xreplace(here))
    except DivisionByZero:
        try:
            return at(function_of(expr, domain.over, horizon), point)
        except (DivisionByZero, RootLeftOver, ZeroDivisionError):
            return UNDEFINED


def error_of(
    claimed: Claimed,
    subject: Subject,
    steps: "Formulas | Sequence[Step]",
    is_positive: Callable[[Any], bool] = lambda x: x > 0,
) -> Function:
    """Return a function that is 0 exactly where a claimed value is the one that the steps give.

    If the steps are formulas, `is_positive` must tell their signs in the region meant. Where
    a value is infinite or absent, the function is 0 if both agree, and else 1.
    """
    true: Function | float | None = subject.value(steps, is_positive)
    if claimed is not None and subject.is_closing_zero(steps):
        true = mpq(0)
    if isinstance(claimed, float | str | None) or isinstance(true, float | None):
        return mpq(claimed != true)
    return claimed - true
