"""Ask for theorems that hold at every horizon, and compare their formulas with a claim."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile
from typing import NamedTuple

import sympy
from sympy import Expr

from exacttst.errors import InputError, LimitError
from exacttst.formats.claims.equations import Subject
from exacttst.oracle.verify.extent import Horizons
from exacttst.oracle.verify.formulas.long_horizons import LimitedSolver, thinning
from exacttst.oracle.verify.formulas.statements import Domain, Refutation, Statement, value_at
from exacttst.oracle.verify.verdicts import Counterexample
from exacttst.parametric.algebra.algebraic import rational
from exacttst.parametric.algebra.expressions import expression
from exacttst.parametric.algebra.functions import Function, at
from exacttst.parametric.algebra.line import Span
from exacttst.parametric.algebra.polynomials import Point
from exacttst.parametric.algebra.reading import function_of
from exacttst.parametric.horizon import theorems
from exacttst.parametric.horizon.checker.proof import Refused
from exacttst.parametric.horizon.checker.system import LinearSystem
from exacttst.parametric.horizon.quantities import Quantity
from exacttst.parametric.local import points_beside

_MOST_THEOREMS = 8
"""No more theorems than this are sought for one claim. Each search may take seconds."""
_LATEST_START = 40
"""A fact that holds only from a later horizon on is not looked for."""
_LONGEST_COMPARED = 2000
"""A formula that is not the theorem's is compared with it up to this horizon."""


class Proof(NamedTuple):
    """Where a theorem shows that a claim is true: from a horizon on, and in a part of the domain.

    The ends of the part belong to it, since every value is continuous there. That fails only where
    a probability of the model is 0, so the user of a proof must leave such points out.
    """

    start: int
    interval: Span | None
    """The part, if one parameter varies."""
    conditions: Sequence[Function] = ()
    """If several vary, the part is where none of these is negative."""


class Prover:
    """Seeks theorems for one statement, and keeps what stood in their way."""

    def __init__(self, domain: Domain, statement: Statement, horizons: Horizons) -> None:
        self._domain, self._statement, self._horizons = domain, statement, horizons
        self._tries_left = _MOST_THEOREMS
        self.obstacle = ""
        """Why the last search gave no proof, as a clause that can follow "since"."""
        self.refutation: Refutation | None = None
        """A counterexample that was found because a theorem has another formula."""

    @property
    def may_try(self) -> bool:
        return self._tries_left > 0 and self.refutation is None

    def around(self, domain: Domain, point: Point) -> Proof | None:
        """Prove the claim in a part of a domain that holds a point, if that can be done."""
        return self._proof(Domain.of(domain.at(1, point), domain.over.names), point)

    def at_point(self, point: Point) -> Proof | None:
        """Prove the claim for just these values of the parameters, if that can be done."""
        return self._proof(Domain.of(self._domain.at(1, point), ()), point)

    def _proof(self, domain: Domain, point: Point) -> Proof | None:
        self._tries_left -= 1
        (subject, expr), *others = self._statement.formulas
        if others or expr is None:
            self.obstacle = "a theorem is about a single quantity, and not a list of steps"
            return None
        if not domain.over.names:
            expr = expr.xreplace(dict(zip(self._domain.over.symbols, map(expression, point))))
        if (start := _start_of_plain_fact(domain, subject, expr)) is not None:
            whole = (rational(at(end, point)) for span in domain.ranges for end in span)
            return Proof(start, Span(*whole) if len(domain.ranges) == 1 else None)
        if subject.alpha:
            self.obstacle = "d(α) can be proved only for α = 0"
            return None

        theorem = theorems.prove(domain.problem, Quantity.named(str(subject)), domain.over)
        if isinstance(theorem, str):
            self.obstacle = theorem
            return None
        try:
            if theorems.is_given_by(theorem, expr):
                ends = [end for end in (theorem.lower, theorem.upper) if end is not None]
                conditions = [function_of(each, domain.over, 0) for each in theorem.conditions]
                return Proof(theorem.start, Span(*ends) if ends else None, conditions)
            self.obstacle = f"the theorem that was found has another formula, {theorem.expr}"
        except (Refused, InputError) as error:
            self.obstacle = f"the formula cannot be compared with the theorem's ({error})"
        self.refutation = self._difference(theorem, point, varies=bool(domain.over.names))
        return None

    def _difference(
        self, theorem: theorems.Theorem, given: Point, *, varies: bool
    ) -> Refutation | None:
        """Find a horizon and a point at which the claim is not what a theorem says."""
        domain, ((subject, expr),) = self._domain, self._statement.formulas
        points = [given, *points_beside(given, given, attempt=3)] if varies else [given]
        first, last = max(theorem.start, self._horizons.first), self._horizons.last
        longest = max(first, _LONGEST_COMPARED)
        later = thinning(Horizons(first, last)) if first <= last else ()
        for horizon in takewhile(lambda horizon: horizon <= longest, later):
            for point in filter(domain.has, points):
                try:
                    exact = theorem.at(horizon, domain.values(point))
                    claimed = value_at(expr, domain, horizon, point)
                except InputError:  # The theorem does not cover the point, or a power is too large.
                    continue
                if claimed != exact:
                    with suppress(LimitError):  # If the engine reaches that far, the checker does.
                        LimitedSolver(0).steps(domain.at(horizon, point))
                        return self._statement.refutation(domain, horizon, point)
                    example = Counterexample(horizon, domain.values(point), claimed, exact)
                    return Refutation(subject, horizon, example)
        return None


def _start_of_plain_fact(domain: Domain, subject: Subject, expr: Expr) -> int | None:
    """Return the horizon from which λ₀ = ∞, λ₁ = ∞ or α₀ = 0 holds, if the claim is one of these.

    They depend only on which hidden states are possible after each history. So they hold wherever
    the model's probabilities are positive.
    """
    claim = (str(subject), math.inf if expr == sympy.oo else expr)
    if claim == ("lambda0", math.inf):
        return 1
    if claim not in (("lambda1", math.inf), ("alpha0", 0)):
        return None
    try:
        system = LinearSystem(domain.problem, domain.over)
    except (InputError, LimitError):
        return None

    def holds_from(start: int) -> bool:
        if subject.m == 0:
            return system.can_avoid_false_alarms(start)
        return system.first_finite_steps(start) == {2}

    return next(filter(holds_from, range(2, _LATEST_START)), None)
