"""The entry to the bounds."""

import warnings
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar, overload

from gmpy2 import mpq

from exacttst.bounding.band import whole_curve
from exacttst.bounding.gaps import CURVE_GAP, POINT_GAP, valid_gap
from exacttst.bounding.points import at_alpha, at_lambda
from exacttst.bounding.proof.setting import Setting
from exacttst.bounding.results import Band, Bounds
from exacttst.bounding.search.probing import Search
from exacttst.display import decimal
from exacttst.errors import InputError
from exacttst.model.numbers import multiplier
from exacttst.model.problem import Problem, checked
from exacttst.results.steps import reachable_alpha

Found = TypeVar("Found", Bounds, Band)


class Sought(NamedTuple, Generic[Found]):
    """What a search has proven."""

    found: Found
    shortfall: str
    """Why the gap is wider than was asked. It is empty if the gap was reached."""
    work: int
    """The operations that it took, as the limit `max_work` counts them."""


@overload
def bounds(problem: Problem, *, gap: object = None) -> Band: ...
@overload
def bounds(
    problem: Problem, alpha: object, *, lam: object = None, gap: object = None
) -> Bounds: ...
@overload
def bounds(problem: Problem, *, lam: object, gap: object = None) -> Bounds: ...
def bounds(
    problem: Problem, alpha: object = None, *, lam: object = None, gap: object = None
) -> Bounds | Band:
    """Return proven bounds on d(α), on the least J_λ or, with neither, on the whole curve.

    `gap` is the (upper − lower)/upper to reach: 1e-4 by default, and 1e-3 for a whole curve. If it
    is out of reach, a warning says why, and the bounds that were proven come back all the same.

    >>> found = bounds(load("line", horizon="inf"), "5%")
    >>> 35.7 < found.lower <= found.upper < 35.8
    True
    """
    if alpha is not None and lam is not None:
        raise InputError("give at most one of alpha and lam")
    if alpha is None and lam is None:
        return _with_warning(seek_band(problem, gap))
    return _with_warning(seek_bounds(problem, alpha, lam, gap))


def seek_bounds(problem: Problem, alpha: object, lam: object, gap: object) -> Sought[Bounds]:
    """Do what `bounds` does at one α or else at one λ, and give no warning."""
    wanted = valid_gap(gap, POINT_GAP)
    if alpha is not None:
        target = reachable_alpha(alpha)
        return _seek(problem, wanted, lambda search: at_alpha(search, target, wanted))
    price = multiplier(lam)
    if isinstance(price, float):
        raise InputError("bounds need a finite lambda; for its limit, ask for the least alpha")
    return _seek(problem, wanted, lambda search: at_lambda(search, price, wanted))


def seek_band(problem: Problem, gap: object) -> Sought[Band]:
    """Do what `bounds` does for the whole curve, and give no warning."""
    wanted = valid_gap(gap, CURVE_GAP)
    return _seek(problem, wanted, lambda search: whole_curve(search, wanted))


def _seek(problem: Problem, wanted: mpq, drive: Callable[[Search], Found]) -> Sought[Found]:
    search = Search(Setting(checked(problem)))
    found = drive(search)
    if found.reached:
        return Sought(found, "", search.work)
    gaps = f"the gap is {decimal(found.gap, 2, up=True)}, not {decimal(wanted)}"
    return Sought(found, f"the bounds are proven, but {gaps}; {search.obstacle}", search.work)


def _with_warning(sought: Sought[Found]) -> Found:
    if sought.shortfall:
        warnings.warn(sought.shortfall, stacklevel=3)
    return sought.found
