"""Numbers in LaTeX, and how wide a formula will be. Neither needs SymPy."""

import re
from collections.abc import Iterator

from gmpy2 import mpq

from exacttst.display import exact

LINE = 320
"""In points at a size of 10 pt, a little less than the line of an article at any of its sizes."""
ROOM = LINE - 60
"""For a part that cannot be broken, after an indent and a left-hand side."""

BREAK = r"\allowbreak "

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_WIDTHS = {
    **dict.fromkeys("0123456789/", 5.0),
    **dict.fromkeys("()[].,", 4.0),
    **dict.fromkeys(["+", "-", r"\times"], 12.3),
    **dict.fromkeys(["=", "<", ">", r"\le", r"\approx"], 13.4),
    **dict.fromkeys([*"mwABCDEFGHKMNOQRUVWX", r"\infty", r"\sqrt", r"\left"], 10.5),
    **dict.fromkeys([r"\allowbreak", r"\displaystyle", r"\textit", r"\ensuremath"], 0.0),
}


def width(text: str) -> float:
    """An estimate from above, in points, for display style."""
    return _group_width(iter(_TOKEN.findall(text)))


def _group_width(tokens: Iterator[str]) -> float:
    """Up to the closing brace. Every argument is in braces."""

    def argument() -> float:
        next(tokens)
        return _group_width(tokens)

    total = 0.0
    for token in tokens:
        if token == "}":
            break
        if token == "{":
            total += _group_width(tokens)
        elif token == r"\frac":
            total += max(argument(), argument()) + 2.4
        elif token in ("^", "_"):
            total += 0.8 * argument() + 0.5
        else:
            total += _WIDTHS.get(token, 6.5)
    return total


def digits(whole: int) -> str:
    """An integer that is longer than a line may be broken after every ten digits."""
    text = exact(whole)
    if 5 * len(text) <= ROOM:
        return text
    return BREAK.join(text[start : start + 10] for start in range(0, len(text), 10))


def fraction(value: mpq) -> str:
    sign = "-" if value < 0 else ""
    top, bottom = digits(abs(value.numerator)), digits(value.denominator)
    if bottom == "1":
        return sign + top
    if BREAK in top + bottom:
        return rf"{sign}{top} \mathbin{{\big/}} {bottom}"
    return rf"{sign}\frac{{{top}}}{{{bottom}}}"


def decimal_tex(text: str) -> str:
    """From "1.5e-7" and the like."""
    mantissa, _, exponent = text.partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa
