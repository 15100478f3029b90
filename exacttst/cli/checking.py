"""The commands `verify` and `compare`."""

import math
import warnings

import click

from exacttst.cli import options
from exacttst.display import exact
from exacttst.errors import InputError, located
from exacttst.files import FORMAT
from exacttst.formats import records
from exacttst.formats.claims.reading import Claim, read_claim
from exacttst.model.problem import Problem, title
from exacttst.oracle.compare import comparison
from exacttst.oracle.compare.outcome import Deviation
from exacttst.oracle.verify import verification
from exacttst.results.steps import COLUMNS, step_record


def _takes_claim(command: options.Command) -> options.Command:
    files = click.argument("files", nargs=-1, required=True, metavar="[MODEL] CLAIM")
    limit = options.limit("max_file_size")
    points = click.option(
        "--points", is_flag=True, help="The rows are points of the curve, not its steps."
    )
    return files(points(options.overrides(limit(options.formats("text", "json")(command)))))


def _load(
    files: tuple[str, ...], horizon: str | None, settings: tuple[str, ...], points: bool
) -> tuple[Problem, Claim]:
    if len(files) > 2:
        raise InputError(f"expected MODEL and CLAIM, not {len(files)} files")
    if len(files) == 1:
        claim = read_claim(files[0], points=points)
        if claim.problem is None:
            raise InputError(f"{files[0]} carries no model, so name one: MODEL CLAIM")
        values = options.assignments(settings)
        return claim.problem.replace(horizon=horizon, values=values), claim
    problem = options.load_model(files[0], horizon, settings)
    claim = read_claim(files[1], points=points)
    if claim.problem not in (None, problem):
        warnings.warn(f"{files[1]} carries another model; using {title(problem)}", stacklevel=1)
    return problem, claim


def _report(form: str, output: str | None, message: str, **fields: object) -> None:
    with options.opened(output) as out:
        if form == "json":
            records.write_json(out, {"format": FORMAT, **fields, "message": message})
        else:
            out.write(f"{message}\n")


def _deviation_record(deviation: Deviation) -> dict[str, object]:
    """JSON has neither fractions nor infinities, so those are text."""
    return {
        name: value if isinstance(value, int | float) and math.isfinite(value) else str(value)
        for name, value in deviation._asdict().items()
    }


@click.command()
@_takes_claim
def verify(
    files: tuple[str, ...],
    points: bool,
    horizon: str | None,
    settings: tuple[str, ...],
    form: str,
    output: str | None,
) -> int:
    """Decide exactly whether CLAIM lists the steps of MODEL.

    CLAIM is the JSON of `solve`, which needs no MODEL, or a table with the columns lambda, alpha
    and delay. With the columns lambda and cost it lists points. For rounded numbers, use `compare`.
    """
    options.spare(output, *files)
    problem, claim = _load(files, horizon, settings, points)
    with options.showing_progress(), located(problem.name):
        result = verification.verify(problem, claim, points=points)
    _report(
        form,
        output,
        result.message,
        ok=result.ok,
        verdict="correct" if result else "wrong",
        fault=result.fault,
        step=result.step,
        expected=step_record(result.expected) if result.expected else None,
        witness=dict(zip(COLUMNS, map(exact, result.witness))) if result.witness else None,
    )
    return 0 if result else 1


@click.command()
@_takes_claim
@options.tolerances
@options.limit("max_work")
def compare(
    files: tuple[str, ...],
    points: bool,
    horizon: str | None,
    settings: tuple[str, ...],
    form: str,
    output: str | None,
    strict: bool,
    rtol: str | None,
    atol: str | None,
) -> int:
    """Judge float output: steps, points of the curve, or costs."""
    options.spare(output, *files)
    problem, claim = _load(files, horizon, settings, points)
    with options.showing_progress(), located(problem.name):
        result = comparison.compare(problem, claim, points=points, rtol=rtol, atol=atol)
    passes = result.passes(strict=strict)
    _report(
        form,
        output,
        result.message,
        ok=passes,
        verdict=result.verdict,
        split=result.split,
        merged=result.merged,
        deviation=_deviation_record(result.deviation) if result.deviation else None,
        smallest_gap=exact(result.smallest_gap) if result.smallest_gap else None,
    )
    return 0 if passes else 1
