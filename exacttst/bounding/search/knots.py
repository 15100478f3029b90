"""Choose the knots and the cuts that turn measurements or counts into finitely many symbols."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq
from scipy.special import ndtr, ndtri

from exacttst.bounding.proof.rounding import Floats, Side, rational
from exacttst.bounding.proof.setting import Points
from exacttst.display import nearest_float
from exacttst.errors import InputError
from exacttst.model.laws import Distribution
from exacttst.model.processes import Process

_RANGE = 1e100
"""Means and widths are clipped to this and its inverse, so that their squares are doubles."""


class Quantizer(NamedTuple):
    """Each knot lies between two cuts, so both give the same symbols. Both may be empty."""

    knots: Points
    cuts: Points


def quantizer(process: Process, count: int) -> Quantizer:
    """Choose about so many knots. A finite alphabet, or a single law, needs none."""
    laws = list(process.laws.values())
    if len(laws) > 2:
        raise InputError(
            f"channel.{laws[0].family} has {len(laws)} different laws, but bounds takes two; "
            "put the observations into bands, and give channel.matrix"
        )
    if len(laws) < 2:
        return Quantizer((), ())
    first, second = laws
    knots = (_normal_knots if first.family == "normal" else _poisson_knots)(first, second, count)
    middles = ((low + high) / 2 for low, high in pairwise(knots))
    return Quantizer(tuple(knots), (knots[0] - first.sd / 2, *middles, knots[-1] + first.sd / 2))


def _normal_knots(first: Distribution, second: Distribution, count: int) -> list[mpq]:
    """Work in units that make the first law standard, so that the units of Y change nothing."""
    from exacttst.bounding.proof.channels import turning_point  # It needs FLINT.

    mean = _clipped((second.mean - first.mean) / first.sd)
    sd = max(_clipped(second.sd / first.sd), 1 / _RANGE)
    unit = Side.BELOW.short(rational(min(sd, 1.0) / 1e5), 1)
    standard = (round(rational(z) / unit) * unit for z in _spread(count, (0, mean), (1, sd)))
    knots = {first.mean + first.sd * z for z in standard}
    if first.sd != second.sd:
        knots.add(turning_point(first, second))
    return sorted(knots)


def _poisson_knots(first: Distribution, second: Distribution, count: int) -> list[mpq]:
    """Twice the root of a count is about normal, with a variance of 1."""
    if 0 in (first.mean, second.mean):  # Every count but 0 settles the matter.
        return [mpq(0)]
    means = 2 * _clipped(first.mean) ** 0.5, 2 * _clipped(second.mean) ** 0.5
    roots = np.maximum(_spread(count, means, (1, 1)), 0) / 2
    return sorted({mpq(round(root * root)) for root in roots.tolist()})


def _spread(count: int, means: tuple[float, float], sds: tuple[float, float]) -> Floats:
    """Return points as dense as the cube root of a mixture's density, which suits a squared loss.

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


def _clipped(value: mpq) -> float:
    return max(-_RANGE, min(nearest_float(value), _RANGE))
