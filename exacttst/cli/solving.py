"""The commands `examples` and `solve`."""

from collections.abc import Iterator
from typing import IO, Any

import click

from exacttst.cli import options
from exacttst.display import decimal, exact, history_text
from exacttst.errors import InputError, choices, located, quoted
from exacttst.model import loading
from exacttst.model.numbers import Multiplier, multiplier, number
from exacttst.model.problem import Problem, title
from exacttst.report import latex, records, tables
from exacttst.results import curve as solver
from exacttst.results.curve import Curve
from exacttst.results.steps import step_record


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
            rows = [(each, text.partition("\n")[0].lstrip("# ")) for each, text in bundled.items()]
            tables.write_table(out, ("name", "model"), rows)
        else:
            out.write(bundled[name])


@click.command()
@options.takes_problem
@options.alpha
@options.lam
@click.option("--delay", metavar="D", help="A delay.")
@click.option("--ties", is_flag=True, help="Name some of the subtrees that each step removes.")
@click.option("--rows", type=click.IntRange(min=2), default=40, help="The most rows of a table.")
@options.formats("text", "json", "csv", "latex")
def solve(
    problem: Problem,
    alpha: str | None,
    lam: str | None,
    delay: str | None,
    ties: bool,
    rows: int,
    form: str,
    output: str | None,
) -> None:
    """Compute the steps (λ, α, delay) of the curve d(α).

    With --alpha, --lambda or --delay, compute just that point of it.
    """
    options.at_most_one(alpha=alpha, delay=delay, ties=ties or None, **{"lambda": lam})
    with options.opened(output) as out:
        with options.showing_progress(), located(problem.name):
            point = _point(problem, alpha, lam, delay)
            curve = None if point else solver.solve(problem)
        if curve is None:
            _write_point(out, problem, point, form)
        elif form == "text":
            tables.write_curve(out, curve, most=rows, examples=ties)
        elif form == "latex":
            out.write(latex.comment(title(problem)) + latex.to_latex(curve, rows=rows))
        elif form == "json":
            records.write_json(out, records.document(problem, steps=_records(curve, ties, form)))
        else:
            records.write_csv(out, _records(curve, ties, form))


def _point(
    problem: Problem, alpha: str | None, lam: str | None, delay: str | None
) -> dict[str, Multiplier]:
    if alpha is not None:
        return {"alpha": number(alpha, "alpha"), "delay": solver.optimal_rule(problem, alpha).delay}
    if lam is not None:
        rule = solver.optimal_rule(problem, lam=lam)
        return {"lambda": multiplier(lam), "alpha": rule.alpha, "delay": rule.delay}
    if delay is not None:
        curve = solver.solve(problem)
        return {"alpha": curve.alpha(delay), "delay": curve.delay(curve.alpha(delay))}
    return {}


def _write_point(out: IO[str], problem: Problem, point: dict[str, Multiplier], form: str) -> None:
    texts = {name: exact(value) for name, value in point.items()}
    if form == "json":
        records.write_json(out, records.document(problem, **texts))
    elif form == "csv":
        records.write_csv(out, [texts])
    elif form == "latex":
        out.write(latex.point_table(point))
    else:
        out.write(f"{title(problem)}\n\n")
        rows = [(name, decimal(value, 10), texts[name]) for name, value in point.items()]
        tables.write_table(out, ("", "≈", "exactly"), rows)


def _records(curve: Curve, ties: bool, form: str) -> Iterator[dict[str, Any]]:
    for step in curve.steps:
        record = step_record(step)
        if ties:
            count, roots = curve.pruned(step.m)
            cell = records.inert(", ".join(map(history_text, roots)))
            record |= {"subtrees": exact(count), "examples": roots if form == "json" else cell}
        yield record
