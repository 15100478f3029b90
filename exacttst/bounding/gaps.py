"""How close two bounds are, and how close they are asked to be."""

import math

from gmpy2 import mpq

from exacttst.display import nearest_float, readable
from exacttst.errors import InputError
from exacttst.model.numbers import number

POINT_GAP, CURVE_GAP = mpq(1, 10**4), mpq(1, 10**3)
SEARCH_SHARE = mpq(4, 5)
"""The part of the gap that the bounds at one λ may take. The rest is for finding λ."""


def relative_gap(lower: mpq, upper: mpq, floor: mpq) -> mpq:
    """Return upper − lower, as a share of the upper bound or else of the floor if that is more."""
    return (upper - lower) / max(upper, floor) if upper else mpq(0)


def valid_gap(gap: object, default: mpq = POINT_GAP) -> mpq:
    value = default if gap is None else number(gap, "gap")
    if not 0 < value < 1:
        raise InputError(f"gap is {readable(value)}, but must be above 0 and below 1")
    return value


def shared_digits(gap: mpq) -> float:
    """Return about how many digits two bounds with this gap have in common."""
    return -math.log10(max(nearest_float(gap), 1e-16))


def digits_for(gap: mpq) -> int:
    """Return so many digits that rounding to them adds little to the gap."""
    return math.ceil(shared_digits(gap)) + 4
