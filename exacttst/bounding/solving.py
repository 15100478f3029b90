"""The entry to the bounds."""

import warnings
from typing import overload

from gmpy2 import mpq

from exacttst.bounding.band import whole_curve
from exacttst.bounding.gaps import CURVE_GAP, POINT_GAP, valid_gap
from exacttst.bounding.points import at_alpha, at_lambda
from exacttst.bounding.results import Band, Bounds
from exacttst.bounding.search import Search
from exacttst.bounding.setting import Setting
from exacttst.display import decimal
from exacttst.errors import InputError
from exacttst.model.numbers import multiplier
from exacttst.model.problem import Problem, checked
from exacttst.results.steps import reachable_alpha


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
    """Proven bounds on d(α), on the least J_λ or, with neither, on the whole curve.

    `gap` is the (upper − lower)/upper to reach: 1e-4 by default, and 1e-3 for a whole curve. If it
    is out of reach, a warning says why, and the bounds that were proven come back all the same.
    """
    if alpha is not None and lam is not None:
        raise InputError("give at most one of alpha and lam")
    wanted = valid_gap(gap, CURVE_GAP if alpha is None and lam is None else POINT_GAP)
    target = None if alpha is None else reachable_alpha(alpha)
    price = None if lam is None else multiplier(lam)
    if isinstance(price, float):
        raise InputError("bounds need a finite lambda; for its limit, ask for the least alpha")

    search = Search(Setting(checked(problem)))
    found: Bounds | Band
    if target is not None:
        found = at_alpha(search, target, wanted)
    elif price is not None:
        found = at_lambda(search, price, wanted)
    else:
        found = whole_curve(search, wanted)
    if not found.reached:
        gaps = f"the gap is {decimal(found.gap, 2, up=True)}, not {decimal(wanted)}"
        warnings.warn(f"the bounds are proven, but {gaps}; {search.obstacle}", stacklevel=2)
    return found


def cut_off_share(problem: Problem) -> mpq | None:
    """At least this share of S is cut off by the time-out, if that is more than half."""
    return Setting(problem).cut_off_share()
