"""LaTeX for papers. It needs only the amsmath package."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gmpy2 import mpq

from exacttst.display import ends, printable
from exacttst.errors import InputError

HEADER = ("m", r"\lambda_m", r"\alpha_m", "d_m")


def formula(value: Any) -> str:
    """An exact number or a SymPy expression, for math mode."""
    if value == math.inf:
        return r"\infty"
    if isinstance(value, mpq):
        top, bottom = value.numerator, value.denominator
        return str(top) if bottom == 1 else rf"\frac{{{top}}}{{{bottom}}}"
    import sympy

    names = {symbol: _name(symbol.name) for symbol in value.free_symbols}
    return str(sympy.latex(value, symbol_names=names))


def _name(name: str) -> str:
    """A parameter: ε and eps are Greek, p_1 has a subscript, and a word stays one word."""
    import unicodedata

    from sympy.printing.latex import greek_letters_set, tex_greek_dictionary

    def part(word: str) -> str:
        if len(word) == 1 and (letter := unicodedata.name(word, "")).startswith("GREEK"):
            spelled = letter.removesuffix(" SYMBOL").split()[-1].lower().replace("lamda", "lambda")
            word = spelled.title() if word.isupper() else spelled
        if word in ("eps", "epsilon"):
            return r"\varepsilon"
        if word in greek_letters_set or word in tex_greek_dictionary:
            return str(tex_greek_dictionary.get(word, f"\\{word}"))
        if word.isascii() and word.isalnum() and (len(word) == 1 or word.isdigit()):
            return word
        return r"\textit{" + word.replace("_", r"\_") + "}"

    base, _, index = name.partition("_")
    return f"{part(base)}_{{{part(index)}}}" if base and index else part(name)


def comment(text: str) -> str:
    return f"% {printable(text)}\n"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return " & ".join(f"${cell}$" for cell in cells) + r" \\"

    return "\n".join(
        [
            r"{\renewcommand{\arraystretch}{1.5}",
            rf"\begin{{tabular}}{{{'c' * len(header)}}}",
            line(header) + r" \hline",
            *map(line, rows),
            "\\end{tabular}}\n",
        ]
    )


def steps_table(steps: Sequence[Sequence[Any]], most: int) -> str:
    rows = (
        [r"\vdots"] * len(HEADER) if m is None else [str(m), *map(formula, steps[m][1:])]
        for m in ends(len(steps), most)
    )
    return table(HEADER, rows)


def to_latex(result: Any, *, rows: int = 40) -> str:
    """A table of the `steps` of a curve, a region or any other result; a long one is cut."""
    if not hasattr(result, "steps"):
        raise InputError("expected a result with steps, such as a curve or one of its regions")
    return steps_table(result.steps, rows)


def point_table(point: Mapping[str, mpq | float]) -> str:
    header = ["d" if name == "delay" else f"\\{name}" for name in point]
    return table(header, [[formula(value) for value in point.values()]])
