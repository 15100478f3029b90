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
from exacttst.errors import InputError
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


def to_latex(
    result: object, *, rows: int = 40, decimal: bool = False, lambda_only: bool = False
) -> str:
    """A table of the `steps` of a curve, a region or any other result; a long one is cut.

    Results of the parametric mode come with the conditions under which they hold. `decimal` rounds
    numbers to six digits, and `lambda_only` leaves out α and the delay.
    """
    steps = getattr(result, "steps", None)
    if steps and all(isinstance(value, mpq | int | float) for step in steps for value in step):
        write = rounded if decimal else number
        return steps_table(steps, write, most=rows, lambda_only=lambda_only)
    # These need SymPy, which is slow to import.
    from exacttst.latex import papers
    from exacttst.parametric.steps import Layout

    if (lines := papers.any_result(result, Layout(rows, lambda_only))) is None:
        raise InputError("expected a result with steps, such as a curve or one of its regions")
    return "".join(f"{line}\n" for line in lines)


def point_table(point: Mapping[str, mpq | float], *, decimal: bool = False) -> str:
    """One point, by the keys of `LETTERS`."""
    header = [LETTERS[name] for name in point]
    cells = [rounded(value) if decimal else number(value) for value in point.values()]
    if _fits([header, cells], tall=False):
        return _table(header, [cells])
    return paragraphs(inline(f"{letter} = {cell}") for letter, cell in zip(header, cells))
