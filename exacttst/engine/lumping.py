"""Unroll a hidden chain over time, and lump the states that behave alike.

Two states of one time are alike if they have the same c and h, and move with the same
probabilities to states that are alike. Without lumping, beliefs that have the same future would
look different: an i.i.d. source's last symbol, or a rule's state after S, would keep them apart.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.model.chain import Chain, Hidden
from exacttst.model.numbers import Value
from exacttst.resources import MIB, current_limits

Form = dict[int, Value]
"""A linear form on the lumps of one time is stored as its coefficients that are not 0."""
States = tuple[Hidden, ...]
Lumps = dict[Hidden, int]
"""The number of the lump that each hidden state belongs to."""

_BYTES_PER_STATE = 8192


@dataclass(frozen=True, eq=False)
class Layer:
    """One time step of the lumped chain, with `width` lumps and the forms that give c and h.

    A chain that has settled has the same object at many times.
    """

    width: int
    c: Form
    h: Form
    matrices: list[list[Form]]
    """For each symbol, the forms that give the mass of each next lump. The last time leads to one.
    """


class _Behaviour(NamedTuple):
    c: Value
    h: Value
    moves: frozenset[tuple[tuple[str, int], Value]]
    """The probability of each symbol and next lump."""


def lump(chain: Chain) -> list[Layer]:
    """Return the layers of a chain for the times 0 … κ − 1.

    A layer follows from the states, the lumps after them, and how much of the lag has passed. Equal
    states or lumps are one object, which `reachable` or `partitions` keeps alive to the end. So
    their `id` tells them apart, and saves hashing them at every time.
    """
    reachable = _reachable(chain)
    lumps: Lumps | None = None
    known: dict[tuple[int, int, int], tuple[Layer, Lumps]] = {}
    partitions: dict[tuple[int, tuple[int, ...]], Lumps] = {}
    layers = []
    for time in reversed(range(chain.horizon)):
        states = reachable[time]
        case = id(states), id(lumps), min(time, chain.process.lag)
        if case not in known:
            layer, lumps = lumped_layer(chain, time, states, lumps, endings=lumps is None)
            known[case] = layer, partitions.setdefault((id(states), tuple(lumps.values())), lumps)
        layer, lumps = known[case]
        layers.append(layer)
    return layers[::-1]


def _reachable(chain: Chain) -> list[States]:
    """Return the hidden states that can be reached at each time.

    Equal sets are one object. The list keeps it alive, so its `id` can serve as a key.
    """
    reachable: list[States] = [(chain.start,)] * min(chain.process.lag + 1, chain.horizon)
    distinct: dict[frozenset[Hidden], States] = {}
    following: dict[int, States] = {}
    count = 0
    for time in range(len(reachable) - 1, chain.horizon - 1):
        states = reachable[time]
        if id(states) not in following:
            found = chain.successors(time, states)
            following[id(states)] = distinct.setdefault(frozenset(found), found)
            count += len(found)
            require_room(chain, count, time + 1)
        reachable.append(following[id(states)])
    return reachable


def require_room(chain: Chain, states: int, time: int) -> None:
    """Refuse a chain whose hidden states up to this time are beyond the memory limit."""
    if states * _BYTES_PER_STATE > current_limits().max_memory * MIB:
        raise chain.too_large(f"too many hidden states beyond horizon {time}")


def lumped_layer(
    chain: Chain, time: int, states: States, later: Lumps | None, *, endings: bool = False
) -> tuple[Layer, Lumps]:
    """Return the layer of one time and the lumps of its states, given the lumps of the next time.

    With `endings`, a matrix says only whether its symbol can occur, so that more states are alike.
    """
    behaviours: dict[_Behaviour, int] = {}
    lumps = {}
    for state in states:
        moves: dict[tuple[str, int], Value] = defaultdict(mpq)
        for y, after, p in chain.moves(time, state):
            moves[y, later[after] if later else 0] += p
        if endings:
            moves = dict.fromkeys(moves, mpq(1))
        behaviour = _Behaviour(*chain.rates(time, state), frozenset(moves.items()))
        lumps[state] = behaviours.setdefault(behaviour, len(behaviours))

    targets = max(later.values()) + 1 if later else 1
    matrices: dict[str, list[Form]] = {
        y: [{} for _ in range(targets)] for y in chain.process.outputs
    }
    for behaviour, source in behaviours.items():
        for (y, target), p in behaviour.moves:
            matrices[y][target][source] = p
    c = {source: each.c for each, source in behaviours.items() if each.c != 0}
    h = {source: each.h for each, source in behaviours.items() if each.h != 0}
    return Layer(len(behaviours), c, h, list(matrices.values())), lumps
