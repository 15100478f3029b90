"""Between exact numbers and doubles, always to the safe side.

Every sum and product in this folder that a bound rests on has terms that are not negative. If no
term passes through more than k roundings, the result is then within the factors (1 ± 2⁻⁵³)ᵏ of the
true one, in whatever order the terms were added, unless something underflowed.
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
"""No stored number lies between 0 and this, so that no product of two underflows."""
HUGE = 2.0**400
"""The largest λ that doubles are trusted with."""


class Side(Enum):
    """The side of the truth on which a computation stays."""

    BELOW = -1
    ABOVE = 1

    def double(self, value: mpq) -> float:
        """The nearest double on this side, or 0 or `TINY`. The value is not negative."""
        if 0 < value < TINY:
            return 0.0 if self is Side.BELOW else TINY
        return float_below(value) if self is Side.BELOW else float_above(value)

    def flushed(self, values: Floats) -> Floats:
        """With nothing between 0 and `TINY`."""
        if self is Side.BELOW:
            return np.where(values < TINY, 0.0, values)
        return np.where(values > 0, np.maximum(values, TINY), 0.0)

    def beyond(self, values: Floats, roundings: int) -> Floats:
        """Doubles on this side of the true values, given those computed with no underflow."""
        return self.flushed(values * (1 + self.value * slack(roundings + 1)))

    def exact(self, value: float, roundings: int) -> mpq:
        """A rational on this side of the true value, allowing `TINY` for underflow."""
        factor = 1 + self.value * rational(slack(roundings))
        return max(rational(value) * factor + self.value * rational(TINY), mpq(0))

    def short(self, value: mpq, digits: int) -> mpq:
        """A decimal on this side, with at least that many significant digits."""
        size = value.numerator.bit_length() - value.denominator.bit_length() - 1
        unit = mpq(10) ** (math.floor(size * math.log10(2)) - digits + 1)
        if value.denominator * unit < 1:  # It is shorter as it stands.
            return value
        return unit * (math.floor(value / unit) if self is Side.BELOW else math.ceil(value / unit))


def slack(roundings: int) -> float:
    """ε with 1 − ε ≤ (1 + 2⁻⁵³)⁻ᵏ and (1 − 2⁻⁵³)⁻ᵏ ≤ 1 + ε, for k < 2⁵². Both 1 ± ε are doubles."""
    return roundings * 2.0**-52


def rational(value: float) -> mpq:
    """The double's own value."""
    return mpq(*value.as_integer_ratio())
