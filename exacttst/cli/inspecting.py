"""The command `inspect`."""

import math
from collections.abc import Iterator
from dataclasses import asdict

import click
from gmpy2 import mpq

from exacttst.analysis import inspection
from exacttst.analysis.bound import LowerBound
from exacttst.analysis.conditions import Check, is_permutation_invariant
from exacttst.analysis.inspection import CONDITIONS, Inspection
from exacttst.analysis.lookahead import lookahead_rule
from exacttst.cli import options
from exacttst.display import brief, decimal, ends, exact, is_short, readable
from exacttst.errors import located
from exacttst.model.numbers import number
from exacttst.model.problem import Problem, title
from exacttst.report import tables
from exacttst.results.curve import optimal_rule, solve

_STATEMENTS = {
    "iid": "The pairs (X, Y) are i.i.d.",
    "permutation_invariant": "S is permutation invariant",
    "change_point": "It is a change-point problem",
    "monotone": "The monotone condition holds",
    "lookahead_optimal": "Lookahead is optimal for every λ",
    "tree_permutation_invariant": "The step's tree is permutation invariant",
}


@click.command()
@options.takes_problem
@click.option("--lambda", "lam", metavar="L", help="Also give the lookahead rule's cost at this λ.")
@click.option("--step", type=int, metavar="M", help="Also check this step's tree for invariance.")
@options.limit("max_nodes")
@options.formats("text", "json")
def inspect(problem: Problem, lam: str | None, step: int | None, form: str, output: str) -> None:
    """Check the paper's conditions, and give its lower bound and the law of S."""
    costs = {}
    with options.showing_progress(), located(problem.name):
        found = inspection.inspect(problem)
        checks: dict[str, Check] = {name: getattr(found, name) for name in CONDITIONS}
        if step is not None:
            tree = solve(problem).rule(step=step)
            checks["tree_permutation_invariant"] = is_permutation_invariant(problem, tree)
        if lam is not None:
            price = number(lam, "lambda")
            ahead = lookahead_rule(problem, price).cost(price)
            best = optimal_rule(problem, lam=price).cost(price)
            costs = {"lambda": price, "cost": ahead, "optimum": best, "excess": ahead - best}
    if form == "json":
        options.write_result(problem, _fields(found, checks, costs), output)
        return
    with options.opened(output) as out:
        lines = list(_lines(found, checks, costs))
        if any("≈" in line for line in lines):
            lines.append("≈ marks a rounded number. --format json gives the exact values.")
        for line in lines:
            tables.write_words(out, line)


def _fields(
    found: Inspection, checks: dict[str, Check], costs: dict[str, mpq]
) -> dict[str, object]:
    """Return the fields of the JSON output."""
    return {
        **{name: check.holds for name, check in checks.items()},
        "counterexamples": {
            name: {"histories": check.counterexample, "reason": check.reason}
            for name, check in checks.items()
            if not check
        },
        "lookahead": {name: exact(value) for name, value in costs.items()} or None,
        "bound": {name: exact(value) for name, value in asdict(found.bound).items()},
        "law": [*map(exact, found.law)],
        "states": found.states,
        "histories": exact(found.histories),
    }


def _lines(found: Inspection, checks: dict[str, Check], costs: dict[str, mpq]) -> Iterator[str]:
    """Yield the lines of the text output."""
    yield title(found.problem)
    yield ""
    for name, check in checks.items():
        yield f"{_STATEMENTS[name]}: {'yes' if check else 'no'}"
        if not check:
            yield f"  {check.reason}"
    if costs:
        yield "Lookahead: " + ", ".join(_equation(name, value) for name, value in costs.items())
    yield ""
    yield from _bound_lines(found.bound)
    yield ""
    yield "The law of S:"
    for n in ends(len(found.law), 12):
        yield "  ⋮" if n is None else "  " + _equation(f"P(S = {n + 1})", found.law[n])
    if beyond := 1 - sum(found.law, mpq(0)):
        yield "  " + _equation(f"P(S > {len(found.law)})", beyond)
    yield ""
    yield f"Belief states: {found.states}, for {_count(found.histories)} histories"


def _bound_lines(bound: LowerBound) -> Iterator[str]:
    alpha = f"(α − {_term(bound.alpha)})" if bound.alpha else "α"
    yield f"Lower bound: d(α) ≥ {_term(bound.delay)} − {_term(bound.slope)}·{alpha}"
    yield f"  tight for α up to {brief(bound.tight_until)}"
    if bound.first_lam == math.inf:
        yield "  λ₁ = ∞, so the slope is λ₂; the weaker bound with λ₁ says nothing"


def _equation(name: str, value: mpq) -> str:
    return f"{name} = {readable(value)}" if is_short(value) else f"{name} ≈ {decimal(value)}"


def _term(value: mpq) -> str:
    return exact(value) if is_short(value) else f"(≈{decimal(value)})"


def _count(count: int) -> str:
    return exact(count) if is_short(mpq(count)) else f"≈{decimal(mpq(count))}"
