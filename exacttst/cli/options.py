"""The arguments and options that commands share."""

import functools
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import IO, Any, TypeVar

import click

from exacttst import progress
from exacttst.errors import InputError, quoted
from exacttst.files import writing
from exacttst.formats import records
from exacttst.model.loading import load
from exacttst.model.problem import Problem
from exacttst.resources import Limits, limits

Command = TypeVar("Command", bound=Callable[..., Any])

_LIMITS = {
    "max_memory": ("MIB", "Memory for belief states."),
    "max_nodes": ("N", "Nodes of a tree."),
    "max_size": ("N", "States × degree² of a parametric run."),
    "max_file_size": ("MIB", "Size of a claim or rule file."),
    "max_work": ("N", "Millions of operations, for bounds, a score or formulas."),
    "max_states": ("N", "States of a written rule."),
}
"""The metavar and the help of each limit's flag."""


def limit(name: str) -> Callable[[Command], Command]:
    """Give a command the flag that changes this limit for as long as the command runs."""

    def apply(context: click.Context, option: click.Parameter, value: int | None) -> None:
        context.with_resource(limits(**{name: value}))

    metavar, text = _LIMITS[name]
    return click.option(
        f"--{name.replace('_', '-')}",
        type=click.IntRange(min=1),
        default=getattr(Limits(), name),
        show_default=True,
        metavar=metavar,
        help=text,
        callback=apply,
        expose_value=False,
    )


def assignments(texts: Iterable[str], flag: str = "--set") -> dict[str, str]:
    """Read the values of a repeated flag, each of the form name=value."""
    values: dict[str, str] = {}
    for text in texts:
        name, equals, value = map(str.strip, text.partition("="))
        if not (name and equals):
            raise InputError(f"{flag} takes name=value, not {quoted(text)}")
        if name in values:
            raise InputError(f"{flag} names {quoted(name)} twice")
        values[name] = value
    return values


def overrides(command: Command) -> Command:
    """Give a command the flags that change its model, and --max-memory.

    The command receives `horizon` and `settings`, and passes them to `load_model`.
    """
    horizon = click.option("--horizon", metavar="K", help="The horizon κ, in place of the model's.")
    values = click.option(
        "--set", "settings", multiple=True, metavar="NAME=VALUE", help="A parameter's value."
    )
    normalize = click.option(
        "--normalize",
        is_flag=True,
        help="Mend rows that miss 1 by at most 1e-6.",
        callback=lambda context, option, value: context.meta.update(normalize=value),
        expose_value=False,
    )
    return horizon(values(normalize(limit("max_memory")(command))))


def load_model(model: str, horizon: Any, settings: Iterable[str]) -> Problem:
    """Load a model, and apply the flags that `overrides` has given to the command."""
    normalize = click.get_current_context().meta["normalize"]
    return load(model, horizon=horizon, values=assignments(settings), normalize=normalize)


def takes_problem(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command MODEL and the flags of `overrides`, and pass it the loaded problem."""

    @functools.wraps(command)
    def loaded(model: str, horizon: Any, settings: tuple[str, ...], **options: Any) -> Any:
        rule_files = options.get("rule_files") or [options.get("rule_file") or ""]
        spare(options.get("output"), model, *rule_files)
        return command(load_model(model, horizon, settings), **options)

    return click.argument("model")(overrides(loaded))


def formats(*names: str) -> Callable[[Command], Command]:
    """Give a command --output, and --format with these choices, which it receives as `form`.

    The default format is the one that the output's ending names, or else the first.
    """

    def choose(context: click.Context, option: click.Parameter, value: str | None) -> str:
        ending = os.path.splitext(context.params.get("output") or "")[1].lower().lstrip(".")
        guess = {"tex": "latex", "gv": "dot"}.get(ending, ending)
        return value or (guess if guess in names else names[0])

    form = click.option(
        "--format",
        "form",
        type=click.Choice(names, case_sensitive=False),
        callback=choose,
        help=f"By default the ending of --output, or else {names[0]}.",
    )
    return lambda command: form(output(command))


def spare(output: str | None, *inputs: str) -> None:
    """Refuse to write over a file that the command reads, however either path is spelt."""
    if not output or output == "-" or not os.path.isfile(target := os.path.realpath(output)):
        return
    if any(os.path.samefile(each, target) for each in inputs if os.path.isfile(each)):
        raise InputError(f"{output}: the output would replace this input")


output = click.option(
    "--output", "-o", metavar="FILE", is_eager=True, help="Write here, not to standard output."
)
alpha = click.option("--alpha", metavar="A", help="A false-alarm probability.")
lam = click.option("--lambda", "lam", metavar="L", help="A multiplier.")
seed = click.option("--seed", type=int, default=0, show_default=True)


def gap(text: str, default: str | None = None) -> Callable[[Command], Command]:
    """Give a command --gap with this help, and --max-work, which limits the work to reach it."""
    option = click.option("--gap", default=default, metavar="G", help=text)
    return lambda command: option(limit("max_work")(command))


def tolerances(command: Command) -> Command:
    """Give a command the flags that say how closely floats must agree with the exact values."""
    strict = click.option("--strict", is_flag=True, help="Refuse split ties and merged steps.")
    rtol = click.option("--rtol", metavar="X", help="Relative tolerance.  [default: 1e-11]")
    atol = click.option("--atol", metavar="X", help="Absolute tolerance.  [default: 1e-14]")
    return strict(rtol(atol(command)))


def at_most_one(**flags: object) -> None:
    """Refuse flags that exclude each other. A flag that was not given has the value None."""
    if len(given := [f"--{name}" for name, value in flags.items() if value is not None]) > 1:
        raise InputError(f"{' and '.join(given)} do not go together")


def opened(path: str | None) -> AbstractContextManager[IO[str]]:
    """Open the file that --output names, or standard output if it names none or "-"."""
    return nullcontext(sys.stdout) if path in (None, "-") else writing(str(path))


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show a bar on standard error, if that is a terminal and the work takes more than a moment."""
    began = time.monotonic()
    with ExitStack() as stack:

        @functools.cache
        def bar() -> Callable[..., None]:
            from rich.console import Console
            from rich.progress import Progress

            shown = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            return functools.partial(stack.enter_context(shown).update, shown.add_task(""))

        def listen(task: str, done: float, total: float) -> None:
            if time.monotonic() > began + 0.5:
                bar()(description=task, completed=done, total=total)

        with progress.listening(listen if sys.stderr.isatty() else None):
            yield


def write_result(
    problem: Problem, content: dict[str, Any] | Iterable[str], output: str | None
) -> None:
    """Write a dict as a JSON document that carries the model, and other content as lines."""
    with opened(output) as out:
        if isinstance(content, dict):
            records.write_json(out, records.document(problem, **content))
        else:
            out.writelines(f"{line}\n" for line in content)
