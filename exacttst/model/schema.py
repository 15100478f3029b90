"""The shape of a model. `canonical` turns what people write into one dictionary of plain data.

Keys lose their case and stray spaces, symbols keep their case, arrays become tables, and numbers
become text. What the values mean is checked later, when the model is built.

The first half of this file has small readers, each of which checks one shape. The second half puts
them together into the reader of a whole model.
"""

import numbers
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from exacttst.errors import InputError, choices, located, quoted
from exacttst.model import arrays
from exacttst.model.numbers import NAME, as_text
from exacttst.model.symbols import shared_spellings, symbol

Reader = Callable[[object, str], Any]
"""A reader checks the value under a dotted key, and returns its canonical form."""


class Mention(NamedTuple):
    """A symbol where it is written. Its spelling is settled once its whole alphabet is read."""

    alphabet: str
    text: str
    is_text: bool
    key: str


class Entry(NamedTuple):
    name: str
    key: str
    value: object


def numeric(value: object, key: str) -> str:
    if isinstance(value, Mapping):
        raise InputError(f'{key} is a table, not a number; a key with a dot needs quotes, as "0.5"')
    with located(key):
        return as_text(value)


def boolean(value: object, key: str) -> bool:
    if isinstance(value, str) and value.strip().casefold() in ("true", "false"):
        return value.strip().casefold() == "true"
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {quoted(value)}")
    return value


def one_of(*words: str) -> Reader:
    """Return a reader that takes one of these words, in any case."""

    def reader(value: object, key: str) -> str:
        if (word := str(value).strip().casefold()) not in words:
            options = " or ".join(f'"{each}"' for each in words)
            raise InputError(f"{key} must be {options}, not {quoted(value)}")
        return word

    return reader


def function(value: object, key: str) -> object:
    if not callable(value):
        raise InputError(f"{key} must be a Python function, not {quoted(value)}")
    return value


def member(alphabet: str) -> Callable[[object, str], Mention]:
    """Return a reader of one symbol of this alphabet."""
    return lambda value, key: Mention(alphabet, symbol(value, key), isinstance(value, str), key)


def list_of(read: Reader) -> Reader:
    """Return a reader of a list that is not empty, and whose elements `read` takes."""

    def reader(value: object, key: str) -> list[Any]:
        if (elements := arrays.elements(value)) is None:
            raise InputError(f"{key} must be a list in [brackets], not {quoted(value)}")
        if not elements:
            raise InputError(f"{key} is empty")
        return [read(each, f"{key}[{index}]") for index, each in enumerate(elements)]

    return reader


def entries(value: object, key: str, *, fold: bool) -> Iterator[Entry]:
    """Yield each entry of a table with its clean name and dotted key. `fold` ignores case."""
    if isinstance(value, arrays.FrameRow):
        return _named(value, key, fold=fold)
    if not isinstance(value, Mapping):
        raise InputError(f"{key or 'a model'} must be a table, not {quoted(value)}")
    return _named(value.items(), key, fold=fold)


def _named(pairs: Iterable[tuple[object, object]], key: str, *, fold: bool) -> Iterator[Entry]:
    written: dict[str, object] = {}
    for raw, value in pairs:
        name = symbol(raw, f"a key of {key or 'the model'}")
        name = name.casefold() if fold else name
        dotted = f"{key}.{name}" if key else name
        if name in written:
            raise _twice(dotted, written[name], raw)
        written[name] = raw
        yield Entry(name, dotted, value)


def _twice(key: str, first: object, second: object) -> InputError:
    return InputError(f"{key} is given twice, as {quoted(str(first))} and {quoted(str(second))}")


def by_symbol(alphabet: str, read: Reader) -> Reader:
    """Return a reader of a table whose labels are symbols, and whose entries `read` takes.

    The table may be a dictionary, a Series or a DataFrame, or a list for the symbols 0, 1, and so
    on.
    """

    def reader(value: object, key: str) -> dict[Mention, Any]:
        if (pairs := arrays.labelled(value)) is None:
            raise InputError(f"{key} must be a table or a list, not {quoted(value)}")
        return {
            member(alphabet)(raw, entry.key): read(entry.value, entry.key)
            for (raw, _), entry in zip(pairs, _named(pairs, key, fold=False))
        }

    return reader


def record(*forms: str, **readers: Reader) -> Reader:
    """Return a reader of a table that has known keys, each with its own reader.

    The keys must fit one of the `forms`. The form "hit times?" needs the key hit, and allows times.
    A key that no form names goes with any form.
    """
    allowed = [set(form.replace("?", "").split()) for form in forms]
    needed = [[name for name in form.split() if not name.endswith("?")] for form in forms]

    def reader(value: object, key: str) -> dict[str, Any]:
        table = {}
        for name, dotted, entry in entries(value, key, fold=True):
            if name not in readers:
                raise InputError(f"unknown key {quoted(dotted)}; {choices(name, readers)}")
            table[name] = readers[name](entry, dotted)
        chosen = [name for name in table if any(name in form for form in allowed)]
        fitting = [need for need, form in zip(needed, allowed) if form.issuperset(chosen)]
        if not fitting:
            everywhere = set.intersection(*allowed)
            clash = " and ".join(name for name in chosen if name not in everywhere)
            raise InputError(f"{key or 'the model'} has {clash}, which do not go together")
        missing = [[name for name in need if name not in table] for need in fitting]
        if all(missing):
            names = " or ".join(dict.fromkeys(each[0] for each in missing))
            raise InputError(f"{key or 'the model'} lacks {names}")
        return table

    return reader


def spelt(read: Any) -> Any:
    """Replace each `Mention` in a reader's result by text, with one spelling for equal numbers."""
    numerals: dict[str, set[str]] = defaultdict(set)
    texts: dict[str, set[str]] = defaultdict(set)
    for mention in _mentions(read):
        spellings = texts if mention.is_text else numerals
        spellings[mention.alphabet].add(mention.text)
    shared = {name: shared_spellings(numerals[name], texts[name]) for name in numerals}

    def respelt(part: Any) -> Any:
        if isinstance(part, Mention):
            return shared.get(part.alphabet, {}).get(part.text, part.text)
        if isinstance(part, list):
            return [respelt(each) for each in part]
        if not isinstance(part, dict):
            return part
        keys: dict[str, Any] = {}
        for key in part:
            if (first := keys.setdefault(respelt(key), key)) is not key:
                raise _twice(first.key, first.text, key.text)
        return {name: respelt(part[key]) for name, key in keys.items()}

    return respelt(read)


def _mentions(part: object) -> Iterator[Mention]:
    if isinstance(part, Mention):
        yield part
    elif isinstance(part, dict):
        yield from _mentions([*part, *part.values()])
    elif isinstance(part, list):
        for each in part:
            yield from _mentions(each)


X, Y, STATES = "X", "Y", "states"
"""These name the alphabets of a model. Each settles its own spelling of a number."""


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
    """Check the shape of a whole model, and return it as plain data."""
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
    """Fill in S = θ where the `[stop]` of a change-point problem only sets the time-out."""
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
    """Check the shape of a rule, which is a `[stop]` table alone or under that key."""
    if isinstance(rule, Mapping) and any(str(key).strip().casefold() == "stop" for key in rule):
        if len(rule) > 1:
            raise InputError("a rule is a [stop] table and nothing else; is this a model?")
        (rule,) = rule.values()
    result: dict[str, Any] = spelt(_stop(rule, "stop"))
    if not result.pop("timeout", True):
        raise InputError("stop.timeout is for S alone: a rule always stops at the horizon")
    return result
