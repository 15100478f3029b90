"""What the files of exact rules and of bounded rules have in common."""

from collections.abc import Iterator
from typing import Any

from gmpy2 import mpq

from exacttst.display import exact
from exacttst.errors import InputError, located, quoted
from exacttst.files import FORMAT
from exacttst.model.numbers import number
from exacttst.model.problem import Problem, from_model, stored_horizon, stored_model
from exacttst.model.symbols import symbol
from exacttst.rules.exact import Component, Mixture, stated_parts


def heading(kind: str, rule: Mixture) -> dict[str, object]:
    """Return the fields with which both kinds of file begin."""
    return {
        "format": FORMAT,
        "kind": kind,
        "model": rule.problem and stored_model(rule.problem),
        "horizon": stored_horizon(rule.horizon),
        "symbols": rule.symbols,
        "alpha": exact(rule.alpha),
        "delay": exact(rule.delay),
        "mixture": _parts(rule),
    }


def _parts(rule: Mixture) -> Iterator[dict[str, str]]:
    for part in rule.mixture:
        yield dict(zip(Component._fields, map(exact, part)))


def field(table: object, key: str, kind: type, *, may_be_empty: bool = False) -> Any:
    """Return the value under a key of a parsed table, which must be there and be of this type."""
    if not isinstance(table, dict) or key not in table:
        raise InputError(f"the key {key} is missing")
    if not isinstance(table[key], kind) or (table[key] == [] and not may_be_empty):
        raise InputError(f"{key} cannot be {quoted(table[key])}")
    return table[key]


def read_symbols(data: object, *, may_be_empty: bool = False) -> tuple[str, ...]:
    given = field(data, "symbols", list, may_be_empty=may_be_empty)
    symbols = tuple(symbol(each, "symbols") for each in given)
    if len(set(symbols)) < len(symbols):
        raise InputError("symbols names a symbol twice")
    return symbols


def read_problem(data: dict[str, Any]) -> Problem | None:
    """Return the model that the file carries, or None if Python functions defined it."""
    return None if data.get("model") is None else from_model(data["model"], "model")


def read_mixture(data: object) -> tuple[Component, ...]:
    """Return the one or two parts of the rule, with the values that the file states."""
    with located("mixture"):
        mixture = tuple(
            Component(*(number(field(part, key, str), key) for key in Component._fields))
            for part in field(data, "mixture", list)
        )
        weights = [part.weight for part in mixture]
        if len(weights) > 2 or min(weights) <= 0 or sum(weights) != 1:
            raise InputError("there must be one or two positive weights that sum to 1")
    return mixture


def check_totals(data: object, rule: Mixture) -> None:
    """Refuse a file whose α or delay is not the weighted sum of those of its parts."""
    for key in ("alpha", "delay"):
        total = sum((part.weight * getattr(part, key) for part in stated_parts(rule)), mpq(0))
        if number(field(data, key, str), key) != total:
            raise InputError(f"{key} is not that of the mixture")
