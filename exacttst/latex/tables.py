"""LaTeX that fits the page of an article. Numbers need no package, and formulas only amsmath.

Values go in a table while that is narrow enough, and otherwise one to a paragraph, where TeX
breaks them into lines. A long table comes in parts, between which a page can end.
"""

import math
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from gmpy2 import mpq

from exacttst import display
from exacttst.latex.maths.measure import (
    BREAK,
    LINE,
    decimal_tex,
    fraction,
    width,
    with_brackets_whole,
)
from exacttst.results.steps import COLUMNS, Step

V = TypeVar("V")

LETTERS = {"lambda": r"\lambda", "alpha": r"\alpha", "delay": "d", "cost": r"J_{\lambda}"}
_MOST_ROWS, _MOST_TALL_ROWS = 22, 8
"""The rows of one part of a table. Longer parts repeat the header less, but leave pages emptier."""
_COLUMN_GAP = 12
_SMALL = 0.82  # The size of a fraction in a line of text, against a displayed one.


def number(value: mpq | float) -> str:
    return r"\infty" if isinstance(value, float) else fraction(mpq(value))


def rounded(value: mpq | float) -> str:
    return r"\infty" if value == math.inf else decimal_tex(display.decimal(value))


def comment(text: str) -> str:
    return f"% {display.printable(text)}\n"


def paragraphs(lines: Iterable[str]) -> str:
    """Set each line of text and mathematics on its own, indented, and its continuation more so."""
    settings = r"\raggedright \leftskip=3em \parindent=-2em \lineskip=4pt \lineskiplimit=4pt"
    # After a \section, LaTeX takes away the first indent. Ours is negative, so it is put by hand.
    start = r"\noindent\kern\parindent"
    wrapped = (
        textwrap.fill(rf"{line}\par", 100, break_long_words=False, break_on_hyphens=False)
        for line in lines
    )
    return "\n".join([rf"\par\nopagebreak\smallskip{{{settings}", start, *wrapped, "}\\medskip\n"])


def inline(formula: str) -> str:
    """Set a formula in display style, but so that it can break. A short bracket stays whole."""
    return rf"$\displaystyle {with_brackets_whole(formula)}$"


def _fits(rows: Sequence[Sequence[str]], tall: bool) -> bool:
    def cell_width(cell: str) -> float:
        if BREAK in cell or r"\big/" in cell:
            return math.inf
        return width(cell) * (_SMALL if r"\frac" in cell and not tall else 1)

    return sum(max(map(cell_width, column)) + _COLUMN_GAP for column in zip(*rows)) <= LINE


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], tall: bool = False) -> str:
    """Set a table, in parts if it is long. `tall` cells are in display style, as formulas need."""

    def line(cells: Sequence[str]) -> str:
        style = r"\displaystyle " if tall else ""
        return " & ".join(f"${style}{cell}$" for cell in cells) + r" \\"

    # A tall row is as high as its own cells, with a gap above it.
    gap = r"\noalign{\vskip 5pt} " if tall else ""
    parts = math.ceil(len(rows) / (_MOST_TALL_ROWS if tall else _MOST_ROWS))
    length = math.ceil(len(rows) / parts)
    tables = []
    for start in range(0, len(rows), length):
        lines = [
            rf"{{\renewcommand{{\arraystretch}}{{{1.1 if tall else 1.5}}}",
            rf"\begin{{tabular}}{{{'c' * len(header)}}}",
            line(header) + r" \hline",
            *(gap + line(row) for row in rows[start : start + length]),
            "\\end{tabular}}\n",
        ]
        tables.append("\n".join(lines))
    text = "\\par\\medskip\n".join(tables)
    return f"\\smallskip\n{text}\\par\\medskip\n" if tall else text


def steps_table(
    steps: Sequence[Step[V]],
    write: Callable[[V | float], str],
    *,
    most: int | None = None,
    lambda_only: bool = False,
    tall: bool = False,
) -> str:
    """Set the steps as a table, or as equations if they are too wide. `write` sets one value.

    Of more than `most` steps, only the first and the last are shown. `tall` is for formulas: they
    are set in display style, and a list of λ alone runs on in lines, which saves pages.
    """
    names = ("lambda",) if lambda_only else COLUMNS
    letters = [LETTERS[name] for name in names]
    header = ["m", *(f"{letter}_{{m}}" for letter in letters)]
    rows, equations = [], []
    for index in display.ends(len(steps), most or len(steps)):
        if index is None:
            rows.append([r"\vdots"] * len(header))
            equations.append(r"$\vdots$")
            continue
        m, lam, alpha, delay = steps[index]
        cells = [write(lam)] if lambda_only else [write(lam), write(alpha), write(delay)]
        rows.append([str(m), *cells])
        own = [f"{letter}_{{{m}}} = {x}" for letter, x in zip(letters, cells)]
        if sum(map(width, own)) < 1.5 * LINE:
            equations.append(r",\quad ".join(map(inline, own)))
        else:
            equations += map(inline, own)
    if tall and (lambda_only or len(rows) == 1):
        return paragraphs([",\\quad ".join(equations)] if lambda_only else equations)
    return _table(header, rows, tall) if _fits([header, *rows], tall) else paragraphs(equations)


def point_table(point: Mapping[str, mpq | float], *, decimal: bool = False) -> str:
    """Set one point of the curve. Its values are given under the keys of `LETTERS`."""
    header = [LETTERS[name] for name in point]
    cells = [rounded(value) if decimal else number(value) for value in point.values()]
    if _fits([header, cells], tall=False):
        return _table(header, [cells])
    return paragraphs(inline(f"{letter} = {cell}") for letter, cell in zip(header, cells))
