"""Solve a grid of parameter values and horizons, in parallel, into one file."""

import hashlib
import json
import os
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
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
from exacttst.model.numbers import integer, number
from exacttst.model.problem import Problem, checked, from_model, known_parameter, stored_model
from exacttst.report.sweepfile import Point, SweepFile
from exacttst.resources import current_limits, limits
from exacttst.results.curve import optimal_rule, solve
from exacttst.results.steps import COLUMNS, reachable_alpha, step_record
from exacttst.workers import in_processes

MAX_POINTS = 1_000_000
Rows = list[dict[str, Any]]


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
    by default, one for each core.
    """
    model = stored_model(checked(problem))
    if model is None:
        raise InputError("a sweep needs a model that a file can hold, not Python functions")
    grid = {known_parameter(problem.values, name): each for name, each in (values or {}).items()}
    axes = [_axis("horizons", [problem.horizon] if horizons is None else horizons)]
    axes += [_axis(name, grid[name]) for name in sorted(grid)]
    if prod(map(len, axes)) > MAX_POINTS:
        raise LimitError(f"the grid has more than {MAX_POINTS:,} points")
    if fractions := [each for each in axes[0] if not each.isdigit()]:
        raise InputError(f"horizons must be integers of 1 or more, not {fractions[0]}")
    if (processes := integer((os.cpu_count() or 1) if jobs is None else jobs, "jobs")) < 1:
        raise InputError(f"jobs is {processes}, but must be 1 or more")

    target = None if alpha is None else exact(reachable_alpha(alpha))
    job = {"model": model, "names": sorted(grid), "alpha": target}
    identity = json.dumps(job | {"model": model | {"horizon": None}}, sort_keys=True)
    file = SweepFile(output, sorted(grid), hashlib.sha256(identity.encode()).hexdigest()[:12])
    points: list[Point] = [*product(*axes)]
    job["limits"] = asdict(current_limits())
    solved = failed = 0
    with file.resumed(points) as (remaining, append):
        task = partial(_attempt, job)
        outcomes = (
            _on_executor(task, remaining, executor)
            if executor
            else in_processes(task, remaining, processes)
        )
        with closing(outcomes):
            for point, outcome in outcomes:
                rows = _failure(outcome) if isinstance(outcome, BaseException) else outcome
                append(point, rows)
                solved, failed = solved + ("error" not in rows[0]), failed + ("error" in rows[0])
                progress.report("Sweeping", solved + failed, len(remaining))
    return SweepSummary(solved, failed, len(points) - len(remaining))


def _axis(name: str, values: Iterable[object]) -> list[str]:
    with located(name):
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError("expected a list of values")
        if not (distinct := [*dict.fromkeys(exact(number(each)) for each in values)]):
            raise InputError("the list of values is empty")
    return distinct


def _attempt(job: Mapping[str, Any], point: Point) -> Rows:
    """Runs in a worker, so it takes and gives plain data."""
    try:
        return _solve_point(job, point)
    except Exception as error:
        return _failure(error)


def _solve_point(job: Mapping[str, Any], point: Point) -> Rows:
    with limits(**job["limits"]), progress.listening(None):
        problem = from_model(job["model"], "", point[0], dict(zip(job["names"], point[1:])))
        if job["alpha"] is None:
            return [step_record(step) | _floats(step[1:]) for step in solve(problem).steps]
        delay = optimal_rule(problem, job["alpha"]).delay
        row = {"alpha": job["alpha"], "delay": exact(delay)}
        return [row | _floats([number(job["alpha"]), delay])]


def _floats(values: Sequence[Any]) -> dict[str, float]:
    return {f"{name}_float": nearest_float(x) for name, x in zip(COLUMNS[::-1], values[::-1])}


def _failure(error: BaseException) -> Rows:
    kind = "" if isinstance(error, ExactTSTError) else f"{type(error).__name__}: "
    return [{"error": f"{kind}{error}"}]


def _on_executor(
    task: Callable[[Point], Rows], points: Sequence[Point], executor: Executor
) -> Generator[tuple[Point, Rows | BaseException]]:
    pending: dict[Future[Rows], Point] = {}
    try:
        for point in points:
            try:
                pending[executor.submit(task, point)] = point
            except BrokenExecutor as error:
                yield point, error
        for future in as_completed(pending):
            yield pending.pop(future), future.exception() or future.result()
    finally:
        for future in pending:
            future.cancel()
