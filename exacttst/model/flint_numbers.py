"""Convert between GMP's rationals and FLINT's. This stands apart, so `solve` needs no FLINT."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

from flint import ctx, fmpq
from gmpy2 import mpq

_PRECISION_LOCK = RLock()


def to_fmpq(x: mpq) -> fmpq:
    return fmpq(int(x.numerator), int(x.denominator))


def to_mpq(x: fmpq) -> mpq:
    return mpq(int(x.p), int(x.q))


@contextmanager
def ball_precision(bits: int) -> Iterator[None]:
    """Set FLINT's precision for a block. The whole process shares it, so threads take turns."""
    with _PRECISION_LOCK:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before
