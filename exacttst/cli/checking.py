"""The commands `verify`, `compare`, `vectors` and `fuzz`."""

import json
import math
import warnings
from typing import Any

import click

from exacttst.cli import options
from exacttst.display import exact
from exacttst.errors import InputError, located
from exacttst.files import FORMAT, writing
from exacttst.model.loading import load
from exacttst.model.problem import Problem, title
from exacttst.oracle import comparison, fuzzing, verification
from exacttst.oracle.claims import Claim, read_claim
from exacttst.oracle.generation import KINDS, Family
from exacttst.oracle.vectors import vector
from exacttst.report import records
from exacttst.results.steps import COLUMNS, step_record


def _takes_claim(command: options.Command) -> options.Command:
    files = click.argument("files", nargs=-1, required=True, metavar="[MODEL] CLAIM")
    limit = options.limit("max_file_size")
    return files(options.overrides(limit(options.formats("text", "json")(command))))


def _tolerances(command: options.Command) -> options.Command:
    strict = click.option("--strict", is_flag=True, help="Refuse split ties and merged steps.")
    rtol = click.option("--rtol", metavar="X", help="Relative tolerance.  [default: 1e-11]")
    atol = click.option("--atol", metavar="X", help="Absolute tolerance.  [default: 1e-14]")
    return strict(rtol(atol(command)))


def _generated(command: options.Command) -> options.Command:
    for option in (
        options.limit("max_nodes"),
        click.option("--max-horizon", type=int, default=4, show_default=True),
        click.option(
            "--dyadic", is_flag=True, help="Only probabilities that doubles hold exactly."
        ),
        click.option("--kind", type=click.Choice([*KINDS]), help="Only problems of this kind."),
        options.seed,
        click.option("--count", type=click.IntRange(min=1), default=100, show_default=True),
    ):
        command = option(command)
    return command


def _load(files: tuple[str, ...], horizon: Any, settings: tuple[str, ...]) -> tuple[Problem, Claim]:
    if len(files) > 2:
        raise InputError(f"expected MODEL and CLAIM, not {len(files)} files")
    values = options.assignments(settings)
    if len(files) == 1:
        claim = read_claim(files[0])
        if claim.problem is None:
            raise InputError(f"{files[0]} carries no model, so name one: MODEL CLAIM")
        return claim.problem.replace(horizon=horizon, values=values), claim
    problem, claim = load(files[0], horizon=horizon, values=values), read_claim(files[1])
    if claim.problem not in (None, problem):
        warnings.warn(f"{files[1]} carries another model; using {title(problem)}", stacklevel=1)
    return problem, claim


def _report(form: str, output: str | None, message: str, **fields: Any) -> None:
    with options.opened(output) as out:
        if form == "json":
            records.write_json(out, {"format": FORMAT, **fields, "message": message})
        else:
            out.write(f"{message}\n")


@click.command()
@_takes_claim
def verify(
    files: tuple[str, ...], horizon: str | None, settings: tuple[str, ...], form: str, output: str
) -> int:
    """Decide exactly whether CLAIM lists the steps of MODEL.

    CLAIM is the JSON of `solve`, which needs no MODEL, or a table with the columns lambda, alpha
    and delay. For rounded numbers, use `compare`.
    """
    options.spare(output, *files)
    problem, claim = _load(files, horizon, settings)
    with options.showing_progress(), located(problem.name):
        result = verification.verify(problem, claim)
    _report(
        form,
        output,
        result.message,
        ok=result.ok,
        verdict="correct" if result else "wrong",
        fault=result.fault,
        step=result.step,
        expected=result.expected and step_record(result.expected),
        witness=result.witness and dict(zip(COLUMNS, map(exact, result.witness))),
    )
    return int(not result)


@click.command()
@_takes_claim
@_tolerances
def compare(
    files: tuple[str, ...],
    horizon: str | None,
    settings: tuple[str, ...],
    form: str,
    output: str | None,
    strict: bool,
    **tolerances: str | None,
) -> int:
    """Judge float output: the same steps, the same curve, or a different curve."""
    options.spare(output, *files)
    problem, claim = _load(files, horizon, settings)
    with options.showing_progress(), located(problem.name):
        result = comparison.compare(problem, claim, **tolerances)
    deviation = result.deviation and {
        name: value if isinstance(value, int | float) and math.isfinite(value) else str(value)
        for name, value in result.deviation._asdict().items()
    }
    _report(
        form,
        output,
        result.message,
        ok=result.passes(strict=strict),
        verdict=result.verdict,
        split=result.split,
        merged=result.merged,
        deviation=deviation,
        smallest_gap=result.smallest_gap and exact(result.smallest_gap),
    )
    return int(not result.passes(strict=strict))


@click.command()
@click.argument("models", nargs=-1, metavar="[MODEL]...")
@options.overrides
@_generated
@options.output
def vectors(
    models: tuple[str, ...],
    horizon: Any,
    settings: tuple[str, ...],
    count: int,
    seed: int,
    output: str | None,
    **family: Any,
) -> None:
    """Write test vectors as JSON: a seeded suite, or one for each MODEL."""
    if (horizon or settings) and not models:
        raise InputError("--horizon and --set need a MODEL; a suite takes --max-horizon")
    options.spare(output, *models)
    suite = Family(**family)
    given = [load(each, horizon=horizon, values=options.assignments(settings)) for each in models]
    problems = given or map(suite.replay, suite.sample(count, seed))
    with options.opened(output) as out:
        fields = {"format": FORMAT, "seed": None if models else seed}
        records.write_json(out, fields | {"vectors": map(vector, problems)})


@click.command(context_settings={"allow_interspersed_args": False})
@click.argument("command", nargs=-1, required=True, metavar="[--] PROGRAM [ARGUMENT]...")
@_generated
@_tolerances
@click.option(
    "--timeout", type=click.FloatRange(min=0.001), default=10, help="Seconds for one problem."
)
@click.option("--save", default="failure.toml", show_default=True, help="The failing model's file.")
def fuzz(
    command: tuple[str, ...],
    count: int,
    seed: int,
    strict: bool,
    rtol: str | None,
    atol: str | None,
    timeout: float,
    save: str,
    **family: Any,
) -> int:
    """Test a program that reads a problem as JSON and prints its steps.

    A failure is shrunk to a small model, which is saved.
    """
    program = fuzzing.Program(command, timeout, strict, rtol, atol)
    with options.showing_progress():
        failure = fuzzing.fuzz(program, Family(**family), count, seed)
    if failure is None:
        print(f"Passed all {count} problems (seed {seed}).")
        return 0
    model = failure.problem.to_dict()
    text = json.dumps(model) + "\n" if save.lower().endswith(".json") else records.model_toml(model)
    print(f"{failure.message}\n\nThe smallest failing model found, for {save}:\n\n{text}", end="")
    with writing(save) as file:
        file.write(text)
    return 1
