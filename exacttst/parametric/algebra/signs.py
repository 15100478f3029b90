"""Exact certificates that a polynomial keeps its sign on an open box.

Put x = (low·u + high·v)/(u + v) for each variable and clear the denominators. Inside the box u and
v are positive, so if all the coefficients have one sign, the polynomial has it too.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from itertools import product
from math import prod

from flint import fmpz_mat, fmpz_mpoly, fmpz_poly
from gmpy2 import lcm, mpq

from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.functions import Function, RationalFunction, simplicity
from exacttst.parametric.algebra.polynomials import evaluator, terms
from exacttst.parametric.algebra.ranges import Box
from exacttst.parametric.algebra.ratios import Difference, Ratio

_ELEVATION = 6
"""Degrees are raised by this much. More lets more true signs show, but takes longer."""
_SHARES = (mpq(1, 64), mpq(1, 2), mpq(63, 64))
"""The places along each side of the box at which two ratios are compared before any proof."""


@lru_cache(maxsize=256)
def _substitution(low: mpq, high: mpq, degree: int) -> fmpz_mat:
    """Return the matrix whose row k has the coefficients that xᵏ turns into."""
    unit = lcm(low.denominator, high.denominator)
    top, bottom = fmpz_poly([int(low * unit), int(high * unit)]), fmpz_poly([int(unit)] * 2)
    images = (top**k * bottom ** (degree - k) for k in range(degree + 1))
    return fmpz_mat([[image[j] for j in range(degree + 1)] for image in images])


def _coefficients(f: fmpz_mpoly, box: Box, degrees: Sequence[int]) -> list[int]:
    """Return the coefficients of f after the substitution, taken at the given degrees.

    Each round substitutes for the last variable, and then makes that variable the first.
    """
    work.count_sign_test(degrees)
    given = dict(terms(f))
    entries = [given.get(powers, 0) for powers in product(*(range(n + 1) for n in degrees))]
    for (low, high), degree in zip(reversed(box), reversed(degrees)):
        rows = fmpz_mat(len(entries) // (degree + 1), degree + 1, entries)
        entries = [*map(int, (rows * _substitution(low, high, degree)).transpose().entries())]
    return entries


def _degrees(*polynomials: fmpz_mpoly) -> list[int]:
    highest = (max(column) for column in zip(*(each.degrees() for each in polynomials)))
    return [int(degree) + _ELEVATION if degree else 0 for degree in highest]


class Signs:
    """Proves signs on one box, to drop needless conditions. With no box it proves none."""

    def __init__(self, box: Box | None) -> None:
        self._box = box
        self._factor_sign = cache(lambda factor: self._certain(factor.top))
        self._doubtful = cache(self._find_doubtful)
        self._trial_values = cache(self._find_trial_values)
        self._dominates = cache(self._is_shown_to_dominate)

    def _certain(self, f: fmpz_mpoly) -> int:
        """Return 1 or −1 if f is proven to have that sign on the whole box, and otherwise 0.

        f must not be identically 0.
        """
        if self._box is None:
            return 0
        coefficients = _coefficients(f, self._box, _degrees(f))
        if min(coefficients) >= 0:
            return 1
        return -1 if max(coefficients) <= 0 else 0

    def closest(self, differences: Iterable[Difference]) -> list[Difference]:
        """Return the differences a − b that are needed to say that all of them are positive.

        One is dropped if it is identically 0, or if a − c is kept and c ≥ b on the whole box.
        """
        kept: dict[Ratio, list[Ratio]] = defaultdict(list)
        open_ones = (each for each in differences if each.top)
        for larger, g in sorted(open_ones, key=lambda each: -sum(self._trial_values(each.smaller))):
            if not any(self._dominates(other, g) for other in reversed(kept[larger])):
                kept[larger].append(g)
        return [Difference(larger, g) for larger, others in kept.items() for g in others]

    def _find_trial_values(self, g: Ratio) -> list[mpq]:
        """Return the values of a ratio on a small grid, which refute most comparisons cheaply.

        The list is empty if the denominator may vanish in the box.
        """
        if self._box is None or not self._certain(g.bottom):
            return []
        sides = ([low + (high - low) * share for share in _SHARES] for low, high in self._box)
        c, h = evaluator(g.top), evaluator(g.bottom)
        return [c(point) / h(point) for point in product(*sides)]

    def _is_shown_to_dominate(self, first: Ratio, second: Ratio) -> bool:
        above, below = self._trial_values(first), self._trial_values(second)
        if not above or not below or any(a < b for a, b in zip(above, below)):
            return False
        # The difference is not negative on the grid, so if it has one sign, that is the right one.
        top = Difference(first, second).top
        return not top or self._certain(top) != 0

    def inequalities(self, positive: Iterable[Function]) -> list[RationalFunction]:
        """Return a few polynomials that say the same, in the box, as that these are positive."""
        varying = (f for f in dict.fromkeys(positive) if isinstance(f, RationalFunction))
        doubtful = {each for f in varying for each in self._doubtful(f)}
        found = sorted(_without_known_factors(doubtful), key=simplicity)
        if self._box is None:
            return found
        degrees = _degrees(*(f.top for f in found))
        kept: dict[RationalFunction, list[int]] = {}
        for f in found:
            table = _coefficients(f.top, self._box, degrees)
            if not any(_implies(other, table) for other in kept.values()):
                kept = {g: other for g, other in kept.items() if not _implies(table, other)}
                kept[f] = table
        return [*kept]

    def _find_doubtful(self, f: RationalFunction) -> list[RationalFunction]:
        """Return polynomials that are positive where f is, without its factors of known sign."""
        constant, powers = f.factored
        sign = 1 if constant > 0 else -1
        odd, squares = [], []
        for factor, power in powers.items():
            if known := self._factor_sign(factor):
                sign *= known ** abs(power)
            elif power % 2 == 1:
                odd.append(factor.top)
            else:
                squares.append(factor.top**2)
        signed = [prod(odd, start=f.field.context.constant(sign))] if odd else []
        return [f.field.polynomial(each) for each in signed + squares]


def _without_known_factors(conditions: set[RationalFunction]) -> set[RationalFunction]:
    """Divide out the factors that are conditions themselves: if f > 0, f·g > 0 says g > 0."""
    known = {f for f in conditions if [*f.factored.powers.values()] == [1]}
    found = set(known)
    for condition in conditions - known:
        rest: Function = condition
        for factor, power in condition.factored.powers.items():
            if factor in known or -factor in known:
                rest /= (factor if factor in known else -factor) ** power
        if isinstance(rest, RationalFunction):
            found.add(rest)
    return found


def _implies(g: list[int], f: list[int]) -> bool:
    """Say whether the coefficients prove that g > 0 gives f > 0.

    They do if f − c·g has no negative coefficient for some c > 0.
    """
    least, most = mpq(0), None
    for a, b in zip(f, g):
        if b > 0:
            most = mpq(a, b) if most is None else min(most, mpq(a, b))
        elif b < 0:
            least = max(least, mpq(a, b))
        elif a < 0:
            return False
        if most is not None and (most <= 0 or most < least):
            return False
    return most is not None


def is_shown_positive(f: fmpz_mpoly, box: Box, given: fmpz_mpoly | None = None) -> bool:
    """Say whether f > 0 is shown in the open box, or in its part where `given` is not negative."""
    if given is None:
        coefficients = _coefficients(f, box, _degrees(f))
        return min(coefficients) >= 0 < max(coefficients)
    if f * given.leading_coefficient() == given * f.leading_coefficient():
        return False  # A multiple of `given` is 0 where that is.
    degrees = _degrees(f, given)
    return _implies(_coefficients(given, box, degrees), _coefficients(f, box, degrees))
