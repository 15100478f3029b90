"""The rule with the least α, which must wait until stopping risks nothing.

That depends only on the support: the set of lumps that a history leaves possible.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from exacttst.bounding.proof.chain import FloatChain
from exacttst.bounding.proof.rounding import Indices, Mask
from exacttst.bounding.proof.upper import Graph
from exacttst.engine.beliefs import IMPOSSIBLE

_MOST_SUPPORTS = 20_000
"""Beyond so many, all lumps are held to be possible. More would take seconds to list."""


class Supports(NamedTuple):
    """An automaton whose state is the phase and the support."""

    phase: Indices
    successors: Indices
    lumps: Mask
    is_exact: bool
    """Whether no state holds more lumps to be possible than are."""


def supports(chain: FloatChain, *, until_possible: bool = False) -> Supports:
    """List the supports, if asked only until S may have happened. The chain must be rounded up."""
    whole = [tuple(range(layer.width)) for layer in chain.phases.layers]
    rows: dict[tuple[int, tuple[int, ...]], list[tuple[int, tuple[int, ...]]]] = {}
    pending, is_exact = [(0, whole[0])], True
    for phase, lumps in pending:
        if (phase, lumps) in rows:
            continue
        row = rows[phase, lumps] = []
        if not (until_possible and chain.c[phase, lumps].any()):
            after = chain.phases.after(phase)
            for targets in chain.matrices[phase][:, :, lumps].any(axis=2):
                state = after, tuple(np.flatnonzero(targets).tolist())
                if state[1] and state not in rows and len(rows) >= _MOST_SUPPORTS:
                    state, is_exact = (after, whole[after]), False
                row.append(state)
            pending += [state for state in row if state[1]]

    number = {state: k for k, state in enumerate(sorted(rows, key=lambda state: state[0]))}
    successors = np.full((len(rows), chain.symbols), IMPOSSIBLE)
    possible = np.zeros((len(rows), chain.width), bool)
    for state, k in number.items():
        successors[k, : len(rows[state])] = [number.get(to, IMPOSSIBLE) for to in rows[state]]
        possible[k, state[1]] = True
    return Supports(np.array([phase for phase, _ in number]), successors, possible, is_exact)


def cautious(states: Supports, chain: FloatChain) -> Graph:
    """Return the rule that stops as soon as no lump that is possible has any risk."""

    def decisions() -> Iterator[tuple[int, int, Mask]]:
        for first, _, phase, risk in reversed(chain.stretches):
            yield first, phase, states.lumps[states.phase == phase] @ risk == 0

    return Graph(states.phase, states.successors, switches(states.phase, decisions()))


def switches(phase: Indices, decisions: Iterable[tuple[int, int, Mask]]) -> dict[int, Indices]:
    """Turn rising times, each with its phase and the states of it that stop, into switches.

    What a state does at the first time of its phase, it is said to do from time 0. In phase 0 no
    state stops.
    """
    latest: dict[int, Mask] = {}
    found: dict[int, list[Indices]] = {}
    for time, each, stop in decisions:
        if each and (changed := np.flatnonzero(stop != latest.get(each, False))).size:
            changed += np.searchsorted(phase, each)
            found.setdefault(time if each in latest else 0, []).append(changed)
        latest[each] = stop
    return {time: np.concatenate(parts) for time, parts in found.items()}
