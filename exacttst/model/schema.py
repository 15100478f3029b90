"""The shape of a model. `normalise` turns what people write into one canonical dictionary.

Keys lose their case and stray spaces, symbols keep their case, and numbers become text.
What the values mean is checked later, when the model is built.
"""

import unicodedata
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from exacttst.errors import InputError, choices, located, quoted
from exacttst.model.numbers import NAME, as_text

Reader = Callable[[Any, str], Any]
"""Checks the value under a dotted key and returns its canonical form."""


def symbol(value: object, key: str = "") -> str:
    """A symbol or state. The integer 1 means "1"."""
    if isinstance(value, bool | Mapping | list | tuple) or value is None:
        raise InputError(f"{key or 'a symbol'} must be text or an integer, not {quoted(value)}")
    with located(key):
        text = unicodedata.normalize("NFC", as_text(value))
        if not text:
            raise InputError("a symbol is empty")
        if any("\ud800" <= each <= "\udfff" for each in text):
            raise InputError(f"{quoted(text)} is not valid Unicode")
    return text


def _number(value: object, key: str) -> str:
    if isinstance(value, Mapping):
        raise InputError(f'{key} is a table, not a number; a key with a dot needs quotes, as "0.5"')
    with located(key):
        return as_text(value)


def _boolean(value: object, key: str) -> bool:
    if isinstance(value, str) and value.strip().casefold() in ("true", "false"):
        return value.strip().casefold() == "true"
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {quoted(value)}")
    return value


def _function(value: object, key: str) -> object:
    if not callable(value):
        raise InputError(f"{key} must be a Python function, not {quoted(value)}")
    return value


def _list_of(read: Reader) -> Reader:
    def reader(value: object, key: str) -> list[Any]:
        value = value.tolist() if hasattr(value, "tolist") else value  # A NumPy array.
        if not isinstance(value, list | tuple | range):
            raise InputError(f"{key} must be a list in [brackets], not {quoted(value)}")
        if not value:
            raise InputError(f"{key} is empty")
        return [read(each, f"{key}[{index}]") for index, each in enumerate(value)]

    return reader


def _entries(value: object, key: str, fold: bool) -> Iterator[tuple[str, str, Any]]:
    """Each entry of a table as (clean name, dotted key, value)."""
    if not isinstance(value, Mapping):
        raise InputError(f"{key or 'a model'} must be a table, not {quoted(value)}")
    written: dict[str, object] = {}
    for raw, entry in value.items():
        name = symbol(raw, f"a key of {key or 'the model'}")
        name = name.casefold() if fold else name
        dotted = f"{key}.{name}" if key else name
        if name in written:
            spellings = f"{quoted(str(written[name]))} and {quoted(str(raw))}"
            raise InputError(f"{dotted} is given twice, as {spellings}")
        written[name] = raw
        yield name, dotted, entry


def _by_symbol(read: Reader) -> Reader:
    return lambda value, key: {
        name: read(entry, dotted) for name, dotted, entry in _entries(value, key, fold=False)
    }


def _record(*forms: str, **readers: Reader) -> Reader:
    """A table with known keys, in one of some forms: "hit times?" has hit and perhaps times.

    A key that no form names goes with any form.
    """
    allowed = [set(form.replace("?", "").split()) for form in forms]
    needed = [[name for name in form.split() if not name.endswith("?")] for form in forms]

    def reader(value: object, key: str) -> dict[str, Any]:
        table = {}
        for name, dotted, entry in _entries(value, key, fold=True):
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


row = _by_symbol(_number)
_matrix = _by_symbol(row)
_symbols = _list_of(symbol)
_source = _record("pmf", "initial transition", pmf=row, initial=row, transition=_matrix)
_parameter = _record("value range?", value=_number, range=_list_of(_number))


def _parameters(value: object, key: str) -> dict[str, Any]:
    result = {}
    for name, dotted, entry in _entries(value, key, fold=False):
        if not NAME.fullmatch(name):
            raise InputError(f"{dotted}: a name is a letter and then letters, digits or _")
        result[name] = _parameter(entry if isinstance(entry, Mapping) else {"value": entry}, dotted)
        if "range" in result[name] and len(result[name]["range"]) != 2:
            raise InputError(f"{dotted}.range must be [low, high]")
    return result


def _prior(value: object, key: str) -> object:
    return value if callable(value) else _list_of(_number)(value, key)


_model = _record(
    "horizon source stop channel?",
    "horizon joint stop",
    "horizon change stop?",
    "horizon process stop",
    horizon=_number,
    parameters=_parameters,
    source=_source,
    channel=_record(
        "bsc?", "bec?", "matrix?", bsc=_number, bec=_number, matrix=_matrix, lag=_number
    ),
    joint=_matrix,
    change=_record("prior before after", prior=_prior, before=_source, after=_source),
    process=_record("law inputs outputs", law=_function, inputs=_symbols, outputs=_symbols),
    stop=_record(
        "hit times?",
        "sum",
        "pattern",
        "start probability next?",
        "cdf",
        "composition",
        hit=_symbols,
        times=_number,
        sum=_number,
        pattern=_symbols,
        start=symbol,
        next=_by_symbol(_by_symbol(symbol)),
        probability=row,
        cdf=_function,
        composition=_function,
        timeout=_boolean,
    ),
)


def normalise(model: object) -> dict[str, Any]:
    result: dict[str, Any] = _model(model, "")
    return result
