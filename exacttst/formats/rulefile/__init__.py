"""Save and load rules. A file holds a rule that we made, or a `[stop]` table that a user wrote."""

from collections.abc import Mapping
from typing import IO

from exacttst.errors import InputError, located, quoted
from exacttst.files import (
    PathLike,
    check_format,
    parse_json_or_toml,
    path_text,
    read_text,
    writing,
)
from exacttst.formats.records import write_json
from exacttst.formats.rulefile import bounded, exact
from exacttst.rules.bounded import BoundedRule
from exacttst.rules.exact import Rule
from exacttst.rules.written import TableRule, table_rule


def write_rule(out: IO[str], rule: Rule | BoundedRule | TableRule | Mapping[str, object]) -> None:
    """Write a rule's JSON to an open file."""
    if isinstance(rule, Mapping):
        rule = table_rule(rule)
    if isinstance(rule, Rule):
        write_json(out, exact.document(rule))
    elif isinstance(rule, BoundedRule):
        write_json(out, bounded.document(rule))
    elif isinstance(rule, TableRule) and not any(map(callable, rule.table.values())):
        write_json(out, {"stop": rule.table})
    else:
        raise InputError(f"expected a Rule, or a table with no function in it, not {quoted(rule)}")


def save_rule(rule: Rule | BoundedRule | TableRule | Mapping[str, object], path: PathLike) -> None:
    """Save a rule as a JSON file, which `load_rule` and the commands can read.

    `rule` is an exact `Rule`, a `BoundedRule`, or a `[stop]` table that has no function in it. The
    file of the first two also holds their model, unless Python functions define it. An older file
    at `path` is replaced only once the new one is whole.

    >>> rule = optimal_rule(load("first-symbol"), "1/20")
    >>> save_rule(rule, "rule.json")
    >>> load_rule("rule.json").delay == rule.delay
    True
    """
    with writing(path) as out:
        write_rule(out, rule)


def load_rule(path: PathLike) -> Rule | BoundedRule | TableRule:
    """Return the rule in the file at `path`, ready to be scored or run with `detector()`.

    The file is one that `save_rule` or `exacttst rule` wrote, or a TOML or JSON file with a
    `[stop]` table that reads Y. The `alpha` and `delay` of a saved rule are checked on its model
    when they are first used.

    >>> save_rule({"hit": [1], "times": 2}, "second-one.json")
    >>> detector = load_rule("second-one.json").detector()
    >>> [detector.observe(y) for y in (1, 0, 1)]
    [False, False, True]
    """
    name = path_text(path)
    with located(name):
        data = parse_json_or_toml(read_text(path), name)
        if isinstance(data, dict) and data.get("kind") in (exact.KIND, bounded.KIND):
            check_format(data)
            return exact.read(data) if data["kind"] == exact.KIND else bounded.read(data)
        if not isinstance(data, dict) or not data or data.keys() & {"format", "kind"}:
            raise InputError(
                "this is not a rule file: a [stop] table, or what `exacttst rule --format json` "
                "writes"
            )
        return table_rule(data)
