"""Decide a claim on the ranges of several parameters, or at the model's own values.

The solver gives the formulas around one point, with the polynomials that must be positive for them
to hold. If the claim has those formulas, the search goes on at a point outside that region, until
no such point is left. So no region can be missed, however thin it is.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import TypeAlias

from exacttst.errors import InputError
from exacttst.formats.claims.equations import Subject
from exacttst.model.problem import build_chain
from exacttst.oracle.verify.formulas.point_finder import PointFinder
from exacttst.oracle.verify.formulas.proofs import Proof, Prover
from exacttst.oracle.verify.formulas.statements import (
    Domain,
    OutOfReach,
    Refutation,
    Statement,
    error_of,
)
from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.functions import Function, RationalFunction, sign_at
from exacttst.parametric.algebra.polynomials import Point
from exacttst.parametric.algebra.ranges import enclosing_box
from exacttst.parametric.local import points_beside
from exacttst.parametric.solving import solve_parametric
from exacttst.parametric.steps import Formulas, conditions_of, formulas_of
from exacttst.parametric.symbolic import OpenScope
from exacttst.resources import current_limits

Region: TypeAlias = Sequence[Function]
"""The points at which none of these functions is negative."""

_MOST_REGIONS = 40
"""A claim that is right in so many regions at one horizon is left undecided there."""
_TRIAL_POINTS = 12
"""So many points are tried at long horizons. More would leave each of them shorter horizons."""


class NoParameter:
    """Decides a statement at the model's own values, one horizon at a time."""

    may_hold_somewhere = False

    def __init__(self, domain: Domain, statement: Statement) -> None:
        self._domain, self._statement = domain, statement

    def where_it_holds(self) -> None:
        return None

    def where_proved(self, proofs: Sequence[Proof]) -> str:
        return ""

    def is_covered(self, proofs: Sequence[Proof]) -> bool:
        return bool(proofs)

    def check(self, horizon: int, proofs: Sequence[Proof]) -> Refutation | None:
        return self._statement.refutation(self._domain, horizon, ())

    def proofs(self, prover: Prover) -> Iterator[Proof]:
        if proof := prover.at_point(()):
            yield proof

    def trial_points(self, proofs: Sequence[Proof]) -> list[Point]:
        return [()]


class SeveralParameters:
    """Decides a statement inside the ranges, wherever some further polynomials are positive."""

    may_hold_somewhere = False

    def __init__(
        self, domain: Domain, statement: Statement, where: Sequence[Function] = ()
    ) -> None:
        self._domain, self._statement = domain, statement
        over = domain.over
        if (box := enclosing_box(domain.ranges)) is None:
            raise InputError("the ranges must be bounded; give them numbers for ends")
        self._box, self._finder = box, PointFinder(over, box)
        sides = zip(map(over.variable, over.names), domain.ranges)
        self._inside = [*where, *(f for x, (low, high) in sides for f in (x - low, high - x))]
        """The claim is made where all of these are positive."""
        if any(side.length <= 0 for side in box) or self._finder.point(self._inside) is None:
            raise InputError(f"no values have {domain}{' and meet the conditions' * bool(where)}")

        scope = OpenScope(domain.problem.to_dict()["parameters"], over)
        build_chain(domain.problem.replace(horizon=1), scope)
        self._probabilities = [*scope.probabilities]
        for probability, key in scope.probabilities.items():
            if (point := self._finder.point([*self._inside, -probability])) is not None:
                values = ", ".join(f"{name} = {x}" for name, x in domain.values(point).items())
                cause = f"{key} is negative at {values}"
                raise InputError(f"the model is no probability law on all of {domain}: {cause}")

    def where_it_holds(self) -> None:
        return None

    def where_proved(self, proofs: Sequence[Proof]) -> str:
        regions = (" and ".join(f"{f} ≥ 0" for f in proof.conditions) for proof in proofs)
        return ", and for ".join(filter(None, regions))

    def is_covered(self, proofs: Sequence[Proof]) -> bool:
        if not proofs or self._vanishing(self._probabilities):
            return False
        try:
            return self.point_outside([proof.conditions for proof in proofs]) is None
        except (OutOfReach, work.OutOfWork):
            return False

    def point_outside(self, regions: Sequence[Region]) -> Point | None:
        """Return a point of the claim's domain that is in none of the regions, if there is one."""

        def search(positive: list[Function]) -> Point | None:
            if (point := self._finder.point(positive)) is None:
                return None
            if (around := next((x for x in regions if _has(x, point)), None)) is None:
                return point
            return next(filter(None, (search([*positive, -f]) for f in around)), None)

        with work.allowing(current_limits().max_work * 10**6):
            return search(self._inside)

    def check(self, horizon: int, proofs: Sequence[Proof]) -> Refutation | None:
        """Decide the statement at one horizon, wherever the proofs do not cover it."""
        claimed = self._statement.functions(self._domain.over, horizon)
        regions: list[Region] = [proof.conditions for proof in proofs]
        borders: list[Function] = []
        if any(subject.m != 0 for subject, _ in claimed):
            borders += self._probabilities
        while (point := self.point_outside(regions)) is not None:
            if len(regions) >= _MOST_REGIONS:
                raise OutOfReach(f"the ranges have more than {_MOST_REGIONS} regions")
            steps, region = self._region_at(horizon, point)
            inner = self._points_in(region, point)
            is_positive = _recording_sign(inner[0], region)
            if any(error_of(value, each, steps, is_positive) != 0 for each, value in claimed):
                if found := self._first_refutation(horizon, inner):
                    return found
                raise OutOfReach("its formula is not the solver's, but no counterexample was found")
            self._domain.certify(steps, horizon, inner[0])
            regions.append(region)
            if not all(value is None or _survives_ties(each, steps) for each, value in claimed):
                borders += region
        return self._check_borders(horizon, self._vanishing(borders))

    def _region_at(self, horizon: int, point: Point) -> tuple[Formulas, list[Function]]:
        """Return the formulas and the conditions of a region that holds or touches a point."""
        problem, names = self._domain.at(horizon, point), self._domain.over.names
        local = solve_parametric(problem, names, last_step=self._statement.last_step)
        return formulas_of(local), [*conditions_of(local)]

    def _points_in(self, region: Region, near: Point) -> list[Point]:
        """Return a few points strictly inside both a region and the claim's domain."""
        room = [min(x - low, high - x) for x, (low, high) in zip(near, self._box)]
        beside = (points_beside(near, room, attempt) for attempt in range(1, 200))
        candidates = chain([near], self._finder.grid, chain.from_iterable(beside))
        positive = [*region, *self._inside]
        inner = (x for x in candidates if all(sign_at(f, x) > 0 for f in positive))
        if found := [*islice(inner, 40)]:
            return found
        raise OutOfReach("no point was found inside one of the regions")

    def _first_refutation(self, horizon: int, points: Sequence[Point]) -> Refutation | None:
        found = (self._statement.refutation(self._domain, horizon, point) for point in points)
        return next(filter(None, found), None)

    def _vanishing(self, functions: Sequence[Function]) -> list[RationalFunction]:
        """Return the factors of these functions that may be 0 somewhere in the claim's domain."""
        varying = (f for f in functions if isinstance(f, RationalFunction))
        factors = [*dict.fromkeys(factor for f in varying for factor in f.factored.powers)]
        distinct = [f for k, f in enumerate(factors) if -f not in factors[:k]]
        return [factor for factor in distinct if self._finder.may_vanish(factor, self._inside)]

    def _check_borders(
        self, horizon: int, borders: Sequence[RationalFunction]
    ) -> Refutation | None:
        """Look for a counterexample where two steps tie, as later ones get other numbers there."""
        for border in borders:
            zeros = self._finder.zeros(border)
            inner = (x for x in zeros if all(sign_at(f, x) > 0 for f in self._inside))
            if found := self._first_refutation(horizon, [*islice(inner, _TRIAL_POINTS)]):
                return found
        if borders:
            places = " or ".join(f"{border} = 0" for border in borders)
            raise OutOfReach(f"it is true there except perhaps where {places}, as steps may tie")
        return None

    def proofs(self, prover: Prover) -> Iterator[Proof]:
        """Yield theorems until they cover the claim's domain, or no more come."""
        regions: list[Region] = []
        while prover.may_try:
            try:
                point = self.point_outside(regions)
            except (OutOfReach, work.OutOfWork):
                return
            if point is None or not (proof := prover.around(self._domain, point)):
                return
            regions.append(proof.conditions)
            yield proof

    def trial_points(self, proofs: Sequence[Proof]) -> list[Point]:
        """Return simple points that the proofs do not cover, at which to try long horizons."""
        regions = [proof.conditions for proof in proofs]
        points = [
            x
            for x in self._finder.grid
            if all(sign_at(f, x) > 0 for f in self._inside) and not any(_has(r, x) for r in regions)
        ]
        try:
            outside = self.point_outside(regions)
        except (OutOfReach, work.OutOfWork):
            outside = None
        spread = points[:: max(1, len(points) // _TRIAL_POINTS)]
        return spread + ([] if outside is None or outside in spread else [outside])


def _has(region: Region, point: Point) -> bool:
    return all(sign_at(f, point) >= 0 for f in region)


def _recording_sign(point: Point, region: list[Function]) -> Callable[[Function], bool]:
    """Return a test of signs at a point, which narrows a region to where its answers stay right."""

    def is_positive(f: Function) -> bool:
        positive = sign_at(f, point) > 0
        if isinstance(f, RationalFunction):
            region.append(f if positive else -f)
        return positive

    return is_positive


def _survives_ties(subject: Subject, steps: Formulas) -> bool:
    """Tell whether a quantity is continuous across the borders of regions, where steps may tie.

    A tie changes neither the curve d(α), nor a step whose λ is infinite, nor the first finite λ.
    """
    if subject.m is None:
        return True
    decisive = subject.m - 1 if subject.column == "lambda" else subject.m
    return isinstance(steps[max(decisive, 0)].lam, float)
