"""The commands `evaluate` and `simulate`."""

import math
from typing import IO, TYPE_CHECKING, Any, TypeAlias

import click
from gmpy2 import mpq

from exacttst import optimum
from exacttst.analysis.excess import excess_in_words
from exacttst.arithmetic import Interval, exactly, interval_text
from exacttst.bounding.gaps import valid_gap
from exacttst.cli import options
from exacttst.cli.choosing import Method, chooses_rule, chosen_rule, method_of
from exacttst.display import decimal, exact
from exacttst.errors import InputError, located
from exacttst.formats import records, rulefile
from exacttst.model.numbers import number
from exacttst.model.problem import NeedsBounds, Problem, title
from exacttst.report import tables
from exacttst.rules.evaluation import Performance
from exacttst.rules.exact import Mixture, Rule, is_proven

if TYPE_CHECKING:
    from exacttst.analysis.simulation import Estimate, Simulation

_DelayInterval: TypeAlias = Interval[mpq | float]

_ESTIMATE_GAP = "1e-3"
"""The gap of the bounds beside a simulated rule. A finer one would be lost in the noise."""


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
    """Score a rule, and set it beside the best one.

    RULE is a [stop] table that reads Y, or a saved rule. The score is exact, or lies between proven
    bounds where the exact one is out of reach.
    """
    rule = rulefile.load_rule(rule_file)
    if gap is not None:
        valid_gap(gap)
    with options.showing_progress():
        try:
            with located(f"{rule_file} on {problem.name}"):
                score = optimum.evaluate(problem, rule)
        except NeedsBounds:
            raise InputError(
                f"{problem.name}: an exact score needs a finite alphabet; "
                "`simulate MODEL --rule RULE` estimates it, and sets it against `bounds`"
            ) from None
        if isinstance(score, Performance):
            alpha, delay = exactly(score.alpha), exactly(score.delay)
        else:
            alpha, delay = score
        lower, upper = optimum.least_delay(problem, alpha, gap)
    least = Interval(lower, min(upper, delay.upper))  # The rule shows that its delay can be had.
    method = Method("score", isinstance(score, Performance))
    with options.opened(output) as out:
        if form == "json":
            fields = {
                name: exact(ends.lower) if method.is_exact else _interval_record(ends)
                for name, ends in (("alpha", alpha), ("delay", delay))
            }
            records.write_json(
                out, records.document(problem, **fields, optimum=_interval_record(least))
            )
        else:
            out.write(f"{title(problem)}: {rule_file}\n\n")
            rows = [
                ("false-alarm probability", _value_text(alpha)),
                ("delay", _value_text(delay)),
                ("least delay at that α", _value_text(least)),
            ]
            tables.write_table(out, ("", "value"), rows)
            out.write("\n")
            tables.write_words(out, str(method))
            tables.write_words(out, excess_in_words(delay, least))
    method.tell(form, output)


def _interval_record(ends: _DelayInterval) -> dict[str, str]:
    return {"lower": exact(ends.lower), "upper": exact(ends.upper)}


def _number_text(value: mpq | float) -> str:
    """Write a number as a decimal. If that has to be rounded, a short fraction goes before it."""
    whole, rounded = exact(value), decimal(value, 12)
    if value == math.inf or number(rounded) == value:
        return rounded
    return f"{whole} ≈ {rounded}" if len(whole) <= 36 else f"≈ {rounded}"


def _value_text(ends: _DelayInterval) -> str:
    return _number_text(ends.lower) if ends.is_exact else f"{interval_text(ends)} (proven bounds)"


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
    least = method = None
    with options.showing_progress():
        if rule_file:
            rule = rulefile.load_rule(rule_file)
        else:
            rule = chosen = chosen_rule(problem, gap=gap, **choice)
            method = method_of(chosen, gap)
        runs = runs or (100_000 if isinstance(rule, Rule) else 20_000)
        result = simulation.simulate(problem, rule, runs=runs, seed=seed)
        if rule_file and (gap is not None or not problem.symbols):
            least = optimum.least_delay(problem, _likely_alpha(result.alpha), gap or _ESTIMATE_GAP)

    with options.opened(output) as out:
        if form == "json":
            fields: dict[str, object] = {
                "runs": runs,
                "seed": seed,
                "confidence": simulation.CONFIDENCE,
                "alpha": _estimate_record(result.alpha),
                "delay": _estimate_record(result.delay),
            }
            if least:
                fields["optimum"] = _interval_record(least)
            records.write_json(out, records.document(problem, **fields))
        else:
            out.write(f"{title(problem)}: {runs:,} runs, seed {seed}\n\n")
            own = rule if isinstance(rule, Mixture) and rule.problem == problem else None
            _write_estimates(out, result, own)
            if least:
                _write_comparison(out, result, least)
            if method:
                out.write("\n")
                tables.write_words(out, str(method))
    if method:
        method.tell(form, output)


def _likely_alpha(alpha: "Estimate") -> Interval:
    """Return the rule's α if it is known, and else its confidence interval in short numbers."""
    if isinstance(alpha.exact, mpq):
        return exactly(alpha.exact)
    return Interval(number(decimal(alpha.low, up=False)), number(decimal(alpha.high, up=True)))


def _estimate_record(estimate: "Estimate") -> dict[str, object]:
    return estimate._asdict() | {"exact": None if estimate.exact is None else exact(estimate.exact)}


def _write_estimates(out: IO[str], result: "Simulation", own: Mixture | None) -> None:
    """Write the estimates beside the exact values or, failing those, the rule's proven bounds.

    `own` is the rule if it was made for the problem that was simulated, and otherwise None.
    """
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
    elif own and is_proven(own):
        header.append("proven at most")
        alphas.append(decimal(own.alpha, up=True))
        delays.append(decimal(own.delay, up=True))
    tables.write_table(out, header, rows)


def _write_comparison(out: IO[str], result: "Simulation", least: _DelayInterval) -> None:
    """Say how the simulated delay compares with the least one at the rule's α."""
    delay = result.delay
    ends = f"{decimal(least.lower, up=False)} to {decimal(least.upper, up=True)}"
    span: _DelayInterval
    if delay.exact is None:
        subject, span = "If both intervals hold, the least delay", Interval(delay.low, delay.high)
    else:
        subject, span = "The least delay", exactly(delay.exact)
    out.write("\n")
    tables.write_words(out, f"{subject} at the rule's α is {ends}.")
    tables.write_words(out, excess_in_words(span, least))
