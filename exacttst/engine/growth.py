"""How large a graph of beliefs may grow, and how to see early that it will not fit.

Growth may end at any time, as it does with a prior that ends, so no extrapolation can refuse a
problem. What can is a count of beliefs that are sure to come. Follow those of the present time
along one symbol, again and again. Any two that differ at the end differed at every time between.
Floats only decide whether to try that proof, and what the refusal says.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import dropwhile, pairwise, tee
from typing import NamedTuple

from exacttst.engine.transitions import Columns, RingForm, Transition, apply
from exacttst.errors import LimitError
from exacttst.resources import MIB, current_limits, how_to_raise

_PRIME = 2**61 - 1
_BASE = 0x9E3779B97F4A7C15  # Any large number will do.


class TooManyBeliefs(LimitError):
    """The exact method needs too much memory, where `bounds` needs little."""


class TooLarge(LimitError):
    """A graph is beyond a budget for something other than memory."""


@dataclass(frozen=True)
class Budget:
    """How large a graph its user can afford.

    `name` is that of the limit that sets the budget, and `limit` is its value in words.
    """

    fits: Callable[[int, int, float], bool]
    """Says whether a graph fits, from its states, its entries at one time, and its numbers' length.

    It must not turn from false to true as any of the three grows.
    """
    name: str
    limit: str

    def refusal(self, horizon: int, largest: str, rate: float | None) -> LimitError:
        """Return the error for a horizon that does not fit. `rate` is any exponential growth."""
        need = f"horizon {horizon} needs more than {self.limit}"
        reach = f"the largest horizon that fits is {largest}"
        if self.name != "max_memory":
            return TooLarge(f"{need}; {reach}; {how_to_raise(self.name)}")
        remedy = how_to_raise(self.name)
        if rate:
            need += f", as the beliefs grow exponentially ({rate:.3g}× a step)"
            remedy = f"for a step or two more, {remedy}"
        return TooManyBeliefs(f"{need}; {reach}; {remedy}; `bounds` takes long horizons")


def memory_budget(*, numbers_per_state: int, bytes_per_state: int) -> Budget:
    """Return the budget of `max_memory`, given the long numbers and other bytes of one state."""
    limit = current_limits().max_memory

    def fits(states: int, entries: int, bits: float) -> bool:
        size = bits // 8
        needed = states * (bytes_per_state + numbers_per_state * size) + entries * (64 + size)
        return needed <= limit * MIB

    return Budget(fits, "max_memory", f"{limit} MiB")


class Front(NamedTuple):
    """How far a graph has been built."""

    starts: list[int]
    """The first state of each time so far, and then the number of states."""
    columns: Columns
    """The vectors of the last time."""
    length: float
    """The length that the graph's numbers have reached, in bits or as a degree."""


def refuse_if_hopeless(
    front: Front, later: Iterable[Transition], budget: Budget, horizon: int
) -> None:
    """Refuse the problem now if the rest of its graph is proven not to fit the budget.

    `later` holds the steps from the front to the last time.
    """
    if (rate := exponential_rate(front.starts)) is None:
        return
    for_proof, for_estimate = tee(later)
    if _is_sure_not_to_fit(front, for_proof, budget):
        largest = min(_likely_reach(front, for_estimate, rate, budget), horizon - 1)
        raise budget.refusal(horizon, f"about {largest}", rate)


def exponential_rate(starts: Sequence[int]) -> float | None:
    """Return the factor by which the beliefs grow in a step, or None unless it looks exponential.

    On a logarithmic scale, a polynomial gains much less in the last third of the time than in the
    third before it.
    """
    sizes = [end - start for start, end in pairwise(starts)]
    sizes = [1, *dropwhile(lambda size: size == 1, sizes)]  # Nothing grows during a lag.
    if len(sizes) < 3:
        return None
    third = max((len(sizes) - 1) // 3, 1)
    early, middle, late = (math.log(sizes[-1 - k * third]) for k in (2, 1, 0))
    if middle <= early or late - middle < 0.9 * (middle - early):
        return None
    return math.exp((late - middle) / third)


def _is_sure_not_to_fit(front: Front, later: Iterable[Transition], budget: Budget) -> bool:
    """Say whether most of the present beliefs stay apart for long enough to break the budget."""
    most = len(front.columns[0]) * 9 // 10
    states, length, steps = front.starts[-1], front.length, []
    for step in later:
        states, length = states + most, length + step.growth
        steps.append(step)
        if not budget.fits(states, most * step.targets, length):
            symbols = range(len(step.matrices))
            return any(_survivors(front.columns, steps, symbol) >= most for symbol in symbols)
    return False


def _survivors(columns: Columns, steps: Sequence[Transition], symbol: int) -> int:
    """Count vectors that are surely distinct beliefs after the symbol is seen at all these steps.

    Proportional vectors give two linear forms the same ratio, also modulo a prime. So the number of
    distinct ratios is a lower bound on the number of beliefs.
    """
    lumps = range(steps[-1].targets)
    top = {lump: pow(_BASE, lump, _PRIME) for lump in lumps}
    bottom = dict.fromkeys(lumps, 1)
    for step in reversed(steps):
        top, bottom = (_pulled_back(form, step.matrices[symbol]) for form in (top, bottom))
    pairs = zip(apply(top, columns), apply(bottom, columns))
    return len({x * pow(y, -1, _PRIME) % _PRIME for x, y in pairs if y % _PRIME})


def _pulled_back(form: RingForm, matrix: Sequence[RingForm]) -> RingForm:
    """Return the form that takes v to the given form's value on Mv, modulo the prime."""
    result: RingForm = {}
    for target, weight in form.items():
        for source, entry in matrix[target].items():
            result[source] = (result.get(source, 0) + weight * entry) % _PRIME
    return result


def _likely_reach(front: Front, later: Iterable[Transition], rate: float, budget: Budget) -> int:
    """Return the largest horizon that would fit if the beliefs went on growing at this rate."""
    horizon, states, length = len(front.starts) - 1, front.starts[-1], front.length
    size = len(front.columns[0])
    for step in later:
        size = round(size * rate)
        states, length = states + size, length + step.growth
        if not budget.fits(states, size * step.targets, length):
            break
        horizon += 1
    return horizon
