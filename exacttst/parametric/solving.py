"""The entries to the parametric mode."""

from collections.abc import Sequence
from typing import overload

from exacttst.errors import InputError
from exacttst.model.numbers import integer
from exacttst.model.problem import Problem
from exacttst.parametric.curve import ParametricCurve
from exacttst.parametric.local import LocalFormulas, solve_locally
from exacttst.parametric.maps import ParameterMap, solve_map
from exacttst.parametric.regions import solve_regions
from exacttst.parametric.symbolic import Name


@overload
def solve_parametric(
    problem: Problem, vary: Name, *, at: object = None, last_step: int | None = None
) -> ParametricCurve: ...
@overload
def solve_parametric(
    problem: Problem,
    vary: list[Name] | list[str] | tuple[Name, ...],
    *,
    last_step: int | None = None,
) -> LocalFormulas: ...
def solve_parametric(
    problem: Problem,
    vary: Name | Sequence[Name],
    *,
    at: object = None,
    last_step: int | None = None,
) -> ParametricCurve | LocalFormulas:
    """The steps as formulas in some parameters, and exactly where they hold.

    For one name: the regions of its whole range, or just the region `at` one value. For a list of
    names: the formulas around the problem's own values, with the inequalities that they need.
    With `last_step`, only the steps up to that one are found, which reaches far longer horizons.
    """
    if not isinstance(vary, list | tuple):
        name = vary if isinstance(vary, Name) else str(vary)
        return solve_regions(problem, name, at, _step_number(last_step))
    if not vary:
        raise InputError("name a parameter to vary")
    if at is not None:
        raise InputError("at is for one parameter; for several, set their values in the problem")
    return solve_locally(problem, vary, _step_number(last_step))


def parameter_map(
    problem: Problem, vary: Sequence[Name], *, last_step: int | None = None
) -> ParameterMap:
    """Split the ranges of two parameters into open regions, each with its formulas.

    The regions do not overlap, and leave out only curves. With `last_step`, they are the regions
    of the steps up to that one.
    """
    if not isinstance(vary, list | tuple) or len(vary) != 2:
        raise InputError("a map needs exactly two parameters to vary")
    return solve_map(problem, vary, _step_number(last_step))


def _step_number(last_step: object) -> int | None:
    if last_step is None:
        return None
    if (m := integer(last_step, "last_step")) < 0:
        raise InputError(f"there is no step {m}; the steps are counted from 0")
    return m
