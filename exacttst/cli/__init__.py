"""The command line: thin commands, and one place that turns failures into exit statuses."""

import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

import click

from exacttst.display import printable
from exacttst.errors import ExactTSTError, choices, quoted

_MODULES = {
    "examples": "solving",
    "solve": "solving",
    "inspect": "inspecting",
    "rule": "rules",
    "detect": "rules",
    "simulate": "rules",
    "plot": "rules",
    "sweep": "sweeping",
    "parametric": "deriving",
    "formula": "deriving",
    "verify": "checking",
    "compare": "checking",
    "vectors": "checking",
    "fuzz": "checking",
}


class _LazyGroup(click.Group):
    """Imports a command when it is used, so that `solve` does not wait for SymPy or networkx."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            raise click.UsageError(
                f"unknown command {quoted(cmd_name)}; {choices(cmd_name, _MODULES)}"
            )
        module = importlib.import_module(f"exacttst.cli.{_MODULES[cmd_name]}")
        command: click.Command = getattr(module, cmd_name)
        return command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="exacttst")
def _exacttst() -> None:
    """The exact trade-off between delay and false alarms in tracking a stopping time.

    MODEL is a TOML or JSON file, or the name of an example. Exit status: 0 done or agreed, 1 a
    claim is wrong, 2 bad input or a limit.
    """


def _say(message: object, *details: object) -> None:
    print(f"exacttst: {printable(str(message))}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.showwarning = _say  # type: ignore[assignment]
            given = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
            with _exacttst.make_context("exacttst", given) as context:
                status = _exacttst.invoke(context)
            sys.stdout.flush()
        return int(status or 0)
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.ClickException as error:
        _say(" ".join(error.format_message().split()))
    except ExactTSTError as error:
        _say(error)
    except MemoryError:
        _say("the machine ran out of memory")
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    except OSError as error:
        # Python flushes standard output once more as it exits; let that succeed.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 141
        _say(error)
    return 2
