"""The public functions of the parametric mode."""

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
    """Return the steps as formulas in some parameters, and exactly where each formula holds.

    If `vary` is one name, the result is a `ParametricCurve`. It splits that parameter's whole range
    into regions or, given a value `at`, holds only the region around that value. If `vary` is a
    list of names, the result is a `LocalFormulas`: the formulas near the problem's own values, with
    the inequalities that they need. All other parameters keep their values. A SymPy symbol may
    stand for a name, and is then the symbol in the result.

    With `last_step`, only the steps up to that number are found, which reaches far longer horizons.
    A run that is too large raises `LimitError`; see `limits`.

    >>> curve = solve_parametric(load("first-one", horizon=3), "p")
    >>> [region.steps[1].lam for region in curve.regions[:2]]
    [(1 - p)*(7*p + 1)/(16*p**2), (5 - 3*p)/(10*p)]
    >>> solve_parametric(load("first-one", horizon=2), ["q", "p"]).steps[1].lam
    q*(1 - p)/(p*(1 - q))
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
    """Split the ranges of two parameters into open regions, each with its own formulas.

    `vary` is a list of two names or SymPy symbols. The result is a `ParameterMap`, whose regions do
    not overlap and leave out only curves. With `last_step`, they are the regions of the steps up to
    that number, which are far fewer. A run that is too large raises `LimitError`; see `limits`.

    >>> found = parameter_map(load("first-one", horizon=4), ["q", "p"], last_step=1)
    >>> found
    <ParameterMap of first-one, κ = 4: 3 regions of the steps 0 to 1 in q, p>
    >>> found.regions[2].steps[1].lam
    q*(p*q**2 - 4*p*q + 3)/(p*(1 - q))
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
