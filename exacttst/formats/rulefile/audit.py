"""The α and the delay in a rule's file are only claims, so they are worked out anew.

That happens when they are first wanted. The file's values stay if they hold on the file's model.
If they do not, the true ones take their place, with a warning.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.arithmetic import exactly
from exacttst.errors import ExactTSTError, InputError
from exacttst.model.numbers import finite
from exacttst.optimum import cheap_performance
from exacttst.rules.bounded import BoundedRule, filters_of
from exacttst.rules.evaluation import evaluate_exactly
from exacttst.rules.exact import (
    Audit,
    Component,
    Mixture,
    Rule,
    components,
    problem_of,
    stated_parts,
)


class _Checked(NamedTuple):
    part: Component
    """The part with values that hold."""
    is_refuted: bool
    """Whether the file's values are proven not to."""


def audit(rule: Mixture) -> Audit:
    assert isinstance(rule, Rule | BoundedRule)
    try:
        checked = [*(_trees(rule) if isinstance(rule, Rule) else _filters(rule))]
    except ExactTSTError as error:
        doubt = "the rule's α and delay are those that its file states, and cannot be checked"
        warnings.warn(f"{doubt}: {error}", stacklevel=1)
        return Audit(stated_parts(rule), is_proven=False)
    if any(each.is_refuted for each in checked):
        fault = "the α or the delay in the rule's file does not hold on its model"
        warnings.warn(f"{fault}, so both were worked out anew", stacklevel=1)
    return Audit(tuple(each.part for each in checked), is_proven=True)


def _trees(rule: Rule) -> Iterator[_Checked]:
    for stated, tree in zip(stated_parts(rule), components(rule)):
        alpha, delay = evaluate_exactly(problem_of(rule), tree)
        part = Component(stated.weight, alpha, finite(delay))
        yield _Checked(part, is_refuted=part != stated)


def _filters(rule: BoundedRule) -> Iterator[_Checked]:
    """A bound that rounding leaves open is raised to the one proven here, with no warning."""
    from exacttst.bounding.evaluation import proven_parts  # It needs SciPy, which is slow to start.

    problem = problem_of(rule)
    found = proven_parts(problem, rule)
    for stated, each, (alpha, delay) in zip(stated_parts(rule), filters_of(rule), found):
        if alpha.lower <= stated.alpha < alpha.upper or delay.lower <= stated.delay < delay.upper:
            alone = replace(rule, _stated=(stated._replace(weight=mpq(1)),), _filters=(each,))
            if exact := cheap_performance(problem, alone):
                alpha, delay = exactly(exact.alpha), exactly(exact.delay)
        if not isinstance(delay.upper, mpq):
            raise InputError("it may never stop")
        holding = max(stated.alpha, alpha.upper), max(stated.delay, delay.upper)
        part = Component(stated.weight, *holding)
        yield _Checked(part, is_refuted=stated.alpha < alpha.lower or stated.delay < delay.lower)
