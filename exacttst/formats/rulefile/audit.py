"""Check the α and the delay in a rule's file, which are only claims, by working them out anew.

That happens when they are first wanted. The file's values stay if they hold on the file's model. If
they do not, the true ones take their place, with a warning.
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


class _CheckedPart(NamedTuple):
    """One part of a rule's mixture, after its values have been checked."""

    part: Component
    """The part, with an α and a delay that are proven to hold."""
    is_refuted: bool
    """Whether the values in the file are proven to be wrong."""


def audit(rule: Mixture) -> Audit:
    """Check the values of a loaded rule. If that cannot be done, warn and mark them as unproven."""
    assert isinstance(rule, Rule | BoundedRule)
    try:
        checked = [*(_check_trees(rule) if isinstance(rule, Rule) else _check_filters(rule))]
    except ExactTSTError as error:
        doubt = "the rule's α and delay are those that its file states, and cannot be checked"
        warnings.warn(f"{doubt}: {error}", stacklevel=1)
        return Audit(stated_parts(rule), is_proven=False)
    if any(each.is_refuted for each in checked):
        fault = "the α or the delay in the rule's file does not hold on its model"
        warnings.warn(f"{fault}, so both were worked out anew", stacklevel=1)
    return Audit(tuple(each.part for each in checked), is_proven=True)


def _check_trees(rule: Rule) -> Iterator[_CheckedPart]:
    """Evaluate each tree of an exact rule. Its stated values must be exactly right."""
    for stated, tree in zip(stated_parts(rule), components(rule)):
        alpha, delay = evaluate_exactly(problem_of(rule), tree)
        part = Component(stated.weight, alpha, finite(delay))
        yield _CheckedPart(part, is_refuted=part != stated)


def _check_filters(rule: BoundedRule) -> Iterator[_CheckedPart]:
    """Bound the values of each filter of a bounded rule. Its stated values must be upper bounds.

    A stated value may lie inside the proven interval, so that rounding leaves it open. Then the
    exact value decides if it is cheap. If not, the value is raised to the proven one, with no
    warning.
    """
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
        yield _CheckedPart(
            part, is_refuted=stated.alpha < alpha.lower or stated.delay < delay.lower
        )
