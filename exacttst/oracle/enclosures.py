"""The true d(α) and min J_λ, as intervals that narrow."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from gmpy2 import mpq

from exacttst.model.numbers import finite
from exacttst.oracle.curves import least_cost
from exacttst.results.steps import Step, delay_at


class Interval(NamedTuple):
    lower: mpq
    upper: mpq


class Truth(Protocol):
    """Each method gives at least one interval, and works on the next only when it is asked for."""

    is_exact: bool
    least_alpha: mpq

    def delays(self, alpha: mpq) -> Iterator[Interval]: ...

    def costs(self, lam: mpq) -> Iterator[Interval]: ...


class ExactTruth:
    is_exact = True

    def __init__(self, steps: Sequence[Step]) -> None:
        self._steps = steps
        self.least_alpha = steps[0].alpha

    def delays(self, alpha: mpq) -> Iterator[Interval]:
        delay = delay_at(self._steps, alpha)
        yield Interval(delay, delay)

    def costs(self, lam: mpq) -> Iterator[Interval]:
        cost = finite(least_cost(self._steps, lam))
        yield Interval(cost, cost)
