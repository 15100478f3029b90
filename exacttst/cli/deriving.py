"""The commands `parametric` and `formula`."""

from collections.abc import Iterable
from typing import TypeAlias

import click

from exacttst.cli import options
from exacttst.errors import InputError, located
from exacttst.latex import papers, statements
from exacttst.model.problem import Problem
from exacttst.parametric.curve import ParametricCurve, delay_pieces, lam_pieces
from exacttst.parametric.horizon.formulas import formula_in_horizon
from exacttst.parametric.local import LocalFormulas
from exacttst.parametric.maps import ParameterMap
from exacttst.parametric.solving import parameter_map, solve_parametric
from exacttst.parametric.steps import Layout, require_step
from exacttst.report import formulas

Content: TypeAlias = formulas.Fields | Iterable[str]


@click.command()
@options.takes_problem
@click.option("--vary", multiple=True, required=True, metavar="NAME", help="A parameter to keep.")
@click.option("--map", "whole_plane", is_flag=True, help="Every region of two parameters.")
@click.option("--at", metavar="VALUE", help="Only the region around this value.")
@click.option(
    "--last-step", type=int, metavar="M", help="Only the steps 0 to M, and their regions."
)
@click.option("--step", type=int, metavar="M", help="Only this step's λ.")
@click.option("--alpha", metavar="A", help="Only d(α), piecewise.")
@click.option("--lambda-only", is_flag=True, help="Leave α and the delay out of text and LaTeX.")
@options.limit("max_size")
@options.limit("max_work")
@options.formats("text", "json", "latex")
def parametric(
    problem: Problem,
    vary: tuple[str, ...],
    whole_plane: bool,
    at: str | None,
    last_step: int | None,
    step: int | None,
    alpha: str | None,
    lambda_only: bool,
    form: str,
    output: str | None,
) -> None:
    """Derive the steps as formulas, with exactly where they hold.

    One --vary splits its whole range into regions. Several give the formulas around the model's
    values, and the inequalities that those need; two with --map give every region of their plane.
    --last-step and --step reach far longer horizons.
    """
    options.at_most_one(step=step, alpha=alpha)
    options.at_most_one(alpha=alpha, **{"lambda-only": lambda_only or None})
    if len(vary) > 1 and (at, alpha) != (None, None):
        raise InputError("--at and --alpha need a single --vary; --set chooses the values")
    if step is not None:
        if last_step is not None and last_step < step:
            raise InputError(f"--step {step} comes after --last-step {last_step}")
        last_step = step
    layout = Layout(lambda_only=lambda_only, step=step)
    with options.showing_progress(), located(problem.name):
        if whole_plane:
            content = _map(parameter_map(problem, vary, last_step=last_step), layout, form)
        elif len(vary) > 1:
            content = _local(solve_parametric(problem, vary, last_step=last_step), layout, form)
        else:
            curve = solve_parametric(problem, vary[0], at=_value(at, vary[0]), last_step=last_step)
            if step is None and alpha is None:
                content = _regions(curve, layout, form)
            else:
                content = _pieces(curve, step, alpha, form)
    options.write_result(problem, content, output)


def _value(at: str | None, name: str) -> str | None:
    """Return the value of `--at`, which may be written as 1/10 or as p=1/10."""
    return at and options.assignments([at if "=" in at else f"{name}={at}"], "--at").get(name, at)


def _regions(curve: ParametricCurve, layout: Layout, form: str) -> Content:
    if form == "json":
        return formulas.regions_fields(curve)
    write = papers.regions if form == "latex" else formulas.regions_text
    return write(curve, layout)


def _pieces(curve: ParametricCurve, step: int | None, alpha: str | None, form: str) -> Content:
    found = delay_pieces(curve, alpha) if step is None else lam_pieces(curve, step)
    if form == "json":
        return formulas.pieces_fields(found)
    return papers.pieces(found) if form == "latex" else formulas.pieces_text(found)


def _local(found: LocalFormulas, layout: Layout, form: str) -> Content:
    if layout.step is not None:
        require_step(layout.step, [found])
    if form == "json":
        return formulas.local_fields(found)
    write = papers.local if form == "latex" else formulas.local_text
    return write(found, layout)


def _map(found: ParameterMap, layout: Layout, form: str) -> Content:
    if layout.step is not None:
        require_step(layout.step, found.regions)
    if form == "json":
        return formulas.map_fields(found)
    write = papers.parameter_map if form == "latex" else formulas.map_text
    return write(found, layout)


@click.command()
@options.takes_problem
@click.argument("quantity")
@click.option("--vary", multiple=True, metavar="NAME", help="A parameter to keep as a symbol.")
@click.option(
    "--max-horizon",
    type=click.IntRange(min=1),
    default=20,
    show_default=True,
    help="The last horizon to which a conjecture is fitted.",
)
@options.limit("max_size")
@options.limit("max_work")
@options.formats("text", "json", "latex")
def formula(
    problem: Problem,
    quantity: str,
    vary: tuple[str, ...],
    max_horizon: int,
    form: str,
    output: str | None,
) -> None:
    """Prove, or else conjecture, a closed form in κ.

    QUANTITY is lambda1, alpha2, delay3, d(0) or the like. The first finite λ and d(0) can be proved
    for every horizon, with the values of the varied parameters for which they hold. The JSON
    carries the proof, which verify checks.
    """
    with options.showing_progress(), located(problem.name):
        found = formula_in_horizon(problem, quantity, vary, max_horizon=max_horizon)
    content: Content
    if form == "json":
        content = formulas.conjecture_fields(found)
    elif form == "latex":
        content = statements.statement(found)
    else:
        content = [found.message]
    options.write_result(problem, content, output)
