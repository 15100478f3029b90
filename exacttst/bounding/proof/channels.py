"""Measurements and counts as finitely many symbols: once telling Bob less, and once more.

Less: Bob sees only the bin in which y lies. A rule on that is a real rule.

More: knots cut the line into two tails, and intervals on which the likelihood ratio of the two laws
is monotone. Each interval's mass goes to symbols at its two ends, in the shares that give each
symbol the likelihood ratio of its knot. The far end of a tail names the law outright. From such a
symbol Bob could draw a y with the true law himself, so he does at least as well with it.
"""

from collections.abc import Sequence
from itertools import pairwise

from flint import arb
from gmpy2 import mpq

from exacttst.bounding.proof.chain import Channel
from exacttst.bounding.proof.recursion import require
from exacttst.bounding.proof.rounding import TINY, Side, rational
from exacttst.errors import LimitError
from exacttst.model.flint_numbers import ball_precision
from exacttst.model.laws import Distribution
from exacttst.model.processes import Process

Masses = Sequence[arb]
"""A mass under each law."""

_MOST_MISSED = mpq(1, 10**9)
"""A law's rounded masses must add up to 1 within this. Bounds from vaguer ones would be useless."""


def binned(process: Process, cuts: Sequence[mpq], side: Side) -> Channel:
    """Return the channel whose symbol k says that cuts[k − 1] < y ≤ cuts[k]."""
    laws = list(process.laws.values())
    with ball_precision(_bits(laws)):
        rows = _rounded(_between(laws, cuts), side, process)
    if any(abs(sum(column) - 1) > _MOST_MISSED for column in zip(*rows)):
        raise LimitError(
            "the channel's probabilities cannot be computed closely enough for bounds; for counts "
            "this large use channel.normal, or put the observations into bands in channel.matrix"
        )
    return rows


def informed(process: Process, knots: Sequence[mpq]) -> Channel:
    """Return the channel that tells more than Y does, rounded down."""
    if len(process.laws) == 1:  # Y tells nothing.
        return binned(process, (), Side.BELOW)
    first, second = laws = list(process.laws.values())
    if first.family == "poisson":
        are_counts = all(y >= 0 and y.denominator == 1 for y in knots)
        require(are_counts and (first.mean * second.mean or not any(knots)), "the knots are counts")
    if first.sd == second.sd:
        left, right = second.mean < first.mean, second.mean > first.mean
    else:
        require(turning_point(first, second) in knots, "the likelihood ratio turns at a knot")
        left = right = second.sd > first.sd
    with ball_precision(_bits(laws)):
        inner = [[_likelihood(law, y) for law in laws] for y in knots]
        directions = [[arb(not left), arb(left)], *inner, [arb(not right), arb(right)]]
        weights = [arb(0)] * len(directions)
        for k, (mass, (u, v)) in enumerate(zip(_between(laws, knots), pairwise(directions))):
            weights[k] += _cross(mass, v) / _cross(u, v)  # Together they solve mass = s·u + t·v.
            weights[k + 1] += _cross(u, mass) / _cross(u, v)
        masses = [[weight * x for x in each] for weight, each in zip(weights, directions)]
        return _rounded(masses, Side.BELOW, process)


def turning_point(first: Distribution, second: Distribution) -> mpq:
    """Return where the likelihood ratio of two normal laws of different widths is extreme."""
    return (second.mean * first.sd**2 - first.mean * second.sd**2) / (first.sd**2 - second.sd**2)


def _likelihood(law: Distribution, y: mpq) -> arb:
    """Return the density at y, up to a factor that is the same for both laws."""
    if law.family == "normal":
        return _ball(-(((y - law.mean) / law.sd) ** 2) / 2).exp() / _ball(law.sd)
    return _ball(-law.mean).exp() * _ball(law.mean) ** int(y)


def _between(laws: Sequence[Distribution], points: Sequence[mpq]) -> list[Masses]:
    """Return the masses up to the first point, between each two, and beyond the last."""
    require(all(low < high for low, high in pairwise(points)), "the cuts and knots rise")
    columns = []
    for law in laws:
        # Each point has P(Y ≤ y) as a whole number and a tail, so that small masses do not cancel.
        totals = [(0, arb(0)), *(_at_most(law, y) for y in points), (1, arb(0))]
        columns.append([(m - k) + (b - a) for (k, a), (m, b) in pairwise(totals)])
    return [*zip(*columns)]


def _at_most(law: Distribution, y: mpq) -> tuple[int, arb]:
    if law.family == "normal":
        tail = (_ball(abs(y - law.mean) / law.sd) / arb(2).sqrt()).erfc() / 2
    elif y < 0 or law.mean == 0:
        tail = arb(0)
    else:
        gamma = arb.gamma_upper if y < law.mean else arb.gamma_lower
        tail = gamma(_ball(law.mean), arb(int(y) + 1), regularized=1)
    return (0, tail) if y < law.mean else (1, -tail)


def _rounded(masses: Sequence[Masses], side: Side, process: Process) -> Channel:
    """Round the masses. Under a lag the placeholder comes first, as it does among the outputs."""
    rows = [[_end(mass, side) for mass in row] for row in masses]
    if not process.lag:
        return rows
    return [[mpq(1), *(mpq(0) for _ in process.laws)], *([mpq(0), *row] for row in rows)]


def _end(mass: arb, side: Side) -> mpq:
    """Return an end of the ball around a probability."""
    if not mass.is_finite():
        return mpq(side is Side.ABOVE)
    end = mass.lower() if side is Side.BELOW else mass.upper()
    if end < TINY:
        return rational(TINY) if side is Side.ABOVE and end > 0 else mpq(0)
    mantissa, exponent = min(end, arb(1)).man_exp()
    return int(mantissa) * mpq(2) ** int(exponent)


def _cross(u: Masses, v: Masses) -> arb:
    return u[0] * v[1] - u[1] * v[0]


def _ball(value: mpq) -> arb:
    return arb(int(value.numerator)) / arb(int(value.denominator))


def _bits(laws: Sequence[Distribution]) -> int:
    """Choose the precision. Laws that are nearly equal have many digits, and cancel that many."""
    numbers = [x for law in laws for x in (law.mean, law.sd)]
    bits = max(x.numerator.bit_length() + x.denominator.bit_length() for x in numbers)
    return 256 + min(2 * bits, 2000)
