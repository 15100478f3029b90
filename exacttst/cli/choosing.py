"""The flags with which a command chooses an optimal rule, and the note on exact or bounds."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import click

from exacttst.cli import options
from exacttst.engine.growth import TooManyBeliefs
from exacttst.errors import InputError, located
from exacttst.model.problem import NeedsBounds, Problem
from exacttst.optimum import best_rule
from exacttst.results.curve import optimal_rule, solve
from exacttst.rules.bounded import BoundedRule
from exacttst.rules.exact import Rule


def chooses_rule(command: options.Command) -> options.Command:
    """Give a command --alpha, --lambda, --step and --gap, for it to pass to `chosen_rule`."""
    step = click.option("--step", type=int, metavar="M", help="A step of the exact curve.")
    gap = options.gap("Always work from proven bounds, and make them this close.")
    return options.alpha(options.lam(step(gap(command))))


def chosen_rule(
    problem: Problem,
    alpha: str | None,
    lam: str | None,
    step: int | None,
    gap: str | None,
    *,
    as_tree: bool = False,
) -> Rule | BoundedRule:
    """Return the optimal rule that the flags choose, or the rule of a bound if it is out of reach.

    Only an exact rule belongs to a step or can be shown as a tree. So with `step` or `as_tree`,
    bounds are never used.
    """
    if [alpha, lam, step].count(None) != 2:
        raise InputError("choose a rule with exactly one of --alpha, --lambda and --step")
    options.at_most_one(step=step, gap=gap)
    no_tree = "a rule from bounds is no tree; use text or json, or plot --kind regions"
    if as_tree and gap is not None:
        raise InputError(no_tree)
    with located(problem.name):
        if step is not None:
            with _advising("a rule from bounds has no step; choose it by --alpha or --lambda"):
                return solve(problem).rule(step=step)
        if as_tree:
            with _advising(no_tree):
                return optimal_rule(problem, alpha, lam=lam)
        return best_rule(problem, alpha, lam=lam, gap=gap)


@contextmanager
def _advising(advice: str) -> Iterator[None]:
    """Add advice on what to do instead to an error that refuses the exact method."""
    try:
        yield
    except (TooManyBeliefs, NeedsBounds) as error:
        error.args = (f"{error}; {advice}",)
        raise


class Method(NamedTuple):
    """Whether a command's answer is exact or comes from bounds. As text, it says which."""

    subject: str
    """What the answer is, such as "rule" or "curve"."""
    is_exact: bool
    was_asked: bool = False
    """Whether the user has asked for bounds, by giving a gap."""

    def __str__(self) -> str:
        if self.is_exact:
            return f"The {self.subject} is exact."
        cause = "" if self.was_asked else ", as the exact one is out of reach"
        return f"The {self.subject} comes from proven bounds{cause}."

    def tell(self, form: str, output: str | None) -> None:
        """Say it on standard error, unless the text on standard output has said it already.

        A script may take anything on standard error for trouble. So unless that is a terminal, it
        is told only of bounds that it did not ask for.
        """
        is_shown = form == "text" and output in (None, "-")
        if not is_shown and (sys.stderr.isatty() or not (self.is_exact or self.was_asked)):
            with suppress(OSError):
                print(self, file=sys.stderr)


def method_of(rule: Rule | BoundedRule, gap: str | None) -> Method:
    """Say how a rule from `chosen_rule` was found, given the --gap that was passed to it."""
    return Method("rule", isinstance(rule, Rule), gap is not None)
