"""Accept or refuse a theorem. Nothing is called one before `check` has returned."""

import math
from collections.abc import Sequence
from functools import cache, partial
from itertools import pairwise

from gmpy2 import mpq
from sympy import Expr

from exacttst.errors import InputError
from exacttst.parametric.algebra.functions import Field
from exacttst.parametric.algebra.reading import read_formula
from exacttst.parametric.algebra.recurrence import KAPPA
from exacttst.parametric.horizon.checker import equality, region
from exacttst.parametric.horizon.checker.induction import Graph, all_weights, check_sums
from exacttst.parametric.horizon.checker.proof import (
    WAIT,
    Case,
    NodeFamily,
    Refused,
    TheoremStatement,
    require,
)
from exacttst.parametric.horizon.checker.sharpness import wins_beyond
from exacttst.parametric.horizon.checker.system import H, LinearSystem


def check(system: LinearSystem, statement: TheoremStatement, cases: Sequence[Case]) -> None:
    """Return if the cases prove the statement for this system, and else raise `Refused`."""
    start, is_delay = statement.start, statement.step is None
    leaders = [case.leader for case in cases]
    _check_horizons(leaders, start)
    if is_delay:
        require(system.can_avoid_false_alarms(start), f"there is no d(0) at κ = {start}")
    else:
        steps = system.first_finite_steps(start)
        require(steps == {statement.step}, f"λ{statement.step} is not always the first finite λ")

    for case in cases:
        _check_leader(system, case.leader, is_delay)
        _check_value(system, case.leader, statement)
        if not is_delay:
            graph = cache(partial(Graph, system, case.leader))
            for certificate in case.certificates:
                check_sums(graph(certificate.unrolled), certificate)
        _check_region(system, case, statement)

    for above, rival in enumerate(statement.rivals):
        if rival is not None:
            require(statement.interval and not is_delay, "a rival belongs to no end")
            assert statement.interval
            _check_leader(system, rival, is_delay)
            wins = partial(wins_beyond, rival=rival, end=statement.interval[above], above=above > 0)
            require(any(wins(system, each) for each in leaders), "an end is not shown to be sharp")


def formula_of(text: str, over: Field) -> Expr:
    """Read the text of a theorem's formula."""
    return read_formula(text, {KAPPA.name: KAPPA, **dict(zip(over.names, over.symbols))})


def _check_horizons(leaders: Sequence[NodeFamily], start: int) -> None:
    """Each horizon needs a leader. After the last family has begun, one common period decides."""
    periods = [len(leader.cycle) for leader in leaders if leader.cycle]
    require(periods and start >= 1, "the proof does not reach every horizon")
    require(min(leader.horizon() for leader in leaders) == start, "the proof has another start")
    last = max(leader.horizon() for leader in leaders) + math.lcm(*periods)
    for horizon in range(start, last + 1):
        is_covered = any(leader.repeats(horizon) is not None for leader in leaders)
        require(is_covered, f"the proof leaves out κ = {horizon}")


def _check_leader(system: LinearSystem, family: NodeFamily, is_delay: bool) -> None:
    """The words must be those of inner nodes or, for d(0), that of the root."""
    if family.head or family.cycle:
        has_room = family.head and len(family.tail) >= max(system.depth - 1, 1)
        require(has_room, "the head or the tail of a leader is too short")
    if is_delay:
        require(set(family.word(1)) == {WAIT}, "d(0) is the delay below the root")
        return
    word = family.word(2)
    is_in_order = all(a is not WAIT or b is WAIT for a, b in pairwise(word))
    require(
        word and word[0] is not WAIT and word[-1] is WAIT and is_in_order, "a leader is no node"
    )

    # No entry of a matrix is negative, so it only matters which coordinates are not 0.
    possible, seen = frozenset(system.run(system.start, family.head)), set()
    while possible not in seen:
        seen.add(possible)
        vector = dict.fromkeys(possible, mpq(1))
        last = system.run({**vector}, family.tail, to_deadline=True)
        require(H in last, "a leader is no inner node")
        possible = frozenset(system.run({**vector}, family.cycle))


def _check_value(system: LinearSystem, leader: NodeFamily, statement: TheoremStatement) -> None:
    value, start, delay = statement.value, statement.start, statement.step is None
    try:
        if isinstance(value, str):
            expr = formula_of(value, system.over)
            is_equal = equality.formula_is_equal(system, leader, expr, delay)
        else:
            is_equal = equality.recurrences_are_equal(system, leader, value, start, delay)
    except InputError as error:
        raise Refused(f"the stated formula has no value: {error}") from None
    require(is_equal, "the stated value is not the one that the model gives")


def _check_region(system: LinearSystem, case: Case, statement: TheoremStatement) -> None:
    """d(0) needs no induction, so a certificate with no weights stands in for one."""
    parameters = len(system.over.names)
    require(
        (statement.interval is not None) == (parameters == 1), "an interval needs one parameter"
    )
    require(parameters > 1 or not statement.conditions, "conditions need several parameters")
    require(all(len(each.sample) == parameters for each in case.certificates), "a sample is wrong")
    if statement.interval:
        region.check_interval(system, case.certificates, statement.interval)
    elif parameters > 1:
        region.check_conditions(system, case.certificates, statement.conditions)
    else:
        weights = map(all_weights, case.certificates)
        holds = any(all(isinstance(w, mpq) and w >= 0 for w in each) for each in weights)
        require(holds, "a weight is negative")
