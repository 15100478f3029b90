"""The steps at a special value of the parameter, which may be irrational.

Every tree's α and delay are continuous in the parameter, so the curve at a point is the limit of
the curves beside it. What remains is to see which steps tie or vanish there.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from exacttst.parametric.algebra.functions import Function
from exacttst.parametric.steps import Formulas

Ties: TypeAlias = tuple[tuple[int, ...], ...]
"""Groups of steps that become one."""


class Limit(NamedTuple):
    """What becomes of the steps of a region at a point on its edge."""

    steps: Formulas
    """Formulas whose values at the point are the steps there."""
    ties: Ties
    """The steps that merge at the point, with the numbers that they have beside it."""

    def up_to(self, last_step: int) -> "Limit":
        """Return the limit without the steps after `last_step`."""
        ties = tuple(group for group in self.ties if group[0] <= last_step)
        return Limit(self.steps[: last_step + 1], ties)


def limit(steps: Formulas, vanishes: Callable[[Function], bool]) -> Limit:
    """Return the limit of a region's steps at a point where `vanishes` tests for a zero.

    A step that saves no delay there is dropped, and steps with equal λ become one.
    """

    def same(a: "Function | float", b: "Function | float") -> bool:
        if isinstance(a, float) or isinstance(b, float):
            return a == b
        return vanishes(a - b)

    kept = [steps[0]]
    groups: list[list[int]] = []
    for before, step in pairwise(steps):
        if vanishes(before.delay - step.delay):  # The step moves nowhere, or has λ = 0.
            continue
        lam = math.inf if vanishes(step.alpha - before.alpha) else step.lam
        if groups and same(kept[-1].lam, lam):
            kept.pop()
        else:
            groups.append([])
        groups[-1].append(step.m)
        kept.append(step._replace(m=len(kept), lam=lam))
    return Limit(tuple(kept), tuple(tuple(group) for group in groups if len(group) > 1))


def events(ties: Ties, vanishing: Sequence[str], where: str = "") -> list[str]:
    """Return a phrase such as "λ1 = λ2" for each tie, and one for each probability that is 0."""
    tied = [" = ".join(f"λ{m}" for m in group) + where for group in ties]
    return tied + [f"{key} is 0" for key in vanishing]
