"""Guess a closed form in κ from exact results at several horizons, and try to refute it."""

import math
from collections.abc import Iterator
from functools import cache, cached_property
from typing import NamedTuple

import sympy
from gmpy2 import mpq
from sympy import Expr

from exacttst import progress
from exacttst.errors import ExactTSTError
from exacttst.model.problem import Problem, stored_model
from exacttst.parametric.algebra.exponentials import Writer, split_into_terms
from exacttst.parametric.algebra.functions import Field, Function, at
from exacttst.parametric.algebra.piecewise import Formula
from exacttst.parametric.algebra.polynomials import Point
from exacttst.parametric.algebra.reading import DivisionByZero, function_of
from exacttst.parametric.algebra.recurrence import shortest_recurrence
from exacttst.parametric.horizon.quantities import Quantity, settling_time
from exacttst.parametric.local import points_beside

CHECKS = 4
"""A formula must also fit so many further horizons, as a function of the varied parameters."""

_LONG_HORIZONS = (*range(2, 17), 20, 24, 32, 48, 64)
"""A formula is set against the exact value at each of these that is within reach."""

Terms = dict[int, "Function | float"]
"""The value at each of some consecutive horizons. The only float is `math.inf`."""


class Guess(NamedTuple):
    """What the fit has come to."""

    expr: Expr | None
    fitted: list[int]
    """The horizons that determined the formula or, if there is none, all that were tried."""
    checked: list[int]
    """Further horizons at which it is right as a function."""
    checked_at_values: list[int]
    """Horizons beyond those at which it is right at the model's values."""
    remark: str = ""
    """A sentence on a limit that was met, or on the horizon that refuted the last formula."""


def guess(problem: Problem, quantity: Quantity, over: Field, max_horizon: int) -> Guess | None:
    """Solve at κ = 1, 2, … until a formula fits. None means that the quantity does not exist."""
    judge = _Judge(problem, quantity, over, max_horizon)
    terms: Terms = {}
    obstacle = ""
    for horizon in range(1, max_horizon + 1):
        progress.report("Solving at each horizon", horizon, max_horizon)
        try:
            term = quantity.value(problem.replace(horizon=horizon), over)
        except ExactTSTError as error:
            if not terms:
                raise
            obstacle = f" The search ended at kappa = {horizon} ({error})."
            break
        if term is None or (term == math.inf) != (terms.get(horizon - 1) == math.inf):
            terms = {}
        if term is not None:
            terms[horizon] = term
            if found := judge.survivor(terms):
                return found
    for start in [*terms][1:]:  # Early horizons may follow another formula.
        if found := judge.survivor({n: term for n, term in terms.items() if n >= start}):
            return found
    return Guess(None, [*terms], [], [], f"{judge.refutation}.{obstacle}") if terms else None


def _fit(terms: Terms, over: Field) -> Guess | None:
    """Return a sum of terms P(κ)·r^κ with rational r, if one fits with horizons to spare."""
    horizons = [*terms]
    values = [value for value in terms.values() if not isinstance(value, float)]
    if not values:
        return Guess(sympy.oo, horizons[:1], horizons[1:], []) if len(horizons) > CHECKS else None
    # Numbers come first, because without a recurrence the search over functions would swell.
    near = [x + mpq(1, 1000003 + 30 * i) for i, x in enumerate(over.reference)]
    used = max(1, 2 * len(shortest_recurrence([at(value, near) for value in values])) - 2)
    if len(values) < used + CHECKS:
        return None
    split = split_into_terms(values[:used], over)
    if split is None or any(term.root_part != 0 for term in split.terms):
        return None
    expr, first = Writer(over, horizons[0]).sum(split.terms), split.regular_from
    if any(function_of(expr, over, n) != terms[n] for n in horizons[first:]):
        return None
    return Guess(expr, horizons[first:used], horizons[used:], [])


class _Judge:
    """Tries to refute a formula at the model's values, where far longer horizons can be solved.

    A formula can fit ten horizons and fail at the next, when another node takes the lead. And a
    count of 6 or a lag of 8 shows in no shorter horizon. So it is tried at many long horizons, at
    the model's own, and well past the model's constants.
    """

    def __init__(self, problem: Problem, quantity: Quantity, over: Field, max_horizon: int) -> None:
        self.problem, self.quantity, self.over = problem, quantity, over
        self.max_horizon = max_horizon
        self.refutation = ""
        self._value = cache(self._solve)

    def survivor(self, terms: Terms) -> Guess | None:
        """Return the formula that fits the terms, unless a longer horizon refutes it."""
        if (fit := _fit(terms, self.over)) is None or fit.expr is None:
            return None
        passed = []
        for horizon in self._horizons_beyond(max(terms)):
            if not self._holds(fit.expr, horizon):
                self.refutation = f", and also holds at kappa = {horizon}"
                return None
            passed.append(horizon)
        due = self._targets[-1]
        remark = f"The model calls for a check at kappa = {due}, which is out of reach."
        is_done = due <= max(terms) or due in passed
        return fit._replace(checked_at_values=passed, remark="" if is_done else remark)

    @cached_property
    def _targets(self) -> list[int]:
        settled = 2 * settling_time(self.problem, self.max_horizon) + 2
        return sorted({int(self.problem.horizon), settled})

    def _horizons_beyond(self, known: int) -> Iterator[int]:
        """Yield the horizons to try, in rising order, and at last the longest within reach."""
        # A user's functions are not asked about later times than they must be.
        longest = self.max_horizon if stored_model(self.problem) is None else math.inf
        for target in sorted({*self._targets, *(n for n in _LONG_HORIZONS if n <= longest)}):
            if target > known:
                reached = self._nearest_in_reach(known, target)
                if reached > known:
                    yield reached
                if reached < target:
                    return
                known = reached

    def _solve(self, horizon: int, point: tuple[mpq, ...]) -> "Formula | ExactTSTError":
        progress.report(f"Checking at κ = {horizon}", 0, 1)
        values = dict(zip(self.over.names, point))
        try:
            return self.quantity.value(self.problem.replace(horizon=horizon, values=values))
        except ExactTSTError as error:
            return error

    def _nearest_in_reach(self, known: int, target: int) -> int:
        """Return the target, or else the largest horizon before it that can be solved."""
        trial, beyond = target, target + 1
        while known < trial:
            if isinstance(self._value(trial, self.over.reference), ExactTSTError):
                beyond = trial
            else:
                known = trial
            trial = min(2 * known, (known + beyond) // 2)
        return known

    def _holds(self, expr: Expr, horizon: int) -> bool:
        """Try the given values and then, as those may lie on a boundary, values beside them."""
        given = self.over.reference
        room = [abs(x) or mpq(1) for x in given]
        points = (given, *points_beside(given, room, attempt=30))
        return any(self._is_right_at(expr, horizon, point) for point in points)

    def _is_right_at(self, expr: Expr, horizon: int, point: Point) -> bool:
        values = dict(zip(self.over.names, point))
        try:
            claimed = (
                math.inf if expr == sympy.oo else function_of(expr, Field((), ()), horizon, values)
            )
        except DivisionByZero:
            return False
        return self._value(horizon, tuple(point)) == claimed
