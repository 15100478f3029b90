"""The command `inspect`."""

import math
from collections.abc import Iterator
from dataclasses import asdict

import click
from gmpy2 import mpq

from exacttst.analysis import inspection
from exacttst.analysis.conditions import Check, is_permutation_invariant
from exacttst.analysis.inspection import CONDITIONS, Inspection
from exacttst.analysis.lookahead import lookahead_rule
from exacttst.cli import options
from exacttst.display import abbreviated, ends, exact, readable
from exacttst.errors import located
from exacttst.model.numbers import number
from exacttst.model.problem import Problem, title
from exacttst.results.curve import optimal_rule, solve

_QUESTIONS = {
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
    content = _fields if form == "json" else _lines
    options.write_result(problem, content(found, checks, costs), output)


def _fields(
    found: Inspection, checks: dict[str, Check], costs: dict[str, mpq]
) -> dict[str, object]:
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
    yield f"{title(found.problem)}\n"
    for name, check in checks.items():
        yield f"{_QUESTIONS[name]}: {'yes' if check else 'no'}"
        if not check:
            yield f"  {check.reason}"
    if costs:
        yield "Lookahead: " + ", ".join(f"{name} = {readable(x)}" for name, x in costs.items())

    bound = found.bound
    alpha = f"(α − {abbreviated(bound.alpha)})" if bound.alpha else "α"
    yield f"\nLower bound: d(α) ≥ {abbreviated(bound.delay)} − {abbreviated(bound.slope)}·{alpha}"
    yield f"  tight for α up to {readable(bound.tight_until)}"
    if bound.first_lam == math.inf:
        yield "  λ₁ = ∞, so the slope is λ₂; the weaker bound with λ₁ says nothing"
    yield "\nThe law of S:"
    for n in ends(len(found.law), 12):
        yield "  ⋮" if n is None else f"  P(S = {n + 1}) = {readable(found.law[n])}"
    if beyond := 1 - sum(found.law):
        yield f"  P(S > {len(found.law)}) = {readable(beyond)}"
    yield f"\nBelief states: {found.states}, for {abbreviated(found.histories)} histories"
