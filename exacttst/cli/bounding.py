"""The command `bounds`."""

import warnings
from collections.abc import Iterator
from typing import IO

import click

from exacttst.bounding.results import BAND_HEADER, Band, Bounds, band_rows, inequality
from exacttst.cli import options
from exacttst.display import decimal, exact
from exacttst.errors import located
from exacttst.formats import records
from exacttst.model.problem import Problem, title
from exacttst.model.tails import mostly_cut_off
from exacttst.report import tables


@click.command()
@options.takes_problem
@options.alpha
@options.lam
@options.gap("(upper − lower)/upper.  [default: 1e-4, and 1e-3 for the whole curve]")
@options.formats("text", "json", "csv")
def bounds(
    problem: Problem,
    alpha: str | None,
    lam: str | None,
    gap: str | None,
    form: str,
    output: str | None,
) -> None:
    """Prove bounds on d(α), at any horizon or with no deadline.

    With --lambda they are on the least delay + λ·α, and with neither flag on the whole curve.
    Ctrl-C prints the bounds that are proven so far.
    """
    from exacttst.bounding import solving  # It needs SciPy, which is slow to start.

    options.at_most_one(alpha=alpha, **{"lambda": lam})
    latest, interrupt = None, None
    with options.opened(output) as out:
        try:
            with options.showing_progress(), located(problem.name):
                for sought in solving.narrowing(problem, alpha, lam, gap):
                    latest = sought
        except KeyboardInterrupt as error:
            if latest is None:
                raise
            interrupt = error
        assert latest is not None
        if latest.shortfall:
            warnings.warn(latest.shortfall, stacklevel=1)
        _write(out, problem, latest.found, form)
    if interrupt:
        raise interrupt


def _write(out: IO[str], problem: Problem, found: Bounds | Band, form: str) -> None:
    if form == "json":
        records.write_json(out, records.document(problem, **_fields(found)))
    elif form == "csv":
        records.write_csv(out, _rows(found))
    else:
        out.write(f"{title(problem)}\n\n")
        _write_text(out, found)
        tables.write_timeout_note(out, problem, mostly_cut_off(problem))


def _fields(found: Bounds | Band) -> dict[str, object]:
    if isinstance(found, Band):
        return {
            "lower": ([exact(alpha), exact(delay)] for alpha, delay in found.lower),
            "upper": ([exact(alpha), exact(delay)] for alpha, delay in found.upper),
            "reached": found.reached,
        }
    asked = {"lambda": exact(found.lam)} if found.alpha is None else {"alpha": exact(found.alpha)}
    ends = {"lower": exact(found.lower), "upper": exact(found.upper)}
    return {**asked, **ends, "reached": found.reached}


def _rows(found: Bounds | Band) -> Iterator[dict[str, object]]:
    reached = str(found.reached).lower()
    if isinstance(found, Bounds):
        yield _fields(found) | {"reached": reached}
        return
    for side, polygon in (("lower", found.lower), ("upper", found.upper)):
        for alpha, delay in polygon:
            yield {"bound": side, "alpha": exact(alpha), "delay": exact(delay), "reached": reached}


def _write_text(out: IO[str], found: Bounds | Band) -> None:
    gap = f"a gap of {decimal(found.gap, 2, up=True)}" if found.gap else "no gap"
    shortfall = "" if found.reached else ", which is more than was asked"
    if isinstance(found, Bounds):
        if found.gap * found.upper < found.upper - found.lower:
            floor = (found.upper - found.lower) / found.gap
            gap += f" of {decimal(floor, 2)}, as both are next to 0"
        out.write(f"{inequality(found)}\n\nThese are proven bounds, with {gap}{shortfall}.\n")
    else:
        tables.write_table(out, BAND_HEADER, band_rows(found))
        out.write(f"\nThese are proven bounds, with {gap}{shortfall}.\n")
        out.write("--format json or csv gives the two polygons whole.\n")
