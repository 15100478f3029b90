"""Find the optimal step and its cost at one λ, in a list of exact steps."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from gmpy2 import mpq

from exacttst.model.numbers import Multiplier
from exacttst.results.steps import Step, corners


def optimal_step(steps: Sequence[Step], lam: Multiplier) -> Step:
    """Return the step whose tree is T(λ): the last whose own λ is no smaller (`thm:lambdacor`)."""
    first_below = bisect_right(steps, -lam, key=lambda step: -step.lam)
    return steps[first_below - 1]


def least_cost(steps: Sequence[Step], lam: Multiplier) -> Multiplier:
    """Return the least cost J_λ = delay + λ·α of any rule, or at λ = ∞ its limit."""
    if isinstance(lam, mpq):
        best = optimal_step(steps, lam)
        return best.delay + lam * best.alpha
    first = corners(steps)[0]
    return math.inf if first.alpha else first.delay
