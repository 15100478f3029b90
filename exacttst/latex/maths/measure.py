"""Numbers in LaTeX, and how wide a formula will be. Neither needs SymPy."""

import re
from collections import defaultdict
from collections.abc import Iterator

from gmpy2 import mpq

from exacttst.display import exact

LINE = 320
"""The width of a line, in points at 10 pt. It is a little less than that of any `article`."""
ROOM = LINE - 60
"""The width that is left for an unbreakable part, after an indent and a left-hand side."""

BREAK = r"\allowbreak "

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_GROUPING = re.compile(r"\\left\(|(?<!\\)[(){}]")
_SHORT_BRACKET = ROOM / 2
"""A bracket up to this width is never broken. A larger value leaves lines more ragged."""
_WIDTHS = {
    **dict.fromkeys("0123456789/", 5.0),
    **dict.fromkeys("()[].,", 4.0),
    **dict.fromkeys(["+", "-", r"\times"], 12.3),
    **dict.fromkeys(["=", "<", ">", r"\le", r"\approx"], 13.4),
    **dict.fromkeys([*"mwABCDEFGHKMNOQRUVWX", r"\infty", r"\sqrt", r"\left"], 10.5),
    **dict.fromkeys([r"\allowbreak", r"\displaystyle", r"\textit", r"\ensuremath"], 0.0),
}


def width(text: str) -> float:
    """Estimate from above how many points wide a formula is in display style."""
    return _group_width(iter(_TOKEN.findall(text)))


def _group_width(tokens: Iterator[str]) -> float:
    """Add up the widths as far as the closing brace. Every argument must be in braces."""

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


def with_brackets_whole(formula: str) -> str:
    """Put braces around each short bracket that TeX could break, so that it does not."""
    opened: list[tuple[str, int]] = []
    marks: dict[int, str] = defaultdict(str)
    for token in _GROUPING.finditer(formula):
        if token[0] in ("{", "(", r"\left("):
            opened.append((token[0], token.start()))
            continue
        kind, start = opened.pop()
        bracket = formula[start : token.end()]
        is_free = kind == "(" and all(outer == "(" for outer, _ in opened)
        if is_free and re.search(" [+-] ", bracket) and width(bracket) <= _SHORT_BRACKET:
            marks[start] += "{"
            marks[token.end()] += "}"
    return "".join(marks.get(i, "") + x for i, x in enumerate([*formula, ""])) if marks else formula


def digits(whole: int) -> str:
    """Set an integer. One that is longer than a line may be broken after every ten digits."""
    text = exact(whole)
    if 5 * len(text) <= ROOM:
        return text
    return BREAK.join(text[start : start + 10] for start in range(0, len(text), 10))


def fraction(value: mpq) -> str:
    """Set a rational number, with a slash if it is too long for a bar."""
    sign = "-" if value < 0 else ""
    top, bottom = digits(abs(value.numerator)), digits(value.denominator)
    if bottom == "1":
        return sign + top
    if BREAK in top + bottom:
        return rf"{sign}{top} \mathbin{{\big/}} {bottom}"
    return rf"{sign}\frac{{{top}}}{{{bottom}}}"


def decimal_tex(text: str) -> str:
    """Set a decimal such as "1.5e-7", with its power of ten."""
    mantissa, _, exponent = text.partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa
