"""Where an integer polynomial has real roots, by Descartes' rule of signs.

Put x = (a + b·t)/(1 + t), which takes t > 0 to the open interval (a, b). The roots there are as
many as the changes of sign in the new coefficients, or fewer by an even number. On a short enough
interval the count is exact, unless a root is multiple.
"""

from functools import lru_cache
from itertools import groupby

from flint import fmpq_poly, fmpz, fmpz_poly
from gmpy2 import mpq

from exacttst.model.flint_numbers import to_fmpq
from exacttst.parametric.algebra import work

_ZERO = fmpz(0)
_SHIFT = fmpz_poly([1, 1])


@lru_cache(maxsize=16)
def _onto(low: mpq, high: mpq) -> fmpq_poly:
    return fmpq_poly([to_fmpq(low), to_fmpq(high - low)])


def _sign_changes(f: fmpz_poly, low: mpq, high: mpq) -> int:
    """Return Descartes' bound on the number of roots in the open interval."""
    work.count_root_test(f.degree())
    on_unit_interval = f(_onto(low, high)).numer()
    on_half_line = fmpz_poly(on_unit_interval.coeffs()[::-1])(_SHIFT)
    signs = [c > _ZERO for c in on_half_line.coeffs() if c]
    return len([*groupby(signs)]) - 1


def may_vanish(f: fmpz_poly, low: mpq, high: mpq, halvings: int = 5) -> bool:
    """Return False only if f has no root in the open interval. f must not be identically 0.

    A doubtful interval is halved, at most `halvings` times, before the answer is True.
    """
    changes = _sign_changes(f, low, high)
    if changes == 0:
        return False
    middle = (low + high) / 2
    if changes % 2 == 1 or halvings == 0 or f(to_fmpq(middle)) == 0:
        return True
    return may_vanish(f, low, middle, halvings - 1) or may_vanish(f, middle, high, halvings - 1)


def isolating_intervals(f: fmpz_poly) -> list[tuple[mpq, mpq]]:
    """Return an interval around each real root, in rising order.

    f must be irreducible, and of degree 2 or more.
    """
    *lower, leading = (c.bit_length() for c in f.coeffs())
    # Fujiwara's bound: no root exceeds twice the largest |aₙ₋ₖ/aₙ|^(1/k).
    exponent = max((bits - leading + 1) // k for k, bits in enumerate(reversed(lower), 1)) + 2
    bound = mpq(2) ** exponent
    found = []
    pending = [(mpq(0), bound), (-bound, mpq(0))]
    while pending:
        low, high = pending.pop()
        changes = _sign_changes(f, low, high)
        if changes == 1:
            found.append((low, high))
        elif changes > 1:
            middle = _split(low, high)
            pending += [(middle, high), (low, middle)]
    return found


def _split(low: mpq, high: mpq) -> mpq:
    """Return the middle of an interval, on a logarithmic scale if it spans many magnitudes."""
    if high <= 0:
        return -_split(-high, -low)
    top = _magnitude(high)
    bottom = _magnitude(low) if low else min(2 * top, 0) - 2
    return mpq(2) ** ((top + bottom) // 2) if top - bottom > 4 else (low + high) / 2


def _magnitude(x: mpq) -> int:
    return x.numerator.bit_length() - x.denominator.bit_length()
