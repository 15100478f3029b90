"""Give the numbers of a model their values, and check that its probabilities are valid."""

from collections.abc import Mapping
from typing import Any

from gmpy2 import mpq

from exacttst.display import abbreviated
from exacttst.errors import InputError, LimitError, choices, located, quoted
from exacttst.model.numbers import NOT_FINITE, Value, as_text, evaluate
from exacttst.model.rounding import advice, listed


class Scope:
    """The values of a model's parameters, in which its expressions are evaluated.

    Each method takes a number as it was written, and its dotted key for any error message. The
    parametric mode has a subclass that leaves some parameters open.
    """

    def __init__(self, parameters: Mapping[str, Any], given: Mapping[str, Value] | None = None):
        self._parameters = parameters
        self._pending: list[str] = []
        self._known: dict[str, Value] = {}
        self.values: dict[str, Value] = dict(given or {})
        try:
            for name in parameters:
                self._lookup(name)
        except RecursionError:
            raise LimitError("parameters are defined in too long a chain") from None

    def _lookup(self, name: str) -> Value:
        if name not in self.values:
            if name not in self._parameters:
                if name.casefold() in NOT_FINITE:
                    raise InputError(f"{quoted(name)} is not a finite number")
                hint = choices(name, self._parameters)
                raise InputError(f"unknown parameter {quoted(name)}; {hint}")
            if name in self._pending:
                raise InputError(f"{name} is defined in terms of itself")
            self._pending.append(name)
            self.values[name] = self.number(self._parameters[name]["value"], f"parameters.{name}")
            self._pending.pop()
        return self.values[name]

    def number(self, raw: object, key: str) -> Value:
        with located(key):
            if (text := as_text(raw)) not in self._known:
                self._known[text] = evaluate(text, self._lookup)
        return self._known[text]

    def constant(self, raw: object, key: str) -> mpq:
        """Return a number that may not depend on a varied parameter."""
        value = self.number(raw, key)
        if not isinstance(value, mpq):
            raise InputError(f"{key} is not a probability, so it cannot vary; sweep it instead")
        return value

    def integer(self, raw: object, key: str, least: int, most: int) -> int:
        value = self.constant(raw, key)
        if value.denominator != 1 or value < least:
            raise InputError(f"{key} must be an integer of {least} or more, not {_short(value)}")
        if value > most:
            raise LimitError(f"{key} is {_short(value)}, beyond the limit of {most:,}")
        return int(value)

    def require_nonnegative(self, value: Value, key: str) -> None:
        if value < 0:
            raise InputError(f"{key} is negative: {_short(value)}")

    def probability(self, raw: object, key: str) -> Value:
        value = self.number(raw, key)
        if isinstance(value, mpq) and value > 1:
            raise InputError(f"{key} is {_short(value)}, more than 1")
        self.require_nonnegative(value, key)
        self.require_nonnegative(1 - value, f"1 - {key}")
        return value

    def law(self, row: Mapping[str, object], key: str) -> dict[str, Value]:
        """Return the values of a row, which must not be negative and must sum to exactly 1."""
        law = {name: self.number(raw, f"{key}.{name}") for name, raw in row.items()}
        for name, value in law.items():
            self.require_nonnegative(value, f"{key}.{name}")
        if (total := sum(law.values(), mpq(0))) != 1:
            entries = listed([f"{name} = {_short(value)}" for name, value in law.items()])
            is_constant = all(isinstance(value, mpq) for value in law.values())
            hint = advice(list(law.values())) if is_constant else ""
            raise InputError(
                f"{key} sums to {_short(total)}, not 1 ({entries or 'it is empty'}){hint}"
            )
        return law


def _short(value: Value) -> str:
    return abbreviated(value, 90) if isinstance(value, mpq) else str(value)
