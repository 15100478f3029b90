"""Solve a grid of parameter values and horizons, in parallel, into one file."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import asdict, dataclass
from functools import partial
from itertools import product
from math import prod
from typing import Any

from exacttst import progress
from exacttst.display import exact, nearest_float
from exacttst.errors import ExactTSTError, InputError, LimitError, located
from exacttst.files import PathLike
from exacttst.model.numbers import Multiplier, integer, number
from exacttst.model.problem import Problem, checked, from_model, known_parameter, stored_model
from exacttst.resources import Limits, current_limits, limits
from exacttst.results.curve import optimal_rule, solve
from exacttst.results.steps import COLUMNS, reachable_alpha
from exacttst.sweeps.file import Cells, Point, SweepFile
from exacttst.sweeps.workers import in_processes, on_executor, usable_cores

MAX_POINTS = 1_000_000

_RESULTS = ("m", *COLUMNS, *(f"{name}_float" for name in COLUMNS))


@dataclass(frozen=True)
class _Job:
    """What all the points of a sweep share. It goes to the workers, so it is plain data."""

    model: dict[str, Any]
    names: list[str]
    alpha: str | None
    limits: Limits

    @property
    def fingerprint(self) -> str:
        """Stored in every row, so the recipe must stay as it is."""
        model = self.model | {"horizon": None}
        identity = {"model": model, "names": self.names, "alpha": self.alpha}
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class SweepSummary:
    """Counts of points."""

    solved: int
    failed: int
    resumed: int
    """Those that the file held already."""


def sweep(
    problem: Problem,
    output: PathLike,
    *,
    values: Mapping[str, Iterable[object]] | None = None,
    horizons: Iterable[object] | None = None,
    alpha: object = None,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> SweepSummary:
    """Write one row for each step, or with `alpha` just d(α), at every point of the grid.

    `output` ends in .csv or .jsonl. If it holds part of this sweep, the points that are done stay,
    and those that failed are tried again. Without an executor, the work goes to `jobs` processes:
    by default, one for each core that this process may use.
    """
    model = stored_model(checked(problem))
    if model is None:
        raise InputError("a sweep needs a model that a file can hold, not Python functions")
    grid = {known_parameter(problem.values, name): each for name, each in (values or {}).items()}
    points = _points([problem.horizon] if horizons is None else horizons, grid)
    if (processes := integer(usable_cores() if jobs is None else jobs, "jobs")) < 1:
        raise InputError(f"jobs is {processes}, but must be 1 or more")
    target = None if alpha is None else exact(reachable_alpha(alpha))
    job = _Job(model, sorted(grid), target, current_limits())
    task = partial(_attempt, job)

    file = SweepFile(output, job.names, _RESULTS, job.fingerprint)
    with file.resumed(points) as (remaining, append):
        if executor:
            outcomes = on_executor(task, remaining, executor)
        else:
            outcomes = in_processes(task, remaining, processes)
        failed = 0
        with closing(outcomes):
            for count, (point, outcome) in enumerate(outcomes, 1):
                rows = _failure(outcome) if isinstance(outcome, BaseException) else outcome
                append(point, rows)
                if "error" in rows[0]:
                    failed += 1
                progress.report("Sweeping", count, len(remaining))
    return SweepSummary(len(remaining) - failed, failed, len(points) - len(remaining))


def _points(horizons: Iterable[object], grid: Mapping[str, Iterable[object]]) -> list[Point]:
    times = _axis("horizons", horizons)
    axes = [times, *(_axis(name, grid[name]) for name in sorted(grid))]
    if prod(map(len, axes)) > MAX_POINTS:
        raise LimitError(f"the grid has more than {MAX_POINTS:,} points")
    if fractions := [each for each in times if not each.isdigit()]:
        raise InputError(f"horizons must be integers of 1 or more, not {fractions[0]}")
    return list(product(*axes))


def _axis(name: str, values: Iterable[object]) -> list[str]:
    with located(name):
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError("expected a list of values")
        if not (distinct := [*dict.fromkeys(exact(number(each)) for each in values)]):
            raise InputError("the list of values is empty")
    return distinct


def _attempt(job: _Job, point: Point) -> list[Cells]:
    """Runs in a worker, so it takes and gives plain data."""
    try:
        with limits(**asdict(job.limits)), progress.listening(None):
            return _solve_point(job, point)
    except Exception as error:
        return _failure(error)


def _solve_point(job: _Job, point: Point) -> list[Cells]:
    horizon, *settings = point
    problem = from_model(job.model, "", horizon, dict(zip(job.names, settings)))
    if job.alpha is not None:
        delay = optimal_rule(problem, job.alpha).delay
        return [_with_floats({"alpha": number(job.alpha), "delay": delay})]
    return [
        {"m": m, **_with_floats(dict(zip(COLUMNS, values)))} for m, *values in solve(problem).steps
    ]


def _with_floats(values: Mapping[str, Multiplier]) -> Cells:
    texts = {name: exact(value) for name, value in values.items()}
    return texts | {f"{name}_float": nearest_float(value) for name, value in values.items()}


def _failure(error: BaseException) -> list[Cells]:
    kind = "" if isinstance(error, ExactTSTError) else f"{type(error).__name__}: "
    return [{"error": f"{kind}{error}"}]
