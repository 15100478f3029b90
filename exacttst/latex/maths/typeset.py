"""SymPy expressions in LaTeX that TeX can break into lines.

TeX breaks a formula at + and −, but never inside \\frac or \\left … \\right. So brackets are plain,
and a quotient that is too wide for a line is written with a slash.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from itertools import pairwise

import sympy
from gmpy2 import mpq
from sympy import Expr

from exacttst.latex.maths.measure import BREAK, ROOM, digits, fraction, width
from exacttst.latex.maths.names import tex_names
from exacttst.parametric.algebra.expressions import all_digits
from exacttst.parametric.algebra.ordering import Summand, summands

_BRACKETED = re.compile(r"(\\left)?\((?P<inside>.*?)(\\right)?\)")
_SHORT = 25  # A factor of this width, in points, is not left alone at the end of a line.


class Typesetter:
    """Sets formulas in the given names.

    `room` is the width, in points, of the widest part that may be left unbreakable. No name is
    given one of the LaTeX symbols that are `taken`.
    """

    def __init__(self, names: Iterable[str], room: float = ROOM, taken: Iterable[str] = ()) -> None:
        self.names, self._room = tex_names(names, taken), room
        self._known: dict[Expr, str] = {}

    @classmethod
    def of(cls, rows: Iterable[Sequence[object]]) -> "Typesetter":
        """Return a typesetter for all the symbols in a table."""
        cells = (cell for row in rows for cell in row if isinstance(cell, Expr))
        return cls({symbol.name for cell in cells for symbol in cell.free_symbols})

    def formula(self, value: Expr | float) -> str:
        """Return a formula for math mode. The only float that it takes is `math.inf`."""
        if isinstance(value, float) or value == sympy.oo:
            return r"\infty"
        if value not in self._known:  # Neighbouring regions share most of their formulas.
            with all_digits:
                self._known[value] = self._sum(value)
        return self._known[value]

    def for_screen(self, value: Expr | float) -> str:
        """Return a formula for a notebook, which scrolls and so needs no breaks."""
        unbroken = copy(self)
        unbroken._room, unbroken._known = math.inf, {}
        return r"\displaystyle " + unbroken.formula(value).replace(BREAK, "")

    def values(self, point: Mapping[str, mpq]) -> list[str]:
        """Return an equation such as "p = \\frac{1}{10}" for each parameter."""
        return [f"{self.names[name]} = {fraction(x)}" for name, x in point.items()]

    def _sum(self, expr: Expr) -> str:
        first, *rest = map(self._summand, summands(expr))
        signed = (f"- {text[1:]}" if text.startswith("-") else f"+ {text}" for text in rest)
        return " ".join([first, *signed])

    def _summand(self, summand: Summand) -> str:
        constant = summand.constant
        above, below = ([self._power(*power) for power in side] for side in summand[1:])
        if not above and not below:
            return fraction(constant)
        if abs(constant.numerator) != 1 or not above:
            above.insert(0, digits(abs(constant.numerator)))
        if constant.denominator != 1:
            below.insert(0, digits(constant.denominator))
        text = self._quotient(above, below) if below else self._product(above)
        return f"-{text}" if constant < 0 else text

    def _quotient(self, above: list[str], below: list[str]) -> str:
        stacked = rf"\frac{{{self._bare(above)}}}{{{self._bare(below)}}}"
        if width(stacked) <= self._room:
            return stacked
        bottom = below[0] if len(below) == 1 else rf"\bigl[{self._product(below)}\bigr]"
        return rf"{self._product(above)} \mathbin{{\big/}} {bottom}"

    def _bare(self, factors: list[str]) -> str:
        """Set a product above or below a bar, where a lone sum needs no brackets."""
        text = self._product(factors)
        lone_sum = _BRACKETED.fullmatch(text) if len(factors) == 1 else None
        return lone_sum["inside"] if lone_sum else text

    def _product(self, factors: list[str]) -> str:
        is_long = sum(map(width, factors)) > self._room
        text = factors[0]
        for previous, factor in pairwise(factors):
            if factor[0].isdigit():
                text += r" \cdot"
            elif factor.startswith(r"\textit") or previous.startswith(r"\textit"):
                text += r" \,"
            may_break = is_long and width(previous) > _SHORT
            text += f" {BREAK}{factor}" if may_break else f" {factor}"
        return text

    def _power(self, base: Expr, exponent: Expr) -> str:
        if exponent == sympy.Rational(1, 2) and width(inside := self._sum(base)) <= self._room / 2:
            return rf"\sqrt{{{inside}}}"
        text = self._base(base)
        return text if exponent == 1 else f"{text}^{{{self._sum(exponent)}}}"

    def _base(self, base: Expr) -> str:
        if isinstance(base, sympy.Symbol):
            return self.names[base.name]
        if isinstance(base, sympy.CRootOf):
            polynomial = Typesetter(["x"], self._room).formula(base.poly.as_expr())
            return rf"\mathrm{{root}}_{{{base.index}}}({polynomial})"
        if isinstance(base, sympy.Piecewise):
            return self._cases(base)
        if not isinstance(base, sympy.Add | sympy.Mul | sympy.Pow | sympy.Rational):
            return self._by_sympy(base)
        text = self._sum(base)
        if isinstance(base, sympy.Rational) and base.q == 1 and base.p > 0:
            return text
        if r"\frac" in text and width(text) <= self._room * 3 / 4:
            return rf"\left({text}\right)"
        return f"({text})"

    def _cases(self, piecewise: sympy.Piecewise) -> str:
        rows = []
        for value, holds in (case.args for case in piecewise.args):
            where = self._by_sympy(holds) if holds.free_symbols else r"\text{otherwise}"
            rows.append(f"{self._sum(value)} & {where}")
        lines = r" \\ ".join(rows)
        return rf"\begin{{cases}} {lines} \end{{cases}}"

    def _by_sympy(self, expr: Expr) -> str:
        """SymPy sets what we have no rule for, such as a relation or a floor, with our names."""
        return sympy.latex(expr, symbol_names={x: self.names[x.name] for x in expr.free_symbols})
