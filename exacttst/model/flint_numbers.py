"""Between GMP's rationals and FLINT's. Kept apart, so that `solve` need not import FLINT."""

from flint import fmpq
from gmpy2 import mpq


def to_fmpq(x: mpq) -> fmpq:
    return fmpq(int(x.numerator), int(x.denominator))


def to_mpq(x: fmpq) -> mpq:
    return mpq(int(x.p), int(x.q))
