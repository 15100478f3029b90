"""What a theorem states, and what is handed to the checker as its proof."""

from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from exacttst.errors import ExactTSTError
from exacttst.parametric.algebra.functions import Function, RationalFunction
from exacttst.parametric.algebra.line import Span

Move: TypeAlias = str | None
"""A symbol of Y, or `WAIT`."""

WAIT: Move = None
"""One step further down the subtree of a node, whatever is seen."""

Word: TypeAlias = tuple[Move, ...]
"""The node of a history y at horizon κ is the word of y's symbols, filled up to κ with `WAIT`."""

Pair: TypeAlias = tuple[int, int]
Form: TypeAlias = dict[Pair, Function]
"""A linear form on x ⊗ z, as the coefficient of xᵢ·zⱼ for each pair (i, j)."""


class Refused(ExactTSTError):
    """The checker does not accept a proof. The message says why."""


def require(condition: object, failure: str) -> None:
    """Refuse the proof unless the condition holds."""
    if not condition:
        raise Refused(failure)


class NodeFamily(NamedTuple):
    """The words head·cycleᵏ·tail for k ≥ 0. With an empty cycle there is only one."""

    head: Word
    cycle: Word
    tail: Word

    def word(self, repeats: int) -> Word:
        return self.head + self.cycle * repeats + self.tail

    def horizon(self, repeats: int = 0) -> int:
        """Return the length of the word with that many cycles, which is its horizon."""
        return len(self.head) + repeats * len(self.cycle) + len(self.tail)

    def repeats(self, horizon: int) -> int | None:
        """Return the number of cycles in the word for a horizon, or None if it has no word."""
        room = horizon - self.horizon()
        repeats = room // len(self.cycle) if self.cycle else 0
        return repeats if room >= 0 and self.horizon(repeats) == horizon else None

    def after(self, repeats: int) -> "NodeFamily":
        """Return the family without its first so many words."""
        return self._replace(head=self.head + self.cycle * repeats)

    def shortest(self) -> "NodeFamily":
        """Return the family that repeats the same moves, with the shortest parts."""
        head, cycle, tail = self
        lengths = range(1, len(cycle) + 1)
        cycle = next(cycle[:n] for n in lengths if cycle[:n] * (len(cycle) // n) == cycle)
        while head and head[-1] == cycle[-1]:
            head, cycle, tail = head[:-1], cycle[-1:] + cycle[:-1], cycle[-1:] + tail
        while tail[: len(cycle)] == cycle:
            tail = tail[len(cycle) :]
        return NodeFamily(head, cycle, tail)


class WeightedSum(NamedTuple):
    """A sum of the forms of one place and of the products xᵢ·zⱼ, which are never negative."""

    forms: dict[int, Function]
    products: dict[Pair, Function]


class Certificate(NamedTuple):
    """An induction that shows that no node beats the leader, wherever no weight is negative."""

    unrolled: int
    """How many of the leader's first cycles have places of their own, before the loop begins."""
    sample: tuple[mpq, ...]
    """Values of the parameters at which no weight is negative."""
    forms: list[list[Form]]
    """For each place, forms that are claimed not to be negative on any vector that reaches it."""
    weights: list[list[WeightedSum]]
    """For each edge and each form at its end, that form as a sum of those at its beginning."""


class Case(NamedTuple):
    """The part of a proof that covers the horizons of one family of leaders."""

    leader: NodeFamily
    certificates: list[Certificate]
    """With one parameter, each serves a part of the interval. Otherwise one is enough."""


class Recurrence(NamedTuple):
    """The sequence with these first terms in which uₙ = c₁·uₙ₋₁ + c₂·uₙ₋₂ + … from then on."""

    coefficients: tuple[Function, ...]
    first_terms: tuple[Function, ...]


class Recurrences(NamedTuple):
    """A quotient of two sequences, whose first terms belong to the theorem's first horizon."""

    top: Recurrence
    bottom: Recurrence


class TheoremStatement(NamedTuple):
    """At every horizon from `start` on, and in this region, a quantity has this value."""

    step: int | None
    """The quantity is the λ of this step, or d(0) if this is None."""
    start: int
    value: str | Recurrences
    """A formula in kappa and the parameters is given as the very text that users are shown."""
    interval: Span | None = None
    """With one parameter, the theorem holds between these ends."""
    conditions: tuple[RationalFunction, ...] = ()
    """With several, it holds inside their ranges wherever none of these polynomials is negative."""
    rivals: tuple[NodeFamily | None, NodeFamily | None] = (None, None)
    """An end of the interval is sharp if it has a rival, which beats the leader just beyond it."""
