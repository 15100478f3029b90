"""What a program under test is asked, and test vectors that add the answers."""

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


_ALPHAS = (mpq(1, 1000), mpq(1, 20), mpq(1, 4))


def question(problem: Problem) -> dict[str, object]:
    """Measurements and counts have no tables, and are given by the model alone."""
    tables = float_tables(problem, tree=tree_fits(problem)) if problem.symbols else None
    return {"name": problem.name, "model": stored_model(problem), "tables": tables}


def vector(problem: Problem, gap: mpq) -> dict[str, object]:
    """A question with its steps or, where those are out of reach, with bounds of that gap."""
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
    """JSON has no infinity, so that stays the string "inf"."""
    rounded = nearest_float(value)
    return exact(rounded) if rounded == math.inf else rounded


def _bounded_answers(problem: Problem, gap: mpq) -> list[dict[str, object]]:
    truth = BoundedTruth(problem, gap)
    costs = {lam: truth.cost(lam) for lam in map(mpq, ORDINARY)}
    alphas = (alpha for alpha in _ALPHAS if alpha == truth.reachable(alpha))
    delays = {alpha: delay for alpha in alphas if (delay := truth.delay(alpha))}
    if shortfall := next(iter(truth.shortfalls.values()), None):
        warnings.warn(f"{title(problem)}: {shortfall}", stacklevel=1)
    return [
        *(_answer("lambda", lam, cost) for lam, cost in costs.items()),
        *(_answer("alpha", alpha, delay) for alpha, delay in delays.items()),
    ]


def _answer(name: str, place: mpq, interval: Interval) -> dict[str, object]:
    """The doubles are rounded outwards, so that they are bounds too."""
    return {
        name: exact(place),
        "lower": exact(interval.lower),
        "upper": exact(interval.upper),
        f"{name}_float": nearest_float(place),
        "lower_float": float_below(interval.lower),
        "upper_float": float_above(interval.upper),
    }
