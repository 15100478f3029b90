"""What a list of exact steps says about one α or one λ."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from gmpy2 import mpq

from exacttst.model.numbers import Multiplier
from exacttst.results.steps import Step, corners


def optimal_step(steps: Sequence[Step], lam: Multiplier) -> Step:
    """The step whose tree is T(λ): the last whose own λ is no smaller (`thm:lambdacor`)."""
    first_below = bisect_right(steps, -lam, key=lambda step: -step.lam)
    return steps[first_below - 1]


def least_cost(steps: Sequence[Step], lam: Multiplier) -> Multiplier:
    """min J_λ, and at λ = ∞ its limit."""
    if isinstance(lam, mpq):
        best = optimal_step(steps, lam)
        return best.delay + lam * best.alpha
    first = corners(steps)[0]
    return math.inf if first.alpha else first.delay
