"""A rule as a file: one that we saved, or a `[stop]` table that a user wrote."""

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
    with writing(path) as out:
        write_rule(out, rule)


def load_rule(path: PathLike) -> Rule | BoundedRule | TableRule:
    """Read a rule that was saved, or a TOML or JSON file with a `[stop]` table that reads Y.

    The `alpha` and `delay` of a saved rule are checked on its model when they are first used.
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
