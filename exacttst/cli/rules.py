"""The command `rule`."""

from typing import Any

import click

from exacttst.cli import options
from exacttst.cli.choosing import chooses_rule, chosen_rule, method_of
from exacttst.formats import rulefile
from exacttst.model.problem import Problem, title
from exacttst.report import tables, trees
from exacttst.rules.exact import Rule, describe


@click.command()
@options.takes_problem
@chooses_rule
@options.limit("max_nodes")
@options.formats("text", "tree", "dot", "json")
def rule(problem: Problem, form: str, output: str | None, **choice: Any) -> None:
    """Show the optimal rule, or save it for `detect`.

    It is shown in words, as a tree or as DOT, and saved as JSON. Where the exact rule is out of
    reach, it is the rule behind a proven upper bound.
    """
    with options.showing_progress():
        chosen = chosen_rule(problem, **choice, as_tree=form in ("tree", "dot"))
    method = method_of(chosen, choice["gap"])
    with options.opened(output) as out:
        if form == "json":
            rulefile.write_rule(out, chosen)
        elif form == "dot" and isinstance(chosen, Rule):
            out.write(trees.to_dot(chosen.tree()))
        elif form == "tree" and isinstance(chosen, Rule):
            out.writelines(f"{line}\n" for line in trees.tree_lines(chosen.tree()))
        else:
            for line in f"{title(problem)}: {describe(chosen)}\n\n{method}".split("\n"):
                tables.write_words(out, line)
    method.tell(form, output)
