"""The one policy that chooses between the exact answer and proven bounds.

A gap that the user gives for a rule or a curve asks for bounds. Otherwise the answer is exact if
the exact method applies and fits the limits, and comes from bounds if not. A value that only serves
as a yardstick for another is sought cheaply: it is exact only if that takes a second or two.

Bounds need SciPy, which is slow to start, so they are imported only when they are used.
"""

import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from gmpy2 import mpq

from exacttst.arithmetic import Interval, exactly
from exacttst.errors import ExactTSTError, LimitError, TooDearToEvaluate
from exacttst.model.problem import NeedsBounds, Problem
from exacttst.resources import Limits, current_limits, limits
from exacttst.results.curve import Curve, optimal_rule, solve
from exacttst.rules.bounded import BoundedRule
from exacttst.rules.evaluation import Performance, evaluate_exactly
from exacttst.rules.exact import Component, Rule
from exacttst.rules.written import AnyRule, TableRule, family_of, table_rule

if TYPE_CHECKING:
    from exacttst.bounding.results import Band, PerformanceBounds

Answer = TypeVar("Answer")

_CHEAP_MIB, _CHEAP_WORK, _CHEAP_NODES = 128, 3000, 20_000
"""The limits of what is sought cheaply. Higher ones make more yardsticks exact, and all slower."""
BRIEF_WORK = 4000
"""The millions of operations, a few seconds' worth, for bounds whose gap nobody has asked for."""
_PICTURE_GAP = "1e-2"
"""A picture shows no finer gap than this, and a tenth of it takes several times as long."""


def _within_reach(compute: Callable[[], Answer], **lower: int) -> Answer | None:
    """Return the exact answer, or None if the method does not apply or is beyond the limits.

    The keywords name limits, and lower them for this one attempt.
    """
    lowered = {name: min(getattr(current_limits(), name), most) for name, most in lower.items()}
    with suppress(LimitError, NeedsBounds), limits(**lowered):
        return compute()
    return None


def exact_curve(problem: Problem, *, cheaply: bool = False) -> Curve | None:
    """Return the exact curve if it is within reach."""
    return _within_reach(lambda: solve(problem), **({"max_memory": _CHEAP_MIB} if cheaply else {}))


def best_curve(problem: Problem, gap: object = None) -> "Curve | Band":
    """Return the exact curve, or else a band around it that is close enough for a picture."""
    if gap is None and (curve := exact_curve(problem)):
        return curve

    from exacttst.bounding.solving import bounds

    return bounds(problem, gap=_PICTURE_GAP if gap is None else gap)


def best_rule(
    problem: Problem, alpha: object = None, *, lam: object = None, gap: object = None
) -> "Rule | BoundedRule":
    """Return the optimal rule for an α or a λ, or else the rule behind an upper bound."""
    if gap is None and (rule := _within_reach(lambda: optimal_rule(problem, alpha, lam=lam))):
        return rule

    from exacttst.bounding.solving import bounds

    return bounds(problem, alpha, lam=lam, gap=gap).rule


def least_delay(problem: Problem, alpha: Interval, gap: object = None) -> Interval[mpq | float]:
    """Return d(α) as a yardstick: exactly if that is cheap, and else between proven bounds.

    The result holds for each α in the interval that a rule can have. Where α itself is not exact
    and no gap is given, the bounds are as close as a few seconds of work can make them.
    """
    if alpha.is_exact:
        return _least_delay_at(problem, alpha.lower, gap).delay

    from exacttst.bounding.proof.polygons import height
    from exacttst.bounding.proof.setting import Setting

    first = alpha.lower if problem.horizon == math.inf else Setting(problem).reachable(alpha.lower)
    is_brief = gap is None and current_limits().max_work == Limits().max_work
    with limits(max_work=BRIEF_WORK if is_brief else None):
        (lower, _), parts = _least_delay_at(problem, max(first, alpha.upper), gap)
        # In a narrow interval, another coin between the same two rules reaches the first α.
        if parts and parts[0].alpha <= first and gap is None:
            return Interval(lower, height(parts, first))
        return Interval(lower, _least_delay_at(problem, first, gap).delay.upper)


class _Yardstick(NamedTuple):
    """The least delay at one α, against which a rule's delay is measured."""

    delay: Interval[mpq | float]
    parts: tuple[Component, ...] = ()
    """The parts of a rule whose delay is the upper end, by rising α. It is empty if none is known.
    """


def _least_delay_at(problem: Problem, alpha: mpq, gap: object) -> _Yardstick:
    if rule := _within_reach(lambda: optimal_rule(problem, alpha), max_memory=_CHEAP_MIB):
        return _Yardstick(exactly(rule.delay), rule.mixture)

    from exacttst.bounding.points import InfiniteDelay
    from exacttst.bounding.solving import bounds

    try:
        found = bounds(problem, alpha, gap=gap)
    except InfiniteDelay:
        return _Yardstick(exactly(math.inf))
    except ExactTSTError as error:
        warnings.warn(f"the least delay is not known: {error}", stacklevel=3)
        return _Yardstick(Interval(mpq(0), math.inf))
    return _Yardstick(Interval(found.lower, found.upper), found.rule.mixture)


def cheap_performance(problem: Problem, rule: AnyRule) -> Performance | None:
    """Return a rule's exact α and delay if they are cheap.

    Those of an exact rule always are, as the rule took longer to find.
    """
    lower = {} if isinstance(rule, Rule) else {"max_work": _CHEAP_WORK, "max_nodes": _CHEAP_NODES}
    return _within_reach(lambda: evaluate_exactly(problem, rule), **lower)


def evaluate(problem: Problem, rule: AnyRule) -> "Performance | PerformanceBounds":
    """Return the false-alarm probability and the delay of a rule on a problem.

    The rule is cut off at the problem's horizon. It may be any of these:

    - a rule that this package has made or loaded, even for another model;
    - a `[stop]` table that reads Y, as a dictionary;
    - a DiGraph whose nodes are tuples of symbols, and which stops at its leaves;
    - a function from a history to P(T = n | history, T ≥ n), where True and False will do.

    The result has `alpha` and `delay`, which are exact numbers. But for a table or a rule from
    bounds whose exact values are out of reach, each is a pair of proven bounds, `lower` and
    `upper`.

    >>> evaluate(load("first-symbol"), lambda history: True)
    Performance(alpha=1/2 (0.5), delay=0)
    >>> evaluate(load("first-one", horizon=2), {"hit": [1]})
    Performance(alpha=2/25 (0.08), delay=1/50 (0.02))
    """
    if isinstance(rule, Mapping):
        rule = table_rule(rule)
    if not isinstance(rule, BoundedRule | TableRule):
        return evaluate_exactly(problem, rule)
    # A rule from bounds puts measurements and counts into bins, whose masses can only be bounded.
    reads_bins = isinstance(rule, BoundedRule) and rule.family and rule.family == family_of(problem)
    if not reads_bins:
        with suppress(TooDearToEvaluate):
            return evaluate_exactly(problem, rule)

    from exacttst.bounding.evaluation import proven_performance

    return proven_performance(problem, rule)
