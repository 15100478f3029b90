"""What `verify` finds, and the words for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from gmpy2 import mpq

from exacttst.display import decimal, readable
from exacttst.formats.claims.cells import Cell
from exacttst.model.numbers import Multiplier, finite
from exacttst.results.steps import Step, corners, neighbours

Fault = Literal["wrong value", "missing step", "extra step", "wrong order", "unachievable"]


class Witness(NamedTuple):
    """An optimal rule at this λ, by its α and delay; `optimal_rule(problem, lam=…)` builds it."""

    lam: Multiplier
    alpha: mpq
    delay: mpq


@dataclass(frozen=True)
class Verification:
    """True if the claim is right. Otherwise it describes the first wrong step or point."""

    ok: bool
    message: str
    fault: Fault | None = None
    step: int | None = None
    expected: Step | None = None
    """The true step of that number, if there is one."""
    witness: Witness | None = None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return self.message


class Finding(NamedTuple):
    fault: Fault
    cause: str
    witness: Witness | None = None


def off_the_curve(steps: Sequence[Step], alpha: mpq, delay: mpq) -> Finding | None:
    """How a point misses the curve, if it does, by the optimum at the curve's slope there."""
    first = corners(steps)[0]
    if alpha < first.alpha:
        least = Witness(math.inf, first.alpha, first.delay)
        return Finding("unachievable", f"No rule has α below {readable(first.alpha)}.", least)
    if alpha > 1:
        return Finding("unachievable", "No rule has α above 1.")
    left, right = neighbours(steps, alpha)
    lam = mpq(0) if left is right else finite(right.lam)
    witness = Witness(lam, right.alpha, right.delay)
    excess = delay - right.delay + lam * (alpha - right.alpha)
    if excess < 0:
        cause = f"{optimum_text(witness)}; the claimed point would cost {decimal(-excess)} less."
        return Finding("unachievable", f"No rule achieves this point. {cause}", witness)
    if excess > 0:
        cause = f"{optimum_text(witness)}, cheaper by {decimal(excess)}."
        return Finding("wrong value", cause, witness)
    return None


def optimum_text(witness: Witness) -> str:
    lam, alpha, delay = witness
    cost = f" and costs {readable(delay + lam * alpha)}" if isinstance(lam, mpq) else ""
    point = f"α = {readable(alpha)}, delay = {readable(delay)}"
    return f"At λ = {readable(lam)} the optimal rule has {point}{cost}"


def difference_text(name: str, claimed: Cell, true: Multiplier) -> str:
    if not isinstance(claimed, mpq):
        return f"{name} is {claimed}"
    if not isinstance(true, mpq):
        return f"{name} is {readable(claimed)}, not inf"
    side = "large" if claimed > true else "small"
    return f"{name} is too {side} by {decimal(abs(claimed - true))}"
