"""The commands `evaluate` and `simulate`."""

import math
from typing import IO, TYPE_CHECKING, Any

import click
from gmpy2 import mpq

from exacttst.analysis.optimum import Span, excess_in_words, least_delay
from exacttst.bounding.gaps import valid_gap
from exacttst.cli import options
from exacttst.cli.choosing import chooses_rule, chosen_rule
from exacttst.display import decimal, exact
from exacttst.errors import InputError, located
from exacttst.model.numbers import number
from exacttst.model.problem import Problem, title
from exacttst.report import records, rulefile, tables
from exacttst.results import evaluation
from exacttst.results.rule import Mixture, Rule

if TYPE_CHECKING:
    from exacttst.analysis.simulation import Estimate, Simulation

_ESTIMATE_GAP = "1e-3"


@click.command()
@options.takes_problem
@click.argument("rule_file", metavar="RULE")
@options.gap("How close the bounds on the least delay must be.  [default: 1e-4]")
@options.limit("max_states")
@options.limit("max_nodes")
@options.limit("max_file_size")
@options.formats("text", "json")
def evaluate(
    problem: Problem, rule_file: str, gap: str | None, form: str, output: str | None
) -> None:
    """Score a rule exactly, and set it beside the best one.

    RULE is a [stop] table that reads Y, or a saved rule.
    """
    rule = rulefile.load_rule(rule_file)
    if not problem.symbols:
        raise InputError(
            f"{problem.name}: an exact score needs a finite alphabet; `simulate MODEL --rule RULE` "
            "estimates it, and sets it against `bounds`"
        )
    if gap is not None:
        valid_gap(gap)
    with options.showing_progress():
        with located(f"{rule_file} on {problem.name}"):
            alpha, delay = evaluation.evaluate(problem, rule)
        lower, upper = least_delay(problem, alpha, gap)
    optimum = Span(lower, min(upper, delay))  # The rule itself shows that its delay can be had.
    with options.opened(output) as out:
        if form == "json":
            fields = {"alpha": exact(alpha), "delay": exact(delay), "optimum": _stored(optimum)}
            records.write_json(out, records.document(problem, **fields))
            return
        out.write(f"{title(problem)}: {rule_file}\n\n")
        rows = [
            ("false-alarm probability", _number_text(alpha)),
            ("delay", _number_text(delay)),
            ("least delay at that α", _optimum_text(optimum)),
        ]
        tables.write_table(out, ("", "value"), rows)
        out.write("\n")
        tables.write_words(out, excess_in_words(Span(delay, delay), optimum))


def _stored(optimum: Span) -> dict[str, str]:
    return {"lower": exact(optimum.lower), "upper": exact(optimum.upper)}


def _number_text(value: mpq | float) -> str:
    """The fraction too, if it is short."""
    whole, rounded = exact(value), decimal(value, 12)
    if value == math.inf or number(rounded) == value:
        return rounded
    return f"{whole} ≈ {rounded}" if len(whole) <= 36 else f"≈ {rounded}"


def _optimum_text(optimum: Span) -> str:
    if optimum.lower == optimum.upper:
        return _number_text(optimum.lower)
    lower, upper = decimal(optimum.lower, 12, up=False), decimal(optimum.upper, 12, up=True)
    return f"{lower} to {upper} (proven bounds)"


@click.command()
@options.takes_problem
@chooses_rule
@click.option("--rule", "rule_file", metavar="FILE", help="A [stop] table or a saved rule.")
@click.option(
    "--runs", type=click.IntRange(min=2), help="[default: 100,000 for an exact rule, else 20,000]"
)
@options.seed
@options.limit("max_file_size")
@options.formats("text", "json")
def simulate(
    problem: Problem,
    rule_file: str | None,
    gap: str | None,
    runs: int | None,
    seed: int,
    form: str,
    output: str | None,
    **choice: Any,
) -> None:
    """Score a rule on random X and Y.

    The estimates stand beside the exact values or the proven bounds. A --rule is also set against
    the best one, if Y is a measurement or a count, or if --gap is given.
    """
    from exacttst.analysis import simulation  # It needs SciPy, which is slow to start.

    options.at_most_one(
        rule=rule_file, alpha=choice["alpha"], step=choice["step"], **{"lambda": choice["lam"]}
    )
    if gap is not None:
        valid_gap(gap)
    optimum = None
    with options.showing_progress():
        rule = (
            rulefile.load_rule(rule_file) if rule_file else chosen_rule(problem, gap=gap, **choice)
        )
        runs = runs or (100_000 if isinstance(rule, Rule) else 20_000)
        result = simulation.simulate(problem, rule, runs=runs, seed=seed)
        if rule_file and (gap is not None or not problem.symbols):
            optimum = _optimum_around(problem, result.alpha, gap or _ESTIMATE_GAP)
    promised = rule if isinstance(rule, Mixture) and rule.problem == problem else None

    with options.opened(output) as out:
        if form == "json":
            fields: dict[str, object] = {
                "runs": runs,
                "seed": seed,
                "confidence": simulation.CONFIDENCE,
                "alpha": _stored_estimate(result.alpha),
                "delay": _stored_estimate(result.delay),
            }
            if optimum:
                fields["optimum"] = _stored(optimum)
            records.write_json(out, records.document(problem, **fields))
        else:
            out.write(f"{title(problem)}: {runs:,} runs, seed {seed}\n\n")
            _write_estimates(out, result, promised)
            if optimum:
                _write_comparison(out, result, optimum)


def _optimum_around(problem: Problem, alpha: "Estimate", gap: str) -> Span:
    """d at the rule's α, as far as that is known. It falls, so the ends change places."""
    if isinstance(alpha.exact, mpq):
        return least_delay(problem, alpha.exact, gap)
    low, high = number(decimal(alpha.low, up=False)), number(decimal(alpha.high, up=True))
    return Span(least_delay(problem, high, gap).lower, least_delay(problem, low, gap).upper)


def _stored_estimate(estimate: "Estimate") -> dict[str, object]:
    return estimate._asdict() | {"exact": None if estimate.exact is None else exact(estimate.exact)}


def _write_estimates(out: IO[str], result: "Simulation", promised: Mixture | None) -> None:
    header = ["", "estimate", "99% interval"]
    rows = [
        [name, f"{estimate.value:.6g}", f"{estimate.low:.6g} to {estimate.high:.6g}"]
        for name, estimate in (("alpha", result.alpha), ("delay", result.delay))
    ]
    alphas, delays = rows
    if result.alpha.exact is not None and result.delay.exact is not None:
        header.append("exact ≈")
        alphas.append(decimal(result.alpha.exact))
        delays.append(decimal(result.delay.exact))
    elif promised:
        header.append("proven at most")
        alphas.append(decimal(promised.alpha, up=True))
        delays.append(decimal(promised.delay, up=True))
    tables.write_table(out, header, rows)


def _write_comparison(out: IO[str], result: "Simulation", optimum: Span) -> None:
    delay = result.delay
    ends = f"{decimal(optimum.lower, up=False)} to {decimal(optimum.upper, up=True)}"
    if delay.exact is None:
        least, span = "If both intervals hold, the least delay", Span(delay.low, delay.high)
    else:
        least, span = "The least delay", Span(delay.exact, delay.exact)
    out.write("\n")
    tables.write_words(out, f"{least} at the rule's α is {ends}.")
    tables.write_words(out, excess_in_words(span, optimum))
