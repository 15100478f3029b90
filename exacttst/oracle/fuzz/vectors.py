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
from exacttst.oracle.compare.enclosures import BoundedTruth
from exacttst.oracle.fuzz.float_tables import float_tables, tree_fits
from exacttst.oracle.fuzz.multipliers import ORDINARY
from exacttst.results.steps import COLUMNS, Step, by_column, step_record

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
