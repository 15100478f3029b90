"""Measurements and counts as finitely many symbols: once telling Bob less, and once more.

Knots cut the line into intervals, on each of which the likelihood ratio of the two laws is
monotone. There is a symbol for each knot, and one for each tail.

Less: Bob sees only the symbol nearest to y. A rule on that is a real rule.
More: each interval's mass goes to the symbols at its two ends, in the shares that give each the
likelihood ratio of its knot. A tail's symbol names the law outright. From such a symbol Bob could
draw a y with the true law himself, so he does at least as well with it.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import arb
from gmpy2 import mpq
from scipy.special import ndtr, ndtri

from exacttst.bounding.proof.hidden import Channel
from exacttst.bounding.proof.rounding import TINY, Floats, Side, rational
from exacttst.display import nearest_float
from exacttst.errors import InputError
from exacttst.model.flint_numbers import ball_precision
from exacttst.model.laws import Distribution
from exacttst.model.processes import Process

Masses = tuple[arb, ...]
"""One under each law."""


class Quantized(NamedTuple):
    cuts: tuple[mpq, ...]
    """Symbol k stands for cuts[k − 1] < y ≤ cuts[k]."""
    informed: Channel
    """The channel that tells more, rounded down."""
    binned: dict[Side, Channel]
    """The channel that tells less, rounded to each side."""


def quantize(process: Process, knots: int) -> Quantized:
    """Under a lag, the placeholder comes before the other symbols, as among the outputs."""
    laws = list(process.laws.values())
    if len(laws) > 2:
        raise InputError(
            f"channel.{laws[0].family} has {len(laws)} different laws, but bounds takes two; "
            "put the observations into bands, and give channel.matrix"
        )
    if len(laws) == 1:  # Y says nothing.
        sure = _with_placeholder([[mpq(1)]], process)
        return Quantized((), sure, dict.fromkeys(Side, sure))

    pair = _Normals(*laws) if laws[0].family == "normal" else _Poissons(*laws)
    points = pair.knots(knots)
    cuts = [
        points[0] - mpq(1, 2),
        *((a + b) / 2 for a, b in pairwise(points)),
        points[-1] + mpq(1, 2),
    ]
    observed = tuple(map(pair.observation, cuts))
    with ball_precision(_bits(laws)):
        intervals = _between(laws, [*map(pair.observation, points)])
        informed = _rounded(_split(intervals, pair.directions(points)), Side.BELOW, process)
    return Quantized(observed, informed, bins(process, observed))


def bins(process: Process, cuts: Sequence[mpq]) -> dict[Side, Channel]:
    """Return the channel that tells Bob only the bin of y, rounded to each side."""
    laws = list(process.laws.values())
    with ball_precision(_bits(laws)):
        masses = _between(laws, cuts)
        return {side: _rounded(masses, side, process) for side in Side}


def _at_most(law: Distribution, y: mpq) -> arb:
    if law.family == "normal":
        return (-_ball((y - law.mean) / law.sd) / arb(2).sqrt()).erfc() / 2
    if y < 0 or law.mean == 0:
        return arb(0 if y < 0 else 1)
    return _ball(law.mean).gamma_upper(arb(int(y) + 1), regularized=1)


def _rounded(masses: Sequence[Masses], side: Side, process: Process) -> Channel:
    return _with_placeholder([[_end(x, side) for x in row] for row in masses], process)


class _Normals:
    """In units that make the first law standard, so shifting or scaling Y changes nothing."""

    def __init__(self, first: Distribution, second: Distribution) -> None:
        self._first = first
        self._mean, self._sd = (second.mean - first.mean) / first.sd, second.sd / first.sd

    def observation(self, z: mpq) -> mpq:
        return self._first.mean + self._first.sd * z

    def knots(self, count: int) -> list[mpq]:
        mean, sd = _clipped(self._mean), max(_clipped(self._sd), 1e-100)
        unit = Side.BELOW.short(rational(min(sd, 1.0) / 1e5), 1)
        found = {round(rational(z) / unit) * unit for z in _spread(count, (0, mean), (1, sd))}
        if self._sd != 1:  # The likelihood ratio turns here.
            found.add(self._mean / (1 - self._sd**2))
        return sorted(found)

    def directions(self, knots: Sequence[mpq]) -> list[Masses]:
        """The two likelihoods far to the left, at each knot, and far to the right."""
        inner = []
        for z in knots:
            first, second = ((-x * x / 2).exp() for x in self._standard(z))
            inner.append((first, second / _ball(self._sd)))
        if self._sd != 1:
            return [_only(second=self._sd > 1), *inner, _only(second=self._sd > 1)]
        return [_only(second=self._mean < 0), *inner, _only(second=self._mean > 0)]

    def _standard(self, z: mpq) -> Masses:
        return _ball(z), _ball((z - self._mean) / self._sd)


class _Poissons:
    def __init__(self, first: Distribution, second: Distribution) -> None:
        self._means = first.mean, second.mean

    def observation(self, count: mpq) -> mpq:
        return count

    def knots(self, count: int) -> list[mpq]:
        """Twice the root of a count is about normal, with a variance of 1."""
        if 0 in self._means:  # Every count but 0 settles the matter.
            return [mpq(0)]
        first, second = (2 * _clipped(mean) ** 0.5 for mean in self._means)
        roots = np.maximum(_spread(count, (first, second), (1, 1)), 0) / 2
        return sorted({mpq(round(root * root)) for root in roots.tolist()})

    def directions(self, knots: Sequence[mpq]) -> list[Masses]:
        one, other = map(_ball, self._means)
        inner = [((-one).exp() * one ** int(k), (-other).exp() * other ** int(k)) for k in knots]
        rising = self._means[1] > self._means[0]
        return [_only(second=not rising), *inner, _only(second=rising)]


def _spread(count: int, means: tuple[float, float], sds: tuple[float, float]) -> Floats:
    """Points as dense as the cube root of a mixture's density, which suits a loss in squares.

    The mixture's third law is the geometric mean of the two, which lies where they are confused.
    """
    precisions = np.array(sds, float) ** -2
    centres = np.array([*means, np.average(means, weights=precisions)])
    wider = 3**0.5 * np.array([*sds, precisions.mean() ** -0.5])
    shares = (np.arange(count) + 0.5) / count
    probes = np.sort(
        (np.linspace(1.3, -1.3, 8 * count)[:, None] * ndtri(shares[0]) * wider + centres).ravel()
    )
    below = ndtr((probes[:, None] - centres) / wider).mean(axis=1)
    return np.asarray(np.interp(shares, below, probes))


def _between(laws: Sequence[Distribution], points: Sequence[mpq]) -> list[Masses]:
    """The mass up to the first point, between each two, and beyond the last."""
    inner = ([_at_most(law, point) for law in laws] for point in points)
    totals = [[arb(0)] * len(laws), *inner, [arb(1)] * len(laws)]
    return [tuple(b - a for a, b in zip(low, high)) for low, high in pairwise(totals)]


def _split(intervals: list[Masses], directions: list[Masses]) -> list[Masses]:
    """Write each interval's masses as s·u + t·v for the directions u and v at its ends."""
    weights = [arb(0)] * len(directions)
    for k, (mass, (u, v)) in enumerate(zip(intervals, pairwise(directions))):
        weights[k] += _cross(mass, v) / _cross(u, v)
        weights[k + 1] += _cross(u, mass) / _cross(u, v)
    return [
        (weight * first, weight * second) for weight, (first, second) in zip(weights, directions)
    ]


def _cross(u: Masses, v: Masses) -> arb:
    return u[0] * v[1] - u[1] * v[0]


def _only(*, second: bool) -> Masses:
    return (arb(0), arb(1)) if second else (arb(1), arb(0))


def _with_placeholder(rows: list[list[mpq]], process: Process) -> Channel:
    if not process.lag:
        return rows
    return [[mpq(1), *(mpq(0) for _ in process.laws)], *([mpq(0), *row] for row in rows)]


def _clipped(value: mpq) -> float:
    return max(-1e100, min(nearest_float(value), 1e100))


def _ball(value: mpq) -> arb:
    return arb(int(value.numerator)) / arb(int(value.denominator))


def _end(mass: arb, side: Side) -> mpq:
    """An end of the ball around a probability."""
    if not mass.is_finite():
        return mpq(0 if side is Side.BELOW else 1)
    end = mass.lower() if side is Side.BELOW else mass.upper()
    if end < TINY:
        return rational(TINY) if side is Side.ABOVE and end > 0 else mpq(0)
    if end > 1:
        return mpq(1)
    mantissa, exponent = end.man_exp()
    return int(mantissa) * mpq(2) ** int(exponent)


def _bits(laws: Sequence[Distribution]) -> int:
    """Laws that are nearly equal are written with many digits, and cancel that many."""
    numbers = [x for law in laws for x in (law.mean, law.sd)]
    bits = max(x.numerator.bit_length() + x.denominator.bit_length() for x in numbers)
    return 256 + min(2 * bits, 2000)
