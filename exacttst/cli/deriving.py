"""The commands `parametric` and `formula`."""

from collections.abc import Callable
from typing import Any

import click

from exacttst.cli import options
from exacttst.errors import InputError, located
from exacttst.model.numbers import number
from exacttst.model.problem import Problem
from exacttst.parametric.horizons import formula_in_horizon
from exacttst.parametric.local import solve_locally
from exacttst.parametric.piecewise import joined
from exacttst.parametric.regions import delay_pieces, lam_pieces, solve_regions
from exacttst.report import formulas, latex


@click.command()
@options.takes_problem
@click.option("--vary", multiple=True, required=True, metavar="NAME", help="A parameter to keep.")
@click.option("--at", metavar="VALUE", help="Only the region around this value.")
@click.option("--step", type=int, metavar="M", help="Only this step's λ, piecewise.")
@click.option("--alpha", metavar="A", help="Only d(α), piecewise.")
@options.limit("max_size")
@options.formats("text", "json", "latex")
def parametric(
    problem: Problem,
    vary: tuple[str, ...],
    at: str | None,
    step: int | None,
    alpha: str | None,
    form: str,
    output: str | None,
) -> None:
    """Derive the steps as formulas, with exactly where they hold.

    One --vary splits its whole range into regions. Several give the formulas around the model's
    values, and the inequalities that those need.
    """
    options.at_most_one(step=step, alpha=alpha)
    if vary[1:] and (at, step, alpha) != (None, None, None):
        raise InputError("--at, --step and --alpha need a single --vary; --set chooses the values")
    writers: dict[str, Callable[[], Any]]
    with options.showing_progress(), located(problem.name):
        if vary[1:]:
            local = solve_locally(problem, vary)
            writers = {
                "text": lambda: formulas.local_text(local),
                "json": lambda: formulas.local_fields(local),
                "latex": lambda: formulas.local_latex(local),
            }
        elif step is None and alpha is None:
            curve = solve_regions(problem, vary[0], _value(at, vary[0]))
            writers = {
                "text": lambda: formulas.regions_text(curve),
                "json": lambda: formulas.regions_fields(curve),
                "latex": lambda: formulas.regions_latex(curve),
            }
        else:
            curve = solve_regions(problem, vary[0], _value(at, vary[0]))
            raw = delay_pieces(curve, alpha) if step is None else lam_pieces(curve, step)
            pieces, over = joined(raw, curve._line), curve._line.field
            label = f"d({number(alpha)})" if step is None else f"λ{step}"
            math = label if step is None else rf"\lambda_{{{step}}}"
            writers = {
                "text": lambda: formulas.pieces_text(label, pieces, over),
                "json": lambda: {"quantity": label} | formulas.pieces_fields(pieces, over),
                "latex": lambda: formulas.pieces_latex(math, pieces, over),
            }
    options.write_result(problem, writers[form](), output)


def _value(at: str | None, name: str) -> str | None:
    """Both `--at 1/10` and `--at p=1/10`."""
    return at and options.assignments([at if "=" in at else f"{name}={at}"], "--at").get(name, at)


@click.command()
@options.takes_problem
@click.argument("quantity")
@click.option("--vary", multiple=True, metavar="NAME", help="A parameter to keep as a symbol.")
@click.option("--max-horizon", type=click.IntRange(min=1), default=20, show_default=True)
@options.limit("max_size")
@options.formats("text", "json", "latex")
def formula(
    problem: Problem,
    quantity: str,
    vary: tuple[str, ...],
    max_horizon: int,
    form: str,
    output: str | None,
) -> None:
    """Conjecture a closed form in κ for a QUANTITY: lambda1, alpha2, delay3, d(0) and the like."""
    with options.showing_progress(), located(problem.name):
        found = formula_in_horizon(problem, quantity, vary, max_horizon=max_horizon)
    if form == "json":
        text = None if found.expr is None else "inf" if found.expr.is_infinite else str(found.expr)
        fields = {"quantity": quantity, "conjecture": text, "message": found.message}
        options.write_result(
            problem, fields | {"fitted": found.fitted, "checked": found.checked}, output
        )
    elif form == "latex":
        lines = [latex.comment(line).rstrip() for line in found.message.splitlines()]
        shown = [] if found.expr is None else [rf"\[ {latex.formula(found.expr)} \]"]
        options.write_result(problem, lines + shown, output)
    else:
        options.write_result(problem, [found.message], output)
