"""The shape of a model. `canonical` turns what people write into one dictionary of plain data.

Keys lose their case and stray spaces, symbols keep their case, arrays become tables, and numbers
become text. What the values mean is checked later, when the model is built.
"""

import numbers
import warnings
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from exacttst.errors import InputError
from exacttst.model import arrays
from exacttst.model.numbers import NAME
from exacttst.model.readers import (
    Reader,
    boolean,
    by_symbol,
    entries,
    function,
    list_of,
    member,
    numeric,
    one_of,
    record,
    spelt,
)

X, Y, STATES = "X", "Y", "states"
"""The alphabets of a model. Each settles its own spelling of a number."""


def _row(alphabet: str) -> Reader:
    return by_symbol(alphabet, numeric)


def _source(alphabet: str) -> Reader:
    row = _row(alphabet)
    matrix = by_symbol(alphabet, row)
    return record("pmf", "initial transition", pmf=row, initial=row, transition=matrix)


_parameter = record("value range?", value=numeric, range=list_of(numeric))


def _parameters(value: object, key: str) -> dict[str, Any]:
    result = {}
    for name, dotted, entry in entries(value, key, fold=False):
        if not NAME.fullmatch(name):
            raise InputError(f"{dotted}: a name is a letter and then letters, digits or _")
        result[name] = _parameter(entry if isinstance(entry, Mapping) else {"value": entry}, dotted)
        if "range" in result[name] and len(result[name]["range"]) != 2:
            raise InputError(f"{dotted}.range must be [low, high]")
    return result


def _prior(value: object, key: str) -> object:
    if callable(value):
        return value
    times = [int(each) for each in arrays.labels(value) or () if isinstance(each, numbers.Integral)]
    if any(later != earlier + 1 for earlier, later in pairwise(times)):
        doubt = "is read in order from time 1, but its labels skip or are not sorted"
        warnings.warn(f"{key} {doubt}", stacklevel=1)
    return list_of(numeric)(value, key)


_x_to_y = by_symbol(X, _row(Y))

_stop = record(
    "hit times? within?",
    "sum",
    "cusum score",
    "cusum reference direction?",
    "pattern",
    "start probability next?",
    "cdf",
    "composition",
    hit=list_of(member(X)),
    times=numeric,
    within=numeric,
    sum=numeric,
    cusum=numeric,
    score=_row(X),
    reference=numeric,
    direction=one_of("up", "down"),
    pattern=list_of(member(X)),
    start=member(STATES),
    next=by_symbol(STATES, by_symbol(X, member(STATES))),
    probability=_row(STATES),
    cdf=function,
    composition=function,
    timeout=boolean,
)

_model = record(
    "horizon source stop channel?",
    "horizon joint stop",
    "horizon change stop?",
    "horizon process stop",
    horizon=numeric,
    normalize=boolean,
    parameters=_parameters,
    source=_source(X),
    channel=record(
        "bsc?",
        "bec?",
        "matrix?",
        "normal",
        "poisson",
        bsc=numeric,
        bec=numeric,
        matrix=_x_to_y,
        normal=by_symbol(X, record("mean sd", mean=numeric, sd=numeric)),
        poisson=_row(X),
        lag=numeric,
    ),
    joint=_x_to_y,
    change=record(
        "prior before after",
        "hazard before after",
        prior=_prior,
        hazard=numeric,
        before=_source(Y),
        after=_source(Y),
    ),
    process=record(
        "law inputs outputs", law=function, inputs=list_of(member(X)), outputs=list_of(member(Y))
    ),
    stop=_stop,
)


def canonical(model: object) -> dict[str, Any]:
    try:
        result: dict[str, Any] = spelt(_model(_with_default_stop(model), ""))
    except InputError as error:
        if _mixes_change_with_laws(model):
            hint = "normal and poisson go in [channel], with a [source] in place of [change]"
            raise InputError(f"{error}; {hint}") from None
        raise
    if not result.get("normalize"):
        result.pop("normalize", None)
    return result


def _with_default_stop(model: object) -> object:
    """S is θ also if the `[stop]` of a change-point problem only sets the time-out."""
    match model:
        case {"change": change, "stop": {"timeout": timeout, **rule}, **rest} if not rule:
            stop = {"hit": ["after"], "timeout": timeout}
            return {**rest, "change": change, "stop": stop}
    return model


def _mixes_change_with_laws(model: object) -> bool:
    match model:
        case {"change": {"before": Mapping() as table}} | {
            "change": _,
            "channel": Mapping() as table,
        }:
            return "normal" in table or "poisson" in table
    return False


def canonical_rule(rule: object) -> dict[str, Any]:
    """A `[stop]` table, given alone or under that key."""
    if isinstance(rule, Mapping) and any(str(key).strip().casefold() == "stop" for key in rule):
        if len(rule) > 1:
            raise InputError("a rule is a [stop] table and nothing else; is this a model?")
        (rule,) = rule.values()
    result: dict[str, Any] = spelt(_stop(rule, "stop"))
    if not result.pop("timeout", True):
        raise InputError("stop.timeout is for S alone: a rule always stops at the horizon")
    return result
