"""Read the prior of a change point θ, and turn it into hazards."""

import math
import warnings
from collections.abc import Callable, Sequence

from gmpy2 import mpq

from exacttst.display import decimal
from exacttst.errors import InputError
from exacttst.model.mending import mended
from exacttst.model.numbers import Value
from exacttst.model.rounding import HOW_TO_MEND, advice, is_rounding
from exacttst.model.scope import Scope

Prior = Sequence[object] | Callable[[int], object]


def prior_hazards(prior: Prior, scope: Scope, horizon: float, normalize: bool) -> list[Value]:
    """Return the hazards P(θ = n | θ ≥ n) for n = 1, 2, …, with a last one of 0.

    The last hazard holds for all later times, so what the prior leaves over never happens.
    """
    masses = _masses(_terms(prior, scope, horizon, normalize), scope)
    hazards, left = [], mpq(1)
    for n, mass in enumerate(masses, 1):
        hazards.append(mass / left if left != 0 else mpq(1))
        left -= mass
        try:
            scope.require_nonnegative(left, f"1 - the sum of change.prior up to time {n}")
        except InputError as error:
            raise InputError(f"{error}{_advice(masses)}") from None
    if len(hazards) < horizon and left != 0:
        raise InputError(
            f"change.prior ends before the horizon, but sums to {1 - left}, not 1{_advice(masses)}"
        )
    return [*hazards, mpq(0)]


def _terms(prior: Prior, scope: Scope, horizon: float, normalize: bool) -> Sequence[object]:
    """Return the prior as a list. A function is asked for each time up to κ + 1."""
    if not callable(prior):
        return prior
    if horizon == math.inf:
        raise InputError("with no deadline, give change.hazard, or a prior that is a list")
    terms = [prior(n) for n in range(1, int(horizon) + 2)]
    if not normalize:
        return terms
    masses = _masses(terms, scope)
    total = sum(masses, mpq(0))
    # A prior that goes on beyond the horizon misses 1 for that reason, and not by rounding.
    has_tail = isinstance(total, mpq) and total < 1 and masses[-1] != 0
    return terms if has_tail else mended(terms, scope)


def _masses(terms: Sequence[object], scope: Scope) -> list[Value]:
    return [scope.probability(term, f"change.prior at time {n}") for n, term in enumerate(terms, 1)]


def _advice(masses: Sequence[Value]) -> str:
    return advice(masses) if all(isinstance(mass, mpq) for mass in masses) else ""


def warn_of_rounded_prior(prior: Prior, scope: Scope) -> None:
    """Warn if a prior in decimals misses 1 by rounding, which with no time-out rules out α = 0."""
    if callable(prior) or not any("." in str(term) for term in prior):
        return
    total = sum(_masses(prior, scope), mpq(0))
    if is_rounding(total):
        warnings.warn(
            f"change.prior leaves {decimal(1 - total, 2)} beyond the horizon; "
            f"if that is rounding, {HOW_TO_MEND} mends it",
            stacklevel=1,
        )
