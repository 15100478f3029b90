"""The commands `verify` and `compare`."""

import math
import warnings
from collections.abc import Callable
from typing import TypeVar

import click

from exacttst.cli import options
from exacttst.display import exact
from exacttst.errors import InputError, located
from exacttst.files import FORMAT
from exacttst.formats import records
from exacttst.formats.claims.equations import Equations
from exacttst.formats.claims.reading import AnyClaim, read_any, read_claim
from exacttst.model.problem import Problem, title
from exacttst.oracle.compare import comparison
from exacttst.oracle.compare.outcome import Deviation
from exacttst.oracle.verify import verification
from exacttst.oracle.verify.verdicts import Counterexample
from exacttst.results.steps import COLUMNS, step_record

Parsed = TypeVar("Parsed", bound=AnyClaim)

_VERDICTS = {True: ("correct", 0), False: ("wrong", 1), None: ("undecided", 2)}
"""The word and the exit status for each value of `ok`."""


def _takes_claim(command: options.Command) -> options.Command:
    """Give a command the arguments and flags that `verify` and `compare` share."""
    files = click.argument("files", nargs=-1, required=True, metavar="[MODEL] CLAIM")
    limit = options.limit("max_file_size")
    points = click.option(
        "--points", is_flag=True, help="The rows are points of the curve, not its steps."
    )
    return files(points(options.overrides(limit(options.formats("text", "json")(command)))))


def _load(
    files: tuple[str, ...],
    horizon: str | None,
    settings: tuple[str, ...],
    read: Callable[[str], Parsed],
) -> tuple[Problem, Parsed]:
    """Read the model and the claim. A claim that carries its model needs no other file."""
    if len(files) > 2:
        raise InputError(f"expected MODEL and CLAIM, not {len(files)} files")
    if len(files) == 1:
        claim = read(files[0])
        if claim.problem is None:
            raise InputError(f"{files[0]} carries no model, so name one: MODEL CLAIM")
        values = options.assignments(settings)
        return claim.problem.replace(horizon=horizon, values=values), claim
    problem = options.load_model(files[0], horizon, settings)
    claim = read(files[1])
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
    """Return the JSON of a deviation. JSON has no fractions or infinities, so those are text."""
    return {
        name: value if isinstance(value, int | float) and math.isfinite(value) else str(value)
        for name, value in deviation._asdict().items()
    }


def _counterexample_record(example: Counterexample) -> dict[str, object]:
    """Return the JSON of a counterexample. A step that does not exist has the value null."""
    horizon, values, claimed, true = example
    return {
        "horizon": horizon,
        "values": {name: exact(value) for name, value in values.items()},
        "claimed": None if claimed is None else exact(claimed),
        "exact": None if true is None else exact(true),
    }


@click.command()
@_takes_claim
@click.option(
    "--claim",
    "equations",
    multiple=True,
    metavar="TEXT",
    help="A claim such as 'lambda1 = 3(1-p)/p', in place of a file.",
)
@click.option("--partial", is_flag=True, help="The rows are only some of the steps.")
@click.option("--rounded", is_flag=True, help="Judge each decimal to its printed digits.")
@click.option("--vary", multiple=True, metavar="NAME", help="The claim is for its whole range.")
@click.option(
    "--range", "ranges", multiple=True, metavar="NAME=LOW:HIGH", help="It is for this open range."
)
@click.option("--horizons", metavar="FIRST:LAST", help="It is for these horizons; LAST may be inf.")
@options.limit("max_size")
@options.limit("max_work")
def verify(
    files: tuple[str, ...],
    equations: tuple[str, ...],
    points: bool,
    partial: bool,
    rounded: bool,
    vary: tuple[str, ...],
    ranges: tuple[str, ...],
    horizons: str | None,
    horizon: str | None,
    settings: tuple[str, ...],
    form: str,
    output: str | None,
) -> int:
    """Decide exactly whether a claim about MODEL is right.

    CLAIM is a CSV or LaTeX table with the columns lambda, alpha and delay, or the JSON of `solve`,
    `parametric` or `formula`, which needs no MODEL. With the columns lambda and cost it lists
    points. A cell, or a --claim, may be a formula in the parameters and kappa. One that names kappa
    is claimed for every horizon from 2 on, unless --horizons says otherwise.

    The exit status is 0 if the claim is true, 1 if it is false, and 2 if it is undecided.
    """
    options.spare(output, *files)
    claim: AnyClaim
    if not equations:
        problem, claim = _load(files, horizon, settings, lambda path: read_any(path, points=points))
    elif len(files) == 1:
        problem, claim = options.load_model(files[0], horizon, settings), Equations.typed(equations)
    else:
        raise InputError("--claim takes the place of the file CLAIM, so name only the MODEL")
    with options.showing_progress(), located(problem.name):
        result = verification.verify(
            problem,
            claim,
            points=points,
            partial=partial,
            rounded=rounded,
            vary=vary,
            ranges=options.assignments(ranges, "--range"),
            horizons=horizons,
        )
    word, status = _VERDICTS[result.ok]
    example = result.counterexample
    _report(
        form,
        output,
        result.message,
        ok=result.ok,
        verdict=word,
        fault=result.fault,
        step=result.step,
        expected=step_record(result.expected) if result.expected else None,
        witness=dict(zip(COLUMNS, map(exact, result.witness))) if result.witness else None,
        counterexample=_counterexample_record(example) if example else None,
        cells=[cell._asdict() for cell in result.cells],
    )
    return status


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
    problem, claim = _load(files, horizon, settings, lambda path: read_claim(path, points=points))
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
