"""How close two bounds are, and how close they are asked to be."""

from gmpy2 import mpq

from exacttst.display import readable
from exacttst.errors import InputError
from exacttst.model.numbers import number

POINT_GAP, CURVE_GAP = mpq(1, 10**4), mpq(1, 10**3)


def relative_gap(lower: mpq, upper: mpq) -> mpq:
    return (upper - lower) / upper if upper else mpq(0)


def valid_gap(gap: object, default: mpq = POINT_GAP) -> mpq:
    value = default if gap is None else number(gap, "gap")
    if not 0 < value < 1:
        raise InputError(f"gap is {readable(value)}, but must be above 0 and below 1")
    return value
