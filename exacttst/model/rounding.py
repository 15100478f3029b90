"""Find the fractions that a rounded row stands for.

This only gives advice in a message, unless the user asks for `normalize`.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.display import decimal

MOST_MENDED = mpq(1, 10**6)
"""A sum that misses 1 by more than this is taken for a mistake, and not for rounding."""
HOW_TO_MEND = "normalize = true or --normalize"


class _Precision(NamedTuple):
    """A way of rounding, and the simple numbers that can be recognized after it.

    A number is taken for a decimal of so many `places`, or for a fraction with at most this
    `denominator`, if it lies within `error` of it. The candidates are so sparse that a number is
    seldom near one by chance.
    """

    error: mpq
    places: int
    denominator: int


_DOUBLE = _Precision(mpq(1, 10**15), places=10, denominator=10**6)
_SINGLE = _Precision(mpq(1, 10**7), places=4, denominator=100)


def is_rounding(total: mpq) -> bool:
    """Say whether a sum misses 1, but by so little that `normalize` mends it."""
    return 0 < abs(total - 1) <= MOST_MENDED


def simple_fractions(row: Sequence[mpq]) -> list[mpq] | None:
    """Return the simple fractions that the entries were rounded from, if those sum to 1."""
    for precision in _precisions(row):
        meant = {value: _meant(value, precision) for value in set(row)}
        if sum(meant[value] for value in row) == 1:
            return [meant[value] for value in row]
    return None


def _precisions(row: Sequence[mpq]) -> Iterator[_Precision]:
    """Yield how the row may have been rounded: to doubles, to singles, or to the places written."""
    yield _DOUBLE
    if abs(sum(row, mpq(0)) - 1) > _DOUBLE.error * len(row):
        yield _SINGLE
        places = max(map(_places, row), default=0)
        if places >= 2:
            denominator = int(10 ** ((places - 1) / 2))
            yield _Precision(mpq(1, 2 * 10**places), places - 1, denominator)


def _places(value: mpq) -> int:
    """Return the places of a decimal that is short enough to have been typed, and else 0."""
    return next((places for places in range(15) if 10**places % value.denominator == 0), 0)


def _meant(value: mpq, precision: _Precision) -> mpq:
    """Return the simple number that the value was rounded from, or else the value itself."""
    scale = 10**precision.places
    exact = Fraction(int(value.numerator), int(value.denominator))
    simple = exact.limit_denominator(precision.denominator)
    for near in (mpq(round(value * scale), scale), mpq(simple.numerator, simple.denominator)):
        # The second bound keeps a small probability from being changed by much of itself.
        if abs(near - value) <= min(precision.error, value / 20):
            return near
    return value


def advice(row: Sequence[mpq]) -> str:
    """Return the advice that ends a message about a row that does not sum to 1."""
    total, text = sum(row, mpq(0)), ""
    if is_rounding(total):
        miss = decimal(abs(total - 1), 2)
        text += f"; a miss of {miss} looks like rounding, which {HOW_TO_MEND} mends"
    if meant := simple_fractions(row):
        distinct = [f'"{value}"' for value in dict.fromkeys(meant)]
        text += f"; if these are rounded, write the fractions: {listed(distinct)}"
    return text


def listed(entries: Sequence[str], most: int = 8) -> str:
    return ", ".join(entries if len(entries) <= most else [*entries[:most], "…"])
