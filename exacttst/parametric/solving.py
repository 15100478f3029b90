"""The entry to the parametric mode."""

from collections.abc import Sequence
from typing import overload

from exacttst.errors import InputError
from exacttst.model.problem import Problem
from exacttst.parametric.local import LocalFormulas, solve_locally
from exacttst.parametric.regions import ParametricCurve, solve_regions


@overload
def solve_parametric(problem: Problem, vary: str, *, at: object = None) -> ParametricCurve: ...
@overload
def solve_parametric(problem: Problem, vary: list[str] | tuple[str, ...]) -> LocalFormulas: ...
def solve_parametric(
    problem: Problem, vary: str | Sequence[str], *, at: object = None
) -> ParametricCurve | LocalFormulas:
    """The steps as formulas in some parameters, and exactly where they hold.

    For one name: the regions of its whole range, or just the region `at` one value. For a list of
    names: the formulas around the problem's own values, with the inequalities that they need.
    """
    if not isinstance(vary, list | tuple):
        return solve_regions(problem, str(vary), at)
    if not vary:
        raise InputError("name a parameter to vary")
    if at is not None:
        raise InputError("at is for one parameter; for several, set their values in the problem")
    return solve_locally(problem, vary)
