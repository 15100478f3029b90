"""The flags with which a command chooses an optimal rule, exact or from bounds."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from exacttst.bounding.rule import BoundedRule
from exacttst.cli import options
from exacttst.engine.growth import TooManyBeliefs
from exacttst.errors import InputError, located
from exacttst.model.problem import NeedsBounds, Problem
from exacttst.results.curve import optimal_rule, solve
from exacttst.results.rule import Rule


def chooses_rule(command: options.Command) -> options.Command:
    step = click.option("--step", type=int, metavar="M", help="A step of the exact curve.")
    gap = options.gap("Work from proven bounds that are this close, such as 1e-4.")
    return options.alpha(options.lam(step(gap(command))))


def chosen_rule(
    problem: Problem, alpha: str | None, lam: str | None, step: int | None, gap: str | None
) -> Rule | BoundedRule:
    if [alpha, lam, step].count(None) != 2:
        raise InputError("choose a rule with exactly one of --alpha, --lambda and --step")
    options.at_most_one(step=step, gap=gap)
    with located(problem.name):
        if gap is not None:
            from exacttst.bounding.solving import bounds  # It needs SciPy, which is slow to start.

            return bounds(problem, alpha, lam=lam, gap=gap).rule
        if step is not None:
            return solve(problem).rule(step=step)
        with suggesting_gap("1e-4"):
            return optimal_rule(problem, alpha, lam=lam)


@contextmanager
def suggesting_gap(gap: str) -> Iterator[None]:
    """Where the exact method is refused, name the way on."""
    try:
        yield
    except (TooManyBeliefs, NeedsBounds) as error:
        error.args = (f"{error}; or add --gap {gap}, to work from bounds",)
        raise
