"""Guess a closed form in κ from exact results at several horizons, and check it on more."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import groupby
from typing import NamedTuple

import sympy
from gmpy2 import mpq

from exacttst import progress
from exacttst.display import abbreviated
from exacttst.errors import ExactTSTError, InputError
from exacttst.latex.maths.typeset import Typesetter
from exacttst.model.problem import Problem
from exacttst.parametric.algebra.expressions import all_digits
from exacttst.parametric.algebra.functions import Field, Function, at
from exacttst.parametric.algebra.piecewise import Formula
from exacttst.parametric.algebra.recurrence import (
    KAPPA,
    ClosedForm,
    closed_form,
    shortest_recurrence,
)
from exacttst.parametric.horizon.quantities import Quantity, settling_time
from exacttst.parametric.local import points_beside
from exacttst.parametric.symbolic import Name, field_of

_CHECKS = 4


@dataclass(frozen=True, repr=False)
class Conjecture:
    """A formula that fits every horizon listed, exactly. That is evidence, not a proof."""

    quantity: str
    expr: sympy.Expr | None
    """In the symbol `kappa` and the varied parameters; None if no formula was found."""
    fitted: tuple[int, ...]
    """The horizons that determined the formula or, if there is none, all that were tried."""
    checked: tuple[int, ...]
    """Further horizons at which it is right."""
    message: str
    _evidence: tuple[str, ...] = ()
    """The sentences of the message that say how it was checked."""
    _near: dict[str, mpq] = field(default_factory=dict, hash=False)
    """The values of the varied parameters, far from which another formula may hold."""

    def __str__(self) -> str:
        return self.message

    def __repr__(self) -> str:
        return f"<{self.message}>"

    def _repr_latex_(self) -> str | None:
        if self.expr is None:
            return None
        setter = Typesetter([KAPPA.name, *self._near])
        claim = f"{Quantity.named(self.quantity).latex} = {setter.for_screen(self.expr)}"
        scope = rf"\kappa \ge {min(self.fitted + self.checked)}"
        if self._near:
            scope += r", \text{ near } " + r",\ ".join(setter.values(self._near))
        return rf"$\text{{Conjecture, not proved: }} {claim} \quad ({scope})$"


def evidence_of(found: Conjecture) -> tuple[str, ...]:
    return found._evidence


def values_of(found: Conjecture) -> dict[str, mpq]:
    return found._near


class _Fit(NamedTuple):
    form: ClosedForm | None
    """None for a λ that is always infinite."""
    fitted: list[int]
    checked: list[int]


def formula_in_horizon(
    problem: Problem, quantity: str, vary: Name | Sequence[Name] = (), *, max_horizon: int = 20
) -> Conjecture:
    """A closed form in κ for "lambda2", "alpha1", "delay3", "d(0)" and the like.

    It is a sum of polynomial and geometric terms whose ratios are rational in the parameters. The
    varied parameters stay symbols, and the formula is the one near their given values.
    """
    wanted = Quantity.named(quantity)
    over = field_of(problem, [vary] if isinstance(vary, Name) else vary or ())
    if KAPPA.name in over.names:
        raise InputError("a parameter named kappa cannot be told from the horizon; rename it")
    judge = _Judge(problem, wanted, quantity, over, max_horizon)
    terms: dict[int, Function | float] = {}
    obstacle = ""
    for horizon in range(1, max_horizon + 1):
        progress.report("Solving at each horizon", horizon, max_horizon)
        try:
            term = wanted.value(problem.replace(horizon=horizon), over)
        except ExactTSTError as error:
            if not terms:
                raise
            obstacle = f" The search ended at kappa = {horizon} ({error})."
            break
        if term is None or (term == math.inf) != (terms.get(horizon - 1) == math.inf):
            terms = {}
        if term is not None:
            terms[horizon] = term
            if found := judge.conjecture(terms):
                return found
    if not terms:
        cause = ": α = 0 is out of reach without the time-out" if wanted.column == "d(0)" else ""
        raise InputError(f"there is no {quantity} at the horizons tried{cause}")

    for start in [*terms][1:]:  # Early horizons may follow another formula.
        if found := judge.conjecture({n: term for n, term in terms.items() if n >= start}):
            return found
    message = (
        f"Found no formula for {quantity}.{obstacle} No sum of polynomial and geometric terms fits "
        f"kappa = {listed([*terms])}, with {_CHECKS} to spare{judge.refutation}."
    )
    return Conjecture(quantity, None, tuple(terms), (), message)


def _fit(terms: dict[int, "Function | float"], over: Field) -> _Fit | None:
    horizons = [*terms]
    values = [value for value in terms.values() if not isinstance(value, float)]
    if not values:
        return _Fit(None, horizons[:1], horizons[1:]) if len(horizons) > _CHECKS else None
    # Numbers first: without a recurrence, the symbolic search would swell.
    near = [x + mpq(1, 1000003 + 30 * i) for i, x in enumerate(over.reference)]
    used = max(1, 2 * len(shortest_recurrence([at(value, near) for value in values])) - 2)
    if len(values) < used + _CHECKS:
        return None
    recurrence = shortest_recurrence(values[:used])
    first = 0
    while recurrence[-1] == 0:  # Each such 0 stands for an irregular term at the start.
        recurrence.pop()
        first += 1
    form = closed_form(recurrence, dict(zip(horizons[first:], values[first:])), over)
    return None if form is None else _Fit(form, horizons[first:used], horizons[used:])


class _Judge:
    """Tries a formula at the model's own horizon, and well past the model's constants.

    A count of 6 or a lag of 8 shows in no shorter horizon, so the first terms can all agree on a
    false formula. These checks are on numbers, which reach further than functions do.
    """

    def __init__(
        self, problem: Problem, wanted: Quantity, name: str, over: Field, max_horizon: int
    ) -> None:
        self.problem, self.wanted, self.name, self.over = problem, wanted, name, over
        self.max_horizon = max_horizon
        self.refutation = ""
        self._value = cache(self._solve)

    def conjecture(self, terms: dict[int, "Function | float"]) -> Conjecture | None:
        if (fit := _fit(terms, self.over)) is None:
            return None
        last = max(terms)
        targets = [n for n in self._targets if n > last]
        reached = [self._nearest_in_reach(last, n) for n in targets]
        further = sorted(set(reached) - {last})
        for horizon in further:
            if not self._holds(fit.form, horizon):
                self.refutation = f", and also holds at kappa = {horizon}"
                return None

        with all_digits:
            expr = sympy.oo if fit.form is None else fit.form.expr
            first = min(fit.fitted + fit.checked)
            claim = f"Conjecture: {self.name} = {expr} for kappa >= {first}."
        source = f"Fitted at kappa = {listed(fit.fitted)}, and checked" if fit.fitted else "Checked"
        if further and self.over.names:
            checks = f"{listed(fit.checked)} (at the model's values, also at {listed(further)})"
        else:
            checks = listed(fit.checked + further)
        evidence = [f"{source} exactly at kappa = {checks}. It is not proved."]
        if reached != targets:
            evidence.append(
                f"The model calls for a check at kappa = {targets[-1]}, which is out of reach."
            )
        lines = [claim, *evidence]
        if near := dict(zip(self.over.names, self.over.reference)):
            values = ", ".join(f"{name} = {abbreviated(x)}" for name, x in near.items())
            lines.append(f"It is the formula near {values}; other values may have another.")
        fitted, checked = tuple(fit.fitted), (*fit.checked, *further)
        return Conjecture(self.name, expr, fitted, checked, "\n".join(lines), (*evidence,), near)

    @cached_property
    def _targets(self) -> list[int]:
        settled = 2 * settling_time(self.problem, self.max_horizon) + 2
        return sorted({int(self.problem.horizon), settled})

    def _solve(self, horizon: int, point: tuple[mpq, ...]) -> "Formula | ExactTSTError":
        progress.report(f"Checking at κ = {horizon}", 0, 1)
        values = dict(zip(self.over.names, point))
        try:
            return self.wanted.value(self.problem.replace(horizon=horizon, values=values))
        except ExactTSTError as error:
            return error

    def _nearest_in_reach(self, known: int, target: int) -> int:
        """The target, or the largest horizon before it that can be solved."""
        trial, beyond = target, target + 1
        while known < trial:
            if isinstance(self._value(trial, self.over.reference), ExactTSTError):
                beyond = trial
            else:
                known = trial
            trial = min(2 * known, (known + beyond) // 2)
        return known

    def _holds(self, form: ClosedForm | None, horizon: int) -> bool:
        """At the given values or, as those may lie on a boundary, right beside them."""
        given = self.over.reference
        room = [abs(x) or mpq(1) for x in given]
        for point in (given, *points_beside(given, room, attempt=30)):
            try:
                claimed = math.inf if form is None else form.at(point, horizon)
            except ZeroDivisionError:
                continue
            if self._value(horizon, tuple(point)) == claimed:
                return True
        return False


def listed(horizons: Sequence[int]) -> str:
    """Such as "6 to 9, 12"."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(horizons), lambda x: x[1] - x[0]))
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)
