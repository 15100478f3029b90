"""Exact numbers as text, and the few pieces of HTML that results show in notebooks."""

import html
import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from gmpy2 import mpq, mpz


def exact(value: Any) -> str:
    """Every digit: "27", "3/20" or "inf". GMP has no 4,300-digit cap, as Python's int has."""
    return str(mpz(value) if isinstance(value, int) else value)


def abbreviated(value: Any, width: int = 25) -> str:
    """As `exact`, but with "…" in place of the middle digits of a long fraction."""
    text = exact(value)
    if len(text) <= width:
        return text
    keep = (width - 3) // 4
    return "/".join(
        part if len(part) <= 2 * keep + 1 else f"{part[:keep]}…{part[-keep:]}"
        for part in text.split("/")
    )


def decimal(value: Any, digits: int = 6) -> str:
    """The value, correctly rounded to that many significant digits, at any magnitude."""
    if value == math.inf or value == 0:
        return "inf" if value else "0"
    size = abs(mpq(value))
    # num_digits may count one too many, so start too low and step up.
    exponent = size.numerator.num_digits() - size.denominator.num_digits() - digits - 2
    while (rounded := round(size / mpq(10) ** exponent)) >= mpz(10) ** digits:
        exponent += 1
    kept = str(rounded).rstrip("0")
    result = Decimal(f"{'-' * (value < 0)}{kept}e{exponent + len(str(rounded)) - len(kept)}")
    return format(result, "f" if -5 < result.adjusted() < digits else "e")


def readable(value: Any) -> str:
    """A number for a sentence: "3/20 (0.15)"."""
    short, rounded = abbreviated(value), decimal(value)
    return short if short == rounded else f"{short} ({rounded})"


def nearest_float(value: Any) -> float:
    """The correctly rounded double: Python's int / int guarantees it, float(mpq) does not."""
    if isinstance(value, float):
        return value
    try:
        return int(value.numerator) / int(value.denominator)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def printable(text: str) -> str:
    """A user's symbol with its control characters escaped."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def history_text(history: Sequence[str]) -> str:
    return " ".join(map(printable, history)) if history else "(the root)"


def ends(count: int, most: int) -> list[int | None]:
    """The rows to show of a long table; None marks the cut."""
    if count <= most:
        return list(range(count))
    return [*range(most - most // 2), None, *range(count - most // 2, count)]


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><caption>{html.escape(caption)}</caption>{line('th', header)}{body}</table>"
