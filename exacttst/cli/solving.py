"""The commands `examples` and `solve`."""

import math
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

import click

from exacttst.cli import options
from exacttst.display import exact, history_text
from exacttst.engine.growth import TooManyBeliefs
from exacttst.errors import InputError, choices, located, quoted
from exacttst.formats import records
from exacttst.latex.export import to_latex
from exacttst.latex.tables import comment, point_table
from exacttst.model import loading
from exacttst.model.numbers import Multiplier, is_infinity, multiplier, number
from exacttst.model.problem import NeedsBounds, Problem, title
from exacttst.model.tails import mostly_cut_off
from exacttst.report import tables
from exacttst.results import curve as solver
from exacttst.results.curve import Curve
from exacttst.results.steps import by_column, step_record
from exacttst.rules.exact import Rule

_Point = dict[str, Multiplier]


class _Style(NamedTuple):
    """The flags that shape the output."""

    form: str
    decimal: bool
    ties: bool
    rows: int


@click.command()
@click.argument("name", required=False)
@options.output
def examples(name: str | None, output: str | None) -> None:
    """List the bundled models, or print one to start from."""
    bundled = loading.examples()
    if name is not None and name not in bundled:
        raise InputError(f"there is no example {quoted(name)}; {choices(name, bundled)}")
    with options.opened(output) as out:
        if name is None:
            summaries = {each: text.splitlines()[0].lstrip("# ") for each, text in bundled.items()}
            tables.write_glossary(out, ("name", "model"), summaries)
        else:
            out.write(bundled[name])


@click.command()
@options.takes_problem
@options.alpha
@options.lam
@click.option("--delay", metavar="D", help="A delay.")
@click.option("--ties", is_flag=True, help="Name some of the subtrees that each step removes.")
@click.option("--rows", type=click.IntRange(min=2), default=40, help="The most rows of a table.")
@click.option(
    "--decimal", is_flag=True, help="Print decimals; in CSV and JSON, add _float columns."
)
@options.formats("text", "json", "csv", "latex")
def solve(
    problem: Problem,
    alpha: str | None,
    lam: str | None,
    delay: str | None,
    ties: bool,
    rows: int,
    decimal: bool,
    form: str,
    output: str | None,
) -> None:
    """Compute the steps (λ, α, delay) of the curve d(α).

    With --alpha, --lambda or --delay, compute just that point of it.
    """
    options.at_most_one(alpha=alpha, delay=delay, ties=ties or None, **{"lambda": lam})
    style = _Style(form, decimal, ties, rows)
    with options.opened(output) as out:
        with options.showing_progress(), naming_bounds(), located(problem.name):
            result = _point(problem, alpha, lam, delay) or solver.solve(problem)
        if isinstance(result, Curve):
            _write_curve(out, result, style)
        else:
            _write_point(out, problem, result, style)
        if form == "text":
            tables.write_timeout_note(out, problem, mostly_cut_off(problem))


@contextmanager
def naming_bounds() -> Iterator[None]:
    """If the exact method is refused, add the `bounds` command that asks the same question."""
    try:
        yield
    except (NeedsBounds, TooManyBeliefs) as error:
        error.args = (f"{error}; run: {_bounds_command(click.get_current_context())}",)
        raise


def _bounds_command(context: click.Context) -> str:
    """Return the `bounds` command line with the model and the flags of the running command."""
    given = context.params
    words = ["exacttst", "bounds", given["model"]]
    if given["horizon"] is not None:
        words += ["--horizon", given["horizon"]]
    for setting in given["settings"]:
        words += ["--set", setting]
    if context.meta["normalize"]:
        words.append("--normalize")
    if given.get("alpha") is not None:
        words += ["--alpha", given["alpha"]]
    if given.get("lam") is not None and not is_infinity(given["lam"]):  # `bounds` refuses λ = ∞.
        words += ["--lambda", given["lam"]]
    return shlex.join(words)


def _point(
    problem: Problem, alpha: str | None, lam: str | None, delay: str | None
) -> _Point | None:
    """Return the point that one of these flags asks for, or None if none of them is given."""
    if alpha is not None:
        return {"alpha": number(alpha, "alpha"), "delay": solver.optimal_rule(problem, alpha).delay}
    if lam is not None:
        price = multiplier(lam)
        rule = solver.optimal_rule(problem, lam=price)
        cost = _cost_or_limit(rule, price)
        return {"lambda": price, "alpha": rule.alpha, "delay": rule.delay, "cost": cost}
    if delay is not None:
        curve = solver.solve(problem)
        least = curve.alpha(delay)
        return {"alpha": least, "delay": curve.delay(least)}
    return None


def _cost_or_limit(rule: Rule, lam: Multiplier) -> Multiplier:
    """Return the rule's cost J_λ or, at λ = ∞, its limit."""
    if lam != math.inf:
        return rule.cost(lam)
    return math.inf if rule.alpha > 0 else rule.delay


def _write_point(out: IO[str], problem: Problem, point: _Point, style: _Style) -> None:
    cells: dict[str, object] = {name: exact(value) for name, value in point.items()}
    if style.decimal:
        cells |= records.floats(point, style.form)
    if style.form == "json":
        records.write_json(out, records.document(problem, **cells))
    elif style.form == "csv":
        records.write_csv(out, [cells])
    elif style.form == "latex":
        out.write(point_table(point, decimal=style.decimal))
    else:
        tables.write_words(out, title(problem))
        out.write("\n")
        tables.write_point(out, point, rounded=style.decimal)


def _write_curve(out: IO[str], curve: Curve, style: _Style) -> None:
    if style.form == "json":
        records.write_json(out, records.document(curve.problem, steps=_records(curve, style)))
    elif style.form == "csv":
        records.write_csv(out, _records(curve, style))
    elif style.form == "latex":
        out.write(comment(title(curve.problem)))
        out.write(to_latex(curve, rows=style.rows, decimal=style.decimal))
    else:
        tables.write_curve(out, curve, most=style.rows, examples=style.ties, rounded=style.decimal)


def _records(curve: Curve, style: _Style) -> Iterator[dict[str, object]]:
    for step in curve.steps:
        record = step_record(step)
        if style.decimal:
            record |= records.floats(by_column(step), style.form)
        if style.ties:
            count, roots = curve.pruned(step.m)
            cell = records.inert(", ".join(map(history_text, roots)))
            record["subtrees"] = exact(count)
            record["examples"] = roots if style.form == "json" else cell
        yield record
