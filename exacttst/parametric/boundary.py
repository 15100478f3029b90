"""The steps at a special value of the parameter, which may be irrational.

Every tree's α and delay are continuous in the parameter, so the curve at a point is the limit of
the curves beside it. What remains is to see which steps tie or vanish there.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from exacttst.model.numbers import Multiplier, Value
from exacttst.results.steps import Step


class Limit(NamedTuple):
    steps: tuple[Step, ...]
    """Formulas, to be read at the point."""
    ties: tuple[tuple[int, ...], ...]
    """Groups of the neighbour's steps that become one."""


def limit(steps: tuple[Step, ...], vanishes: Callable[[Value], bool]) -> Limit:
    def same(a: Multiplier, b: Multiplier) -> bool:
        return a == b if math.inf in (a, b) else vanishes(a - b)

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
    return Limit(tuple(kept), tuple(tuple(each) for each in groups if each[1:]))
