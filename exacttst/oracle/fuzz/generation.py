"""Draw problems of one kind or mixture, in a way that can be repeated and shrunk.

A problem is a function of named choices. Each choice is a small integer, and 0 is the simplest. So
the same generator serves a seeded suite and a Hypothesis strategy. It also serves shrinking,
because lowering one choice changes no other.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass

from exacttst.errors import InputError, choices, quoted
from exacttst.model.problem import Problem
from exacttst.oracle.fuzz.kinds import KINDS, MIXTURES, NAMES, Choose, Maker

Choices = dict[str, int]
"""The option that was taken at each choice, by the name of the choice."""

_BASIC_HORIZON, _USUAL_HORIZON = 4, 5
"""The longest horizons that are drawn by default. A program that takes the basic kinds may list
every stopping tree, so their horizon must stay short.
"""


@dataclass(frozen=True)
class Family:
    """The problems of one kind or mixture. If `dyadic`, each probability is exactly a double."""

    kind: str = "all"
    dyadic: bool = False
    max_horizon: int | None = None
    """With None, each kind has its own longest horizon."""
    quick: bool = False
    """If true, a tree deeper than 8 has a single output symbol, and so only a few nodes."""

    def __post_init__(self) -> None:
        if self.kind not in NAMES:
            raise InputError(f"unknown kind {quoted(self.kind)}; {choices(self.kind, NAMES)}")
        if self.max_horizon is not None and self.max_horizon < 2:
            raise InputError(f"max_horizon must be 2 or more, not {self.max_horizon}")

    def problem(self, choose: Choose) -> Problem:
        """Make the problem that results when `choose` takes each choice."""
        is_basic = self.kind == "basic" or self.kind in MIXTURES["basic"]
        horizon = _BASIC_HORIZON if is_basic else _USUAL_HORIZON
        make = Maker(choose, self.dyadic, self.max_horizon, self.quick, horizon)
        kind = make.pick("kind", MIXTURES[self.kind]) if self.kind in MIXTURES else self.kind
        return Problem(name=kind, **KINDS[kind](make))

    def replay(self, chosen: Choices) -> Problem:
        """Make the problem of these choices. A missing one is 0, and one too large is the last."""
        return self.problem(lambda name, options: min(chosen.get(name, 0), options - 1))

    def sample(self, count: int, seed: int) -> Iterator[Choices]:
        """Yield the choices of `count` random problems. The same seed gives the same choices."""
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
