"""Guess a closed form in κ from exact results at several horizons, and check it on more."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import sympy
from gmpy2 import mpq

from exacttst import progress
from exacttst.errors import ExactTSTError, InputError, quoted
from exacttst.model.numbers import Value
from exacttst.model.problem import Problem, checked
from exacttst.parametric.expressions import Expr, expression
from exacttst.parametric.functions import Field, RationalFunction, at
from exacttst.parametric.local import runs_near
from exacttst.parametric.recurrence import shortest_recurrence, solve_linear
from exacttst.parametric.symbolic import SymbolicModel
from exacttst.results.steps import corners

_CHECKS = 4
_QUANTITY = re.compile(r"(lambda|λ|alpha|α|delay|d)_?([0-9]{1,6})|d\(0\)")
_COLUMN = {"lambda": 1, "λ": 1, "alpha": 2, "α": 2, "delay": 3, "d": 3}


@dataclass(frozen=True)
class Conjecture:
    """A formula that fits every horizon listed, exactly. That is evidence, not a proof."""

    quantity: str
    expr: Expr | None
    """In the symbol `kappa` and the varied parameters; None if no formula was found."""
    fitted: tuple[int, ...]
    """The horizons that determined the formula or, if there is none, all that were tried."""
    checked: tuple[int, ...]
    """Further horizons at which it is right."""
    message: str

    def __str__(self) -> str:
        return self.message


def formula_in_horizon(
    problem: Problem, quantity: str, vary: str | Sequence[str] = (), *, max_horizon: int = 20
) -> Conjecture:
    """A closed form in κ for "lambda2", "alpha1", "delay3", "d(0)" and the like.

    It is a sum of polynomial and geometric terms whose ratios are rational in the parameters. The
    varied parameters stay symbols, and the formula is the one near their given values.
    """
    if not (parsed := _QUANTITY.fullmatch(quantity.strip().lower())):
        raise InputError(
            f"unknown quantity {quoted(quantity)}; try lambda1, alpha2, delay3 or d(0)"
        )
    names = [vary] if isinstance(vary, str) else [*(vary or ())]
    if "kappa" in names:
        raise InputError("a parameter named kappa cannot be told from the horizon; rename it")
    terms: dict[int, Value] = {}
    reason = "No sum of polynomial and geometric terms fits"
    for horizon in range(1, max_horizon + 1):
        progress.report("Solving at each horizon", horizon, max_horizon)
        try:
            model = SymbolicModel(checked(problem).replace(horizon=horizon), names)
        except ExactTSTError as error:
            if not terms:
                raise
            reason = f"It cannot go beyond kappa = {horizon - 1} ({error}). {reason}"
            break
        term = _term(model, parsed)
        if term is None or (terms and (term == math.inf) != (terms[horizon - 1] == math.inf)):
            terms = {}
        if term is not None:
            terms[horizon] = term
            if found := _fit(quantity, terms, model.field):
                return found
    if not terms:
        raise InputError(f"there is no {quantity} at the horizons tried")
    message = (
        f"Found no formula for {quantity}. {reason} {_span([*terms])}, with {_CHECKS} to spare."
    )
    return Conjecture(quantity, None, tuple(terms), (), message)


def _term(model: SymbolicModel, quantity: re.Match[str]) -> Value:
    m = int(quantity[2] or 1)
    steps = next(runs_near(model, m)).steps
    if quantity[1]:
        return steps[m][_COLUMN[quantity[1]]] if m < len(steps) else None
    return corners(steps)[0].delay if steps[0].alpha == 0 else None


def _fit(quantity: str, terms: dict[int, Value], over: Field) -> Conjecture | None:
    horizons, values = [*terms], [*terms.values()]
    if values[0] == math.inf:
        formula, first, used = sympy.oo, 0, 1
    else:
        # Numbers first: without a recurrence, the symbolic search would swell.
        near = [x + mpq(1, 1000003 + 30 * i) for i, x in enumerate(over.reference)]
        used = max(1, 2 * len(shortest_recurrence([at(value, near) for value in values])) - 2)
        if len(values) < used + _CHECKS:
            return None
        recurrence = shortest_recurrence(values[:used])
        first = next(i for i, c in enumerate(reversed(recurrence)) if c != 0)  # Irregular terms.
        recurrence = recurrence[: len(recurrence) - first]
        closed = _closed_form(recurrence, dict(zip(horizons[first:], values[first:])), over)
        if closed is None:
            return None
        formula = closed
    if len(values) < used + _CHECKS:
        return None
    fitted, checks = horizons[first:used], horizons[used:]
    source = f"Fitted at {_span(fitted)}, and checked" if fitted else "Checked"
    message = (
        f"Conjecture: {quantity} = {formula} for kappa >= {horizons[first]}.\n"
        f"{source} exactly at {_span(checks)}. It is not proved."
    )
    return Conjecture(quantity, formula, tuple(fitted), tuple(checks), message)


def _closed_form(recurrence: list[Value], terms: dict[int, Value], over: Field) -> Expr | None:
    """Σ P(κ)·r^κ over the roots r of the recurrence, if they are rational and all terms fit."""
    wider = Field((*over.names, "kappa"), (*over.reference, mpq(10**6)))
    kappa = wider.variable("kappa")

    def widened(value: Value) -> Value:
        if not isinstance(value, RationalFunction):
            return value
        variables = wider.context.gens()[:-1]
        return wider.ratio(*(part.compose(*variables) for part in over.parts(value)))

    characteristic: Value = sum(widened(c) * kappa**k for k, c in enumerate(reversed(recurrence)))
    basis = []
    for factor, power in characteristic.factors[1] if len(recurrence) > 1 else ():
        if factor.top.degrees()[-1] > 1:
            return None
        if factor.top.degrees()[-1]:
            root = kappa - factor / wider.ratio(factor.top.derivative(len(over.names)))
            basis += [(root, k) for k in range(power)]

    rows = [[n**k * root**n for root, k in basis] + [widened(x)] for n, x in terms.items()]
    weights = solve_linear(rows[: len(basis)])
    if any(sum((w * x for w, x in zip(weights, row)), mpq(0)) != row[-1] for row in rows):
        return None
    polynomials: dict[Value, Value] = {}
    for (root, k), weight in zip(basis, weights):
        polynomials[root] = polynomials.get(root, 0) + weight * kappa**k
    return sympy.Add(*(_geometric(root, each) for root, each in polynomials.items()))


def _geometric(root: Value, coefficient: Value) -> Expr:
    constant, factors = root.factors if isinstance(root, RationalFunction) else (root, ())
    kappa = sympy.Symbol("kappa")
    powers = (expression(base) ** (k * kappa) for base, k in [(constant, 1), *factors])
    term = sympy.Mul(*powers)
    return expression(coefficient) if term == 1 else sympy.powsimp(expression(coefficient) * term)


def _span(horizons: Sequence[int]) -> str:
    return f"kappa = {horizons[0]}" + f" to {horizons[-1]}" * (len(horizons) > 1)
