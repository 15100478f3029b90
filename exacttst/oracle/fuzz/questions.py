"""The question that a program under test is asked, and test vectors, which add the answers."""

import math
import warnings
from collections.abc import Sequence

from gmpy2 import mpq

from exacttst.arithmetic import Interval, float_above, float_below
from exacttst.display import exact, nearest_float
from exacttst.model.numbers import Multiplier
from exacttst.model.problem import Problem, stored_model, title
from exacttst.optimum import exact_curve
from exacttst.oracle.compare.truth import BoundedTruth
from exacttst.oracle.fuzz.float_tables import float_tables, tree_fits
from exacttst.results.steps import COLUMNS, Step, by_column, step_record

USUAL_LAMBDAS = (1, 5, 20, 100, 1000)
"""The values of λ to ask about if a problem's break-points are out of reach."""

_EXTREME_LAMBDAS = (1e-9, 1e-3, 1e3, 1e6, 1e12)
_OFFSETS = (1e-3, 1e-7)
"""The relative distances from a break-point at which to ask.

A test for a tie that is too loose does most harm just inside its own width.
"""


def telling_multipliers(steps: Sequence[Step]) -> list[float]:
    """Return values of λ at which a faulty min J_λ is likely to show.

    They lie on some break-points, just beside them and between them, and a few are very large or
    very small.
    """
    breaks = [step for step in steps if 0 < nearest_float(step.lam) < math.inf]
    chosen = set(_EXTREME_LAMBDAS)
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


_USUAL_ALPHAS = (mpq(1, 1000), mpq(1, 20), mpq(1, 4))


def question(problem: Problem) -> dict[str, object]:
    """Return what a program is given. If Y is a measurement or a count, there are no tables."""
    tables = float_tables(problem, tree=tree_fits(problem)) if problem.symbols else None
    return {"name": problem.name, "model": stored_model(problem), "tables": tables}


def vector(problem: Problem, gap: mpq) -> dict[str, object]:
    """Return a question with its exact steps or, if those are out of reach, with bounds.

    `gap` says how close those bounds must be.
    """
    asked = question(problem)
    if curve := exact_curve(problem, cheaply=not tree_fits(problem)):
        return asked | _exact_answers(curve.steps)
    return asked | {"bounds": _bounded_answers(problem, gap)}


def _exact_answers(steps: Sequence[Step]) -> dict[str, object]:
    rows = [by_column(step) for step in steps]
    return {
        "steps": [step_record(step) for step in steps],
        "rounded": {name: [_rounded(row[name]) for row in rows] for name in COLUMNS},
    }


def _rounded(value: Multiplier) -> float | str:
    """Return the nearest double. JSON has no infinity, so that is the string "inf"."""
    rounded = nearest_float(value)
    return exact(rounded) if rounded == math.inf else rounded


def _bounded_answers(problem: Problem, gap: mpq) -> list[dict[str, object]]:
    truth = BoundedTruth(problem, gap)
    costs = {lam: truth.cost(lam) for lam in map(mpq, USUAL_LAMBDAS)}
    alphas = (alpha for alpha in _USUAL_ALPHAS if alpha == truth.reachable(alpha))
    delays = {alpha: delay for alpha in alphas if (delay := truth.delay(alpha))}
    if shortfall := next(iter(truth.shortfalls.values()), None):
        warnings.warn(f"{title(problem)}: {shortfall}", stacklevel=1)
    return [
        *(_bound_record("lambda", lam, cost) for lam, cost in costs.items()),
        *(_bound_record("alpha", alpha, delay) for alpha, delay in delays.items()),
    ]


def _bound_record(name: str, place: mpq, interval: Interval) -> dict[str, object]:
    """Write out bounds at one α or λ. Their doubles are rounded outwards, to be bounds too."""
    return {
        name: exact(place),
        "lower": exact(interval.lower),
        "upper": exact(interval.upper),
        f"{name}_float": nearest_float(place),
        "lower_float": float_below(interval.lower),
        "upper_float": float_above(interval.upper),
    }
