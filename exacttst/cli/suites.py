"""The commands `vectors` and `fuzz`."""

import json
import shutil
from collections.abc import Iterator, Sequence

import click
from click.core import ParameterSource

from exacttst.bounding.gaps import valid_gap
from exacttst.cli import options
from exacttst.errors import InputError, located
from exacttst.files import FORMAT, writing
from exacttst.formats import records
from exacttst.model.problem import Problem, title
from exacttst.oracle.fuzz import fuzzing
from exacttst.oracle.fuzz.generation import Family
from exacttst.oracle.fuzz.kinds import NAMES
from exacttst.oracle.fuzz.program import Program
from exacttst.oracle.fuzz.questions import vector


def _suite_options(command: options.Command) -> options.Command:
    """Give a command the flags that choose a suite of generated problems."""
    for option in (
        options.limit("max_nodes"),
        click.option("--max-horizon", type=int, help="By default 4, and more for some kinds."),
        click.option(
            "--dyadic", is_flag=True, help="Only probabilities that doubles hold exactly."
        ),
        click.option(
            "--kind",
            type=click.Choice(NAMES),
            help="A kind or mixture of problems.  [default: all for fuzz, basic for vectors]",
        ),
        options.seed,
        click.option("--count", type=click.IntRange(min=1), default=100, show_default=True),
    ):
        command = option(command)
    return command


def _load_all(models: Sequence[str], horizon: str | None, settings: Sequence[str]) -> list[Problem]:
    if (horizon or settings) and not models:
        raise InputError("--horizon and --set need a MODEL; a suite takes --max-horizon")
    return [options.load_model(each, horizon, settings) for each in models]


@click.command()
@click.argument("models", nargs=-1, metavar="[MODEL]...")
@options.overrides
@_suite_options
@options.gap("For bounds, where steps are out of reach.  [default: 1e-4]", default="1e-4")
@options.output
def vectors(
    models: tuple[str, ...],
    horizon: str | None,
    settings: tuple[str, ...],
    count: int,
    seed: int,
    kind: str | None,
    dyadic: bool,
    max_horizon: int | None,
    gap: str,
    output: str | None,
) -> None:
    """Write test vectors as JSON: a seeded suite, or one for each MODEL."""
    options.spare(output, *models)
    suite = Family(kind or "basic", dyadic, max_horizon)
    with located("--gap"):  # Check it now, so that it cannot end the output half way.
        wanted = valid_gap(gap)
    problems = _load_all(models, horizon, settings) or map(suite.replay, suite.sample(count, seed))
    with options.opened(output) as out:
        fields = {"format": FORMAT, "seed": None if models else seed}
        records.write_json(out, fields | {"vectors": (vector(each, wanted) for each in problems)})


@click.command(context_settings={"allow_interspersed_args": False})
@click.argument("command", nargs=-1, required=True, metavar="[--] PROGRAM [ARGUMENT]...")
@click.option("--points", is_flag=True, help="The program prints min J for each of the lambdas.")
@click.option(
    "--model", "models", multiple=True, metavar="FILE", help="Test on this, and generate nothing."
)
@options.overrides
@_suite_options
@options.limit("max_work")
@options.tolerances
@click.option(
    "--timeout", type=click.FloatRange(min=0.001), default=10, help="Seconds for one problem."
)
@click.option("--save", metavar="FILE", help="For the failing model.  [default: failure.toml]")
def fuzz(
    command: tuple[str, ...],
    points: bool,
    models: tuple[str, ...],
    horizon: str | None,
    settings: tuple[str, ...],
    count: int,
    seed: int,
    kind: str | None,
    dyadic: bool,
    max_horizon: int | None,
    strict: bool,
    rtol: str | None,
    atol: str | None,
    timeout: float,
    save: str | None,
) -> int:
    """Test a program that reads a problem as JSON and prints its steps, or its costs.

    A generated failure is shrunk to a small model, which is saved for --model to replay.
    """
    if kind == "long" and not points:
        raise InputError("--kind long needs --points: the steps are too many to list")
    if models:
        _refuse_beside_model("count", "seed", "kind", "dyadic", "max_horizon")
    else:
        save = save or "failure.toml"
    options.spare(save, *models, *_named_files(command))
    given = _load_all(models, horizon, settings)
    examiner = fuzzing.Examiner(Program(command, timeout), points, strict, rtol, atol)
    with options.showing_progress():
        if given:
            failure = fuzzing.first_failure(examiner, given)
        else:
            failure = fuzzing.fuzz(
                examiner, Family(kind or "all", dyadic, max_horizon), count, seed
            )

    if failure is None:
        passed = f"on {', '.join(models)}" if given else f"all {count} problems (seed {seed})"
        print(f"Passed {passed}.")
        return 0
    text = _model_text(failure.problem, save or "")
    print(f"{failure.message}\n")
    if given:
        print(f"The model is {title(failure.problem)}.")
    else:
        print(f"The smallest failing model found, for {save}:\n\n{text}", end="")
    if save:
        with writing(save) as file:
            file.write(text)
    return 1


def _refuse_beside_model(*names: str) -> None:
    for name in names:
        if click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise InputError(f"--model and --{name.replace('_', '-')} do not go together")


def _named_files(command: Sequence[str]) -> Iterator[str]:
    """Yield whatever in a command may be a file: the program, an argument, or a flag's value."""
    yield shutil.which(command[0]) or command[0]
    for word in command:
        yield word
        yield word.partition("=")[2]


def _model_text(problem: Problem, path: str) -> str:
    model = problem.to_dict()
    return json.dumps(model) + "\n" if path.lower().endswith(".json") else records.model_toml(model)
