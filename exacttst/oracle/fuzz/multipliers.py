"""Values of λ at which a faulty min J_λ shows."""

import math
from collections.abc import Sequence

from gmpy2 import mpq

from exacttst.display import nearest_float
from exacttst.results.steps import Step

ORDINARY = (1, 5, 20, 100, 1000)
"""For a problem whose break-points are out of reach."""

_EXTREMES = (1e-9, 1e-3, 1e3, 1e6, 1e12)
_OFFSETS = (1e-3, 1e-7)  # A loose test for a tie does most harm just inside its own width.


def telling_multipliers(steps: Sequence[Step]) -> list[float]:
    """On, just beside and between some break-points, and very large and small."""
    breaks = [step for step in steps if 0 < nearest_float(step.lam) < math.inf]
    chosen = set(_EXTREMES)
    if not breaks:
        return sorted({*chosen, 1.0})

    def saving(step: Step) -> mpq:
        return steps[step.m - 1].delay - step.delay

    for step in {breaks[0], breaks[len(breaks) // 2], breaks[-1], max(breaks, key=saving)}:
        lam = nearest_float(step.lam)
        below = nearest_float(steps[step.m + 1].lam) if step.m + 1 < len(steps) else 0.0
        chosen |= {lam, lam / 2 + below / 2}
        chosen |= {lam * (1 + side * offset) for offset in _OFFSETS for side in (-1, 1)}
    chosen.add(2 * nearest_float(breaks[0].lam))
    return sorted(lam for lam in chosen if 0 < lam < math.inf)
