"""The limits on a parametric run: on its size, in belief states × degree², and on its work.

Each kind of run has a usual size, within which most models finish. Some larger ones have few
regions, and are quick too. So a larger run is tried with a share of the work, and is refused
beforehand only if it is hopeless. A size that the user sets takes the place of all this.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from exacttst.engine.growth import Budget, TooLarge
from exacttst.errors import LimitError
from exacttst.model.problem import Problem
from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.functions import Field
from exacttst.parametric.symbolic import SymbolicModel
from exacttst.resources import Limits, current_limits, how_to_raise

Result = TypeVar("Result")

FOR_NUMBERS = 400_000
"""A run with no parameter left open, as `formula` makes them."""

_HOPELESS = 25
"""A run of so many times the usual size is not tried. A higher factor makes refusals slower."""
_FEW_STATES = 4096
"""Nor is a larger run with more states than this, or than a hundredth of the usual size."""
_TRIAL_SHARE = 4
"""A larger run seldom finishes, so its limit on work is divided by this."""


def for_range(last_step: int | None) -> int:
    """Every region of one parameter."""
    return _allowance(40_000, 4_000_000, last_step)


def for_region(last_step: int | None) -> int:
    """The region around one value of one parameter."""
    return _allowance(400_000, 4_000_000, last_step)


def for_neighbourhood(last_step: int | None) -> int:
    """The region around given values, in any number of parameters."""
    return _allowance(400_000, 1_000_000, last_step)


def for_map(last_step: int | None) -> int:
    """Every region of two parameters."""
    return _allowance(1_900, 60_000, last_step)


def _allowance(all_steps: int, first_step: int, last_step: int | None) -> int:
    """Each further step brings more regions, and more work in each."""
    if last_step is None:
        return all_steps
    return max(all_steps, first_step // max(last_step, 1) ** 2)


def budget(usual: int) -> Budget:
    """Time goes with the number of states and the square of the degree, once that is not small."""
    most = current_limits().max_size or usual

    def fits(states: int, entries: int, degree: float) -> bool:
        return states * max(degree, 8) ** 2 <= most

    return Budget(fits, "max_size", f"{most:,} states × degree²")


def _trial_budget(usual: int) -> Budget:
    within, hopeful = budget(usual), budget(_HOPELESS * usual)

    def fits(states: int, entries: int, degree: float) -> bool:
        are_few = states <= max(_FEW_STATES, usual // 100)
        return (hopeful if are_few else within).fits(states, entries, degree)

    return replace(hopeful, fits=fits)


def run(
    solve: Callable[[SymbolicModel], Result],
    problem: Problem,
    over: Field,
    usual: int,
    last_step: int | None,
) -> Result:
    """Build the model and solve it within the limits. A refusal names each way on."""
    given = current_limits()
    is_unlimited = given.max_size is not None and given.max_work == Limits().max_work
    operations = math.inf if is_unlimited else given.max_work * 10**6
    advice = ", or ask for fewer steps with --last-step (in Python, last_step=…)"
    advice = "" if last_step in (0, 1) else advice
    try:
        with work.allowing(operations):
            return solve(SymbolicModel(problem, over, budget(usual)))
    except work.OutOfWork as error:
        remedy = f"lower the horizon, or {how_to_raise('max_work')}"
        raise LimitError(f"{error}; {remedy}{advice}") from None
    except TooLarge as error:
        refusal = f"{error}{advice}"
    if given.max_size is None:
        try:
            with suppress(TooLarge), work.allowing(operations / _TRIAL_SHARE):
                return solve(SymbolicModel(problem, over, _trial_budget(usual)))
        except work.OutOfWork:
            refusal += f"; it was tried, but takes more than 1/{_TRIAL_SHARE} of --max-work"
    raise LimitError(refusal)
