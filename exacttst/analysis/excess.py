"""Say in words how much slower a rule is than the best one."""

import math

from gmpy2 import mpq

from exacttst.arithmetic import Interval
from exacttst.display import decimal
from exacttst.model.numbers import number


def excess_in_words(delay: Interval[mpq | float], optimum: Interval[mpq | float]) -> str:
    """Return one sentence that is true of every delay and optimum within these intervals."""
    best = "the best rule with the same false-alarm probability"
    if delay.lower == math.inf:
        excuse = f" So is that of {best}." if optimum.lower == math.inf else ""
        return f"The rule may never stop, so its delay is infinite.{excuse}"
    if delay.upper <= optimum.lower:
        return "The rule is optimal: none with so few false alarms is faster."
    if optimum.upper == 0:
        return f"All of the rule's delay is excess: {best} has none."
    if optimum.lower == 0 or delay.upper == math.inf:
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
    """Write a percentage to two digits, or to a whole percent if that takes more digits."""
    return f"{decimal(percent, max(2, len(str(math.ceil(percent)))), up=up)}%"


def _percent(delay: mpq | float, optimum: mpq | float) -> mpq:
    return 100 * (number(delay) / number(optimum) - 1)
