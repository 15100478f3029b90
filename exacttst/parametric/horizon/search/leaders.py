"""Find the leader, the family of nodes that has the largest g at long horizons.

At large κ the best word is nearly always head·cycleᵏ·tail for three short words. The best words
at short horizons are split in every such way, and the splits are scored at one long horizon. The
winner is then changed, a move at a time, for as long as that raises its g.
"""

import math
from collections.abc import Iterator
from itertools import pairwise, product

from flint import fmpq

from exacttst.parametric.horizon.checker.proof import WAIT, Move, NodeFamily, Word
from exacttst.parametric.horizon.search.nodes import Nodes

_LONGEST_CYCLE = 4
_LONGEST_PERIOD = 6
"""Leaders that take turns with a longer period than this are not looked for."""
_SHORT = 10
"""The best words are split at about this many steps beyond the first horizon that has one."""
_FAR = 48
"""Families are scored so many steps beyond that. A later change of leader goes unseen."""


def find_leaders(nodes: Nodes, first: int) -> list[NodeFamily] | None:
    """Return one family for each remainder of κ, or None if the best words show no period.

    `first` is the first horizon at which some g is positive.
    """
    short = filter(nodes.has_step, (first + _SHORT - 1, first + _SHORT))
    words = filter(None, map(nodes.best, short))
    seeds = [split for word in words for split in _splits(word)]
    found: list[NodeFamily] = []
    period = 1
    while seeds and len(found) < period <= _LONGEST_PERIOD:
        best = _climbed(nodes, [*found, *seeds], first + _FAR + len(found), first + _SHORT + 2)
        if best is None:
            return None
        found.append(best)
        period = math.lcm(period, len(best.cycle))
    if len(found) < period:
        return None
    horizons = range(first + _FAR, first + _FAR + period)
    return [_fitted(nodes, each, horizon, period) for each, horizon in zip(found, horizons)]


def rivals_of(nodes: Nodes, leader: NodeFamily) -> Iterator[NodeFamily]:
    """Return the families near the leader that have words at its horizons, the best first."""
    period = len(leader.cycle)
    horizon = leader.horizon(_FAR // period)
    near = _ranked(nodes, [*_neighbours(leader.shortest(), nodes.system.symbols)], horizon)
    others = (each for each in near if _stretched(each, horizon) != _stretched(leader, horizon))
    rivals = (
        _fitted(nodes, each, horizon, period) for each in others if period % len(each.cycle) == 0
    )
    return (x.after(max(leader.horizon() - x.horizon(), 0) // period) for x in rivals)


def _splits(word: Word) -> Iterator[NodeFamily]:
    for length in range(1, _LONGEST_CYCLE + 1):
        for begin in range(len(word) - length + 1):
            yield NodeFamily(word[:begin], word[begin : begin + length], word[begin + length :])


def _stretched(family: NodeFamily, horizon: int) -> Word:
    """Return the family's word for any horizon. Its last cycle may be cut short."""
    room = horizon - family.horizon()
    return family.head + (family.cycle * room)[:room] + family.tail


def _is_node(word: Word) -> bool:
    ends_in_waits = all(a is not WAIT or b is WAIT for a, b in pairwise(word))
    return word[0] is not WAIT and word[-1] is WAIT and ends_in_waits


def _ranked(nodes: Nodes, families: list[NodeFamily], horizon: int) -> list[NodeFamily]:
    """Sort by falling g at the horizon. Of equal ones, the shortest to write comes first."""

    def rank(family: NodeFamily) -> tuple[fmpq, int, int]:
        return -nodes.g(_stretched(family, horizon)), len(family.cycle), family.horizon()

    distinct = dict.fromkeys(map(NodeFamily.shortest, families))
    return sorted((each for each in distinct if _is_node(_stretched(each, horizon))), key=rank)


def _climbed(
    nodes: Nodes, seeds: list[NodeFamily], horizon: int, longest: int
) -> NodeFamily | None:
    """Return a family that no neighbour beats, or None if its head or its tail keeps growing."""
    best = _ranked(nodes, seeds, horizon)[0]
    while best.horizon() <= longest:
        better = _ranked(nodes, [best, *_neighbours(best, nodes.system.symbols)], horizon)[0]
        if better == best:
            return best if nodes.g(_stretched(best, horizon)) > 0 else None
        best = better
    return None


def _neighbours(family: NodeFamily, symbols: tuple[str, ...]) -> Iterator[NodeFamily]:
    """Yield the families that differ in one move, or that have another short cycle."""
    moves: tuple[Move, ...] = (*symbols, WAIT)

    def edits(word: Word) -> Iterator[Word]:
        for position in range(len(word) + 1):
            for new, dropped in product([(), *((move,) for move in moves)], (0, 1)):
                yield word[:position] + new + word[position + dropped :]

    head, cycle, tail = family
    yield from (NodeFamily(each, cycle, tail) for each in edits(head + cycle))
    yield from (NodeFamily(head, cycle, each) for each in edits(cycle + tail))
    for each in (*edits(cycle), *product(symbols, repeat=2)):
        if 0 < len(each) <= _LONGEST_CYCLE:
            yield NodeFamily(head, each, tail)


def _fitted(nodes: Nodes, family: NodeFamily, horizon: int, period: int) -> NodeFamily:
    """Return the family of the words for the horizons that are whole periods from this one.

    The checker wants a head that is not empty, and a tail that holds every move whose matrix
    depends on the nearness of the deadline.
    """
    word = _stretched(family, horizon)
    begin = max(len(family.head), 1)
    least = max(len(family.tail), nodes.system.depth - 1, 1)
    length = least + (horizon - begin - least) % period
    return NodeFamily(word[:begin], word[begin : begin + period], word[-length:])
