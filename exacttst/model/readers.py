"""The pieces that `schema` is built from: each checks one shape and gives its canonical form."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from exacttst.errors import InputError, choices, located, quoted
from exacttst.model import arrays
from exacttst.model.numbers import as_text
from exacttst.model.symbols import shared_spellings, symbol

Reader = Callable[[object, str], Any]
"""Checks the value under a dotted key and returns its canonical form."""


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
    return lambda value, key: Mention(alphabet, symbol(value, key), isinstance(value, str), key)


def list_of(read: Reader) -> Reader:
    def reader(value: object, key: str) -> list[Any]:
        if (elements := arrays.elements(value)) is None:
            raise InputError(f"{key} must be a list in [brackets], not {quoted(value)}")
        if not elements:
            raise InputError(f"{key} is empty")
        return [read(each, f"{key}[{index}]") for index, each in enumerate(elements)]

    return reader


def entries(value: object, key: str, *, fold: bool) -> Iterator[Entry]:
    """Each entry of a table, under its clean name and its dotted key."""
    if isinstance(value, arrays.Row):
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
    """A table, Series or DataFrame with symbols for labels, or a list for the symbols 0, 1, …"""

    def reader(value: object, key: str) -> dict[Mention, Any]:
        if (pairs := arrays.labelled(value)) is None:
            raise InputError(f"{key} must be a table or a list, not {quoted(value)}")
        return {
            member(alphabet)(raw, entry.key): read(entry.value, entry.key)
            for (raw, _), entry in zip(pairs, _named(pairs, key, fold=False))
        }

    return reader


def record(*forms: str, **readers: Reader) -> Reader:
    """A table with known keys, in one of some forms: "hit times?" has hit and perhaps times.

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
    """What a reader gave, with text for each mention, and one text for numbers that are equal."""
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
