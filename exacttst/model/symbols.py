"""Symbols are text, and Python numbers that are equal name one symbol."""

import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

from gmpy2 import mpq

from exacttst.errors import InputError, choices, located, quoted
from exacttst.model.numbers import as_text, number, truth_as_number

# This matches numbers as programs print them, but not "01", which is more likely two bits.
_NUMERAL = re.compile(r"[+-]?(0|[1-9][0-9]*)(/[1-9][0-9]*|(\.[0-9]+)?([eE][+-]?[0-9]{1,3})?)")
_TRUTH = {"false": mpq(0), "true": mpq(1)}


def symbol(value: object, key: str = "") -> str:
    """Return the text of a symbol or a state. The integer 1 and True both mean "1"."""
    if isinstance(value, Mapping | list | tuple) or value is None:
        raise InputError(f"{key or 'a symbol'} must be text or a number, not {quoted(value)}")
    with located(key):
        text = unicodedata.normalize("NFC", as_text(truth_as_number(value)))
        if not text:
            raise InputError("a symbol is empty")
        if any("\ud800" <= each <= "\udfff" for each in text):
            raise InputError(f"{quoted(text)} is not valid Unicode")
    return text


@lru_cache(maxsize=4096)
def spelt_number(text: str) -> mpq | None:
    """Return the number that a symbol spells, if any. Each of "1", "1.0" and "True" spells 1."""
    return number(text) if _NUMERAL.fullmatch(text) else _TRUTH.get(text.casefold())


def find_symbol(observation: object, alphabet: Collection[str]) -> str | None:
    """Return the alphabet's symbol with this text, or its only one for this number, or None."""
    if type(observation) is str and observation in alphabet:
        return observation
    text = symbol(observation)
    if text in alphabet:
        return text
    if (value := spelt_number(text)) is None:
        return None
    equal = [each for each in alphabet if spelt_number(each) == value]
    if len(equal) > 1:
        raise InputError(f"{quoted(text)} could be {quoted(equal[0])} or {quoted(equal[1])}")
    return equal[0] if equal else None


def output_symbol(observation: object, symbols: Collection[str]) -> str:
    """Return the symbol of Y that an observation stands for, or refuse the observation."""
    if (found := find_symbol(observation, symbols)) is None:
        text = symbol(observation)
        raise InputError(f"{quoted(text)} is not an output symbol; {choices(text, symbols)}")
    return found


def shared_spellings(numerals: Iterable[str], texts: Collection[str]) -> dict[str, str]:
    """Choose one spelling for each number that was given to an alphabet as a Python number.

    `numerals` are those numbers as printed, and `texts` the symbols that were given as text. A lone
    spelling stays. Several become the plainest, such as "1" for 1 and 1.0. Text is never respelt.
    The result maps each old spelling to the chosen one.
    """
    by_value: dict[mpq, set[str]] = defaultdict(set)
    for numeral in numerals:
        if (value := spelt_number(numeral)) is not None:
            by_value[value].add(numeral)
    shared: dict[str, str] = {}
    for value, spellings in by_value.items():
        as_texts = [each for each in spellings if each in texts]
        if not as_texts and str(value) in texts:
            as_texts = [str(value)]
        plainest = min(as_texts or spellings, key=lambda each: (len(each), each))
        shared |= {each: plainest for each in spellings if each not in texts}
    return shared


def warn_of_twins(alphabet: Iterable[str], owner: str) -> None:
    """Warn if two symbols, such as "1" and "1.0", spell one number, which is seldom meant."""
    first: dict[mpq, str] = {}
    for text in alphabet:
        value = spelt_number(text)
        if value is not None and first.setdefault(value, text) != text:
            twins = f"{quoted(first[value])} and {quoted(text)}"
            warnings.warn(
                f"{owner} has {twins} as two symbols; spell them alike if they are one",
                stacklevel=1,
            )
            return
