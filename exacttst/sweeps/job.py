"""What a sweep computes at each point, and the rows that it makes of it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from gmpy2 import mpq

from exacttst import progress
from exacttst.arithmetic import float_above, float_below
from exacttst.bounding.proof.polygons import falling_part, height
from exacttst.display import exact
from exacttst.errors import ExactTSTError
from exacttst.formats.records import floats
from exacttst.model.numbers import Multiplier, number
from exacttst.model.problem import Problem, from_model
from exacttst.resources import Limits, limits
from exacttst.results.curve import optimal_rule, solve
from exacttst.results.steps import COLUMNS, by_column
from exacttst.sweeps.file import Cells, Point

_BOUNDS = ("alpha", "lower", "upper")


@dataclass(frozen=True)
class Job:
    """What all the points of a sweep share. It goes to the workers, so it is plain data."""

    model: dict[str, Any]
    names: list[str]
    alpha: str | None
    gap: str | None
    limits: Limits

    @property
    def fingerprint(self) -> str:
        """A hash of all that makes this sweep what it is, other than its points.

        Users' files have it in every row, so the way to compute it must never change.
        """
        model = self.model | {"horizon": None}
        identity = {"model": model, "names": self.names, "alpha": self.alpha}
        if self.gap is not None:
            identity["gap"] = self.gap
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:12]

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that hold the results."""
        if self.gap is None:
            return ("m", *COLUMNS, *(f"{name}_float" for name in COLUMNS))
        return ("m", *_BOUNDS, *(f"{name}_float" for name in _BOUNDS), "reached")


def solve_point(job: Job, point: Point) -> list[Cells]:
    """Return the rows of one point, or a row with the error if it fails.

    This runs in a worker, so it takes and returns plain data.
    """
    horizon, *settings = point
    try:
        with limits(**asdict(job.limits)), progress.listening(None):
            problem = from_model(job.model, "", horizon, dict(zip(job.names, settings)))
            if job.gap is None:
                return _exact_rows(problem, job.alpha)
            return _bounded_rows(problem, job.alpha, job.gap)
    except Exception as error:
        return failure_rows(error)


def failure_rows(error: BaseException) -> list[Cells]:
    """Return the one row that records why a point failed."""
    kind = "" if isinstance(error, ExactTSTError) else f"{type(error).__name__}: "
    return [{"error": f"{kind}{error}"}]


def _exact_rows(problem: Problem, alpha: str | None) -> list[Cells]:
    if alpha is not None:
        return [_with_floats({"alpha": number(alpha), "delay": optimal_rule(problem, alpha).delay})]
    return [{"m": step.m, **_with_floats(by_column(step))} for step in solve(problem).steps]


def _bounded_rows(problem: Problem, alpha: str | None, gap: str) -> list[Cells]:
    """Return a row of bounds on d(α) or, with no α, the rows of a band.

    A band has a row at each corner of either of its polygons, until the delay is 0.
    """
    from exacttst.bounding.gaps import digits_for  # These need SciPy, which is slow to start.
    from exacttst.bounding.proof.rounding import Side
    from exacttst.bounding.solving import seek_band, seek_bounds

    def row(alpha: mpq, lower: mpq, upper: mpq, reached: bool) -> Cells:
        cells = _with_floats(dict(zip(_BOUNDS, (alpha, lower, upper))))
        outwards = {"lower_float": float_below(lower), "upper_float": float_above(upper)}
        return {**cells, **outwards, "reached": int(reached)}

    if alpha is not None:
        found = seek_bounds(problem, alpha, None, gap).found
        return [row(number(alpha), found.lower, found.upper, found.reached)]
    band, digits = seek_band(problem, gap).found, digits_for(number(gap)) + 2
    first = band.upper[0].alpha
    last = falling_part(band.upper)[-1].alpha
    marks = {each.alpha for each in (*band.lower, *band.upper) if first <= each.alpha <= last}
    rows: list[Cells] = []
    for m, mark in enumerate(sorted(marks)):
        lower = Side.BELOW.short(height(band.lower, mark), digits)
        upper = Side.ABOVE.short(height(band.upper, mark), digits)
        rows.append({"m": m, **row(mark, lower, upper, band.reached)})
    return rows


def _with_floats(values: Mapping[str, Multiplier]) -> Cells:
    texts = {name: exact(value) for name, value in values.items()}
    return {**texts, **floats(values, "csv")}  # JSON Lines turns an infinity into null later.
