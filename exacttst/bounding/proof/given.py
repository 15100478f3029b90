"""Proven bounds on the α and the delay of a rule that the user gives.

The rule is written as a graph that reads the symbols of a channel. That is run twice: on the chain
that is rounded down, and on the one that is rounded up.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from exacttst.arithmetic import Interval, exactly
from exacttst.bounding.proof.chain import Channel, FloatChain, unrolled
from exacttst.bounding.proof.recursion import Refused
from exacttst.bounding.proof.rounding import Indices, Side, rational
from exacttst.bounding.proof.setting import Setting
from exacttst.bounding.proof.upper import Graph, Run, Solver
from exacttst.engine.beliefs import IMPOSSIBLE
from exacttst.errors import LimitError
from exacttst.model.automata import ALWAYS, NEVER, Automaton, State
from exacttst.model.problem import Problem, has_timeout, untimed_chain
from exacttst.model.processes import NOT_YET
from exacttst.resources import MIB, current_limits, how_to_raise
from exacttst.rules.bounded import BoundedRule, Corner, Filter, column_finder

_STOP = Corner((), (0,), 1.0)
_BYTES_A_MOVE = 80
"""An entry of the rule's matrix, with the copies that are made of it."""


class Reader(NamedTuple):
    """A rule that tosses no coin of its own, with the channel that it reads."""

    corners: Sequence[Corner]
    columns: Sequence[int]
    """For each symbol of the channel, its place in a corner."""
    channel: dict[Side, Channel] | None
    """None if the rule reads the problem's outputs as they are."""
    horizon: float


def of_filter(problem: Problem, rule: BoundedRule, part: Filter) -> Reader:
    column, symbol_of = column_finder(part, rule.symbols), rule.machine().symbol_of
    if problem.symbols:
        columns = [column(symbol_of(y)) for y in problem.symbols]
        return Reader(part.corners, columns, None, rule.horizon)

    from exacttst.bounding.proof.channels import binned  # It needs FLINT.

    process = untimed_chain(problem).process
    columns = [column(symbol_of(NOT_YET))] if process.lag else []
    columns += range(len(rule.symbols), len(rule.symbols) + len(part.cuts) + 1)
    channel = {side: binned(process, part.cuts, side) for side in Side}
    return Reader(part.corners, columns, channel, rule.horizon)


def of_table(problem: Problem, rule: Automaton) -> Reader:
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
    return Reader([*corners, _STOP], columns, with_coin, math.inf)


def performance(
    problem: Problem, rule: Reader, solve: Solver
) -> tuple[Interval, Interval[mpq | float]]:
    """Return an interval around the rule's α, and one around its delay."""
    # A rule that has stopped by its own deadline cannot tell when S is cut off after that.
    horizon = min(problem.horizon, rule.horizon + 1)
    timeout = has_timeout(problem) or horizon < problem.horizon
    frame = unrolled(untimed_chain(problem), horizon), horizon, timeout
    below, above = (FloatChain(*frame, side, (rule.channel or {}).get(side)) for side in Side)
    corners = [*rule.corners, _STOP]
    phase, successors, own = _in_phases(corners, rule.columns, above)
    graph = Graph(phase, successors, _switches([corners[k] for k in own], rule.horizon, horizon))
    _require_little_work(graph, above)
    lower_run, upper_run = Run(graph, below), Run(graph, above)
    try:
        (least_excess, least_delay), (excess, delay) = (
            lower_run.bounds(solve),
            upper_run.bounds(solve),
        )
    except Refused as error:
        remedy = f"give a horizon or, for the exact values, {how_to_raise('max_work')}"
        raise LimitError(f"{error}; {remedy}") from None
    # Rounding up keeps every zero of a finite alphabet, but can make an empty bin look possible.
    if delay == math.inf and problem.symbols and above.c[phase].ravel()[upper_run.trapped()].any():
        least_delay = math.inf
    least = exactly(mpq(0)) if timeout or above.is_endless else Setting(problem).least_alpha()
    most = min(least.upper + rational(min(excess, 1.0)), mpq(1))
    delays = (each if each == math.inf else rational(each) for each in (least_delay, delay))
    return Interval(least.lower + rational(least_excess), most), Interval(*delays)


def _in_phases(
    corners: Sequence[Corner], columns: Sequence[int], chain: FloatChain
) -> tuple[Indices, Indices, Indices]:
    """Make a state of each corner in each phase. Return their phases, successors and corners.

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
    return pairs // count, successors, pairs % count


def _switches(states: Sequence[Corner], deadline: float, horizon: float) -> dict[int, Indices]:
    """Return the states that switch at each time. At the rule's own deadline, all that wait do."""
    switching = defaultdict(list)
    for state, corner in enumerate(states[1:], 1):
        times = [time for time in corner.switches if time < min(deadline, horizon)]
        if deadline < horizon and len(times) % 2 == 0:
            times.append(int(deadline))
        for time in times:
            switching[time].append(state)
    if horizon == math.inf and any(switching):
        raise LimitError("with no deadline, bounds need a rule that does not go by the time")
    return {time: np.array(each) for time, each in switching.items()}


def _require_little_work(rule: Graph, chain: FloatChain) -> None:
    sizes = np.bincount(rule.phase).tolist()
    states = sum((last - first + 1) * sizes[phase] for first, last, phase, _ in chain.stretches)
    work = 4 * states * (chain.moves.symbol[0].size + 2 * chain.width)
    if not chain.is_endless and work > current_limits().max_work * 10**6:
        raise LimitError(
            f"the rule has too many states even for bounds over {chain.horizon:,} steps; round its "
            f"scores, simulate it, or {how_to_raise('max_work')}"
        )
