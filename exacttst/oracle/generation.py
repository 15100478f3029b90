"""Problems that are hard on float code.

A problem is a function of named choices, in each of which 0 is the simplest. So the same generator
serves a seeded suite, a Hypothesis strategy, and shrinking: lowering one choice moves no other.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass

from exacttst.errors import InputError, choices, quoted
from exacttst.model.problem import Problem
from exacttst.oracle.kinds import KINDS, MIXTURE
from exacttst.oracle.maker import Choose, Maker

Choices = dict[str, int]


@dataclass(frozen=True)
class Family:
    """Problems of one kind, or of all. Dyadic ones have probabilities that doubles hold exactly."""

    kind: str | None = None
    dyadic: bool = False
    max_horizon: int | None = None
    """None leaves it to the kind."""
    quick: bool = False
    """Trees deeper than 8 have a single output, and so few nodes."""

    def __post_init__(self) -> None:
        if self.kind is not None and self.kind not in KINDS:
            raise InputError(f"unknown kind {quoted(self.kind)}; {choices(self.kind, KINDS)}")
        if self.max_horizon is not None and self.max_horizon < 2:
            raise InputError(f"max_horizon must be 2 or more, not {self.max_horizon}")

    def problem(self, choose: Choose) -> Problem:
        make = Maker(choose, self.dyadic, self.max_horizon, self.quick)
        kind = self.kind or make.pick("kind", MIXTURE)
        return Problem(name=kind, **KINDS[kind](make))

    def replay(self, chosen: Choices) -> Problem:
        return self.problem(lambda name, options: min(chosen.get(name, 0), options - 1))

    def sample(self, count: int, seed: int) -> Iterator[Choices]:
        """The choices for that many problems."""
        rng = random.Random(seed)
        for _ in range(count):
            yield self._draw(rng)

    def _draw(self, rng: random.Random) -> Choices:
        chosen: Choices = {}

        def choose(name: str, options: int) -> int:
            # Only random() is promised to give the same numbers in every version of Python.
            return chosen.setdefault(name, int(rng.random() * options))

        self.problem(choose)
        return chosen
