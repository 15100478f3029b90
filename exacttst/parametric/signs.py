"""Exact certificates that a polynomial keeps its sign on an open box.

Put x = (low·u + high·v)/(u + v) for each variable and clear the denominators. Inside the box u and
v are positive, so if all the coefficients have one sign, the polynomial has it too.
"""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from itertools import product
from math import prod

from flint import fmpz_mat, fmpz_poly
from gmpy2 import lcm, mpq

from exacttst.parametric.functions import Function, RationalFunction, simplicity
from exacttst.parametric.polynomials import terms
from exacttst.parametric.ranges import Box

_ELEVATION = 6  # A degree higher than needed lets more true signs show in the coefficients.


@lru_cache(maxsize=256)
def _substitution(low: mpq, high: mpq, degree: int) -> fmpz_mat:
    """Row k has the coefficients that xᵏ turns into."""
    unit = lcm(low.denominator, high.denominator)
    top, bottom = fmpz_poly([int(low * unit), int(high * unit)]), fmpz_poly([int(unit)] * 2)
    images = (top**k * bottom ** (degree - k) for k in range(degree + 1))
    return fmpz_mat([[image[j] for j in range(degree + 1)] for image in images])


def _coefficients(f: RationalFunction, box: Box, degrees: Sequence[int]) -> list[int]:
    """Each round substitutes for the last variable, and then makes that the first."""
    given = dict(terms(f.top))
    entries = [given.get(powers, 0) for powers in product(*(range(n + 1) for n in degrees))]
    for (low, high), degree in zip(reversed(box), reversed(degrees)):
        rows = fmpz_mat(len(entries) // (degree + 1), degree + 1, entries)
        entries = [*map(int, (rows * _substitution(low, high, degree)).transpose().entries())]
    return entries


def _degrees(*polynomials: RationalFunction) -> list[int]:
    highest = (max(column) for column in zip(*(each.top.degrees() for each in polynomials)))
    return [int(degree) + _ELEVATION if degree else 0 for degree in highest]


class Signs:
    """What can be shown on one box. Where there is no box, nothing is."""

    def __init__(self, box: Box | None) -> None:
        self._box = box
        self.certain = cache(self._certain)

    def _certain(self, f: RationalFunction) -> int:
        """1 or −1 if the polynomial is shown to have that sign on the whole box, else 0."""
        if self._box is None:
            return 0
        coefficients = _coefficients(f, self._box, _degrees(f))
        if min(coefficients) >= 0:
            return 1
        return -1 if max(coefficients) <= 0 else 0

    def inequalities(self, positive: Iterable[Function]) -> list[RationalFunction]:
        """Few polynomials that are all positive just where all these functions are, in the box."""
        varying = (f for f in dict.fromkeys(positive) if isinstance(f, RationalFunction))
        found = sorted({each for f in varying for each in self._doubtful(f)}, key=simplicity)
        if self._box is None:
            return found
        degrees = _degrees(*found)
        kept: dict[RationalFunction, list[int]] = {}
        for f in found:
            table = _coefficients(f, self._box, degrees)
            if not any(_implies(other, table) for other in kept.values()):
                kept = {g: other for g, other in kept.items() if not _implies(table, other)}
                kept[f] = table
        return [*kept]

    def _doubtful(self, f: RationalFunction) -> list[RationalFunction]:
        """Polynomials for f > 0, without the factors whose sign is certain."""
        constant, powers = f.factored
        sign = 1 if constant > 0 else -1
        odd, squares = [], []
        for factor, power in powers.items():
            if known := self.certain(factor):
                sign *= known ** abs(power)
            elif power % 2 == 1:
                odd.append(factor.top)
            else:
                squares.append(factor.top**2)
        signed = [prod(odd, start=f.field.context.constant(sign))] if odd else []
        return [f.field.polynomial(each) for each in signed + squares]


def _implies(g: list[int], f: list[int]) -> bool:
    """Whether f − c·g has no negative coefficient for some c > 0, so that g > 0 gives f > 0."""
    if any(a < 0 <= b for a, b in zip(f, g)):
        return False
    most = min((mpq(a, b) for a, b in zip(f, g) if b > 0), default=mpq(0))
    least = max((mpq(a, b) for a, b in zip(f, g) if b < 0), default=mpq(0))
    return most > 0 and most >= least
