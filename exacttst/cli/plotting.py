"""The command `plot`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from exacttst.cli import options
from exacttst.cli.choosing import chooses_rule, chosen_rule, suggesting_gap
from exacttst.errors import InputError, located
from exacttst.files import writing
from exacttst.model.problem import Problem
from exacttst.report.rulefile import load_rule
from exacttst.results.curve import solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Flags(NamedTuple):
    needed: tuple[str, ...]
    optional: tuple[str, ...]


_KINDS = {
    "curve": _Flags((), ("log", "gap", "rule")),
    "tree": _Flags(("step",), ()),
    "regions": _Flags((), ("alpha", "lambda", "step", "gap")),
    "parametric": _Flags(("vary",), ("step", "last-step")),
    "map": _Flags(("vary",), ("step", "last-step")),
}


@click.command()
@options.takes_problem
@click.option("--kind", type=click.Choice(list(_KINDS)), default="curve", show_default=True)
@chooses_rule
@click.option("--log", is_flag=True, help="A logarithmic α axis, for the curve.")
@click.option("--rule", "rule_files", multiple=True, metavar="FILE", help="A rule to mark.")
@click.option("--vary", multiple=True, metavar="NAME", help="A parameter; a map takes two.")
@click.option("--last-step", type=click.IntRange(min=0), metavar="M", help="Only steps 0 to M.")
@options.limit("max_size")
@options.limit("max_states")
@options.limit("max_file_size")
@click.option("--output", "-o", required=True, metavar="FILE", help="A .png, .svg or .pdf file.")
def plot(
    problem: Problem,
    kind: str,
    log: bool,
    rule_files: tuple[str, ...],
    vary: tuple[str, ...],
    last_step: int | None,
    output: str,
    **choice: Any,
) -> None:
    """Draw the curve, a rule or formulas.

    The kinds are the curve, or with --gap the band around it; the tree of a --step; a rule's stop
    and wait regions; λ against --vary; and the map of two parameters.
    """
    from exacttst import plot as pictures

    if (form := Path(output).suffix.lower().lstrip(".")) not in ("png", "svg", "pdf"):
        raise InputError(f"{output}: a picture's file must end in .png, .svg or .pdf")
    flags = {
        "alpha": choice["alpha"],
        "lambda": choice["lam"],
        "step": choice["step"],
        "gap": choice["gap"],
        "log": log or None,
        "rule": rule_files or None,
        "vary": vary or None,
        "last-step": last_step,
    }
    _check_flags(kind, {name for name, value in flags.items() if value is not None})

    with options.showing_progress():
        if kind == "curve":
            figure = _curve(problem, choice["gap"], log, rule_files)
        elif kind == "tree":
            figure = pictures.tree(solve(problem), choice["step"])
        elif kind == "regions":
            figure = pictures.regions(chosen_rule(problem, **choice))
        else:
            figure = _formulas(problem, kind, list(dict.fromkeys(vary)), choice["step"], last_step)
    with writing(output, binary=True) as file:
        figure.savefig(file, format=form, dpi=150)


def _check_flags(kind: str, given: set[str]) -> None:
    needed, optional = _KINDS[kind]
    if missing := set(needed) - given:
        raise InputError(f"--kind {kind} needs --{min(missing)}")
    if extra := given.difference(needed, optional):
        raise InputError(f"--kind {kind} does not take --{min(extra)}")


def _curve(problem: Problem, gap: str | None, log: bool, rule_files: tuple[str, ...]) -> "Figure":
    from exacttst import plot as pictures
    from exacttst.bounding.solving import bounds

    rules = {name: load_rule(name) for name in rule_files}
    if gap is not None:
        with located(problem.name):
            band = bounds(problem, gap=gap)
        return pictures.curve(band, log=log, rules=rules)
    with located(problem.name), suggesting_gap("1e-2"):
        curve = solve(problem)
    return pictures.curve(curve, log=log, rules=rules)


def _formulas(
    problem: Problem, kind: str, names: list[str], step: int | None, last_step: int | None
) -> "Figure":
    from exacttst import plot as pictures
    from exacttst.parametric.solving import parameter_map, solve_parametric

    if last_step is None and step is not None and step >= 0:
        last_step = step
    if kind == "map":
        return pictures.parameter_map(parameter_map(problem, names, last_step=last_step))
    if len(names) > 1:
        raise InputError("--kind parametric takes one --vary; --kind map takes two")
    return pictures.parametric(solve_parametric(problem, names[0], last_step=last_step), step)
