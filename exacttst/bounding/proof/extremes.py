"""The rules at the two ends of the curve, which need only know what is possible.

With the least α, Bob must wait until stopping risks nothing. With no delay, he must stop as soon as
S may have happened. Either depends only on which lumps a history leaves possible.
"""

from typing import NamedTuple

import numpy as np

from exacttst.bounding.proof.hidden import FloatChain
from exacttst.bounding.proof.rounding import Mask
from exacttst.bounding.proof.systems import Grid

_MOST_SUPPORTS = 20_000


class Extreme(NamedTuple):
    grid: Grid
    stops: list[Mask]
    is_optimal: bool
    """False if there were too many supports, so that the rule holds more to be possible."""


def cautious(chain: FloatChain) -> Extreme:
    """The chain must be rounded up, which keeps every zero and makes none."""
    grid, is_optimal = _supports(chain, until_possible=False)
    if chain.is_endless:
        stops = [_never_first(grid.cost(chain.a, chain.side) == 0)]
        return Extreme(grid, stops, is_optimal)
    stops = []
    for first, last, phase, risk in chain.stretches:
        stops += [grid.corners[grid.slices[phase]] @ risk == 0] * (last - first + 1)
    stops[-1] = _never_first(stops[-1])
    return Extreme(grid, stops[::-1], is_optimal)


def hasty(chain: FloatChain) -> Extreme:
    grid, is_optimal = _supports(chain, until_possible=True)
    stop = grid.cost(chain.c, chain.side) > 0
    if chain.is_endless:
        return Extreme(grid, [stop], is_optimal)
    by_phase = [stop[corners] for corners in grid.slices]
    stops = [by_phase[chain.phases.at(time)] for time in range(int(chain.horizon))]
    return Extreme(grid, stops, is_optimal)


def _never_first(stop: Mask) -> Mask:
    stop[0] = False  # T ≥ 1
    return stop


def _supports(chain: FloatChain, *, until_possible: bool) -> tuple[Grid, bool]:
    """A corner for each set of lumps, and for each phase the set of them all."""
    possible = chain.matrices > 0
    whole = [tuple(range(layer.width)) for layer in chain.phases.layers]
    states = list(enumerate(whole))
    number = {state: k for k, state in enumerate(states)}
    reached, successors, is_optimal = [0], {}, True
    for k in reached:
        phase, lumps = states[k]
        if k in successors or (until_possible and chain.c[phase, lumps].any()):
            continue
        after = chain.phases.after(phase)
        row = successors[k] = np.full(chain.symbols, -1)
        for y, targets in enumerate(possible[phase][:, :, lumps].any(axis=2)):
            state = after, tuple(np.flatnonzero(targets).tolist())
            if not targets.any():
                continue
            if state not in number and len(states) >= _MOST_SUPPORTS:
                state, is_optimal = (after, whole[after]), False
            if state not in number:
                number[state] = len(states)
                states.append(state)
            row[y] = number[state]
            reached.append(number[state])

    corners = np.zeros((len(states), chain.width))
    table = np.full((len(states), chain.symbols), -1)
    for k, (_, lumps) in enumerate(states):
        corners[k, lumps] = 1 / len(lumps)
        table[k] = successors.get(k, -1)
    return Grid.by_phase(corners, np.array([phase for phase, _ in states]), table)[0], is_optimal
