"""A lumped chain for any horizon, however long: a few layers, of which the last ones repeat.

The set of hidden states that can be reached at time n follows from the set before, so the sets
run into a cycle. Its states are lumped by going round it backwards until no lump splits.
"""

from dataclasses import dataclass

from exacttst.engine.lumping import Layer, Lumps, States, lumped_layer, require_room
from exacttst.model.chain import Chain, Hidden


@dataclass(frozen=True)
class Phases:
    """The layers of a chain with no time-out. Each time has a phase, which is its layer's index."""

    layers: list[Layer]
    loop: int
    """The phase that follows the last one. If the horizon comes before any cycle, none does."""

    def at(self, time: int) -> int:
        """Return the phase of a time."""
        if time < len(self.layers):
            return time
        return self.loop + (time - self.loop) % (len(self.layers) - self.loop)

    def after(self, phase: int) -> int:
        return phase + 1 if phase + 1 < len(self.layers) else self.loop


def phases(chain: Chain, horizon: float) -> Phases:
    """Return the phases of a chain that has no time-out. The horizon may be infinite."""
    reachable, loop = _reachable(chain, horizon)
    if loop is None:
        layers, _ = _backwards(chain, reachable, 0, None)
        return Phases(layers, len(layers) - 1)
    lumps = dict.fromkeys(reachable[loop], 0)
    while True:
        cycle, finer = _backwards(chain, reachable[loop:], loop, lumps)
        if finer == lumps:
            lead, _ = _backwards(chain, reachable[:loop], 0, lumps)
            return Phases(lead + cycle, loop)
        lumps = finer


def _reachable(chain: Chain, horizon: float) -> tuple[list[States], int | None]:
    """Return the states at each time, and the time whose states come again after the last.

    That time is None if the horizon comes before any repeat.
    """
    reachable: list[States] = [(chain.start,)]
    seen: dict[frozenset[Hidden], int] = {}
    count = 0
    while len(reachable) < horizon:
        time, states = len(reachable) - 1, reachable[-1]
        if time >= max(chain.process.lag, 1):  # The start, and a lag, never come again.
            seen[frozenset(states)] = time
        found = chain.successors(time, states)
        if frozenset(found) in seen:
            return reachable, seen[frozenset(found)]
        reachable.append(found)
        count += len(found)
        require_room(chain, count, time + 1)
    return reachable, None


def _backwards(
    chain: Chain, reachable: list[States], first: int, later: Lumps | None
) -> tuple[list[Layer], Lumps]:
    """Lump backwards from the lumps `later`, and return the layers and the earliest lumps.

    `reachable` holds the states of each time from the time `first` on.
    """
    layers = []
    for time, states in reversed(list(enumerate(reachable, first))):
        layer, later = lumped_layer(chain, time, states, later)
        layers.append(layer)
    return layers[::-1], later or {}
