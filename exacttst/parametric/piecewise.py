"""A function of one parameter, given on points and open intervals, as a short Piecewise."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import sympy

from exacttst.model.numbers import Value
from exacttst.parametric.algebraic import AlgebraicNumber, Line
from exacttst.parametric.expressions import Expr, expression


class Piece(NamedTuple):
    """A point if its ends are equal, and otherwise an interval."""

    lower: AlgebraicNumber
    upper: AlgebraicNumber
    formula: Value
    """None where the function is undefined."""
    has_lower: bool = False
    has_upper: bool = False


def joined(pieces: Iterable[Piece], line: Line) -> list[Piece]:
    """Give each point to a neighbour whose formula is right there too, and join equal formulas."""

    def agree(interval: Piece, point: Piece) -> bool:
        a, b = interval.formula, point.formula
        if {a, b} & {None, math.inf}:
            return bool(a == b)
        return line.vanishes(a - b, point.lower)

    result: list[Piece] = []
    for piece in pieces:
        last = result[-1] if result else None
        if last and piece.lower == piece.upper and agree(last, piece):
            result[-1] = last._replace(has_upper=True)
        elif last and last.lower == last.upper and agree(piece, last):
            result[-1] = piece._replace(has_lower=True)
        elif last and last.has_upper and last.formula == piece.formula:
            result[-1] = last._replace(upper=piece.upper, has_upper=False)
        else:
            result.append(piece)
    return [piece for piece in result if piece.formula is not None]


def piecewise(pieces: Iterable[Piece], line: Line) -> Expr:
    x = sympy.Symbol(line.field.names[0])

    def condition(piece: Piece) -> Expr:
        if piece.lower == piece.upper:
            return sympy.Eq(x, piece.lower.expr, evaluate=False)
        return sympy.And(
            sympy.Rel(x, piece.lower.expr, ">=" if piece.has_lower else ">", evaluate=False),
            sympy.Rel(x, piece.upper.expr, "<=" if piece.has_upper else "<", evaluate=False),
        )

    cases = ((expression(piece.formula), condition(piece)) for piece in joined(pieces, line))
    return sympy.Piecewise(*cases, evaluate=False)
