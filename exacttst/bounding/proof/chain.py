"""The lumped hidden chain in doubles, with every entry rounded to one side.

False alarms are counted beyond the least that any rule has, P(S > κ). So stopping at time n risks
P(n < S ≤ κ), nothing is owed at the horizon, and no cost is a difference.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from exacttst.bounding.proof.rounding import Floats, Indices, Side, rational
from exacttst.engine.lumping import Form, States, require_room
from exacttst.engine.phases import Phases, phases
from exacttst.errors import LimitError
from exacttst.model.chain import Chain, Hidden
from exacttst.resources import MIB, current_limits, how_to_raise

Channel = Sequence[Sequence[mpq]]
"""For each symbol that Bob reads, its probability under each output of the chain."""

_SHORT_HORIZON = 12
"""Up to here the beliefs of one time are so unlike those of another that sharing corners hurts."""


def unrolled(chain: Chain, horizon: float) -> Phases:
    """Return the phases of a chain: one for each time if the horizon is short, and else few.

    A chain that wears through twenty levels reaches new states for twenty steps. Giving the early
    times the later states too, with no mass, lets them all share one phase.
    """
    if horizon <= _SHORT_HORIZON:
        found = phases(chain, horizon)
        return Phases([found.layers[found.at(t)] for t in range(int(horizon))], int(horizon) - 1)
    lag = chain.process.lag
    states = chain.successors(lag, [chain.start])
    time, count = lag + 1, 0
    while time < horizon and not set(later := chain.successors(time, states)) <= set(states):
        if not set(states) <= set(later):
            return phases(chain, horizon)
        states, time, count = later, time + 1, count + len(later)
        require_room(chain, count, time)

    class Widened(Chain):
        def successors(self, time: int, before: Iterable[Hidden]) -> States:
            return states if time >= lag else (self.start,)

    if time >= horizon:
        return phases(chain, horizon)
    return phases(Widened(chain.process, chain.stop, chain.horizon, chain.timeout), horizon)


class Stretch(NamedTuple):
    """Times that have one phase and one risk of stopping, for each lump."""

    first: int
    last: int
    phase: int
    risk: Floats


class Moves(NamedTuple):
    """The non-zero entries of the matrices, by phase and source, padded with zeros."""

    symbol: Indices
    target: Indices
    probability: Floats


@dataclass(frozen=True, eq=False)
class FloatChain:
    """The chain as arrays by phase and lump. Narrow phases are padded with zeros."""

    phases: Phases
    horizon: float
    timeout: bool
    side: Side
    channel: Channel | None = None
    """None if Bob reads the outputs themselves."""

    @property
    def is_endless(self) -> bool:
        return self.horizon == math.inf

    @cached_property
    def width(self) -> int:
        return max(2, *(layer.width for layer in self.phases.layers))

    @cached_property
    def c(self) -> Floats:
        """P(S ≤ n), which is the cost of waiting for one step."""
        return np.array([self._vector(layer.c) for layer in self.phases.layers])

    @cached_property
    def a(self) -> Floats:
        """P(S > n), which is the risk of stopping if S is sure to come by the horizon."""
        layers = self.phases.layers
        forms = ({i: 1 - each.c.get(i, mpq(0)) for i in range(each.width)} for each in layers)
        return np.array([self._vector(form) for form in forms])

    @cached_property
    def matrices(self) -> Floats:
        """The matrices M_y, indexed by phase, symbol, target and source."""
        if self.channel is None:
            return self._outputs
        masses = np.array([[self.side.double(p) for p in row] for row in self.channel])
        mixed = np.einsum("yo,pots->pyts", masses, self._outputs)
        return self.side.beyond(mixed, masses.shape[1])

    @property
    def symbols(self) -> int:
        return int(self.matrices.shape[1])

    @cached_property
    def moves(self) -> Moves:
        by_source = self.matrices.transpose(0, 3, 1, 2).reshape(len(self.c), self.width, -1)
        most = max(1, np.count_nonzero(by_source, axis=2).max())
        chosen = np.argsort(by_source == 0, axis=2, kind="stable")[:, :, :most]
        symbol, target = np.divmod(chosen, self.width)
        return Moves(symbol, target, np.take_along_axis(by_source, chosen, axis=2))

    @cached_property
    def stretches(self) -> list[Stretch]:
        """The times from κ − 1 down to 0. With no deadline, the first time of each phase."""
        if self.is_endless:
            return [Stretch(k, k, k, risk) for k, risk in enumerate(self.a)][::-1]
        stretches = []
        risk, time = np.zeros(self.width), int(self.horizon) - 1
        while time >= 0:
            phase, later = self.phases.at(time), risk
            if self.timeout:
                risk = self.a[phase]
            else:
                risk = self._earlier(phase, later, self._vector(self.phases.layers[phase].h))
            # A phase that follows itself has done so since its first time, which is its number.
            is_settled = self.phases.after(phase) == phase and np.array_equal(risk, later)
            stretches.append(Stretch(phase if is_settled else time, time, phase, risk))
            time = stretches[-1].first - 1
        return stretches

    @cached_property
    def late(self) -> mpq:
        """A bound on P(S > κ), for S without the time-out."""
        time = int(self.horizon) - 1
        last = self.phases.layers[self.phases.at(time)]
        zero = mpq(0)
        left = {i: 1 - last.c.get(i, zero) - last.h.get(i, zero) for i in range(last.width)}
        beyond = self._vector(left)
        for earlier in reversed(range(time)):
            beyond = self._earlier(self.phases.at(earlier), beyond, 0.0)
        return rational(beyond[0])

    def _earlier(self, phase: int, later: Floats, own: Floats | float) -> Floats:
        """Return for each lump its own part, plus the expectation of a value one step later."""
        outputs = self._outputs[phase]
        return self.side.beyond(own + (later @ outputs).sum(axis=0), self.width + len(outputs) + 1)

    @cached_property
    def _outputs(self) -> Floats:
        layers = self.phases.layers
        symbols = max(len(layers[0].matrices), len(self.channel or ()))
        if 32 * len(layers) * symbols * self.width**2 > current_limits().max_memory * MIB:
            raise LimitError(
                f"the source and S have {self.width:,} hidden states at one time, too many for "
                f"bounds; lower the horizon, or {how_to_raise('max_memory')}"
            )
        matrices = np.zeros((len(layers), len(layers[0].matrices), self.width, self.width))
        for phase, layer in enumerate(layers):
            for output, forms in enumerate(layer.matrices):
                matrices[phase, output, : len(forms)] = [self._vector(form) for form in forms]
        return matrices

    def _vector(self, form: Form) -> Floats:
        vector = np.zeros(self.width)
        for lump, value in form.items():
            vector[lump] = self.side.double(value)
        return vector
