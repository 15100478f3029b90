"""Problems that are hard on float code.

A problem is a function of named choices, in each of which 0 is the simplest. So the same generator
serves a seeded suite, a Hypothesis strategy, and shrinking: lowering one choice moves no other.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass

from exacttst.errors import InputError, choices, quoted
from exacttst.model.problem import Problem
from exacttst.oracle.fuzz.kinds import KINDS, MIXTURES, NAMES, Choose, Maker

Choices = dict[str, int]

_BASIC_HORIZON, _USUAL_HORIZON = 4, 5
"""A program that takes the basic kinds may list every stopping tree, so theirs must stay short."""


@dataclass(frozen=True)
class Family:
    """Problems of one kind or mixture. Dyadic ones have probabilities that doubles hold exactly."""

    kind: str = "all"
    dyadic: bool = False
    max_horizon: int | None = None
    """None leaves it to the kind."""
    quick: bool = False
    """Trees deeper than 8 have a single output, and so few nodes."""

    def __post_init__(self) -> None:
        if self.kind not in NAMES:
            raise InputError(f"unknown kind {quoted(self.kind)}; {choices(self.kind, NAMES)}")
        if self.max_horizon is not None and self.max_horizon < 2:
            raise InputError(f"max_horizon must be 2 or more, not {self.max_horizon}")

    def problem(self, choose: Choose) -> Problem:
        is_basic = self.kind == "basic" or self.kind in MIXTURES["basic"]
        horizon = _BASIC_HORIZON if is_basic else _USUAL_HORIZON
        make = Maker(choose, self.dyadic, self.max_horizon, self.quick, horizon)
        kind = make.pick("kind", MIXTURES[self.kind]) if self.kind in MIXTURES else self.kind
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
