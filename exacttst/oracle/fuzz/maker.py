"""The parts of a generated problem, each from a named choice in which 0 is the simplest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from gmpy2 import mpq

Choose = Callable[[str, int], int]
"""Of a choice's name and its number of options."""
Model = dict[str, Any]
"""The keywords of `Problem`."""
T = TypeVar("T")


@dataclass(frozen=True)
class Maker:
    choose: Choose
    dyadic: bool
    max_horizon: int | None
    quick: bool
    usual_horizon: int
    """The longest that a kind draws, unless it has its own or `max_horizon` is given."""

    def pick(self, name: str, options: Sequence[T]) -> T:
        return options[self.choose(name, len(options))]

    def sometimes(self, name: str, *, one_in: int) -> bool:
        return self.choose(name, one_in) == one_in - 1

    def horizon(self, least: int) -> int:
        """The longer ones have more to get wrong, so they come more often."""
        most = self.max_horizon or self.usual_horizon
        every = range(least, most + 1)
        weighted: list[int] = sorted([*every, *every[-3:], *every[-2:]])
        return self.pick("horizon", weighted)

    def capped(self, horizon: int) -> int:
        return min(horizon, self.max_horizon or horizon)

    def fraction(self, name: str, plain: Sequence[str], dyadic: Sequence[str]) -> mpq:
        return mpq(self.pick(name, dyadic if self.dyadic else plain))

    def law(self, name: str, symbols: str, *, positive: bool = False) -> dict[str, mpq]:
        """Small denominators make ties and zeros common."""
        least = 1 if positive else 0
        sizes = (2, 4, 8, 8) if self.dyadic else (2, 3, 5, 7, 10)
        left = total = self.pick(name, [size for size in sizes if size >= least * len(symbols)])
        law = {}
        for index, y in enumerate(symbols[:-1]):
            reserved = least * (len(symbols) - 1 - index)
            share = self.pick(f"{name}.{y}", range(least, left - reserved + 1))
            law[y], left = mpq(share, total), left - share
        return law | {symbols[-1]: mpq(left, total)}

    def probability(self, name: str, *, positive: bool = False) -> mpq:
        return self.law(name, "01", positive=positive)["0"]

    def row(self, name: str, symbols: str) -> dict[str, mpq]:
        """A law that seldom has a 0, as too many of those leave little to solve."""
        return self.law(name, symbols, positive=not self.sometimes(f"{name} zeros", one_in=6))
