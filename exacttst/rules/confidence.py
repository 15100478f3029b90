"""Confidence intervals that keep their level when what they measure is rare.

The normal interval has width 0 if no run was late. Gaffke's allows for one more run, with the
least or the greatest value that there can be. For values of 0 and 1 it is Clopper and Pearson's.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import betaincinv

CONFIDENCE = 0.99

_TAIL = (1 - CONFIDENCE) / 2
_DRAWS = 20_000


def for_a_share(hits: int, runs: int) -> tuple[float, float]:
    low = betaincinv(hits, runs - hits + 1, _TAIL) if hits > 0 else 0
    high = betaincinv(hits + 1, runs - hits, 1 - _TAIL) if hits < runs else 1
    return float(low), float(high)


def for_a_mean(counts: Mapping[int, int], greatest: int, seed: int) -> tuple[float, float]:
    """For values from 0 to `greatest`: quantiles of their mean under flat Dirichlet weights."""
    rng = np.random.default_rng(seed)
    extra = rng.standard_exponential(_DRAWS)
    weights, totals = extra.copy(), np.zeros(_DRAWS)
    for value, count in sorted(counts.items()):
        weight = rng.standard_gamma(count, _DRAWS)
        weights += weight
        totals += value * weight
    low = np.quantile(totals / weights, _TAIL, method="lower")
    high = np.quantile((totals + greatest * extra) / weights, 1 - _TAIL, method="higher")
    return float(low), min(float(high), greatest)
