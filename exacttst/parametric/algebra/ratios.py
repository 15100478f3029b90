"""Ratios of polynomials that are left unreduced, and their differences.

To compare two ratios needs no gcd, which is most of the cost of a `RationalFunction`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from flint import fmpz_mpoly, fmpz_poly

from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.functions import Field, Function
from exacttst.parametric.algebra.polynomials import dense


@dataclass(frozen=True, eq=False)
class Ratio:
    """The ratio top/bottom. It equals only itself, so it is a cheap key for a cache."""

    top: fmpz_mpoly
    bottom: fmpz_mpoly

    @cached_property
    def dense(self) -> tuple[fmpz_poly, fmpz_poly]:
        """Both parts in FLINT's faster type, if there is only one variable."""
        return dense(self.top), dense(self.bottom)


class Difference(NamedTuple):
    """The difference of two ratios, which should be positive unless it is 0 everywhere."""

    larger: Ratio
    smaller: Ratio

    @property
    def top(self) -> fmpz_mpoly:
        """The numerator, over the product of the two denominators."""
        work.count_terms(self.larger.top, self.smaller.top)
        return self.larger.top * self.smaller.bottom - self.smaller.top * self.larger.bottom

    @property
    def dense_top(self) -> fmpz_poly:
        """The numerator in FLINT's faster type, if there is only one variable."""
        (a, b), (c, d) = self.larger.dense, self.smaller.dense
        return a * d - c * b

    def function(self, over: Field) -> Function:
        """Return the difference in lowest terms."""
        return over.ratio(self.top, self.larger.bottom * self.smaller.bottom)
