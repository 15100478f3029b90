"""Claims about single quantities, such as "lambda2 = 1/3" or "d(0) = (κ − 1)/2"."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gmpy2 import mpq

from exacttst.errors import InputError, located, quoted
from exacttst.formats.claims.cells import cell_text, column, is_formula
from exacttst.model.problem import Problem
from exacttst.results.steps import COLUMNS, Step, by_column, reachable_alpha

_OF_A_STEP = re.compile(r"([^\W\d_]+) ?[_(\[]? ?([0-9]{1,9}) ?[)\]]?")
_ON_THE_CURVE = re.compile(r"(?:d|delay) ?\((.+)\)")


class Subject(NamedTuple):
    """What a claim is about: the λ, α or delay of step m, or else the least delay d(α) at an α."""

    column: str
    m: int | None
    alpha: mpq | None = None

    @classmethod
    def named(cls, name: object) -> "Subject":
        r"""Read a name such as "lambda1", "α₂", "\lambda_{3}", "d4", "d(0)" or "d(1/20)"."""
        text = unicodedata.normalize("NFKC", cell_text(str(name))).casefold()
        if on_the_curve := _ON_THE_CURVE.fullmatch(text):
            with located(str(name).strip()):
                return cls("delay", None, reachable_alpha(on_the_curve[1]))
        if (parts := _OF_A_STEP.fullmatch(text)) and (known := column(parts[1])) in COLUMNS:
            return cls(str(known), int(parts[2]))
        raise InputError(
            f"unknown quantity {quoted(str(name))}; try lambda1, alpha2, delay3 or d(0)"
        )

    def __str__(self) -> str:
        return f"d({self.alpha})" if self.m is None else f"{self.column}{self.m}"

    @property
    def last_step(self) -> int | None:
        """Return the last step on which the value depends, or None if that may be any step."""
        return 1 if self.alpha == 0 else self.m

    def value(
        self, steps: Sequence[Step[Any]], is_positive: Callable[[Any], bool] = lambda x: x > 0
    ) -> Any:
        """Return the value that these steps give, or None if there is no such step or α.

        The steps may be formulas. Then `is_positive` must tell their signs at the point meant.
        """
        if self.m is not None:
            return by_column(steps[self.m])[self.column] if self.m < len(steps) else None
        beyond = next((step for step in steps if is_positive(step.alpha - self.alpha)), None)
        if beyond is None:
            return steps[-1].delay
        return beyond.delay + beyond.lam * (beyond.alpha - self.alpha) if beyond.m else None

    def is_closing_zero(self, steps: Sequence[Step[Any]]) -> bool:
        """Tell whether this is the λ after the last step, which the paper sets to 0."""
        return self.column == "lambda" and self.m == len(steps)

    def why_absent(self, steps: Sequence[Step]) -> str:
        """Say why a whole list of steps gives no value."""
        if self.m is None:
            return f"there is no {self}, as no rule has α below {steps[0].alpha}"
        return f"there is no step {self.m}, as the last is step {steps[-1].m}"


class Equation(NamedTuple):
    subject: Subject
    written: object
    """The right side as it was given: a number, a text or a SymPy expression."""


@dataclass(frozen=True)
class Equations:
    """A claim that consists of one or more equations."""

    each: tuple[Equation, ...]
    problem: Problem | None = None
    """The model that the file carries, if any."""

    @classmethod
    def of(
        cls, pairs: Iterable[tuple[object, object]], problem: Problem | None = None
    ) -> "Equations":
        """Take the name of a quantity and its claimed value from each pair."""
        return cls(tuple(Equation(Subject.named(name), value) for name, value in pairs), problem)

    @classmethod
    def typed(cls, texts: Iterable[str]) -> "Equations":
        """Read texts such as "lambda1 = 3(1-p)/p"."""
        pairs = []
        for text in texts:
            name, _, value = text.partition("=")
            if not name.strip() or not (value := value.removeprefix("=").strip()):
                raise InputError(f"a claim is written as 'lambda1 = 27', not {quoted(text)}")
            pairs.append((name, value))
        return cls.of(pairs)

    @property
    def has_formulas(self) -> bool:
        return any(is_formula(equation.written) for equation in self.each)


def looks_like_quantity(key: object) -> bool:
    """Tell whether the key of a mapping is meant as the name of a quantity, even if misspelt."""
    text = unicodedata.normalize("NFKC", str(key)).strip()
    return bool(re.fullmatch(r"[$\\]*[^\W\d_]+ ?(?:[_{\[ ]*[0-9]+[}\]$]*|\(.*[0-9].*\)\$?)", text))
