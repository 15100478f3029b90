"""Search for a statement and its proof, from the leader to the region, within a limit on work."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

from gmpy2 import mpq

from exacttst import progress
from exacttst.errors import ExactTSTError, InputError
from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.algebraic import AlgebraicNumber, approximation, rational
from exacttst.parametric.algebra.functions import at, sign_at
from exacttst.parametric.algebra.line import Span
from exacttst.parametric.algebra.polynomials import Point
from exacttst.parametric.algebra.shortening import paper_text
from exacttst.parametric.horizon.checker.equality import formula_is_equal
from exacttst.parametric.horizon.checker.induction import all_weights
from exacttst.parametric.horizon.checker.proof import (
    WAIT,
    Case,
    Certificate,
    NodeFamily,
    TheoremStatement,
)
from exacttst.parametric.horizon.checker.region import axis_of, is_included, span_of
from exacttst.parametric.horizon.checker.system import LinearSystem
from exacttst.parametric.horizon.search import widening
from exacttst.parametric.horizon.search.closed_forms import ClosedForm, closed_form, recurrences
from exacttst.parametric.horizon.search.leaders import find_leaders
from exacttst.parametric.horizon.search.nodes import Nodes
from exacttst.resources import current_limits, how_to_raise

_LATEST_FIRST = 40
"""If no λ is positive and finite up to this horizon, none is looked for."""
_WATCHED = 24
"""The leader is compared with the best nodes over so many horizons, to find where it takes over."""
_MOST_COORDINATES = 40
_SHARE_OF_WORK = 16
"""The first proof may take `max_work` divided by this, and so may each side of its region."""


class NoProof(ExactTSTError):
    """The search has found no theorem. The message says why, as a clause after "since"."""


class Proposal(NamedTuple):
    """What the search hands to the checker."""

    statement: TheoremStatement
    cases: list[Case]


def propose(system: LinearSystem, step: int | None) -> Proposal:
    """Search for a theorem on the λ of a step, or on d(0) if that is None, or raise `NoProof`."""
    if system.size > _MOST_COORDINATES:
        raise NoProof(f"the model has more than {_MOST_COORDINATES} states that behave differently")
    if any(sign_at(p, system.over.reference) <= 0 for p in system.probabilities):
        raise NoProof("a probability that varies is 0 at the model's values")
    try:
        return _first_that_holds(system, step)
    except work.OutOfWork:
        remedy = how_to_raise("max_work")
        raise NoProof(f"the search for a proof took too long; {remedy}") from None


class _Draft(NamedTuple):
    """A statement that seems to hold at one sample, and the families that are to prove it."""

    nodes: Nodes
    statement: TheoremStatement
    families: list[NodeFamily]


def _first_that_holds(system: LinearSystem, step: int | None) -> Proposal:
    """The model's values may lie on a boundary. The side with the earlier start is tried first."""
    drafts, failures = [], []
    for sample in _samples(system):
        try:
            with _allowing(1):
                drafts.append(_draft(Nodes(system, sample), step))
        except NoProof as failure:
            failures.append(failure)
    for draft in sorted(drafts, key=lambda each: each.statement.start):
        with _allowing(1):
            proposal = _proved_at_sample(draft)
        try:
            return _widened(system, proposal, draft.nodes.sample)
        except NoProof as failure:
            failures.append(failure)
    raise failures[0]


def _allowing(parts: int) -> AbstractContextManager[None]:
    return work.allowing(current_limits().max_work * 10**6 / _SHARE_OF_WORK / parts)


def _samples(system: LinearSystem) -> Iterator[Point]:
    """Yield points just beside the model's values, which may be special or lie on a boundary."""
    given = system.over.reference
    room = [
        min(abs(x - at(end, given)) for end in ends) / (100_003 + 10_092 * k)
        for k, (x, ends) in enumerate(zip(given, system.ranges))
    ]
    for side in (1, -1) if given else (1,):
        yield tuple(x + side * (-1) ** k * step for k, (x, step) in enumerate(zip(given, room)))


def _draft(nodes: Nodes, step: int | None) -> _Draft:
    """Find the leaders, the formula and the start."""
    progress.report("Finding the node that is pruned first", 0, 1)
    system, is_delay = nodes.system, step is None
    if is_delay:
        leaders = [NodeFamily((WAIT,), (WAIT,), (WAIT,) * max(system.depth - 1, 1))]
        last = max(leaders[0].horizon(), _LATEST_FIRST)
        if not system.can_avoid_false_alarms(last):
            raise NoProof("α = 0 is out of reach without the time-out")
    else:
        leaders, last = _leaders(nodes, step)
    form = closed_form(system, leaders, nodes.sample, delay=is_delay)
    families = _from_the_least_start(nodes, step, leaders, form, last)
    value = paper_text(form.expr) if form else recurrences(system, families, delay=is_delay)
    return _Draft(nodes, TheoremStatement(step, families[0].horizon(), value), families)


def _proved_at_sample(draft: _Draft) -> Proposal:
    """Find one certificate for each family. d(0) compares no nodes, so its own are empty."""
    nodes, statement, families = draft
    cases = []
    for done, family in enumerate(families):
        progress.report("Proving that no other node goes first", done, len(families))
        certificate: Certificate | None = Certificate(0, nodes.sample, [], [])
        if statement.step is not None:
            certificate = widening.Certifier(nodes.system, family).certificate(nodes)
        if certificate is None:
            raise NoProof("no induction was found that shows which node is pruned first")
        cases.append(Case(family, [certificate]))
    return Proposal(statement, cases)


def _leaders(nodes: Nodes, step: int | None) -> tuple[list[NodeFamily], int]:
    """Return the leaders, and the last horizon at which they are compared with the best nodes."""
    steps = nodes.system.first_finite_steps(_LATEST_FIRST)
    if steps != {step}:
        turns = f"the first finite λ is lambda{min(steps)}" if len(steps) == 1 else ""
        raise NoProof(turns or "λ1 is infinite at some horizons and finite at others")
    first = next(filter(nodes.has_step, range(2, _LATEST_FIRST + 1)), None)
    if first is None:
        raise NoProof(f"no λ is positive and finite up to κ = {_LATEST_FIRST}")
    if (leaders := find_leaders(nodes, first)) is None:
        raise NoProof("no period was found in the history that is pruned first")
    return leaders, max(first + _WATCHED, *(leader.horizon(2) for leader in leaders))


def _from_the_least_start(
    nodes: Nodes,
    step: int | None,
    leaders: Sequence[NodeFamily],
    form: ClosedForm | None,
    last: int,
) -> list[NodeFamily]:
    """Return families that cover each horizon from which on the value seems to hold.

    The leaders serve as far down as they can. Below that, the formula may still be the g of other
    nodes, and each such horizon gets a family of one word.
    """
    system = nodes.system

    def exists(horizon: int) -> bool:
        if step is None:
            return system.can_avoid_false_alarms(horizon)
        return system.first_finite_steps(horizon) == {step} and nodes.has_step(horizon)

    def led_from(horizon: int) -> NodeFamily | None:
        """Return the leader's family from this horizon on, if it leads at this horizon."""
        for leader in leaders:
            repeats = leader.repeats(horizon)
            if repeats is not None and horizon >= (form.first if form else 1) and exists(horizon):
                best = None if step is None else nodes.best(horizon)
                if best is None or nodes.g(best) <= nodes.g(leader.word(repeats)):
                    return leader.after(repeats)
        return None

    def alone_at(horizon: int) -> NodeFamily | None:
        """Return the best node at this horizon, if the formula gives its value."""
        word = (WAIT,) * horizon if step is None else nodes.best(horizon)
        single = NodeFamily((), (), word) if word else None
        if not single or not form:
            return single if step is None else None  # The recurrence of d(0) can take any start.
        try:
            return single if formula_is_equal(system, single, form.expr, step is None) else None
        except InputError:  # The formula has no value there.
            return None

    start = last + 1
    while led_from(start - 1):
        start -= 1
    if start > last - 2 * len(leaders):
        raise NoProof(f"the history that is pruned first has not settled by κ = {last}")
    families = [*filter(None, map(led_from, range(start, start + len(leaders))))]
    while start > 1 and exists(start - 1) and (single := alone_at(start - 1)):
        families.insert(0, single)
        start -= 1
    # The paper ends the list of steps with a λ of 0. A formula that gives this 0 at κ = 2, and is
    # right from there on, is right at every horizon that has a node.
    if step and start == 3 and system.first_finite_steps(2) == {step} and (single := alone_at(2)):
        families.insert(0, single)
    return families


def _widened(system: LinearSystem, proposal: Proposal, sample: Point) -> Proposal:
    """Return the proposal with a region that holds the model's values."""
    if len(sample) == 1:
        return _on_an_interval(system, proposal, sample[0])
    return _under_conditions(system, proposal) if sample else proposal


def _on_an_interval(system: LinearSystem, proposal: Proposal, sample: mpq) -> Proposal:
    axis, given = axis_of(system), rational(system.over.reference[0])
    lawful = span_of(system.probabilities, axis, sample)
    assert lawful is not None
    ends = [widening.Reach(lawful.lower), widening.Reach(lawful.upper)]
    cases = []
    loops = sum(bool(case.leader.cycle) for case in proposal.cases)
    for leader, (first,) in proposal.cases:
        if (span := span_of(all_weights(first), axis, sample)) is None:
            raise NoProof("the proof at the model's values does not reach the values beside them")
        walk = widening.Walk(widening.Certifier(system, leader), first, span)
        for above in (False, True):
            with _allowing(loops):
                walk.extend(ends[above].value, above=above)
            innermost = min if above else max
            ends[above] = innermost(ends[above], walk.ends[above], key=lambda end: end.value)
        cases.append(Case(leader, walk.certificates))

    lower, upper = (
        end.value if end.rival or end.value in lawful else _simpler(end.value, given)
        for end in ends
    )
    if not (lower < given < upper or (given in (lower, upper) and is_included(given, system))):
        raise NoProof("the proof beside the model's value does not reach that value")
    rivals = ends[0].rival, ends[1].rival
    statement = proposal.statement._replace(interval=Span(lower, upper), rivals=rivals)
    return proposal._replace(statement=statement, cases=cases)


def _simpler(end: AlgebraicNumber, inside: AlgebraicNumber) -> AlgebraicNumber:
    """Return a short decimal just inside an end that is only where the proof stopped."""
    if end == inside or (len(end.coefficients) == 2 and end.coefficients[1] <= 1000):
        return end
    given, unit = approximation(inside, mpq(1)), mpq(1)
    while abs(approximation(end, unit / 4) - given) < 1000 * unit:
        unit /= 10
    below = approximation(end, unit / 4) // unit * unit
    nearby = [rational(below + k * unit) for k in range(-1, 3)]
    return (
        max(x for x in nearby if x <= end) if inside < end else min(x for x in nearby if x >= end)
    )


def _under_conditions(system: LinearSystem, proposal: Proposal) -> Proposal:
    given, points = system.over.reference, widening.trial_points(system)
    cases = []
    for leader, (first,) in proposal.cases:
        with _allowing(len(proposal.cases)):
            certifier = widening.Certifier(system, leader)
            best = widening.widest(certifier, first, points, given) if first.forms else first
        cases.append(Case(leader, [best]))
    chosen = [case.certificates[0] for case in cases]
    conditions = widening.conditions_for(system, chosen, chosen[-1].sample)
    if any(at(f, given) < 0 for f in conditions):
        raise NoProof("the proof beside the model's values does not reach those values")
    return proposal._replace(
        statement=proposal.statement._replace(conditions=conditions), cases=cases
    )
