"""Zeros and signs of the functions of one parameter."""

from gmpy2 import mpq

from exacttst.parametric.algebra.algebraic import AlgebraicNumber, between, is_root
from exacttst.parametric.algebra.functions import Field, Function, sign_at
from exacttst.parametric.algebra.line import Line
from exacttst.parametric.algebra.polynomials import dense


class Axis(Line):
    """The range of the only parameter of a field."""

    def __init__(self, over: Field, low: mpq, high: mpq) -> None:
        super().__init__(low, high)
        self.field = over

    def zeros_and_poles(self, f: Function) -> list[AlgebraicNumber]:
        return [root for part in self.field.parts(f) for root in self.roots(dense(part))]

    def vanishes(self, f: Function, x: AlgebraicNumber) -> bool:
        return is_root(x, dense(self.field.top(f)))

    def sign(self, f: Function, x: AlgebraicNumber) -> int:
        """Return the sign of f at x, which must not be a pole.

        Unless f is 0 there, it has the same sign at a rational before its next zero or pole.
        """
        if self.vanishes(f, x):
            return 0
        following = min((root for root in self.zeros_and_poles(f) if root > x), default=self.high)
        return sign_at(f, [between(x, following)])
