"""Unroll a hidden chain over time, and lump the states that behave alike.

Two states of one time are alike if they have the same c and h, and move with the same
probabilities to states that are alike. Without lumping, beliefs that have the same future would
look different: an i.i.d. source's last symbol, or a rule's state after S, would keep them apart.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from gmpy2 import mpq

from exacttst.errors import LimitError
from exacttst.model.chain import Chain, Hidden
from exacttst.model.numbers import Value
from exacttst.resources import MIB, current_limits, how_to_raise

Form = dict[int, Any]
"""A linear form on the lumps of one time: its non-zero coefficients."""

_BYTES_PER_STATE = 8192


@dataclass(frozen=True, eq=False)
class Layer:
    """One time step. A chain that has settled has the same object at many times."""

    width: int
    c: Form
    h: Form
    matrices: list[list[Form]]
    """For each symbol, the mass of each next lump. At the last time: just whether it can occur."""


def lump(chain: Chain) -> list[Layer]:
    """The layers for the times 0 … κ − 1."""
    reachable = _reachable(chain)
    lumps: dict[Hidden, int] | None = None
    known: dict[tuple[int, int, int], tuple[Layer, dict[Hidden, int]]] = {}
    partitions: dict[tuple[int, tuple[int, ...]], dict[Hidden, int]] = {}
    layers = []
    for time in reversed(range(chain.horizon)):
        states = reachable[time]
        case = id(states), id(lumps), min(time, chain.process.lag)
        if case not in known:
            layer, lumps = _layer(chain, time, states, lumps)
            known[case] = layer, partitions.setdefault((id(states), (*lumps.values(),)), lumps)
        layer, lumps = known[case]
        layers.append(layer)
    return layers[::-1]


def _reachable(chain: Chain) -> list[tuple[Hidden, ...]]:
    """The states at each time. Equal sets are one object."""
    reachable: list[tuple[Hidden, ...]] = [(chain.start,)] * min(
        chain.process.lag + 1, chain.horizon
    )
    distinct: dict[frozenset[Hidden], tuple[Hidden, ...]] = {}
    following: dict[int, tuple[Hidden, ...]] = {}
    size = 0
    for time in range(len(reachable) - 1, chain.horizon - 1):
        states = reachable[time]
        if id(states) not in following:
            found = {after: None for state in states for _, after, _ in chain.moves(time, state)}
            following[id(states)] = distinct.setdefault(frozenset(found), tuple(found))
            size += len(found) * _BYTES_PER_STATE
            if size > current_limits().max_memory * MIB:
                raise LimitError(
                    f"the source and S have too many hidden states beyond horizon {time + 1}; "
                    f"lower the horizon, or {how_to_raise('max_memory')}"
                )
        reachable.append(following[id(states)])
    return reachable


def _layer(
    chain: Chain, time: int, states: tuple[Hidden, ...], later: dict[Hidden, int] | None
) -> tuple[Layer, dict[Hidden, int]]:
    behaviours: dict[tuple[Value, Value, frozenset[Any]], int] = {}
    lumps = {}
    for state in states:
        moves: dict[tuple[str, int], Value] = defaultdict(mpq)
        for y, after, p in chain.moves(time, state):
            if later is None:
                moves[y, 0] = mpq(1)
            else:
                moves[y, later[after]] += p
        behaviour = (*chain.rates(time, state), frozenset(moves.items()))
        lumps[state] = behaviours.setdefault(behaviour, len(behaviours))

    targets = 1 if later is None else max(later.values()) + 1
    matrices: dict[str, list[Form]] = {
        y: [{} for _ in range(targets)] for y in chain.process.outputs
    }
    for source, (_, _, lumped) in enumerate(behaviours):
        for (y, target), p in lumped:
            matrices[y][target][source] = p
    c = {source: c for source, (c, _, _) in enumerate(behaviours) if c != 0}
    h = {source: h for source, (_, h, _) in enumerate(behaviours) if h != 0}
    return Layer(len(behaviours), c, h, list(matrices.values())), lumps
