"""Proven bounds on the α and the delay of a given rule, which may be a mixture."""

import math
from collections.abc import Sequence
from operator import mul

from gmpy2 import mpq

from exacttst.arithmetic import Interval
from exacttst.bounding.proof import given
from exacttst.bounding.results import PerformanceBounds
from exacttst.bounding.search.effort import Effort
from exacttst.bounding.search.linear import rule_solver
from exacttst.model.numbers import finite
from exacttst.model.problem import Problem
from exacttst.rules.bounded import BoundedRule, filters_of
from exacttst.rules.machine import reading_outputs
from exacttst.rules.written import TableRule


def proven_performance(problem: Problem, rule: BoundedRule | TableRule) -> PerformanceBounds:
    """Bound a rule's α and delay on any problem whose observations it can read.

    The states of a table must be known to be few. A rule on measurements or counts must be one from
    bounds, and of the problem's family.
    """
    weights = [part.weight for part in rule.machine(problem).parts]
    parts = proven_parts(problem, rule)

    def mean(ends: Sequence[mpq | float]) -> mpq | float:
        return math.inf if math.inf in ends else sum(map(mul, weights, ends), mpq(0))

    alpha = Interval(*(finite(mean(ends)) for ends in zip(*(part.alpha for part in parts))))
    return PerformanceBounds(alpha, Interval(*map(mean, zip(*(part.delay for part in parts)))))


def proven_parts(problem: Problem, rule: BoundedRule | TableRule) -> list[PerformanceBounds]:
    """Bound the α and the delay of each part of a mixture by itself."""
    if isinstance(rule, BoundedRule):
        readers = [given.of_filter(problem, rule, each) for each in filters_of(rule)]
    else:
        (only,) = reading_outputs(rule.machine(problem), problem)
        readers = [given.of_table(problem, only.automaton)]
    solve = rule_solver(0.0, Effort())
    return [PerformanceBounds(*given.performance(problem, each, solve)) for each in readers]
