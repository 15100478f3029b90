"""Check that a theorem's formula fails just beyond an end of its interval.

The witness is a rival, a family of nodes whose g is larger than the leader's there. A rival with
no cycle wins at one horizon. One with a cycle wins at all large horizons of its family, since the
largest term of the difference is on its side.
"""

from collections.abc import Iterable
from itertools import islice

from gmpy2 import mpq

from exacttst.parametric.algebra.algebraic import AlgebraicNumber, between
from exacttst.parametric.algebra.exponentials import split_into_terms
from exacttst.parametric.algebra.functions import Function, at
from exacttst.parametric.horizon.checker.equality import sums_of
from exacttst.parametric.horizon.checker.proof import NodeFamily
from exacttst.parametric.horizon.checker.region import axis_of
from exacttst.parametric.horizon.checker.system import LinearSystem


def wins_beyond(
    system: LinearSystem,
    leader: NodeFamily,
    rival: NodeFamily,
    end: AlgebraicNumber,
    *,
    above: bool,
) -> bool:
    """Say whether the rival beats the leader at all values that are just above or below the end."""
    skipped = leader.repeats(rival.horizon())
    if skipped is None or len(rival.cycle) not in (0, len(leader.cycle)):
        return False
    pairs = zip(islice(sums_of(system, leader), skipped, None), sums_of(system, rival))
    margins = (c * rival_h - rival_c * h for (c, h), (rival_c, rival_h) in pairs)
    if not rival.cycle:
        return _are_positive_beyond([-next(margins)], system, end, above)

    # The margins obey a recurrence of order size² at most, which twice as many of them determine.
    terms = split_into_terms([*islice(margins, 2 * system.size**2)], system.over)
    if terms is None or any(term.root_part != 0 for term in terms.terms):
        return False
    for largest in terms.terms:
        others = (term.ratio for term in terms.terms if term is not largest)
        leads = [largest.ratio, *(largest.ratio**2 - ratio**2 for ratio in others)]
        if _are_positive_beyond([*leads, -largest.plain[-1]], system, end, above):
            return True
    return False


def _are_positive_beyond(
    functions: Iterable[Function], system: LinearSystem, end: AlgebraicNumber, above: bool
) -> bool:
    """No sign changes between the end and the nearest root beyond it, so one sample decides."""
    axis, listed = axis_of(system), [*functions, *system.probabilities]
    marks = [axis.low, axis.high, *(x for f in listed for x in axis.zeros_and_poles(f))]
    beyond = [x for x in marks if (x > end if above else x < end)]
    if not beyond:
        return False
    sample: mpq = between(end, min(beyond) if above else max(beyond))
    return all(at(f, [sample]) > 0 for f in listed)
