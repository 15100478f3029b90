"""The paper's lower bounds on d(α), from the first steps alone."""

import math
from dataclasses import dataclass
from itertools import islice

from gmpy2 import mpq

from exacttst.engine import lazy
from exacttst.engine.beliefs import BeliefGraph, curve_budget, fold
from exacttst.model.chain import Chain
from exacttst.model.numbers import Multiplier, finite
from exacttst.model.problem import Problem, build_chain
from exacttst.results.curve import steps_of
from exacttst.results.steps import corners, reachable_alpha


@dataclass(frozen=True)
class LowerBound:
    """A straight line that lies under the curve: d(α) ≥ delay − slope·(α − alpha).

    This is the paper's `eq:bound2`. The line starts at the curve's first corner (`alpha`, `delay`),
    where `alpha` is 0 unless S can come after the horizon. It equals d up to α = `tight_until`.

    `first_lam` is λ₁, the slope in the paper's `eq:bound5`. That is the same bound if λ₁ is finite,
    and otherwise says nothing for a larger α.
    """

    alpha: mpq
    delay: mpq
    slope: mpq
    tight_until: mpq
    first_lam: Multiplier

    def at(self, alpha: object) -> mpq:
        """Return the line's height at a false-alarm probability `alpha`. It may be negative."""
        return self.delay - self.slope * (reachable_alpha(alpha, self.alpha) - self.alpha)


def lower_bound(problem: Problem) -> LowerBound:
    """Return the paper's lower bound on a problem's d(α), as a `LowerBound`.

    It is the first straight piece of the curve, extended (`eq:bound2`). That needs only the first
    two steps of the pruning.

    >>> line = lower_bound(load("first-symbol"))
    >>> print(line.slope, line.tight_until, line.at("1%"))
    27 1/20 123/100
    """
    chain = build_chain(problem)
    return bound_of(chain, fold(chain, curve_budget()))


def bound_of(chain: Chain, graph: BeliefGraph) -> LowerBound:
    """Return the lower bound from a graph of beliefs that has already been built."""
    steps = steps_of(chain, graph.unit, islice(lazy.prune(graph).cuts, 2))
    first, *following = corners(steps)
    slope, until = mpq(0), mpq(1)
    if following:
        slope, until = finite(following[0].lam), following[0].alpha
    first_lam = slope if first.m == 0 else math.inf  # Step 0 is a corner unless λ₁ = ∞.
    return LowerBound(first.alpha, first.delay, slope, until, first_lam)
