"""The normal and Poisson laws, for observations that are measurements or counts."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from gmpy2 import mpq

from exacttst.display import abbreviated, exact
from exacttst.errors import InputError, located, quoted
from exacttst.model.numbers import NOT_FINITE, as_text, literal, truth_as_number
from exacttst.model.scope import Scope

Family = Literal["normal", "poisson"]
FAMILIES: tuple[Family, ...] = ("normal", "poisson")


class Distribution(NamedTuple):
    family: Family
    mean: mpq
    sd: mpq = mpq(1)
    """The standard deviation of a normal law. A Poisson law ignores it."""


def distributions(
    family: Family, table: Mapping[str, Any], scope: Scope
) -> dict[str, Distribution]:
    """Return the law of Y under each symbol of X, from the table of a channel."""
    read = _normal if family == "normal" else _poisson
    return {x: read(given, f"channel.{family}.{x}", scope) for x, given in table.items()}


def _normal(given: Mapping[str, str], key: str, scope: Scope) -> Distribution:
    sd = scope.constant(given["sd"], f"{key}.sd")
    if sd <= 0:
        raise InputError(f"{key}.sd must be positive, not {abbreviated(sd)}")
    return Distribution("normal", scope.constant(given["mean"], f"{key}.mean"), sd)


def _poisson(given: str, key: str, scope: Scope) -> Distribution:
    mean = scope.constant(given, key)
    if mean < 0:
        raise InputError(f"{key} is a mean count, but is negative: {abbreviated(mean)}")
    return Distribution("poisson", mean)


def reading(observation: object, family: Family) -> mpq:
    """Return the exact value of a measurement or a count, and refuse anything else."""
    # This shortcut gives the same value, and a simulation takes it millions of times.
    if type(observation) is int:
        value = mpq(observation)
    else:
        with located("the observation"):
            text = as_text(truth_as_number(observation))
            if text.casefold().lstrip("+-") in NOT_FINITE:
                raise InputError(f"{quoted(text)} is not a finite number")
            value = literal(text)
    if family == "poisson" and (value < 0 or value.denominator != 1):
        raise InputError(f"the observation {exact(observation)} is not a count: 0, 1, 2, …")
    return value
