"""Arithmetic in doubles that stays on a chosen side of the truth.

Every sum and product in this folder has terms that are not negative. If no term passes through more
than k roundings, the result is then within the factors (1 ± 2⁻⁵³)ᵏ of the true one, in whatever
order the terms were added. Nothing underflows, as each factor is 0 or at least `TINY`.
"""

import math
from enum import Enum
from typing import TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from exacttst.arithmetic import float_above, float_below

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

TINY = 2.0**-500
HUGE = 2.0**400
"""The largest λ that is used, so that no cost overflows."""


class Side(Enum):
    BELOW = -1
    ABOVE = 1

    def double(self, value: mpq) -> float:
        """Return the nearest double on this side that is 0 or at least `TINY`."""
        if 0 < value < TINY:
            return 0.0 if self is Side.BELOW else TINY
        return float_below(value) if self is Side.BELOW else float_above(value)

    def flushed(self, values: Floats) -> Floats:
        """Return the values with those between 0 and `TINY` moved to this side."""
        if self is Side.BELOW:
            return np.where(values < TINY, 0.0, values)
        return np.maximum(values, TINY * np.sign(values))

    def beyond(self, computed: Floats, roundings: int) -> Floats:
        """Return doubles strictly on this side of the true values, unless those are 0."""
        margin = slack(roundings + 1)
        return self.flushed(computed * (1 - margin if self is Side.BELOW else 1 + margin))

    def short(self, value: mpq, digits: int) -> mpq:
        """Return a decimal on this side, with at least that many significant digits."""
        size = value.numerator.bit_length() - value.denominator.bit_length() - 1
        unit = mpq(10) ** (math.floor(size * math.log10(2)) - digits + 1)
        if value.denominator * unit < 1:  # It is shorter as it stands.
            return value
        return unit * (math.floor(value / unit) if self is Side.BELOW else math.ceil(value / unit))


def slack(roundings: int) -> float:
    """Return ε with 1 − ε < (1 + 2⁻⁵³)⁻ᵏ and (1 − 2⁻⁵³)⁻ᵏ < 1 + ε. Both 1 ± ε are doubles."""
    return roundings * 2.0**-52


def rational(value: float) -> mpq:
    return mpq(*value.as_integer_ratio())
