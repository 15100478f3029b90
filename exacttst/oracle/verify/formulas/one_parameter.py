"""Find exactly where on the range of one parameter a claim holds."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, islice

from gmpy2 import mpq

from exacttst.model.problem import parameter_range
from exacttst.oracle.verify.formulas import spans
from exacttst.oracle.verify.formulas.proofs import Proof, Prover
from exacttst.oracle.verify.formulas.statements import (
    UNDEFINED,
    Domain,
    Refutation,
    Statement,
    error_of,
)
from exacttst.parametric.algebra.algebraic import AlgebraicNumber
from exacttst.parametric.algebra.axis import Axis
from exacttst.parametric.algebra.functions import Function, RationalFunction
from exacttst.parametric.algebra.line import Span
from exacttst.parametric.algebra.polynomials import Point, dense
from exacttst.parametric.curve import ParametricCurve
from exacttst.parametric.solving import solve_parametric
from exacttst.parametric.steps import Formulas, formulas_of

_TRIAL_SHARES = (mpq(1, 2), mpq(1, 12), mpq(11, 12), mpq(1, 1000), mpq(999, 1000))
"""Where in an interval long horizons are tried. A formula mostly begins to fail at one end."""


@dataclass(frozen=True)
class TrueRegions:
    """The true steps at one horizon, as formulas on the regions of a part of the range."""

    domain: Domain
    curve: ParametricCurve

    @classmethod
    def find(cls, domain: Domain, horizon: int, statement: Statement) -> "TrueRegions":
        """Solve the domain's whole range, up to the last step that the statement needs."""
        problem, (name,) = domain.problem.replace(horizon=horizon), domain.over.names
        if (last_step := statement.last_step) is not None:
            return cls(domain, solve_parametric(problem, name, last_step=last_step)).certified()
        # d(α) needs the steps up to that α, and a few steps reach much further than all.
        alpha = max(subject.alpha or mpq(0) for subject, _ in statement.formulas)
        last_step = 1
        while not (
            found := cls(domain, solve_parametric(problem, name, last_step=last_step))
        ).reach(alpha):
            last_step *= 2
        return found.certified()

    @cached_property
    def axis(self) -> Axis:
        return axis_of(self.domain)

    @cached_property
    def marks(self) -> list[AlgebraicNumber]:
        """Return the values at which the formulas change, or at which steps tie."""
        return [point.value for point in self.curve.points]

    @property
    def horizon(self) -> int:
        return int(self.curve.problem.horizon)

    def steps_at(self, x: AlgebraicNumber) -> Formulas:
        """Return the formulas that give the steps at a value."""
        index = bisect_left(self.marks, x)
        if self.marks[index : index + 1] == [x]:
            return formulas_of(self.curve.points[index])
        regions = self.curve.regions
        return formulas_of(regions[bisect_left(regions, x, key=lambda region: region.upper)])

    def reach(self, alpha: mpq) -> bool:
        """Tell whether the steps that were found go to the end, or beyond an α, everywhere."""
        for region in self.curve.regions:
            last, span = formulas_of(region)[-1], Span(region.lower, region.upper)
            for part in spans.cut([span], self.axis.zeros_and_poles(last.alpha - alpha)):
                if last.delay != 0 and self.axis.sign(last.alpha - alpha, spans.inside(part)) < 0:
                    return False
        return True

    def certified(self) -> "TrueRegions":
        """Let the independent checker confirm the formulas of each region at one of its points."""
        for region in self.curve.regions:
            first = next(spans.cut([Span(region.lower, region.upper)], self.marks))
            sample = next(spans.simple_points(first))
            self.domain.certify(formulas_of(region), self.horizon, [sample])
        return self

    def sort(self, statement: Statement, parts: Sequence[Span]) -> tuple[list[Span], list[Span]]:
        """Split a set into the parts where the statement is right, and where it is wrong."""
        axis = self.axis
        claimed = statement.functions(self.domain.over, self.horizon)
        right: list[Span] = []
        wrong: list[Span] = []
        for part in spans.cut(parts, [*self.marks, *self._crossings(statement)]):
            x = spans.inside(part)
            steps, is_positive = self.steps_at(x), partial(self._is_positive, x)
            errors = (error_of(value, subject, steps, is_positive) for subject, value in claimed)
            common = self.domain.over.gcd(*errors)
            if common == 0:
                right.append(part)
                continue
            zeros = axis.roots(dense(common.top)) if isinstance(common, RationalFunction) else []
            for piece in spans.cut([part], zeros):
                (right if spans.is_point(piece) and piece.lower in zeros else wrong).append(piece)
        return right, wrong

    def _is_positive(self, x: AlgebraicNumber, f: Function) -> bool:
        return self.axis.sign(f, x) > 0

    def _crossings(self, statement: Statement) -> Iterator[AlgebraicNumber]:
        """Yield the values at which the α of a claimed d(α) passes from one step to the next."""
        for alpha in {subject.alpha for subject, _ in statement.formulas}:
            for region in self.curve.regions if alpha is not None else ():
                for step in formulas_of(region):
                    roots = self.axis.zeros_and_poles(step.alpha - (alpha or 0))
                    yield from (root for root in roots if region.lower < root < region.upper)

    def refutation(self, statement: Statement, wrong: Sequence[Span]) -> Refutation:
        """Return a simple counterexample in a set where the statement is wrong.

        The independent checker computes its exact value afresh.
        """
        intervals = [part for part in wrong if not spans.is_point(part)]
        candidates = (islice(spans.simple_points(part), 2) for part in intervals or wrong)
        simplest = sorted(chain(*candidates), key=lambda x: (x.denominator, abs(x)))[:3]
        found = [statement.refutation(self.domain, self.horizon, [x]) for x in simplest]
        if confirmed := [each for each in found if each]:
            has_value = (x for x in confirmed if x.example and x.example.claimed != UNDEFINED)
            return next(has_value, confirmed[0])
        if found:
            raise RuntimeError("a counterexample fails its check, which is a bug in exacttst")
        return Refutation(statement.formulas[0][0], self.horizon, None)


def axis_of(domain: Domain) -> Axis:
    return Axis(domain.over, *parameter_range(domain.problem, domain.over.names[0]))


class OneParameter:
    """Keeps the part of a range on which a statement has been right at each horizon so far."""

    def __init__(self, domain: Domain, statement: Statement, within: Span | None = None) -> None:
        self._domain, self._statement = domain, statement
        (self._name,) = domain.over.names
        self._axis = axis_of(domain)
        self._holds = [within or Span(self._axis.low, self._axis.high)]
        # This refuses a range on which the model is no probability law.
        curve = solve_parametric(domain.problem.replace(horizon=1), self._name, last_step=0)
        self._degenerate = [point.value for point in curve.points if point.vanishing]
        """A probability is 0 at these values, so a theorem for the values around them is silent."""

    @property
    def may_hold_somewhere(self) -> bool:
        return bool(self._holds)

    def where_it_holds(self) -> str:
        return spans.described(self._holds, self._name)

    def where_proved(self, proofs: Sequence[Proof]) -> str:
        return spans.described(self._split(proofs)[0], self._name)

    def is_covered(self, proofs: Sequence[Proof]) -> bool:
        return not self._split(proofs)[1]

    def _split(self, proofs: Sequence[Proof]) -> tuple[list[Span], list[Span]]:
        """Split the part where the statement holds into what the proofs cover, and the rest."""
        closed = [proof.interval for proof in proofs if proof.interval]
        covered: list[Span] = []
        rest: list[Span] = []
        for part in spans.cut(self._holds, chain(self._degenerate, *closed)):
            is_inside = any(low <= part.lower and part.upper <= high for low, high in closed)
            is_exception = spans.is_point(part) and part.lower in self._degenerate
            is_proved = (is_inside and not is_exception) or part in closed
            (covered if is_proved else rest).append(part)
        return spans.joined(covered), spans.joined(rest)

    def check(self, horizon: int, proofs: Sequence[Proof]) -> Refutation | None:
        """Decide the statement at one horizon, wherever the proofs do not cover it."""
        covered, rest = self._split(proofs)
        right: list[Span] = []
        refutations: list[Refutation] = []
        others = []
        for part in rest:
            if not spans.is_point(part) or (x := spans.as_rational(part.lower)) is None:
                others.append(part)
            elif found := self._statement.refutation(self._domain, horizon, [x]):
                refutations.append(found)
            else:
                right.append(part)
        if others:
            truth = TrueRegions.find(self._narrowed(others), horizon, self._statement)
            more, wrong = truth.sort(self._statement, others)
            right += more
            if wrong:
                refutations.insert(0, truth.refutation(self._statement, wrong))
        self._holds = spans.joined([*covered, *right])
        return refutations[0] if refutations else None

    def _narrowed(self, parts: Sequence[Span]) -> Domain:
        """Return the domain with a range that is just wide enough for these parts."""
        return self._domain.narrowed(*spans.ends_around(parts, self._axis))

    def proofs(self, prover: Prover) -> Iterator[Proof]:
        """Yield theorems until they cover the part where the statement holds, or no more come."""
        found: list[Proof] = []
        tried: set[Span] = set()
        while prover.may_try and (gaps := [x for x in self._split(found)[1] if x not in tried]):
            tried.add(gap := min(gaps, key=spans.is_point))
            proof = None
            if not spans.is_point(gap):
                proof = prover.around(self._narrowed([gap]), [self._sample(gap)])
            elif gap.lower in self._degenerate and (x := spans.as_rational(gap.lower)) is not None:
                proof = prover.at_point([x])
                proof = proof and proof._replace(interval=gap)
            if proof:
                found.append(proof)
                yield proof

    def _sample(self, gap: Span) -> mpq:
        """Prefer the model's own value, for which its author is likeliest to have the formula."""
        low, high = spans.inner_ends(gap)
        (own,) = self._domain.over.reference
        return (
            own if low < own < high else spans.simplest((3 * low + high) / 4, (low + 3 * high) / 4)
        )

    def trial_points(self, proofs: Sequence[Proof]) -> list[Point]:
        """Return simple values that the proofs do not cover, at which to try long horizons."""
        found: list[mpq] = []
        for part in self._split(proofs)[1]:
            if spans.is_point(part):
                found += spans.simple_points(part)
                continue
            low, high = spans.inner_ends(part)
            for share in _TRIAL_SHARES:
                x, leeway = low + (high - low) * share, (high - low) * min(share, 1 - share) / 2
                found.append(spans.simplest(x - leeway, x + leeway))
        return [[x] for x in found]
