"""Write exact numbers as text, and make the few pieces of HTML that notebooks show."""

import html
import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Protocol

from gmpy2 import mpq, mpz


def exact(value: object) -> str:
    """Write every digit of a number, as in "27", "3/20" or "inf".

    An int goes through GMP, because Python refuses to print more than 4,300 digits of its own.
    """
    return str(mpz(value) if isinstance(value, int) else value)


def abbreviated(value: object, width: int = 25) -> str:
    """Write a number exactly, but with "…" for its middle digits if it is longer than `width`."""
    text = exact(value)
    if len(text) <= width:
        return text
    keep = (width - 3) // 4
    return "/".join(
        part if len(part) <= 2 * keep + 1 else f"{part[:keep]}…{part[-keep:]}"
        for part in text.split("/")
    )


def decimal(value: mpq | float, digits: int = 6, *, up: bool | None = None) -> str:
    """Write the value to so many significant digits, however large or small it is.

    It is rounded to the nearest by default. For a bound, `up` says which way to round it.
    """
    if value == math.inf or value == 0:
        return "inf" if value else "0"
    signed = mpq(*value.as_integer_ratio()) if isinstance(value, float) else mpq(value)

    def mantissa(exponent: int) -> mpz:
        scaled = signed / mpq(10) ** exponent
        if up is None:
            return round(scaled)
        return math.ceil(scaled) if up else math.floor(scaled)

    # num_digits may count one too many, so start too low and step up.
    exponent = signed.numerator.num_digits() - signed.denominator.num_digits() - digits - 2
    while abs(mantissa(exponent)) >= mpz(10) ** digits:
        exponent += 1
    text = str(mantissa(exponent))
    kept = text.rstrip("0")
    result = Decimal(f"{kept}e{exponent + len(text) - len(kept)}")
    return format(result, "f" if -5 < result.adjusted() < digits else "e")


def readable(value: mpq | float) -> str:
    """Write a number for a sentence, as a fraction and a decimal: "3/20 (0.15)"."""
    short, rounded = abbreviated(value), decimal(value)
    return short if short == rounded else f"{short} ({rounded})"


def is_short(value: mpq | float) -> bool:
    """Say whether a sentence has room for every digit of the value."""
    return abbreviated(value) == exact(value)


def brief(value: mpq | float) -> str:
    """Write a short number as `readable` does, and a long one only as a decimal: "≈0.15"."""
    return readable(value) if is_short(value) else f"≈{decimal(value)}"


def nearest_float(value: mpq | float) -> float:
    """Return the correctly rounded double. Python's int / int gives it, but float(mpq) may not."""
    if isinstance(value, float):
        return value
    try:
        return int(value.numerator) / int(value.denominator)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def printable(text: str) -> str:
    """Escape the control characters in a user's symbol, so that it is safe to print."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def history_text(history: Sequence[str], *, last: int | None = None) -> str:
    """Write a history with spaces between its symbols. `last` keeps only so many at its end."""
    if last is not None and len(history) > last:
        return f"… {history_text(history[-last:])}"
    return " ".join(map(printable, history)) if history else "(the root)"


def ends(count: int, most: int) -> list[int | None]:
    """Return the indices of the rows to show of a table, with None where a long one is cut."""
    if count <= most:
        return list(range(count))
    return [*range(most - most // 2), None, *range(count - most // 2, count)]


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><caption>{html.escape(caption)}</caption>{line('th', header)}{body}</table>"


def html_text(text: str) -> str:
    return f"<pre>{html.escape(text)}</pre>"


class Text(str):
    """A string that a notebook shows line by line, without quotes and escapes."""

    def _repr_pretty_(self, printer: "_Printer", cycle: bool) -> None:
        printer.text(str(self))


class _Printer(Protocol):
    def text(self, text: str) -> None: ...


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def joined(phrases: Iterable[str]) -> str:
    """List one or more phrases as a sentence does: "a, b and c"."""
    *others, last = phrases
    return f"{', '.join(others)} and {last}" if others else last
