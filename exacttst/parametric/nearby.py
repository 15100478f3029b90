"""Which g-values are the largest right beside a point, which may be irrational.

FLINT's ball arithmetic proves most of them smaller than another at the point itself. The few that
it cannot tell apart are compared by the sign of their difference before its next root.
"""

from flint import arb
from gmpy2 import mpq

from exacttst.model.flint_numbers import ball_precision, to_fmpq
from exacttst.parametric.algebra.algebraic import AlgebraicNumber, approximation, between
from exacttst.parametric.algebra.line import Line
from exacttst.parametric.algebra.ratios import Difference, Ratio

_BITS = 256  # With fewer, more of the comparisons are left to the exact test.


class Nearby:
    def __init__(self, line: Line, x: AlgebraicNumber) -> None:
        self._line, self.x = line, x
        self._balls: dict[Ratio, arb] = {}

    def leaders(self, ratios: dict[int, Ratio], far: AlgebraicNumber) -> list[int]:
        """On the side of `far`. Between x and `far` no probability is 0."""
        first, *others = self._contenders(ratios)
        best = [first]
        for state in others:
            sign = self._sign(Difference(ratios[state], ratios[best[0]]), far)
            if sign > 0:
                best = [state]
            elif sign == 0:
                best.append(state)
        return best

    def _contenders(self, ratios: dict[int, Ratio]) -> list[int]:
        error = mpq(1, 2**_BITS)
        near = approximation(self.x, error)
        with ball_precision(_BITS):
            x = arb(to_fmpq(near - error)).union(arb(to_fmpq(near + error)))
            for g in ratios.values():
                if g not in self._balls:
                    c, h = g.dense
                    self._balls[g] = c(x) / h(x)
            balls = {state: self._balls[g] for state, g in ratios.items()}
            floor = max((ball.lower() for ball in balls.values() if ball.is_finite()), default=None)
            # One ball is less than another only if all its points are.
            return [state for state, ball in balls.items() if floor is None or not ball < floor]

    def _sign(self, margin: Difference, far: AlgebraicNumber) -> int:
        if not (top := margin.dense_top):
            return 0
        roots = self._line.roots(top)
        if far < self.x:
            end = max([far, *(root for root in roots if root < self.x)])
        else:
            end = min([far, *(root for root in roots if root > self.x)])
        (_, first), (_, second) = margin.larger.dense, margin.smaller.dense
        sample = to_fmpq(between(self.x, end))
        return 1 if top(sample) * first(sample) * second(sample) > 0 else -1
