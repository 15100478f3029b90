"""The command `detect`."""

import sys
from io import BufferedIOBase
from typing import cast

import click

from exacttst.cli import options
from exacttst.errors import InputError, located
from exacttst.formats import rulefile
from exacttst.formats.lines import Lines
from exacttst.formats.observations import Vocabulary, observations
from exacttst.model.problem import Problem
from exacttst.rules.bounded import BoundedRule
from exacttst.rules.exact import Rule
from exacttst.rules.machine import Detector, generator
from exacttst.rules.written import TableRule


@click.command()
@click.argument("rule_file", metavar="RULE")
@click.option("--seed", type=int, help="Fixes the coin of a randomized rule.")
@click.option("--column", metavar="NAME", help="Read this column: a name, or a number from 1.")
@click.option("--header", is_flag=True, help="The first line names the columns.")
@click.option("--decimal-comma", is_flag=True, help="Read 2,5 as 2.5.")
@click.option("--restart", is_flag=True, help="Start afresh after each stop.")
@click.option("--why", is_flag=True, help="After stop, print alarm or deadline.")
@click.option("--model", metavar="MODEL", help="Gives a [stop] table its symbols and its deadline.")
@options.overrides
@options.limit("max_file_size")
def detect(
    rule_file: str,
    seed: int | None,
    column: str | None,
    header: bool,
    decimal_comma: bool,
    restart: bool,
    why: bool,
    model: str | None,
    horizon: str | None,
    settings: tuple[str, ...],
) -> None:
    """Run a rule on observations from standard input.

    RULE is a saved rule or a [stop] table. Give one observation a line, several with spaces or
    commas between them, or a CSV file. Each is answered with its number, and with wait, stop
    or missing.
    """
    loaded = rulefile.load_rule(rule_file)
    if model is None and (horizon is not None or settings):
        raise InputError("--horizon and --set need --model")
    if model is not None and not isinstance(loaded, TableRule):
        raise InputError("--model is for a [stop] table; a saved rule has its own")
    problem = None if model is None else options.load_model(model, horizon, settings)
    with located(rule_file):
        machine = loaded.machine(problem)
    given = observations(
        Lines.of_stream(cast(BufferedIOBase, sys.stdin.buffer), "standard input"),
        _vocabulary(loaded, problem),
        column=column,
        header=header,
        decimal_comma=decimal_comma,
    )
    rng = generator(seed)
    detector = Detector(machine, rng)
    for count, (line, text) in enumerate(given, 1):
        if text is None:
            print(count, "missing", flush=True)
            continue
        with located(f"line {line}"):
            stop = detector.observe(text)
        answer = "stop" if stop else "wait"
        if stop and why:
            answer += " deadline" if detector.timed_out else " alarm"
        print(count, answer, flush=True)
        if stop and not restart:
            return
        if stop:
            detector = Detector(machine, rng)


def _vocabulary(rule: Rule | BoundedRule | TableRule, problem: Problem | None) -> Vocabulary:
    """Say what the rule can read. Only a table with no model's symbols may accept any word."""
    if not isinstance(rule, TableRule):
        has_family = isinstance(rule, BoundedRule) and rule.family is not None
        return Vocabulary(rule.symbols, reads_numbers=has_family, reads_words=False)
    if problem and problem.symbols:
        return Vocabulary(problem.symbols, reads_numbers=False, reads_words=False)
    reads_numbers = problem is not None or "sum" in rule.table or "reference" in rule.table
    return Vocabulary(rule.symbols, reads_numbers, not reads_numbers and "score" not in rule.table)
