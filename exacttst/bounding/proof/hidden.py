"""The lumped hidden chain in doubles, with every entry rounded to one side.

False alarms are counted beyond the least that any rule has, P(S > κ). So stopping at time n risks
P(n < S ≤ κ), nothing is owed at the horizon, and no cost is a difference.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from exacttst.bounding.proof.rounding import Floats, Indices, Side, rational
from exacttst.engine.lumping import Form
from exacttst.engine.phases import Phases
from exacttst.errors import LimitError
from exacttst.resources import MIB, current_limits, how_to_raise

Channel = Sequence[Sequence[mpq]]
"""For each symbol that Bob reads, its probability under each output of the chain."""


class Stretch(NamedTuple):
    """Times that have one phase and one risk."""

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
    """Arrays by phase and lump. Narrow phases are padded with zeros."""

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
        return max(layer.width for layer in self.phases.layers)

    @cached_property
    def c(self) -> Floats:
        return np.array([self._vector(layer.c) for layer in self.phases.layers])

    @cached_property
    def h(self) -> Floats:
        return np.array([self._vector(layer.h) for layer in self.phases.layers])

    @cached_property
    def a(self) -> Floats:
        """P(S > n), which is the risk if S is sure to come by the horizon."""
        forms = (
            {i: 1 - layer.c.get(i, mpq(0)) for i in range(layer.width)}
            for layer in self.phases.layers
        )
        return np.array([self._vector(form) for form in forms])

    @cached_property
    def matrices(self) -> Floats:
        """[phase, symbol, target, source]."""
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
        """The times from κ − 1 down to 0."""
        stretches = []
        risk, time = np.zeros(self.width), int(self.horizon) - 1
        while time >= 0:
            phase, later = self.phases.at(time), risk
            risk = self.a[phase] if self.timeout else self._earlier(phase, later, self.h[phase])
            first = self._settled_since(time) if np.array_equal(risk, later) else time
            stretches.append(Stretch(first, time, phase, risk))
            time = first - 1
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

    def _settled_since(self, time: int) -> int:
        """The first time of a phase that follows itself; for any other phase, this time."""
        phase = self.phases.at(time)
        return phase if self.phases.after(phase) == phase else time

    def _earlier(self, phase: int, later: Floats, own: Floats | float) -> Floats:
        """What a lump is worth: its own part, and the expectation of a value one step later."""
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
