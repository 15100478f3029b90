"""Solve a grid of parameter values and horizons, in parallel, into one file."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import prod

from exacttst import progress
from exacttst.bounding.gaps import valid_gap
from exacttst.display import exact
from exacttst.errors import InputError, LimitError, located
from exacttst.files import PathLike
from exacttst.model.numbers import integer, number
from exacttst.model.problem import NeedsBounds, Problem, checked, known_parameter, stored_model
from exacttst.resources import current_limits
from exacttst.results.steps import reachable_alpha
from exacttst.sweeps.file import Point, SweepFile, horizon_text
from exacttst.sweeps.job import Job, failure_rows, solve_point
from exacttst.sweeps.workers import in_processes, on_executor, usable_cores

MAX_POINTS = 1_000_000


@dataclass(frozen=True)
class SweepSummary:
    """The result of `sweep`, as three counts of the grid's points.

    `solved` were solved in this run, `failed` ended in an error, which their rows give, and
    `resumed` were in the file already.
    """

    solved: int
    failed: int
    resumed: int


def sweep(
    problem: Problem,
    output: PathLike,
    *,
    values: Mapping[str, Iterable[object]] | None = None,
    horizons: Iterable[object] | None = None,
    alpha: object = None,
    gap: object = None,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> SweepSummary:
    """Solve a problem at each point of a grid, write one tidy file, and return a `SweepSummary`.

    - `problem` must be a model that a file can hold, with no Python function in it.
    - `output` is a path that ends in .csv or .jsonl. It gets one row for each step at each point.
      If it holds a part of this sweep already, the points that are done stay, and those that failed
      are tried again.
    - `values` maps the names of parameters to lists of their values, and `horizons` lists the
      horizons. The grid has every combination. Whatever is not listed stays as in the problem.
    - `alpha` asks for just d(α) at each point, in place of all the steps.
    - `gap` asks for proven bounds that are this close, in place of exact values. Then a horizon may
      be "inf".
    - `executor` is any `concurrent.futures.Executor` to do the work. Without one, it goes to `jobs`
      processes: by default, one for each core that this process may use.

    >>> grid = {"p": ["1/10", "1/5"]}
    >>> sweep(load("first-one"), "grid.csv", values=grid, horizons=[3, 4], jobs=1)
    SweepSummary(solved=4, failed=0, resumed=0)
    >>> sweep(load("first-one"), "grid.csv", values=grid, horizons=[3, 4], jobs=1)
    SweepSummary(solved=0, failed=0, resumed=4)
    """
    model = stored_model(checked(problem))
    if model is None:
        raise InputError("a sweep needs a model that a file can hold, not Python functions")
    grid = {known_parameter(problem.values, name): each for name, each in (values or {}).items()}
    points = _points([problem.horizon] if horizons is None else horizons, grid)
    if (processes := integer(usable_cores() if jobs is None else jobs, "jobs")) < 1:
        raise InputError(f"jobs is {processes}, but must be 1 or more")
    target = None if alpha is None else exact(reachable_alpha(alpha))
    wanted = None if gap is None else exact(valid_gap(gap))
    if gap is None and (not problem.symbols or any(point[0] == "inf" for point in points)):
        raise NeedsBounds(
            "an exact sweep needs a finite horizon and a finite alphabet; "
            "with --gap (in Python, gap=…) it works from `bounds`"
        )
    job = Job(model, sorted(grid), target, wanted, current_limits())
    task = partial(solve_point, job)

    file = SweepFile(output, job.names, job.columns, job.fingerprint)
    with file.resumed(points) as (remaining, append):
        if executor:
            outcomes = on_executor(task, remaining, executor)
        else:
            outcomes = in_processes(task, remaining, processes)
        failed = 0
        with closing(outcomes):
            for count, (point, outcome) in enumerate(outcomes, 1):
                rows = failure_rows(outcome) if isinstance(outcome, BaseException) else outcome
                append(point, rows)
                if "error" in rows[0]:
                    failed += 1
                progress.report("Sweeping", count, len(remaining))
    return SweepSummary(len(remaining) - failed, failed, len(points) - len(remaining))


def _points(horizons: Iterable[object], grid: Mapping[str, Iterable[object]]) -> list[Point]:
    times = _axis("horizons", horizons, horizon_text)
    axes = [times, *(_axis(name, grid[name], _value_text) for name in sorted(grid))]
    if prod(map(len, axes)) > MAX_POINTS:
        raise LimitError(f"the grid has more than {MAX_POINTS:,} points")
    if fractions := [each for each in times if not each.isdigit() and each != "inf"]:
        raise InputError(f"horizons must be integers of 1 or more, not {fractions[0]}")
    return list(product(*axes))


def _value_text(value: object) -> str:
    return exact(number(value))


def _axis(name: str, values: Iterable[object], text_of: Callable[[object], str]) -> list[str]:
    """Return the distinct values along one axis of the grid, as exact text."""
    with located(name):
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError("expected a list of values")
        if not (distinct := list(dict.fromkeys(map(text_of, values)))):
            raise InputError("the list of values is empty")
    return distinct
