"""The command `plot`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from exacttst.cli import options
from exacttst.cli.choosing import Method, chooses_rule, chosen_rule, method_of
from exacttst.errors import InputError, located
from exacttst.files import writing
from exacttst.formats.rulefile import load_rule
from exacttst.model.problem import Problem
from exacttst.optimum import best_curve
from exacttst.results.curve import Curve, solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Flags(NamedTuple):
    """The flags that one kind of picture needs, and the others that it takes."""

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

    The kinds are the curve, or a band around it if it is out of reach or --gap is given; the tree
    of a --step; a rule's stop and wait regions; λ against --vary; and the map of two parameters.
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

    gap, method = choice["gap"], None
    with options.showing_progress():
        if kind == "curve":
            rules = {name: load_rule(name) for name in rule_files}
            with located(problem.name):
                curve = best_curve(problem, gap)
            figure = pictures.curve(curve, log=log, rules=rules)
            method = Method("curve", isinstance(curve, Curve), gap is not None)
        elif kind == "tree":
            figure = pictures.tree(solve(problem), choice["step"])
        elif kind == "regions":
            rule = chosen_rule(problem, **choice)
            figure, method = pictures.regions(rule), method_of(rule, gap)
        else:
            figure = _draw_formulas(
                problem, kind, list(dict.fromkeys(vary)), choice["step"], last_step
            )
    with writing(output, binary=True) as file:
        figure.savefig(file, format=form, dpi=150)
    if method:
        method.tell(form, output)


def _check_flags(kind: str, given: set[str]) -> None:
    needed, optional = _KINDS[kind]
    if missing := set(needed) - given:
        raise InputError(f"--kind {kind} needs --{min(missing)}")
    if extra := given.difference(needed, optional):
        raise InputError(f"--kind {kind} does not take --{min(extra)}")


def _draw_formulas(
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
