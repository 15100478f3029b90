"""Calls a user's function on a history, whose symbols it may take for text or for numbers.

The symbol "1" arrives as text that also equals 1, which serves `==`, `in` and `count`. Sets and
dictionaries go by the hash, and that can be the text's or the number's but not both. So a function
that hashes such a symbol is called once more, with the number's hash. If it then finds numbers that
it missed before, the second answer is the one that it meant.
"""

import numbers
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from gmpy2 import mpq

from exacttst.display import nearest_float
from exacttst.errors import InputError
from exacttst.model.symbols import spelt_number, symbol

Spell = Callable[[str], str]
"""Turns a symbol into what the function is given."""


@dataclass
class _Trial:
    """One call of a function, and what it did with the symbols."""

    hash_as_number: bool
    symbols: dict[str, str] = field(default_factory=dict)
    hashed: bool = False
    texts_matched: int = 0
    numbers_matched: int = 0
    result: object = None
    error: Exception | None = None

    def spell(self, text: str) -> str:
        if text not in self.symbols:
            value = spelt_number(text)
            self.symbols[text] = text if value is None else Numeral(text, value, self)
        return self.symbols[text]

    def run(self, call: Callable[[Spell], object]) -> "_Trial":
        try:
            self.result = call(self.spell)
        except Exception as error:
            self.error = error
        return self

    def answer(self) -> object:
        if self.error is None:
            return self.result
        if isinstance(self.error, TypeError):
            self.error.add_note("Symbols arrive as text; use int(y) or float(y) for arithmetic.")
        raise self.error


class Numeral(str):
    """Text that also equals the number which it spells."""

    value: mpq
    trial: _Trial
    __array_priority__ = 1  # So that NumPy leaves a comparison to us, from either side.

    def __new__(cls, text: str, value: mpq, trial: _Trial) -> "Numeral":
        self = super().__new__(cls, text)
        self.value, self.trial = value, trial
        return self

    def __eq__(self, other: Any) -> Any:
        if _is_array(other):
            return (other == str(self)) | (other == nearest_float(self.value))
        if isinstance(other, Numeral):
            # A second call must run the function, not meet an earlier call in its cache.
            comparable = self.trial is other.trial or not self.trial.hash_as_number
            return comparable and str.__eq__(self, other)
        if isinstance(other, str):
            if equal := str.__eq__(self, other):
                self.trial.texts_matched += 1
            return equal
        if not isinstance(other, numbers.Number) and type(other).__name__ not in ("bool", "bool_"):
            return NotImplemented
        if equal := spelt_number(symbol(other)) == self.value:
            self.trial.numbers_matched += 1
        return equal

    def __ne__(self, other: Any) -> Any:
        equal = self == other
        return ~equal if _is_array(other) else not equal

    def __hash__(self) -> int:
        self.trial.hashed = True
        if not self.trial.hash_as_number:
            return str.__hash__(self)
        return hash(float(self)) if "." in self else hash(self.value)

    def __bool__(self) -> bool:
        if self.value == 0:
            warnings.warn(f"the symbol {self!r} is text, so it counts as true", stacklevel=2)
        return True

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


def _is_array(value: object) -> bool:
    return hasattr(value, "dtype") and getattr(value, "ndim", 0) > 0


def call_with_symbols(call: Callable[[Spell], object], key: str) -> object:
    """The answer of `call`, which passes each symbol through its argument to a user's function."""
    first = _Trial(hash_as_number=False).run(call)
    if not first.hashed:
        return first.answer()
    second = _Trial(hash_as_number=True).run(call)
    if second.error or second.numbers_matched <= first.numbers_matched:
        return first.answer()
    if first.texts_matched and not first.error and repr(first.result) != repr(second.result):
        raise InputError(f'{key} looks symbols up both as text and as numbers; write "1" for 1')
    return second.answer()


def call_on_history(
    function: Callable[[tuple[str, ...]], object], history: Sequence[str], key: str
) -> object:
    return call_with_symbols(lambda spell: function(tuple(map(spell, history))), key)
