"""The result of `verify`, and the sentences that several kinds of verdict share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from gmpy2 import mpq

from exacttst.display import decimal, readable
from exacttst.formats.claims.cells import Cell
from exacttst.model.numbers import Multiplier, finite
from exacttst.results.steps import Step, corners, neighbours

Fault = Literal["wrong value", "missing step", "extra step", "wrong order", "unachievable"]


class Witness(NamedTuple):
    """The α and delay of a rule that is optimal at λ. `optimal_rule(problem, lam=…)` builds it."""

    lam: Multiplier
    alpha: mpq
    delay: mpq


class Counterexample(NamedTuple):
    """A horizon and values of the varied parameters at which a claim fails."""

    horizon: int
    values: dict[str, mpq]
    claimed: Cell | str | None
    """It is text if the formula has no rational value, and None if the claim has no such step."""
    exact: Multiplier | None
    """It is None if there is no such step."""


class WrongCell(NamedTuple):
    """A cell of a rounded table, as it is printed and as it should be."""

    step: int | None
    """It is None if the row is a point, and not a step."""
    column: str
    claimed: str
    right: str


@dataclass(frozen=True)
class Verification:
    """The verdict on a claim. It counts as true only if the claim is right."""

    ok: bool | None
    """It is None if the claim could be neither proved nor refuted."""
    message: str
    fault: Fault | None = None
    step: int | None = None
    """The number of the first wrong step."""
    expected: Step | None = None
    """The true step of that number, if there is one."""
    witness: Witness | None = None
    counterexample: Counterexample | None = field(default=None, hash=False)
    """Where a wrong formula or equation fails."""
    cells: tuple[WrongCell, ...] = ()
    """Every wrong cell of a rounded table."""

    def __bool__(self) -> bool:
        return bool(self.ok)

    def __str__(self) -> str:
        return self.message


def combined(verdicts: Sequence[Verification]) -> Verification:
    """Join the verdicts on several claims. The first that is wrong, or else undecided, leads."""
    worst = min(verdicts, key=lambda verdict: (False, None, True).index(verdict.ok))
    return replace(worst, message="\n".join(verdict.message for verdict in verdicts))


class Finding(NamedTuple):
    """What is wrong with one row: the kind of fault, and a sentence that explains it."""

    fault: Fault
    cause: str
    witness: Witness | None = None


def off_the_curve(steps: Sequence[Step], alpha: mpq, delay: mpq) -> Finding | None:
    """Say how a point misses the curve, or return None if it lies on it.

    The witness is the optimal rule at the λ that is the slope of the curve at the point's α.
    """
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
    """Describe the witness in a sentence, which has no full stop yet."""
    lam, alpha, delay = witness
    cost = f" and costs {readable(delay + lam * alpha)}" if isinstance(lam, mpq) else ""
    point = f"α = {readable(alpha)}, delay = {readable(delay)}"
    return f"At λ = {readable(lam)} the optimal rule has {point}{cost}"


def difference_text(name: str, claimed: Cell, true: Multiplier) -> str:
    """Say how a claimed value misses the true one, as in "alpha is too large by 0.01"."""
    if not isinstance(claimed, mpq):
        return f"{name} is {claimed}"
    if not isinstance(true, mpq):
        return f"{name} is {readable(claimed)}, not inf"
    side = "large" if claimed > true else "small"
    return f"{name} is too {side} by {decimal(abs(claimed - true))}"
