"""The limits on a parametric run: on its size, in belief states × degree², and on its work.

Each kind of run has a usual size, and a run within it is always finished. Some larger runs have few
regions, and are quick too. So a larger run is tried while its work is counted, and is refused
beforehand only if it is hopeless. A size that the user sets is the only limit: nothing larger is
tried.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from exacttst.engine.beliefs import fold
from exacttst.engine.growth import Budget, TooLarge
from exacttst.errors import LimitError
from exacttst.model.problem import Problem, build_chain
from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.functions import Field
from exacttst.parametric.symbolic import SymbolicModel
from exacttst.resources import current_limits

Result = TypeVar("Result")

FOR_NUMBERS = 400_000
"""The usual size of a run with no parameter left open, as `formula` makes them."""

_HOPELESS = 10
"""A run of so many times the usual size is not tried. A higher factor makes refusals slower."""
_MOST_STATES = 4096
"""Nor is a run with more states. Folding them is not counted as work, so this keeps it short."""
_TRIAL_SHARE = 10
"""A trial may do this part of `max_work`. A smaller divisor finishes more, and refuses later."""


def for_range(last_step: int | None) -> int:
    """Return the usual size of a run that finds every region of one parameter."""
    return _allowance(40_000, 4_000_000, last_step)


def for_region(last_step: int | None) -> int:
    """Return the usual size of a run that finds the region around one value of one parameter."""
    return _allowance(400_000, 4_000_000, last_step)


def for_neighbourhood(last_step: int | None) -> int:
    """Return the usual size of a run near given values, in any number of parameters."""
    return _allowance(400_000, 1_000_000, last_step)


def for_map(last_step: int | None) -> int:
    """Return the usual size of a run that finds every region of two parameters."""
    return _allowance(1_900, 60_000, last_step)


def _allowance(all_steps: int, first_step: int, last_step: int | None) -> int:
    """The size for M steps falls with M², as each step brings more regions and more work."""
    if last_step is None:
        return all_steps
    return max(all_steps, first_step // max(last_step, 1) ** 2)


def budget(usual: int) -> Budget:
    """Return the budget that admits graphs of the user's `max_size`, or else of the usual size.

    Time goes with the number of states and the square of the degree, once that is not small.
    """
    most = current_limits().max_size or usual

    def fits(states: int, entries: int, degree: float) -> bool:
        return states * max(degree, 8) ** 2 <= most

    return Budget(fits, "max_size", f"{most:,} states × degree²")


def _trial_budget(usual: int) -> Budget:
    hopeful = budget(_HOPELESS * usual)

    def fits(states: int, entries: int, degree: float) -> bool:
        return states <= _MOST_STATES and hopeful.fits(states, entries, degree)

    return replace(hopeful, fits=fits)


def size_in_words(states: int, bits: float) -> float:
    """Return the size of a run on numbers. Their length in words takes the place of degree²."""
    return states * max(bits / 64, 8)


def _require_few_states(problem: Problem) -> None:
    """Fold the graph over numbers, which is quick. Over functions it has no fewer states."""

    def fits(states: int, entries: int, bits: float) -> bool:
        return states <= _MOST_STATES

    fold(build_chain(problem), Budget(fits, "max_size", f"{_MOST_STATES:,} states"))


def run(
    solve: Callable[[SymbolicModel], Result],
    problem: Problem,
    over: Field,
    usual: int,
    last_step: int | None,
) -> Result:
    """Build the symbolic model and solve it, or raise a LimitError that names each way on."""
    try:
        model = SymbolicModel(problem, over, budget(usual))
    except TooLarge as error:
        refusal = str(error)
    else:
        return solve(model)
    if last_step not in (0, 1):
        refusal += ", or ask for fewer steps with --last-step (in Python, last_step=…)"
    if current_limits().max_size is None:
        allowed = current_limits().max_work * 10**6 // _TRIAL_SHARE
        try:
            _require_few_states(problem)
            with work.allowing(allowed):
                return solve(SymbolicModel(problem, over, _trial_budget(usual)))
        except TooLarge:
            pass
        except work.OutOfWork:
            refusal += "; it was tried, but did not finish within its share of --max-work"
    raise LimitError(refusal)
