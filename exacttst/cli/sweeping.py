"""The command `sweep`."""

import logging
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

import click
from gmpy2 import mpq

from exacttst import sweeps
from exacttst.cli import options
from exacttst.errors import ExactTSTError, InputError, LimitError, located, quoted
from exacttst.model.numbers import is_infinity, number
from exacttst.model.problem import Problem
from exacttst.sweeps.grid import MAX_POINTS


@click.command()
@options.takes_problem
@click.option("--grid", multiple=True, metavar="NAME=VALUES", help="Values of a parameter.")
@click.option("--horizons", metavar="VALUES", help="Values of the horizon, or inf.")
@click.option("--alpha", metavar="A", help="Only d(α), in place of all the steps.")
@options.gap("Proven bounds that are this close, in place of exact values.")
@click.option("--jobs", type=click.IntRange(min=1), help="Processes.  [default: one a core]")
@click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to send the work to.")
@click.option("--output", "-o", required=True, metavar="FILE", help="A .csv or .jsonl file.")
def sweep(
    problem: Problem,
    grid: tuple[str, ...],
    horizons: str | None,
    alpha: str | None,
    gap: str | None,
    jobs: int | None,
    scheduler: str | None,
    output: str,
) -> None:
    """Solve a grid into one tidy file. Run it again to resume.

    VALUES is a list such as 1/10,1/5, or a range such as 4:12 or 0.1:0.5:0.05, with both its ends.
    """
    options.at_most_one(jobs=jobs, scheduler=scheduler)
    values = {k: _values(v, f"--grid {k}") for k, v in options.assignments(grid, "--grid").items()}
    times = None if horizons is None else _values(horizons, "--horizons")
    with _executor(scheduler) as executor, options.showing_progress():
        done = sweeps.sweep(
            problem,
            output,
            values=values,
            horizons=times,
            alpha=alpha,
            gap=gap,
            executor=executor,
            jobs=jobs,
        )
    counts = f"{done.solved} solved, {done.failed} failed, {done.resumed} done before"
    hint = " (see the error column)" if done.failed else ""
    print(f"{output}: {counts}{hint}", file=sys.stderr)


def _values(text: str, flag: str) -> list[mpq | str]:
    with located(flag):
        return [value for item in text.split(",") for value in _range(item)]


def _range(item: str) -> list[mpq | str]:
    """Return the values of `first`, `first:last` or `first:last:step`."""
    if is_infinity(item):
        return ["inf"]
    first, *rest = map(number, item.split(":"))
    last = rest[0] if rest else first
    step = rest[1] if len(rest) > 1 else mpq(1)
    if len(rest) > 2 or step <= 0 or last < first:
        raise InputError(f"{quoted(item)} is not a rising range first:last or first:last:step")
    if len(rest) == 1 and (last - first).denominator != 1:
        raise InputError(f"{quoted(item)} needs a step, as in 0.1:0.5:0.05")
    if (count := (last - first) // step + 1) > MAX_POINTS:
        raise LimitError(f"{quoted(item)} has more than {MAX_POINTS:,} values")
    return [first + k * step for k in range(count)]


@contextmanager
def _executor(scheduler: str | None) -> Iterator[Executor | None]:
    """Yield the executor of the Dask scheduler at this address, or None if there is no address."""
    if scheduler is None:
        yield None
    else:
        try:
            from distributed import Client
        except ImportError:
            raise ExactTSTError("--scheduler needs Dask: install the dask extra") from None
        for library in ("distributed", "distributed.client", "tornado", "asyncio"):
            logging.getLogger(library).setLevel(logging.CRITICAL)
        try:
            client = Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler at {quoted(scheduler)}: {error}") from None
        try:
            yield client.get_executor(pure=False)
        finally:
            try:
                client.close(timeout=2)
            except Exception:  # The scheduler is gone. Keep the client from trying again at exit.
                client.status = "closed"
