"""The entry to the bounds."""

import warnings
from collections import deque
from collections.abc import Iterator
from typing import Generic, NamedTuple, TypeVar, overload

from gmpy2 import mpq

from exacttst import progress
from exacttst.bounding.band import whole_curve
from exacttst.bounding.gaps import CURVE_GAP, POINT_GAP, shared_digits, valid_gap
from exacttst.bounding.points import at_alpha, at_lambda
from exacttst.bounding.proof.setting import Setting
from exacttst.bounding.results import Band, Bounds, so_far
from exacttst.bounding.search.probing import Search
from exacttst.bounding.trend import Trend
from exacttst.display import decimal, nearest_float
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
    """Return proven bounds on d(α), on the least delay + λ·α or, with neither, on the whole curve.

    Unlike `solve`, this takes long horizons, no deadline, and normal or Poisson observations.

    With `alpha`, the greatest probability of a false alarm, or with `lam`, the price of one, the
    result is `Bounds`. With neither it is a `Band`.

    `gap` is the (upper − lower)/upper to reach: 1e-4 by default, and 1e-3 for a whole curve. If it
    is out of reach, a warning says why, and the bounds that were proven come back all the same.

    >>> found = bounds(load("line", horizon="inf"), "5%")
    >>> print(f"{float(found.lower):.1f} to {float(found.upper):.1f}", found.reached)
    35.8 to 35.8 True
    """
    last = deque(narrowing(problem, alpha, lam, gap), maxlen=1)[0]
    if last.shortfall:
        warnings.warn(last.shortfall, stacklevel=2)
    return last.found


def narrowing(
    problem: Problem, alpha: object, lam: object, gap: object
) -> Iterator[Sought[Bounds] | Sought[Band]]:
    """Give ever closer bounds, each of them proven. The last are those that `bounds` returns."""
    if alpha is not None and lam is not None:
        raise InputError("give at most one of alpha and lam")
    if alpha is None and lam is None:
        return _narrowing_band(problem, gap)
    return _narrowing_bounds(problem, alpha, lam, gap)


def seek_bounds(problem: Problem, alpha: object, lam: object, gap: object) -> Sought[Bounds]:
    """Do what `bounds` does at one α or else at one λ, and give no warning."""
    return deque(_narrowing_bounds(problem, alpha, lam, gap), maxlen=1)[0]


def seek_band(problem: Problem, gap: object) -> Sought[Band]:
    """Do what `bounds` does for the whole curve, and give no warning."""
    return deque(_narrowing_band(problem, gap), maxlen=1)[0]


def _narrowing_bounds(
    problem: Problem, alpha: object, lam: object, gap: object
) -> Iterator[Sought[Bounds]]:
    wanted = valid_gap(gap, POINT_GAP)
    if alpha is not None:
        target, search = reachable_alpha(alpha), Search(Setting(checked(problem)))
        return _until_done(search, at_alpha(search, target, wanted), wanted)
    price = multiplier(lam)
    if isinstance(price, float):
        raise InputError("bounds need a finite lambda; for its limit, ask for the least alpha")
    search = Search(Setting(checked(problem)))
    return _until_done(search, at_lambda(search, price, wanted), wanted)


def _narrowing_band(problem: Problem, gap: object) -> Iterator[Sought[Band]]:
    wanted, search = valid_gap(gap, CURVE_GAP), Search(Setting(checked(problem)))
    return _until_done(search, whole_curve(search, wanted), wanted)


def _until_done(search: Search, results: Iterator[Found], wanted: mpq) -> Iterator[Sought[Found]]:
    """Pass the results on and report them as progress, until the gap is met or is out of reach."""
    trend = Trend(search.effort, is_narrow=search.is_narrow)
    for found in results:
        if found.reached:
            yield Sought(found, "", search.effort.work)
            return
        gap = decimal(found.gap, 2, up=True)
        obstacle = search.obstacle or trend.verdict(
            _settled_gap(search, found), nearest_float(wanted)
        )
        shortfall = f"the bounds are proven, but the gap is {gap}, not {decimal(wanted)}"
        yield Sought(
            found, f"{shortfall}; {obstacle}" if obstacle else shortfall, search.effort.work
        )
        if obstacle:
            return
        done, total = (max(shared_digits(each), 0.01) for each in (found.gap, wanted))
        progress.report(f"{so_far(found)}, gap {gap}", done, total)


def _settled_gap(search: Search, found: Bounds | Band) -> float:
    """Return the gap, less the part that would go if the last probe had been at the best λ."""
    gap = nearest_float(found.gap)
    if isinstance(found, Band):
        return gap
    return min(gap, max(search.last_gap / nearest_float(found.upper), gap / 4))
