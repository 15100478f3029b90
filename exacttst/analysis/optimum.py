"""The least delay at a rule's own α, and how much slower the rule is."""

import math
import warnings
from contextlib import suppress
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.display import decimal
from exacttst.errors import ExactTSTError, LimitError
from exacttst.model.numbers import number
from exacttst.model.problem import NeedsBounds, Problem
from exacttst.resources import current_limits, limits
from exacttst.results.curve import optimal_rule

_CHEAP_MIB = 64


class Span(NamedTuple):
    """A delay that is known to lie between two ends, each of which may be `math.inf`."""

    lower: mpq | float
    upper: mpq | float


def least_delay(problem: Problem, alpha: mpq, gap: object = None) -> Span:
    """d(α): exact where that is cheap, and else between proven bounds."""
    memory = min(current_limits().max_memory, _CHEAP_MIB)
    with suppress(LimitError, NeedsBounds), limits(max_memory=memory):
        delay = optimal_rule(problem, alpha).delay
        return Span(delay, delay)

    from exacttst.bounding.points import InfiniteDelay  # These need SciPy, which is slow to start.
    from exacttst.bounding.solving import bounds

    try:
        found = bounds(problem, alpha, gap=gap)
    except InfiniteDelay:
        return Span(math.inf, math.inf)
    except ExactTSTError as error:
        warnings.warn(f"the least delay is not known: {error}", stacklevel=2)
        return Span(mpq(0), math.inf)
    return Span(found.lower, found.upper)


def excess_in_words(delay: Span, optimum: Span) -> str:
    """One sentence that is true of every delay and optimum within these spans."""
    best = "the best rule with the same false-alarm probability"
    if delay.lower == math.inf:
        excuse = f" So is that of {best}." if optimum.lower == math.inf else ""
        return f"The rule may never stop, so its delay is infinite.{excuse}"
    if delay.upper <= optimum.lower:
        return "The rule is optimal: none with so few false alarms is faster."
    if optimum.upper == 0:
        return f"All of the rule's delay is excess: {best} has none."
    if optimum.lower == 0:
        return "How much slower the rule is than the best one is not known."
    most = _percent(delay.upper, optimum.lower)
    if delay.lower <= optimum.upper:
        return f"The rule is at most {_rounded(most, up=True)} slower than {best}."
    least = _percent(delay.lower, optimum.upper)
    if most - least <= most / 100:
        return f"The rule is about {_rounded((least + most) / 2)} slower than {best}."
    ends = f"{_rounded(least, up=False)} and {_rounded(most, up=True)}"
    return f"The rule is between {ends} slower than {best}."


def _rounded(percent: mpq, *, up: bool | None = None) -> str:
    """To two digits, or to a whole percent if that is more."""
    return f"{decimal(percent, max(2, len(str(math.ceil(percent)))), up=up)}%"


def _percent(delay: mpq | float, optimum: mpq | float) -> mpq:
    return 100 * (number(delay) / number(optimum) - 1)
