"""The commands `rule`, `detect`, `simulate` and `plot`."""

import re
import sys
from pathlib import Path
from typing import Any

import click

from exacttst.analysis import simulation
from exacttst.cli import options
from exacttst.display import decimal, exact
from exacttst.errors import InputError, located
from exacttst.files import writing
from exacttst.model.problem import Problem, title
from exacttst.report import records, rulefile, tables, trees
from exacttst.results.curve import optimal_rule, solve
from exacttst.results.rule import Rule, describe


def _chooses_rule(command: options.Command) -> options.Command:
    step = click.option("--step", type=int, metavar="M", help="A step of the curve.")
    return options.alpha(options.lam(step(command)))


def _chosen(problem: Problem, alpha: str | None, lam: str | None, step: int | None) -> Rule:
    if sum(each is not None for each in (alpha, lam, step)) != 1:
        raise InputError("choose a rule with exactly one of --alpha, --lambda and --step")
    with located(problem.name):
        if step is None:
            return optimal_rule(problem, alpha, lam=lam)
        return solve(problem).rule(step=step)


@click.command()
@options.takes_problem
@_chooses_rule
@options.limit("max_nodes")
@options.formats("text", "tree", "dot", "json")
def rule(problem: Problem, form: str, output: str | None, **choice: Any) -> None:
    """Show the optimal rule in words, as a tree or as DOT, or save it as JSON for `detect`."""
    with options.showing_progress():
        chosen = _chosen(problem, **choice)
    with options.opened(output) as out:
        if form == "json":
            rulefile.write_rule(out, chosen)
        elif form == "dot":
            out.write(trees.to_dot(chosen.tree()))
        elif form == "tree":
            out.writelines(f"{line}\n" for line in trees.tree_lines(chosen.tree()))
        else:
            out.write(f"{title(problem)}: {describe(chosen)}\n")


@click.command()
@click.argument("rule_file", metavar="RULE")
@click.option("--seed", type=int, help="Fixes the coin of a randomized rule.")
@options.limit("max_file_size")
def detect(rule_file: str, seed: int | None) -> None:
    """Read observations from standard input, and answer each with wait or stop.

    Give one a line, or several with spaces or commas between them.
    """
    loaded = rulefile.load_rule(rule_file)
    detector = loaded.detector(seed=seed)
    for raw in sys.stdin.buffer:
        line = raw.decode(errors="backslashreplace").lstrip("\ufeff").strip()
        for y in [line] if line in loaded.symbols else re.findall(r"[^\s,]+", line):
            stop = detector.observe(y)
            print(detector.time, "stop" if stop else "wait", flush=True)
            if stop:
                return


@click.command()
@options.takes_problem
@_chooses_rule
@click.option("--rule", "rule_file", metavar="FILE", help="A saved rule, for any model.")
@click.option("--runs", type=click.IntRange(min=2), default=100_000, show_default=True)
@options.seed
@options.limit("max_file_size")
@options.formats("text", "json")
def simulate(
    problem: Problem,
    rule_file: str | None,
    runs: int,
    seed: int,
    form: str,
    output: str | None,
    **choice: Any,
) -> None:
    """Run a rule's detector on random X and Y, and set the estimates beside the exact values."""
    options.at_most_one(rule=rule_file, **choice)
    with options.showing_progress():
        chosen = rulefile.load_rule(rule_file) if rule_file else _chosen(problem, **choice)
        result = simulation.simulate(problem, chosen, runs=runs, seed=seed)
    estimates = {"alpha": result.alpha, "delay": result.delay}
    with options.opened(output) as out:
        if form == "json":
            fields = {k: x._asdict() | {"exact": exact(x.exact)} for k, x in estimates.items()}
            about = {"runs": runs, "seed": seed, "confidence": simulation.CONFIDENCE}
            records.write_json(out, records.document(problem, **about, **fields))
            return
        out.write(f"{title(problem)}: {runs:,} runs, seed {seed}\n\n")
        rows = [
            (name, f"{x.value:.6g}", f"{x.low:.6g} to {x.high:.6g}", decimal(x.exact))
            for name, x in estimates.items()
        ]
        tables.write_table(out, ("", "estimate", "99% interval", "exact ≈"), rows)


@click.command()
@options.takes_problem
@click.option(
    "--kind",
    type=click.Choice(["curve", "tree", "regions", "parametric"]),
    default="curve",
    show_default=True,
)
@_chooses_rule
@click.option("--log", is_flag=True, help="A logarithmic α axis, for the curve.")
@click.option("--vary", metavar="NAME", help="The parameter, for --kind parametric.")
@options.limit("max_size")
@click.option("--output", "-o", required=True, metavar="FILE", help="A .png, .svg or .pdf file.")
def plot(
    problem: Problem, kind: str, log: bool, vary: str | None, output: str, **choice: Any
) -> None:
    """Draw the curve, the tree of a --step, a rule's stop and wait regions, or λ against --vary."""
    from exacttst import plot as pictures

    if (form := Path(output).suffix.lower().lstrip(".")) not in ("png", "svg", "pdf"):
        raise InputError(f"{output}: a picture's file must end in .png, .svg or .pdf")
    given = {name for name, value in (choice | {"vary": vary}).items() if value is not None}
    needed, optional = {
        "curve": (set(), {"log"}),
        "tree": ({"step"}, set()),
        "regions": (set(), set(choice)),
        "parametric": ({"vary"}, {"step"}),
    }[kind]
    if missing := needed - given:
        raise InputError(f"--kind {kind} needs --{missing.pop()}")
    if extra := (given | {"log"} if log else given) - needed - optional:
        raise InputError(f"--kind {kind} does not take --{min(extra).replace('lam', 'lambda')}")

    step = choice["step"]
    with options.showing_progress():
        if kind == "regions":
            figure = pictures.regions(_chosen(problem, **choice))
        elif kind == "parametric":
            from exacttst.parametric.regions import solve_regions

            figure = pictures.parametric(solve_regions(problem, str(vary)), step)
        elif kind == "tree":
            figure = pictures.tree(solve(problem), step)
        else:
            figure = pictures.curve(solve(problem), log=log)
    with writing(output, binary=True) as file:
        figure.savefig(file, format=form, dpi=150)
