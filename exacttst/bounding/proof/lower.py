"""Lower bounds on the least cost V, from any corners and any weights.

V is concave, scales with the mass and rises in each coordinate. So if Σ wⱼ·vⱼ ≤ M_y·v, then
V(M_y·v) ≥ Σ wⱼ·V(vⱼ), and the recursion for V can be run on the corners alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from exacttst.bounding.proof.chain import FloatChain
from exacttst.bounding.proof.recursion import Step, phase_slices, require, until_settled
from exacttst.bounding.proof.rounding import Floats, Indices, Mask, Side

BELOW, ABOVE = Side.BELOW, Side.ABOVE
Watcher = Callable[[int, Mask, Floats], None]
"""It is shown each time, the corners of that time's phase that stop, and all values so far."""


class Interpolation(NamedTuple):
    """A proposal: M_y·corners[v] is about Σⱼ weights[v, y, j]·corners[bases[v, y, j]]."""

    corners: Floats
    phase: Indices
    bases: Indices
    weights: Floats


class Relaxation:
    """The problem on the corners alone, which costs no more than the true one."""

    def __init__(self, chain: FloatChain, proposal: Interpolation) -> None:
        self.chain, self._phase = chain, proposal.phase.copy()
        self.slices = phase_slices(self._phase, len(chain.c))
        self._corners = _between_0_and_1(proposal.corners)
        self._corners[0] = np.eye(1, chain.width)  # This is the start.
        bases, weights, count = proposal.bases, _between_0_and_1(proposal.weights), len(self._phase)
        require(weights.shape[:2] == (count, chain.symbols), "each corner and symbol has weights")
        for phase, here in enumerate(self.slices):
            later = self.slices[chain.phases.after(phase)]
            is_later = (later.start <= bases[here]) & (bases[here] < later.stop)
            require(is_later.all(), "the weights are on corners of the next phase")
            images = np.tensordot(self._corners[here], chain.matrices[phase], axes=(1, 2))
            self._shrink(weights[here], bases[here], BELOW.beyond(images, chain.width))
        self.step = Step(weights.reshape(count, -1), bases.reshape(count, -1), count, BELOW)
        self.delays = self._costs(chain.c[self._phase], slice(None))
        self.delays.flags.writeable = False

    def _shrink(self, weights: Floats, bases: Indices, images: Floats) -> None:
        """Scale the weights down until Σ wⱼ·vⱼ ≤ M_y·v holds exactly, in each coordinate.

        Where the sum is too large by some factor, all the corners that add to it shrink by that.
        """
        slots = range(weights.shape[2])
        sums = np.zeros_like(images)
        for slot in slots:
            sums += weights[..., slot, None] * self._corners.take(bases[..., slot], axis=0)
        sums = ABOVE.beyond(sums, len(slots))
        allowed = np.divide(images, sums, out=np.ones_like(sums), where=sums > images)
        factors = np.ones_like(weights)
        for lump, has_mass in enumerate(self._corners.T > 0):
            np.minimum(factors, np.where(has_mass[bases], allowed[..., lump, None], 1), out=factors)
        weights[:] = BELOW.beyond(weights * factors, 2)

    def _costs(self, rates: Floats, rows: slice) -> Floats:
        products = np.einsum("...i,...i->...", self._corners[rows], rates)
        return BELOW.beyond(products, self.chain.width)

    def stopping(self, lam: float, phase: int, risk: Floats) -> Floats:
        """Return the cost of stopping at each corner of a phase. At time 0 no rule may stop."""
        costs = BELOW.beyond(lam * self._costs(risk, self.slices[phase]), 1)
        return costs if phase else np.full_like(costs, np.inf)

    def by_induction(self, lam: float, watch: Watcher | None) -> float:
        """Return a lower bound on the least cost, for a finite horizon."""
        values = np.zeros(len(self._phase))
        shown = np.broadcast_to(values, values.shape)  # This view cannot be written to.
        for first, last, phase, risk in self.chain.stretches:
            here, stopping = self.slices[phase], self.stopping(lam, phase, risk)
            for time in until_settled(first, last, values[here]):
                waiting = self.step.waiting(self.delays[here], values, here)
                np.minimum(waiting, stopping, out=values[here])
                if watch:
                    watch(time, stopping <= waiting, shown)
        return float(values[0])

    def by_fixed_point(self, lam: float, proposed: Floats) -> float:
        """Return a lower bound with no deadline, from values that one step does not lower."""
        stopping = [self.stopping(lam, *each) for each in enumerate(self.chain.a)]
        require(np.isfinite(proposed).all(), "the values are finite")
        values = BELOW.flushed(np.minimum(proposed, np.concatenate(stopping)))
        require((values <= self.step.waiting(self.delays, values)).all(), "no step lowers a value")
        return float(values[0])


def _between_0_and_1(proposed: Floats) -> Floats:
    return BELOW.flushed(np.fmin(np.fmax(proposed, 0.0), 1.0).astype(np.float64))
