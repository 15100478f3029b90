"""Carry the proof for one family of leaders from a sample of the parameters to a region."""

import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

from gmpy2 import mpq

from exacttst import progress
from exacttst.display import nearest_float
from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.algebraic import (
    AlgebraicNumber,
    approximation,
    between,
    rational,
)
from exacttst.parametric.algebra.functions import (
    Function,
    RationalFunction,
    at,
    sign_at,
    simplicity,
)
from exacttst.parametric.algebra.line import Span
from exacttst.parametric.algebra.polynomials import Point
from exacttst.parametric.algebra.ranges import Range, enclosing_box
from exacttst.parametric.horizon.checker.induction import Graph, all_weights
from exacttst.parametric.horizon.checker.proof import Certificate, NodeFamily
from exacttst.parametric.horizon.checker.region import ConditionedRegion, axis_of, span_of
from exacttst.parametric.horizon.checker.sharpness import wins_beyond
from exacttst.parametric.horizon.checker.system import LinearSystem
from exacttst.parametric.horizon.search.certificates import ATTEMPTS, find_certificate
from exacttst.parametric.horizon.search.leaders import rivals_of
from exacttst.parametric.horizon.search.nodes import Nodes

_FINEST = 2000
"""The walk ends when the gap to a sample without a proof is this many times less than the range."""
_WATCHED = 16
"""A sample is given up at once if the leader is beaten at one of its first so many horizons."""
_TRIAL_POINTS, _TRIAL_SAMPLES = 400, 12
"""Regions are compared by so many points, and a proof is sought at so many further samples."""


class Certifier:
    """Finds certificates for one family of leaders, at any sample."""

    def __init__(self, system: LinearSystem, leader: NodeFamily) -> None:
        self.system, self.leader = system, leader
        self._graph = cache(partial(Graph, system, leader))

    def certificate(self, nodes: Nodes) -> Certificate | None:
        for attempt in ATTEMPTS if self.leader.cycle else ATTEMPTS[:1]:
            if found := find_certificate(
                nodes, self.leader, self._graph(attempt.unrolled), attempt
            ):
                return found
            if next(self.better_nodes(nodes), None):
                break
        return None

    def better_nodes(self, nodes: Nodes) -> Iterator[NodeFamily]:
        """Yield a node that beats the leader at the sample, for each early horizon that has one."""
        for repeats in range(_WATCHED // len(self.leader.cycle) if self.leader.cycle else 1):
            best = nodes.best(self.leader.horizon(repeats))
            if best and nodes.g(best) > nodes.g(self.leader.word(repeats)):
                yield NodeFamily((), (), best)


# One parameter


class Reach(NamedTuple):
    """How far a proof reaches on one side, and the rival that wins beyond it if one is known."""

    value: AlgebraicNumber
    rival: NodeFamily | None = None


class Walk:
    """Covers ever more of the range with the intervals of certificates, outwards from a first."""

    def __init__(self, certifier: Certifier, first: Certificate, span: Span) -> None:
        self._certifier, self._axis = certifier, axis_of(certifier.system)
        self._length = approximation(self._axis.high, mpq(1)) - approximation(
            self._axis.low, mpq(1)
        )
        self.certificates = [first]
        self.ends = [Reach(span.lower), Reach(span.upper)]

    def extend(self, limit: AlgebraicNumber, *, above: bool) -> None:
        """Move one end towards the limit. If the work runs out, what was reached is kept."""

        def is_before(a: AlgebraicNumber, b: AlgebraicNumber) -> bool:
            return a < b if above else b < a

        barrier = limit  # No proof was found at this sample.
        ahead: list[tuple[Certificate, Span]] = []  # There is still a gap before these.
        with suppress(work.OutOfWork):
            while is_before(end := self.ends[above].value, limit):
                barrier = barrier if is_before(end, barrier) else limit
                if barrier != limit and self._distance(end, barrier) * _FINEST < self._length:
                    return
                reached = self._distance(self.ends[0].value, self.ends[1].value)
                progress.report("Widening the interval", nearest_float(reached / self._length), 1)
                sample = _inside(end, ahead[-1][1][not above] if ahead else barrier)
                if found := self._probe(sample):
                    ahead.append(found)
                elif rival := self._rival(end, above):
                    self.ends[above] = Reach(end, rival)
                    return
                else:
                    barrier, ahead = rational(sample), []
                while ahead and not is_before(self.ends[above].value, ahead[-1][1][not above]):
                    certificate, span = ahead.pop()
                    if is_before(self.ends[above].value, span[above]):
                        self.ends[above] = Reach(span[above])
                        self.certificates.append(certificate)

    def _distance(self, a: AlgebraicNumber, b: AlgebraicNumber) -> mpq:
        error = self._length / 10**6
        return abs(approximation(a, error) - approximation(b, error))

    def _probe(self, sample: mpq) -> tuple[Certificate, Span] | None:
        found = self._certifier.certificate(Nodes(self._certifier.system, [sample]))
        span = found and span_of(all_weights(found), self._axis, sample)
        return (found, span) if found and span else None

    def _rival(self, end: AlgebraicNumber, above: bool) -> NodeFamily | None:
        """Return a family that beats the leader just beyond the end, if one is found."""
        system, leader = self._certifier.system, self._certifier.leader
        step = self._length / 10**9 * (1 if above else -1)
        nodes = Nodes(system, [approximation(end, abs(step) / 4) + step])
        rivals = [*self._certifier.better_nodes(nodes)][:1]
        if leader.cycle:
            rivals += islice(rivals_of(nodes, leader), 2)
        wins = partial(wins_beyond, system, leader, end=end, above=above)
        return next(filter(wins, rivals), None)


def _inside(a: AlgebraicNumber, b: AlgebraicNumber) -> mpq:
    """Return a point near the middle. Its odd denominator makes a coincidence there unlikely."""
    middle = between(a, b)
    return middle + (between(a, rational(middle)) - middle) / 101


# Several parameters


def conditions_for(
    system: LinearSystem, certificates: Sequence[Certificate], sample: Point
) -> tuple[RationalFunction, ...]:
    """Return few polynomials under which the checker accepts the certificates.

    Each factor is to keep the sign that it has at the sample. One that must not vanish is kept a
    little away from 0, since a condition allows its own zeros.
    """
    forms = (form for each in certificates for listed in each.forms for form in listed)
    entries = {x for form in forms for x in form.values() if isinstance(x, RationalFunction)}
    strict: list[Function] = [*system.probabilities, *(1 / x.denominator**2 for x in entries)]
    weights = [w for each in certificates for w in all_weights(each)]

    free = ConditionedRegion(system, ())
    wanted: dict[RationalFunction, bool] = {}
    for f in (*strict, *weights):
        for factor, power in f.factored.powers.items() if isinstance(f, RationalFunction) else ():
            signed = factor if sign_at(factor, sample) > 0 else -factor
            is_strict = power < 0 or f in system.probabilities
            if (is_strict or power % 2 == 1) and not free.is_positive(signed):
                wanted[signed] = wanted.get(signed, False) or is_strict

    def follows(f: RationalFunction, given: Sequence[RationalFunction]) -> bool:
        return ConditionedRegion(system, given).is_positive(f)

    kept: list[RationalFunction] = []
    for f in sorted(wanted, key=simplicity):
        if not follows(f, kept):
            kept.append(f)
    for f in reversed(kept.copy()):
        others = [each for each in kept if each != f]
        if all(follows(each, others) for each in wanted if each not in others):
            kept = others
    return tuple(_away_from_zero(f, sample) if wanted[f] else f for f in kept)


def _away_from_zero(f: RationalFunction, sample: Point) -> RationalFunction:
    factor = 1000
    while at(f, sample) * factor <= 1:
        factor *= 10
    return f.field.polynomial(f.top * factor - 1)


def widest(
    certifier: Certifier, first: Certificate, points: Sequence[Point], required: Point
) -> Certificate:
    """Return the certificate that holds at the most points, of those that hold at `required`.

    Further samples are taken where the best one so far does not hold.
    """

    def holds_at(certificate: Certificate, candidates: Sequence[Point]) -> list[Point]:
        conditions = conditions_for(certifier.system, [certificate], certificate.sample)
        return [x for x in candidates if all(at(f, x) >= 0 for f in conditions)]

    best, covered = first, holds_at(first, points)
    untried = [*points]
    with suppress(work.OutOfWork):
        for done in range(_TRIAL_SAMPLES):
            progress.report("Widening the region", done, _TRIAL_SAMPLES)
            untried = [x for x in untried if x not in covered]
            found = None
            while untried and not found:
                nodes = Nodes(certifier.system, untried.pop())
                found = not next(certifier.better_nodes(nodes), None) and certifier.certificate(
                    nodes
                )
            if not found:
                break
            reached = holds_at(found, [required, *points])
            if required in reached and len(reached) - 1 > len(covered):
                best, covered = found, reached[1:]
    return best


def trial_points(system: LinearSystem) -> list[Point]:
    """Return seeded random values inside the ranges, at which every probability is positive."""
    box = enclosing_box([Range(*ends) for ends in system.ranges]) or ()
    rng = random.Random(0)

    def is_inside(point: Point) -> bool:
        is_lawful = all(sign_at(p, point) > 0 for p in system.probabilities)
        return is_lawful and system.is_in_ranges(point)

    drawn = (
        tuple(low + (high - low) * mpq(1 + int(rng.random() * 1008), 1009) for low, high in box)
        for _ in range(_TRIAL_POINTS)
    )
    return [point for point in drawn if is_inside(point)]
