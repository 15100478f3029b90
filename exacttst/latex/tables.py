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
from exacttst.latex.maths.measure import BREAK, LINE, decimal_tex, fraction, width
from exacttst.results.steps import COLUMNS, Step

V = TypeVar("V")

LETTERS = {"lambda": r"\lambda", "alpha": r"\alpha", "delay": "d", "cost": r"J_{\lambda}"}
_COLUMN_GAP = 12
_SMALL = 0.82  # The size of a fraction in a line of text, against a displayed one.


def number(value: mpq | float) -> str:
    return r"\infty" if isinstance(value, float) else fraction(mpq(value))


def rounded(value: mpq | float) -> str:
    return r"\infty" if value == math.inf else decimal_tex(display.decimal(value))


def comment(text: str) -> str:
    return f"% {display.printable(text)}\n"


def paragraphs(lines: Iterable[str]) -> str:
    """Each line of text and mathematics on its own, indented, with its continuation further in."""
    settings = r"\raggedright \leftskip=3em \parindent=-2em \lineskip=4pt \lineskiplimit=4pt"
    wrapped = (
        textwrap.fill(rf"{line}\par", 100, break_long_words=False, break_on_hyphens=False)
        for line in lines
    )
    return "\n".join([rf"\par\nopagebreak\smallskip{{{settings}", *wrapped, "}\\medskip\n"])


def inline(formula: str) -> str:
    """In display style, but free to break."""
    return rf"$\displaystyle {formula}$"


def _fits(rows: Sequence[Sequence[str]], tall: bool) -> bool:
    def cell_width(cell: str) -> float:
        if BREAK in cell or r"\big/" in cell:
            return math.inf
        return width(cell) * (_SMALL if r"\frac" in cell and not tall else 1)

    return sum(max(map(cell_width, column)) + _COLUMN_GAP for column in zip(*rows)) <= LINE


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], tall: bool = False) -> str:
    """Formulas are set `tall`, in display style."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(inline(cell) if tall else f"${cell}$" for cell in cells) + r" \\"

    parts = math.ceil(len(rows) / (10 if tall else 22))
    length = math.ceil(len(rows) / parts)
    tables = []
    for start in range(0, len(rows), length):
        lines = [
            rf"{{\renewcommand{{\arraystretch}}{{{2.6 if tall else 1.5}}}",
            rf"\begin{{tabular}}{{{'c' * len(header)}}}",
            line(header) + r" \hline",
            *map(line, rows[start : start + length]),
            "\\end{tabular}}\n",
        ]
        tables.append("\n".join(lines))
    return "\\par\\medskip\n".join(tables)


def steps_table(
    steps: Sequence[Step[V]],
    write: Callable[[V | float], str],
    *,
    most: int | None = None,
    lambda_only: bool = False,
    tall: bool = False,
) -> str:
    """Of more than `most` steps, only the first and the last are shown."""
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
    return _table(header, rows, tall) if _fits([header, *rows], tall) else paragraphs(equations)


def point_table(point: Mapping[str, mpq | float], *, decimal: bool = False) -> str:
    """One point, by the keys of `LETTERS`."""
    header = [LETTERS[name] for name in point]
    cells = [rounded(value) if decimal else number(value) for value in point.values()]
    if _fits([header, cells], tall=False):
        return _table(header, [cells])
    return paragraphs(inline(f"{letter} = {cell}") for letter, cell in zip(header, cells))
