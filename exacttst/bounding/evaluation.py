"""Proven bounds on the α and the delay of a given rule, with no search.

The rule is written as corners that read the symbols of a channel. The recursion that proves the
search's own rules then runs twice: on the chain that is rounded down, and on the one rounded up.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import mul
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from exacttst.arithmetic import Interval, exactly
from exacttst.bounding.proof import deadline, stationary
from exacttst.bounding.proof.hidden import Channel, FloatChain
from exacttst.bounding.proof.rounding import Indices, Mask, Side
from exacttst.bounding.proof.setting import Setting
from exacttst.bounding.proof.systems import Effort, Grid, Performance
from exacttst.bounding.results import PerformanceBounds
from exacttst.engine.beliefs import IMPOSSIBLE
from exacttst.engine.phases import phases
from exacttst.errors import LimitError
from exacttst.model.automata import ALWAYS, NEVER, Automaton, State
from exacttst.model.numbers import finite
from exacttst.model.problem import Problem, has_timeout, untimed_chain
from exacttst.model.processes import NOT_YET
from exacttst.resources import MIB, current_limits, how_to_raise
from exacttst.rules.bounded import BoundedRule, Corner, Filter, column_finder, filters_of
from exacttst.rules.machine import reading_outputs
from exacttst.rules.written import TableRule

_STOP = Corner((), (0,), 1.0)
_BYTES_A_MOVE = 80
"""An entry of the rule's matrix, with the copies that are made of it."""


class _Reader(NamedTuple):
    """A rule that tosses no coin of its own."""

    corners: Sequence[Corner]
    columns: Sequence[int]
    """For each symbol of the channel, its place in a corner."""
    channel: dict[Side, Channel] | None
    """None if the rule reads the problem's outputs as they are."""
    horizon: float


def proven_performance(problem: Problem, rule: BoundedRule | TableRule) -> PerformanceBounds:
    """Bound a rule's α and delay on any problem whose observations it can read.

    The states of a table must be known to be few. A rule on measurements or counts must be one from
    bounds, and of the problem's family.
    """
    weights = [part.weight for part in rule.machine(problem).parts]
    parts = proven_parts(problem, rule)

    def mean(ends: Sequence[mpq | float]) -> mpq | float:
        return math.inf if math.inf in ends else sum(map(mul, weights, ends), mpq(0))

    alpha = Interval(*(finite(mean(ends)) for ends in zip(*(part.alpha for part in parts))))
    return PerformanceBounds(alpha, Interval(*map(mean, zip(*(part.delay for part in parts)))))


def proven_parts(problem: Problem, rule: BoundedRule | TableRule) -> list[PerformanceBounds]:
    """Do the same for each part of a mixture by itself."""
    if isinstance(rule, BoundedRule):
        return [_bounds(problem, _of_filter(problem, rule, each)) for each in filters_of(rule)]
    (only,) = reading_outputs(rule.machine(problem), problem)
    return [_bounds(problem, _of_table(problem, only.automaton))]


def _of_filter(problem: Problem, rule: BoundedRule, part: Filter) -> _Reader:
    column, symbol_of = column_finder(part, rule.symbols), rule.machine().symbol_of
    if problem.symbols:
        columns = [column(symbol_of(y)) for y in problem.symbols]
        return _Reader(part.corners, columns, None, rule.horizon)

    from exacttst.bounding.proof.channels import bins  # It needs FLINT.

    process = untimed_chain(problem).process
    columns = [column(symbol_of(NOT_YET))] if process.lag else []
    columns += range(len(rule.symbols), len(rule.symbols) + len(part.cuts) + 1)
    return _Reader(part.corners, columns, bins(process, part.cuts), rule.horizon)


def _of_table(problem: Problem, rule: Automaton) -> _Reader:
    """Make a corner of each state that the rule can be in before the horizon.

    If the table stops at random, its coin becomes part of the channel: with each symbol comes the
    share of [0, 1] in which a uniform number lies. The table stops if that is below its hazard.
    """
    moves: dict[State, list[tuple[State, mpq]]] = {}
    level, time = [rule.start], 0
    while level and time < problem.horizon - 1:
        moves |= {state: [rule.read(state, y) for y in problem.symbols] for state in level}
        found = (after for state in level for after, hazard in moves[state] if hazard != 1)
        level, time = [state for state in dict.fromkeys(found) if state not in moves], time + 1

    hazards = {hazard for row in moves.values() for _, hazard in row}
    shares = [*pairwise(sorted({NEVER, ALWAYS, *hazards}))]
    number = {state: k for k, state in enumerate([*moves, *level])}
    corners = []
    for row in moves.values():
        following = (
            len(number) if top <= hazard else number[after]
            for after, hazard in row
            for _, top in shares
        )
        corners.append(Corner(tuple(following), (), 0.0))
    columns = range(len(problem.symbols) * len(shares))
    # These states are first met one step before the horizon, so what follows them is of no account.
    corners += [Corner((len(number),) * len(columns), (), 0.0)] * len(level)
    channel: Channel = [
        [top - bottom if output == y else NEVER for output in problem.symbols]
        for y in problem.symbols
        for bottom, top in shares
    ]
    with_coin = dict.fromkeys(Side, channel) if len(shares) > 1 else None
    return _Reader([*corners, _STOP], columns, with_coin, math.inf)


def _bounds(problem: Problem, rule: _Reader) -> PerformanceBounds:
    # A rule that has stopped by its own deadline cannot tell when S is cut off after that.
    horizon = min(problem.horizon, rule.horizon + 1)
    timeout = has_timeout(problem) or horizon < problem.horizon
    unrolled = phases(untimed_chain(problem), horizon)
    below, above = (
        FloatChain(unrolled, horizon, timeout, side, rule.channel[side] if rule.channel else None)
        for side in (Side.BELOW, Side.ABOVE)
    )
    corners = [*rule.corners, _STOP]
    grid, own = _grid(corners, rule.columns, above)
    always = np.array([corner.switches == (0,) for corner in corners])[own]
    always[0] = False  # T ≥ 1

    if horizon == math.inf:
        if any(corner.switches not in ((), (0,)) for corner in corners):
            raise LimitError("with no deadline, bounds need a rule that does not go by the time")
        return _with_no_deadline(problem, grid, below, above, always)
    stops = [*_stops(corners, own, grid, above, rule.horizon)]
    lower, upper = _until_the_horizon(grid, below, above, stops, always)
    least = exactly(mpq(0)) if timeout else Setting(problem).least_alpha()
    alpha = Interval(least.lower + lower.excess, min(least.upper + upper.excess, mpq(1)))
    return PerformanceBounds(alpha, Interval(lower.delay, upper.delay))


def _grid(
    corners: Sequence[Corner], columns: Sequence[int], chain: FloatChain
) -> tuple[Grid, Indices]:
    """Pair each corner with the phases in which it is met. Return also the corner of each pair.

    The last corner stops, and takes what the rule holds to be impossible. It is in every phase.
    """
    count, last = len(corners), len(corners) - 1
    possible = chain.matrices.max(axis=(2, 3)) > 0
    most = current_limits().max_memory * MIB // (_BYTES_A_MOVE * chain.moves.symbol[0].size)
    rows: dict[int, Indices] = {}
    pending = [0, *range(last, count * len(possible), count)]
    while pending:
        if (pair := pending.pop()) in rows:
            continue
        phase, corner = divmod(pair, count)
        rows[pair] = np.full(len(columns), -1)
        if pair == 0 or corners[corner].switches != (0,):
            following = np.array(corners[corner].following)[columns]
            following[following == IMPOSSIBLE] = last
            following += chain.phases.after(phase) * count
            rows[pair] = np.where(possible[phase], following, -1)
            pending += set(rows[pair].tolist()) - {-1}
        if len(rows) > most:
            cause = "the rule and the model have too many pairs of states"
            raise LimitError(f"{cause}; {how_to_raise('max_memory')}")
    pairs = np.array(sorted(rows))
    table = np.array([rows[pair] for pair in pairs.tolist()])
    successors = np.where(table >= 0, np.searchsorted(pairs, table), -1)
    no_beliefs = np.zeros((len(pairs), 0))  # Only a search needs them.
    return Grid(no_beliefs, pairs // count, successors), pairs % count


def _stops(
    corners: Sequence[Corner], own: Indices, grid: Grid, chain: FloatChain, deadline: float
) -> Iterator[Mask]:
    """Give for each time the pairs of its phase that stop. Equal masks in a row are one object."""
    switching: dict[int, list[int]] = defaultdict(list)
    for index, corner in enumerate(corners):
        for time in corner.switches:
            switching[time].append(index)
    stop = np.array([corner.stops_at(0) for corner in corners])
    by_phase: dict[int, Mask] = {}
    yield np.arange(grid.slices[0].stop) > 0  # T ≥ 1
    for time in range(1, int(chain.horizon)):
        if time in switching or time == deadline:
            stop[switching[time]] ^= True
            stop |= time == deadline
            by_phase.clear()
        if (phase := chain.phases.at(time)) not in by_phase:
            by_phase[phase] = stop[own[grid.slices[phase]]]
        yield by_phase[phase]


def _until_the_horizon(
    grid: Grid, below: FloatChain, above: FloatChain, stops: list[Mask], always: Mask
) -> tuple[Performance, Performance]:
    """Return the lower and the upper bounds. `always` marks the pairs that stop at any time."""
    work = 4 * sum(map(len, stops)) * (above.moves.symbol[0].size + 2 * above.width)
    if work > current_limits().max_work * 10**6:
        raise LimitError(
            f"the rule has too many states even for bounds over {len(stops):,} steps; round its "
            f"scores, simulate it, or {how_to_raise('max_work')}"
        )
    lower, upper = (deadline.evaluate(grid, chain, stops, Effort())[0] for chain in (below, above))

    # The upper bounds allow for underflow, so only the graph can show that a value is exactly 0.
    met = stationary.pairs_met(grid, above, always)
    if not above.c[grid.phase][met & ~always[:, None]].any():
        upper = upper._replace(delay=mpq(0))
    if not any(
        (met[grid.slices[phase]][stop] & (risk > 0)).any()
        for first, last, phase, risk in above.stretches
        for stop in {id(each): each for each in stops[first : last + 1]}.values()
    ):
        upper = upper._replace(excess=mpq(0))
    return lower, upper


def _with_no_deadline(
    problem: Problem, grid: Grid, below: FloatChain, above: FloatChain, stop: Mask
) -> PerformanceBounds:
    lower, upper = (stationary.evaluate_any(grid, each, stop, Effort()) for each in (below, above))
    if lower is None or upper is None:
        raise LimitError(
            "the rule waits too long, or errs too seldom, for doubles to bound its α and delay; "
            f"give a horizon or, for the exact values, {how_to_raise('max_work')}"
        )
    alpha = Interval(lower.excess, min(upper.excess, mpq(1)))
    if not stationary.waits_in_vain(grid, above, stop):
        return PerformanceBounds(alpha, Interval(lower.delay, upper.delay))
    # Rounding up keeps every zero of a finite alphabet, but can make an empty bin look possible.
    least = math.inf if problem.symbols else lower.delay
    return PerformanceBounds(alpha, Interval(least, math.inf))
