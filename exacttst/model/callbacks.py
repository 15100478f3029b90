"""Calls a user's function on a history, whose symbols it may take for text or for numbers.

The symbol "1" arrives as text that also equals 1, which serves `==`, `in` and `count`. Sets and
dictionaries go by the hash, and that can be the text's or the number's but not both. It is the
text's. A lookup among numbers then misses, and nothing tells that from a miss among texts.

So a function is called once, unless one of its lookups is left unexplained. A place in its code is
explained once it has found a symbol as text, or if it only keeps a memo of the histories. Otherwise
the function is called again, with the number's hash. If it then finds numbers that it missed
before, the second answer is the one that it meant.
"""

import gc
import numbers
import sys
import warnings
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import CodeType
from typing import Any, NamedTuple

from gmpy2 import mpq

from exacttst.display import nearest_float
from exacttst.errors import InputError
from exacttst.model.symbols import spelt_number, symbol

_KEY_DEPTH = 4
"""How deep a symbol may lie in the tuples of a memo's key. Each level is a scan of the heap."""


class _Place(NamedTuple):
    """An instruction in the user's code."""

    code: CodeType
    offset: int


def _calling_place() -> _Place:
    """Return the instruction that has set off the method which calls this."""
    frame = sys._getframe(2)
    return _Place(frame.f_code, frame.f_lasti)


@dataclass(eq=False)
class Trial:
    """One call of a function, and what it did with the symbols."""

    hash_as_number: bool
    """Whether the symbols hash as the numbers that they spell, as they do in a second call."""
    symbols: dict[str, str] = field(default_factory=dict)
    lookups: dict[_Place, list[str | None]] = field(default_factory=lambda: defaultdict(list))
    """The symbols that were hashed at each place. None stands for the whole history."""
    found_text: set[_Place] = field(default_factory=set)
    """The places at which a symbol turned out to be equal to some text."""
    recalled: list["Numeral"] = field(default_factory=list)
    """The symbols of earlier calls that this one has met again."""
    kept: list["weakref.ref[Numeral]"] = field(default_factory=list)
    """Weak references to this call's symbols, which outlive it only if the function keeps them."""
    is_watched: bool = True
    is_overruled: bool = False
    """Whether the answer of a second call was taken in place of this one."""
    numbers_matched: int = 0
    result: object = None
    error: Exception | None = None

    def spell(self, text: str) -> str:
        """Turn a symbol into what the function is given."""
        if text not in self.symbols:
            value = spelt_number(text)
            self.symbols[text] = text if value is None else Numeral(text, value, self)
        return self.symbols[text]

    def history(self, items: Iterable[object]) -> tuple[Any, ...]:
        """Put spelt symbols, or pairs of them, into the tuple that the function is given."""
        history = _History(items)
        if not any(isinstance(each, Numeral) for each in self.symbols.values()):
            return tuple(history)
        history.trial = self
        return history

    @contextmanager
    def unwatched(self) -> Iterator[None]:
        """Do not take our own hashing of the symbols for the function's."""
        before, self.is_watched = self.is_watched, False
        try:
            yield
        finally:
            self.is_watched = before

    def run(self, call: Callable[["Trial"], object]) -> "Trial":
        """Make the call, and keep its result or its error for `answer`."""
        try:
            self.result = call(self)
        except Exception as error:
            self.error = error
        self.kept = [weakref.ref(x) for x in self.symbols.values() if isinstance(x, Numeral)]
        self.symbols.clear()
        self.is_watched = False
        return self

    def answer(self) -> object:
        if self.error is None:
            return self.result
        if isinstance(self.error, TypeError):
            self.error.add_note("Symbols arrive as text; use int(y) or float(y) for arithmetic.")
        raise self.error


class _History(tuple[Any, ...]):
    """A history that records when it is hashed as a whole, as the key of a memo is."""

    trial: Trial

    def __hash__(self) -> int:
        if self.trial.is_watched:
            self.trial.lookups[_calling_place()].append(None)
        with self.trial.unwatched():
            return super().__hash__()

    def __reduce__(self) -> tuple[type[tuple[Any, ...]], tuple[list[Any]]]:
        return tuple, (list(self),)


class Numeral(str):
    """Text that also equals the number which it spells."""

    value: mpq
    trial: Trial
    __array_priority__ = 1  # This makes NumPy leave a comparison to us, from either side.

    def __new__(cls, text: str, value: mpq, trial: Trial) -> "Numeral":
        self = super().__new__(cls, text)
        self.value, self.trial = value, trial
        return self

    def __eq__(self, other: Any) -> Any:
        if _is_array(other):
            return (other == str(self)) | (other == nearest_float(self.value))
        if isinstance(other, Numeral):
            # A second call must run the function, not meet an earlier call in its cache.
            comparable = self.trial is other.trial or not self.trial.hash_as_number
            equal = comparable and str.__eq__(self, other)
            for now, earlier in ((self, other), (other, self)):
                if equal and now.trial.is_watched and earlier.trial is not now.trial:
                    now.trial.recalled.append(earlier)
            return equal
        if isinstance(other, str):
            if equal := str.__eq__(self, other):
                self.trial.found_text.add(_calling_place())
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
        if self.trial.is_watched:
            self.trial.lookups[_calling_place()].append(str(self))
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


class Caller:
    """Calls one function, and remembers which places in its code are explained."""

    def __init__(self) -> None:
        self._finding_text: set[_Place] = set()
        self._is_memo: dict[frozenset[_Place], bool] = {}

    def answer(self, call: Callable[[Trial], object], key: str) -> object:
        """Return the answer of `call`, which gives the function the symbols of its argument."""
        first = Trial(hash_as_number=False).run(call)
        if self._is_explained(first):
            return first.answer()
        second = Trial(hash_as_number=True).run(call)
        if second.error or second.numbers_matched <= first.numbers_matched:
            return first.answer()
        if first.found_text and not first.error and repr(first.result) != repr(second.result):
            raise InputError(f'{key} looks symbols up both as text and as numbers; write "1" for 1')
        first.is_overruled = True
        return second.answer()

    def on_history(
        self, function: Callable[[tuple[str, ...]], object], history: Sequence[str], key: str
    ) -> object:
        return self.answer(lambda trial: function(trial.history(map(trial.spell, history))), key)

    def _is_explained(self, trial: Trial) -> bool:
        """Say whether one call is enough, as none of its lookups can have missed a number."""
        if not trial.lookups:
            return True
        if trial.error or any(each.trial.is_overruled for each in trial.recalled):
            return False
        self._finding_text |= trial.found_text & trial.lookups.keys()
        places = frozenset(trial.lookups.keys() - self._finding_text)
        if not places:
            return True
        # A memo is one piece of code that looks up, stores and fetches the same key.
        if len({(place.code, tuple(trial.lookups[place])) for place in places}) > 1:
            return False
        if places not in self._is_memo:
            stored = [*trial.recalled, *(x for ref in trial.kept if (x := ref()) is not None)]
            if not stored:
                return False
            sets = (x for x in next(iter(places)).code.co_consts if isinstance(x, frozenset))
            self._is_memo[places] = not any(map(_has_number_key, sets)) and _is_in_a_memo(stored)
        return self._is_memo[places]


Spell = Callable[[str], str]
"""Turns a symbol into what the function is given."""

_CALLERS: "weakref.WeakKeyDictionary[object, Caller]" = weakref.WeakKeyDictionary()


def call_with_symbols(call: Callable[[Spell], object], key: str) -> object:
    """Return the answer of `call`, which spells each symbol before a user's function gets it."""
    return Caller().answer(lambda trial: call(trial.spell), key)


def call_on_history(
    function: Callable[[tuple[str, ...]], object], history: Sequence[str], key: str
) -> object:
    """Call the function through a `Caller` that lives as long as it does."""
    try:
        caller = _CALLERS.setdefault(function, Caller())
    except TypeError:  # It has no hash, or takes no weak reference.
        caller = Caller()
    return caller.on_history(function, history, key)


def _is_in_a_memo(symbols: Sequence[object]) -> bool:
    """Say whether some set or dictionary has a key made of these symbols, and none of numbers."""
    keys = symbols
    for _ in range(_KEY_DEPTH):
        holders, wanted = gc.get_referrers(*keys), set(map(id, keys))
        for table in (each for each in holders if isinstance(each, dict | set)):
            if not wanted.isdisjoint(map(id, table)):
                return not _has_number_key(table)
        keys = [each for each in holders if isinstance(each, tuple | frozenset)]
    return False


def _has_number_key(table: Iterable[object]) -> bool:
    def leaves(key: object) -> list[object]:
        if isinstance(key, tuple | frozenset):
            return [leaf for part in key for leaf in leaves(part)]
        return [key]

    return any(parts and not any(isinstance(x, str) for x in parts) for parts in map(leaves, table))
