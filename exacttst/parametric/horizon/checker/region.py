"""Check that no weight of a certificate is negative, for any values that a theorem covers.

With one parameter the roots of the weights are isolated exactly. At a root or a pole the theorem
still holds, since each g is continuous while the model's probabilities are positive. With several
parameters no such limit is taken: each weight must have a value, and its sign must show in the
coefficients of its factors on a box.
"""

from collections.abc import Iterable, Sequence
from functools import cache

from gmpy2 import mpq

from exacttst.parametric.algebra.algebraic import AlgebraicNumber, between, rational
from exacttst.parametric.algebra.axis import Axis
from exacttst.parametric.algebra.functions import Function, RationalFunction, at, sign_at
from exacttst.parametric.algebra.line import Span
from exacttst.parametric.algebra.polynomials import dense
from exacttst.parametric.algebra.ranges import Range, enclosing_box
from exacttst.parametric.algebra.signs import is_shown_positive
from exacttst.parametric.horizon.checker.induction import all_weights
from exacttst.parametric.horizon.checker.proof import Certificate, Refused, require
from exacttst.parametric.horizon.checker.system import LinearSystem


def axis_of(system: LinearSystem) -> Axis:
    """Return the range of a system's only parameter."""
    low, high = (at(end, system.over.reference) for end in system.ranges[0])
    return Axis(system.over, low, high)


def span_of(functions: Iterable[Function], axis: Axis, sample: mpq) -> Span | None:
    """Return the interval around a sample in which no function is negative or has a pole.

    Roots are sought only inside the range, so a sample outside it shows nothing.
    """
    listed = [f for f in functions if f != 0]
    if not axis.low < rational(sample) < axis.high or any(
        sign_at(f, [sample]) <= 0 for f in listed
    ):
        return None
    parts = (dense(part) for f in listed for part in axis.field.parts(f))
    return axis.around(sample, Span(axis.low, axis.high), parts)


def is_included(end: AlgebraicNumber, system: LinearSystem) -> bool:
    """Say whether a theorem that holds up to an end of its interval also holds at that end."""
    axis = axis_of(system)
    is_special = any(end in axis.zeros_and_poles(p) for p in system.probabilities)
    return axis.low < end < axis.high and not is_special


def check_interval(
    system: LinearSystem, certificates: Sequence[Certificate], interval: Span
) -> None:
    """Refuse unless the model is a law inside the interval, and the certificates cover it."""
    axis, (lower, upper) = axis_of(system), interval
    require(axis.low <= lower < upper <= axis.high, "the interval is not within the range")
    lawful = span_of(system.probabilities, axis, between(lower, upper))
    is_inside = lawful and lawful.lower <= lower and upper <= lawful.upper
    require(is_inside, "some probability is not positive throughout the interval")

    spans = (span_of(all_weights(each), axis, each.sample[0]) for each in certificates)
    covered = lower
    for span in sorted(filter(None, spans)):
        if span.lower <= covered:
            covered = max(covered, span.upper)
    require(covered >= upper, "some weight is negative in a part of the interval")


class ConditionedRegion:
    """The values inside the ranges of several parameters at which no condition is negative."""

    def __init__(self, system: LinearSystem, conditions: Sequence[RationalFunction]) -> None:
        box = enclosing_box([Range(*ends) for ends in system.ranges])
        if box is None:
            raise Refused("the ranges of the parameters have no numbers for bounds")
        require(all(f.bottom.is_one() for f in conditions), "a condition is no polynomial")
        variables = map(system.over.variable, system.over.names)
        gaps = (d for x, (low, high) in zip(variables, system.ranges) for d in (x - low, high - x))
        inside = [d for d in gaps if isinstance(d, RationalFunction) and d.bottom.is_constant()]
        self._box, self._inside, self._conditions = box, [d.top for d in inside], conditions
        self.is_positive = cache(self._is_positive)

    def _is_positive(self, polynomial: RationalFunction) -> bool:
        f = polynomial.top
        given = (None, *self._inside, *(each.top for each in self._conditions))
        return f in self._inside or any(is_shown_positive(f, self._box, g) for g in given)

    def has_sign(self, f: Function, *, strict: bool) -> bool:
        """Say whether f is shown to have no pole, and to be positive or at least not negative."""
        if not isinstance(f, RationalFunction):
            return f > 0 if strict else f >= 0
        constant, powers = f.factored
        for factor, power in powers.items():
            may_vanish = power > 0 and not strict
            for sign, signed in ((1, factor), (-1, -factor)):
                if self.is_positive(signed) or (may_vanish and signed in self._conditions):
                    constant *= sign ** abs(power)
                    break
            else:
                if not may_vanish or power % 2 == 1:
                    return False
        return constant > 0


def check_conditions(
    system: LinearSystem,
    certificates: Sequence[Certificate],
    conditions: Sequence[RationalFunction],
) -> None:
    """Refuse unless the model is a law, and some certificate holds, all over the region."""
    region = ConditionedRegion(system, conditions)
    is_lawful = all(region.has_sign(p, strict=True) for p in system.probabilities)
    require(is_lawful, "some probability is not shown to be positive under the conditions")

    def holds(certificate: Certificate) -> bool:
        forms = (form for listed in certificate.forms for form in listed)
        entries = {entry for form in forms for entry in form.values()}
        squares = (x.denominator**2 for x in entries if isinstance(x, RationalFunction))
        have_values = all(region.has_sign(square, strict=True) for square in squares)
        weights = all_weights(certificate)
        return have_values and all(region.has_sign(w, strict=False) for w in weights)

    require(any(map(holds, certificates)), "some weight may be negative under the conditions")
