"""A function of one parameter, given on points and open intervals, as a short Piecewise."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import sympy

from exacttst.parametric.algebra.algebraic import AlgebraicNumber
from exacttst.parametric.algebra.axis import Axis
from exacttst.parametric.algebra.expressions import all_digits, expression
from exacttst.parametric.algebra.functions import Field, Function

Formula: TypeAlias = "Function | float | None"
"""`math.inf` is the only float, and None stands where the function is undefined."""


class Piece(NamedTuple):
    """A formula on an interval, or on a single point if the two ends are equal."""

    lower: AlgebraicNumber
    upper: AlgebraicNumber
    formula: Formula
    has_lower: bool = False
    has_upper: bool = False

    @property
    def is_point(self) -> bool:
        return self.lower == self.upper

    @property
    def expr(self) -> sympy.Expr:
        assert self.formula is not None
        return expression(self.formula)

    def condition(self, name: str, end: Callable[[AlgebraicNumber], str], at_most: str) -> str:
        """Write where the piece applies. `end` writes an end, and `at_most` is the sign for ≤."""
        if self.is_point:
            return f"{name} = {end(self.lower)}"
        first = at_most if self.has_lower else "<"
        second = at_most if self.has_upper else "<"
        return f"{end(self.lower)} {first} {name} {second} {end(self.upper)}"


def joined(pieces: Iterable[Piece], axis: Axis) -> list[Piece]:
    """Give each point to a neighbour whose formula is right there too, and join equal formulas."""

    def agree(interval: Piece, point: Piece) -> bool:
        a, b = interval.formula, point.formula
        if a is None or b is None or isinstance(a, float) or isinstance(b, float):
            return a == b
        return axis.vanishes(a - b, point.lower)

    result: list[Piece] = []
    for piece in pieces:
        last = result[-1] if result else None
        if last and piece.is_point and agree(last, piece):
            result[-1] = last._replace(has_upper=True)
        elif last and last.is_point and agree(piece, last):
            result[-1] = piece._replace(has_lower=True)
        elif last and last.has_upper and last.formula == piece.formula:
            result[-1] = last._replace(upper=piece.upper, has_upper=False)
        else:
            result.append(piece)
    return result


def defined(pieces: Iterable[Piece]) -> list[Piece]:
    """Return the pieces that have a formula."""
    return [piece for piece in pieces if piece.formula is not None]


def piecewise(pieces: Iterable[Piece], over: Field) -> sympy.Expr:
    """Return the pieces as one SymPy Piecewise, which is `nan` where they have no formula."""
    (x,) = over.symbols

    def condition(piece: Piece) -> sympy.Rel | sympy.And:
        if piece.is_point:
            return sympy.Rel(x, piece.lower.expr, "==", evaluate=False)
        return sympy.And(
            sympy.Rel(x, piece.lower.expr, ">=" if piece.has_lower else ">", evaluate=False),
            sympy.Rel(x, piece.upper.expr, "<=" if piece.has_upper else "<", evaluate=False),
        )

    with all_digits:
        cases = ((each.expr, condition(each)) for each in defined(pieces))
        return sympy.Piecewise(*cases, evaluate=False)
