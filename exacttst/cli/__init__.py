"""The command line. It finds each command, and turns every failure into an exit status."""

import copy
import importlib
import sys
import traceback
import warnings
from collections.abc import Sequence
from contextlib import suppress

import click

from exacttst.cli import process
from exacttst.display import printable
from exacttst.errors import ExactTSTError, choices, quoted

_PURPOSES = {
    "Find the least delay": {
        "solve": "cli.solving",
        "bounds": "cli.bounding",
        "inspect": "cli.inspecting",
        "examples": "cli.solving",
        "plot": "cli.plotting",
        "sweep": "cli.sweeping",
    },
    "Use and score rules": {
        "rule": "cli.rules",
        "evaluate": "cli.scoring",
        "simulate": "cli.scoring",
        "detect": "cli.detecting",
    },
    "Derive formulas": {"parametric": "cli.deriving", "formula": "cli.deriving"},
    "Check results and programs": {
        "verify": "cli.checking",
        "compare": "cli.checking",
        "fuzz": "cli.suites",
        "vectors": "cli.suites",
    },
}
"""The module of each command, under the heading that it has in --help."""
_MODULES = {name: module for group in _PURPOSES.values() for name, module in group.items()}
_SINGLE_QUESTIONS = ("--alpha", "--lambda", "--delay", "--step", "--at", "--rule")
"""Repeating one of these flags asks for two answers, and is refused. Any other flag only gets a
warning, since a script may mean to override its first value.
"""


class _LazyGroup(click.Group):
    """Imports a command when it is used, so that `solve` does not wait for SymPy or networkx."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _MODULES:
            raise click.UsageError(
                f"unknown command {quoted(cmd_name)}; {choices(cmd_name, _MODULES)}"
            )
        module = importlib.import_module(f"exacttst.{_MODULES[cmd_name]}")
        command: click.Command = getattr(module, cmd_name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _MODULES))
        for purpose, names in _PURPOSES.items():
            commands = ((name, self.get_command(ctx, name)) for name in names)
            rows = [(name.ljust(width), each.get_short_help_str(200)) for name, each in commands]
            with formatter.section(purpose):
                formatter.write_dl(rows)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command is not None:
            _check_repeated_options(command, rest, ctx)
        return name, command, rest


def _check_repeated_options(
    command: click.Command, arguments: list[str], parent: click.Context
) -> None:
    """Refuse or warn of an option that takes one value and is given several.

    click keeps only the last value, so the arguments are parsed again by a copy of the command that
    keeps them all.
    """
    probe = copy.copy(command)
    probe.params = [copy.copy(each) for each in command.params]
    singles = [
        each
        for each in probe.params
        if isinstance(each, click.Option) and not (each.multiple or each.is_flag or each.count)
    ]
    for option in singles:
        option.multiple = True
    context = click.Context(probe, parent, resilient_parsing=True, **command.context_settings)
    given, _, _ = probe.make_parser(context).parse_args(list(arguments))
    for option in singles:
        values = list(dict.fromkeys(given.get(option.name or "", [])))
        if len(values) > 1:
            both = " and ".join(map(quoted, values[:2]))
            message = f"{option.opts[0]} takes one value, but is given {both}"
            if option.opts[0] in _SINGLE_QUESTIONS:
                raise click.UsageError(message)
            warnings.warn(f"{message}; the last one counts", stacklevel=1)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="exacttst")
def _exacttst() -> None:
    """The exact trade-off between delay and false alarms in tracking a stopping time.

    Use solve for the exact curve at a short horizon, bounds for proven bounds at a long one, and
    parametric for formulas in a parameter.

    MODEL is a TOML or JSON file, or the name of an example. Exit status: 0 done or agreed, 1 a
    claim is wrong, 2 bad input or a limit.
    """


def _say(message: object, *details: object) -> None:
    """Print a message on standard error. `details` lets this serve as `warnings.showwarning`."""
    with suppress(OSError):  # The exit status must be right even if nobody can be told.
        print(f"exacttst: {printable(str(message))}", file=sys.stderr)


def _run(arguments: list[str]) -> int:
    with warnings.catch_warnings(), process.termination_as_interrupt():
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.showwarning = _say  # type: ignore[assignment]
        try:
            with _exacttst.make_context("exacttst", arguments or ["--help"]) as context:
                status = _exacttst.invoke(context)
        except click.exceptions.Exit as done:
            status = done.exit_code
        sys.stdout.flush()
    return int(status or 0)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status.

    Status 1 is kept for the verdict that a claim is wrong, so no failure ever gives it.
    """
    process.prepare_streams()
    try:
        return _run(list(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    except BrokenPipeError:
        return 141
    except click.ClickException as error:
        _say(" ".join(error.format_message().split()))
    except (ExactTSTError, OSError) as error:
        _say(error)
    except MemoryError:
        _say("the machine ran out of memory")
    except Exception as error:
        if sys.flags.dev_mode:
            traceback.print_exc()
        _say(f"unexpected {type(error).__name__}: {error} (PYTHONDEVMODE=1 shows where)")
    finally:
        process.settle_streams()
    return 2
