"""What a program under test is asked, and test vectors that add the answers."""

import math
from typing import Any

from exacttst.display import exact, nearest_float
from exacttst.model.numbers import Multiplier
from exacttst.model.problem import Problem, stored_model
from exacttst.oracle.tables import float_tables, tree_fits
from exacttst.results.curve import solve
from exacttst.results.steps import COLUMNS, step_record


def question(problem: Problem) -> dict[str, Any]:
    tables = float_tables(problem, tree=tree_fits(problem))
    return {"name": problem.name, "model": stored_model(problem), "tables": tables}


def vector(problem: Problem) -> dict[str, Any]:
    """A question with its answers."""
    asked, steps = question(problem), solve(problem).steps
    columns = zip(*(step[1:] for step in steps))
    return asked | {
        "steps": [step_record(step) for step in steps],
        "rounded": {name: [*map(_rounded, column)] for name, column in zip(COLUMNS, columns)},
    }


def _rounded(value: Multiplier) -> float | str:
    """JSON has no infinity, so that stays the string "inf"."""
    rounded = nearest_float(value)
    return exact(rounded) if rounded == math.inf else rounded
