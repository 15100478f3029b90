"""A decimal as it was printed, which stands for every value that rounds to it."""

import math
import numbers
import re
from dataclasses import dataclass

from gmpy2 import mpq, mpz

from exacttst.formats.claims.cells import cell_text, is_formula

_DECIMAL = re.compile(
    r"[-+]?(?=[.,]?[0-9])(?P<whole>[0-9]*)(?:[.,](?P<places>[0-9]*))?"
    r"(?:(?:[eE]| ?[*×·⋅] ?10(?:\^|\*\*))\(?(?P<exponent>[-+]?[0-9]+)\)?)?(?P<percent> ?%)?"
)
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWERED = str.maketrans(_SUPERSCRIPTS, "0123456789-")


@dataclass(frozen=True)
class PrintedDecimal:
    """A number such as 0.0470, 1.2e-3 or 12.5%, with the form in which it was printed."""

    value: mpq
    places: int
    """The number of digits after the point."""
    significant: int
    """The number of digits from the first that is not 0."""
    exponent: int | None
    """The power of ten that is printed after the digits, if any."""
    percent: bool

    @property
    def unit(self) -> mpq:
        """Return what the last printed digit is worth."""
        return mpq(10) ** ((self.exponent or 0) - self.places - (2 if self.percent else 0))

    @property
    def interval(self) -> tuple[mpq, mpq]:
        """Return the closed interval of the values that round to this. A tie may go either way."""
        return self.value - self.unit / 2, self.value + self.unit / 2

    def is_rounded_from(self, exact: mpq | float) -> bool:
        low, high = self.interval
        return low <= exact <= high

    def is_cut_from(self, exact: mpq | float) -> bool:
        """Tell whether this is what remains of a value when its later digits are dropped."""
        return self.value <= exact < self.value + self.unit

    def in_the_same_form(self, exact: mpq | float) -> str:
        """Print another value, which is not negative, with as many digits as this one has."""
        if not isinstance(exact, mpq):
            return "inf"
        shown, suffix = (exact * 100, "%") if self.percent else (exact, "")
        if self.exponent is None:
            return _with_places(shown, self.places) + suffix
        places = max(self.significant - 1, 0) if self.value else self.places
        exponent = 0
        if shown:  # num_digits may count one too many, so start too low and step up.
            exponent = shown.numerator.num_digits() - shown.denominator.num_digits() - 2
        while (digits := _with_places(shown / mpq(10) ** exponent, places))[1:2].isdigit() or (
            shown >= mpq(10) ** (exponent + 1)
        ):
            exponent += 1
        return f"{digits}e{exponent}{suffix}"


def _with_places(value: mpq, places: int) -> str:
    digits = str(mpz(math.floor(value * mpq(10) ** places + mpq(1, 2)))).zfill(places + 1)
    return f"{digits[:-places]}.{digits[-places:]}" if places else digits


def printed_decimal(raw: object, value: mpq | float | None) -> PrintedDecimal | None:
    """Return the form of a cell that has this value, or None if the cell is meant exactly.

    A fraction and an expression are exact, and so are Python's and SymPy's rational numbers.
    """
    is_rational = isinstance(raw, numbers.Rational) and not isinstance(raw, int)
    if not isinstance(value, mpq) or is_rational or is_formula(raw):
        return None
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda x: f"^{x[0].translate(_LOWERED)}", cell_text(raw))
    if not (parts := _DECIMAL.fullmatch(text)):
        return None
    places = parts["places"] or ""
    significant = len((parts["whole"] + places).lstrip("0"))
    exponent = int(parts["exponent"]) if parts["exponent"] else None
    return PrintedDecimal(value, len(places), significant, exponent, bool(parts["percent"]))
