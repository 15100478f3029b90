"""Find a point of a box at which some polynomials are all positive, or prove that there is none.

With two parameters this is always decided, by cutting the plane along the polynomials' curves. With
more, the box is halved until each part is ruled out by the signs of a polynomial's coefficients.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice, product

from gmpy2 import mpq

from exacttst.oracle.verify.formulas.spans import simplest
from exacttst.oracle.verify.formulas.statements import OutOfReach
from exacttst.parametric.algebra.functions import (
    Field,
    Function,
    RationalFunction,
    sign_at,
    simplicity,
)
from exacttst.parametric.algebra.plane import Plane
from exacttst.parametric.algebra.polynomials import Point
from exacttst.parametric.algebra.ranges import Box, Side
from exacttst.parametric.algebra.signs import Signs

_SHARES = (mpq(1, 2), mpq(1, 5), mpq(4, 5), mpq(1, 40), mpq(39, 40))
"""Where on each side of the box the points lie that are tried before any algebra is done."""
_MOST_GRID_POINTS = 625
_MOST_BOXES = 300
"""With three or more parameters, the search gives up after so many parts of the box."""


class PointFinder:
    """Answers questions about the signs of polynomials on one open box."""

    def __init__(self, over: Field, box: Box) -> None:
        self._over, self._box = over, box
        self._plane = Plane(over, box) if len(box) == 2 else None
        self._sign_on_box = cache(lambda f: _fixed_sign(f, box))
        self._search = cache(self._searched)
        sides = ([_near(side, share) for share in _SHARES] for side in box)
        self.grid: list[Point] = [*islice(product(*sides), _MOST_GRID_POINTS)]
        """Simple points all over the box, after the model's own values if those are in it."""
        if all(low < x < high for x, (low, high) in zip(over.reference, box)):
            self.grid.insert(0, over.reference)

    def point(self, positive: Iterable[Function]) -> Point | None:
        """Return a point where all these functions are positive, or None if there is none."""
        functions = frozenset(positive)
        if any(f <= 0 for f in functions if not isinstance(f, RationalFunction)):
            return None
        return self._search(frozenset(f for f in functions if isinstance(f, RationalFunction)))

    def _searched(self, positive: frozenset[RationalFunction]) -> Point | None:
        for point in self.grid:
            if all(sign_at(f, point) > 0 for f in positive):
                return point
        reduced = {self._without_known_factors(f, positive) for f in positive}
        if -1 in reduced or any(-f in reduced for f in reduced):
            return None
        doubtful = sorted((f for f in reduced if isinstance(f, RationalFunction)), key=simplicity)
        if self._plane:
            return next(self._plane.samples(doubtful), None)
        return self._by_halving(doubtful)

    def _without_known_factors(
        self, f: RationalFunction, positive: frozenset[RationalFunction]
    ) -> Function:
        """Return a polynomial that has the sign of f wherever the other functions are positive."""
        constant, powers = f.factored
        rest: Function = mpq(1 if constant > 0 else -1)
        for factor, power in powers.items():
            sign = self._sign_on_box(factor)
            if not sign and f not in (factor, -factor):
                sign = (factor in positive) - (-factor in positive)
            rest *= (mpq(sign) if sign else factor) ** (2 - power % 2)
        return rest

    def _by_halving(self, positive: list[RationalFunction]) -> Point | None:
        pending = deque([self._box])
        for _ in range(_MOST_BOXES):
            if not pending:
                return None
            box = pending.popleft()
            point = [_near(side, mpq(1, 2)) for side in box]
            if all(sign_at(f, point) > 0 for f in positive):
                return point
            if not any(sign_at(f, point) < 0 and _fixed_sign(f, box) for f in positive):
                pending += self._halves(box)
        raise OutOfReach("with three or more parameters, the sign of a polynomial was not settled")

    def _halves(self, box: Box) -> Iterator[Box]:
        """Halve the side that has been halved least often."""
        k = max(range(len(box)), key=lambda k: box[k].length / self._box[k].length)
        low, high = box[k]
        for side in (Side(low, (low + high) / 2), Side((low + high) / 2, high)):
            yield (*box[:k], side, *box[k + 1 :])

    def may_vanish(self, factor: RationalFunction, positive: list[Function]) -> bool:
        """Return False only if an irreducible polynomial is never 0 where these are positive."""
        if factor in positive or -factor in positive or self._sign_on_box(factor):
            return False
        if self._plane is None or self._plane.may_have_lone_point(factor):
            return True
        return all(self.point([*positive, side]) is not None for side in (factor, -factor))

    def zeros(self, factor: RationalFunction) -> Iterator[Point]:
        """Yield the rational zeros of a polynomial on the grid's lines, in or outside the box."""
        for k in range(len(self._box)):
            for fixed in dict.fromkeys((*point[:k], *point[k + 1 :]) for point in self.grid):
                line: Function = mpq(0)
                variable = self._over.variable(self._over.names[k])
                for powers, coefficient in factor.top.terms():
                    others = [*powers[:k], *powers[k + 1 :]]
                    weight = math.prod((x ** int(n) for x, n in zip(fixed, others)), start=mpq(1))
                    line += int(coefficient) * weight * variable ** int(powers[k])
                for part in line.factored.powers if isinstance(line, RationalFunction) else ():
                    slope = self._over.ratio(part.top.derivative(k))
                    if isinstance(slope, mpq) and isinstance(root := variable - part / slope, mpq):
                        yield [*fixed[:k], root, *fixed[k:]]


def _near(side: Side, share: mpq) -> mpq:
    """Return a simple rational at about that share of the way along a side."""
    x, leeway = side.low + side.length * share, side.length * min(share, 1 - share) / 3
    return simplest(x - leeway, x + leeway)


def _fixed_sign(f: RationalFunction, box: Box) -> int:
    """Return 1 or −1 if the coefficients show that f has that sign on the whole box, and else 0."""
    is_doubtful = Signs(box).inequalities([f])
    return 0 if is_doubtful else sign_at(f, [(low + high) / 2 for low, high in box])
