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
    """d(α) ≥ delay − slope·(α − alpha), which is `eq:bound2` and is tight up to `tight_until`.

    `alpha` is 0 unless S can come after the horizon. `eq:bound5` has `first_lam` for the slope: it
    is the same bound if λ₁ is finite, and otherwise says nothing for a larger α.
    """

    alpha: mpq
    delay: mpq
    slope: mpq
    tight_until: mpq
    first_lam: Multiplier

    def at(self, alpha: object) -> mpq:
        return self.delay - self.slope * (reachable_alpha(alpha, self.alpha) - self.alpha)


def lower_bound(problem: Problem) -> LowerBound:
    chain = build_chain(problem)
    return bound_of(chain, fold(chain, curve_budget()))


def bound_of(chain: Chain, graph: BeliefGraph) -> LowerBound:
    steps = steps_of(chain, graph.unit, islice(lazy.prune(graph).cuts, 2))
    first, *following = corners(steps)
    slope, until = mpq(0), mpq(1)
    if following:
        slope, until = finite(following[0].lam), following[0].alpha
    first_lam = slope if first.m == 0 else math.inf  # Step 0 is a corner unless λ₁ = ∞.
    return LowerBound(first.alpha, first.delay, slope, until, first_lam)
