"""Bounds on the α and the delay of any automaton, by running it against the true chain.

A pair is a state of the automaton and a lump of the chain, and has the number state·width + lump.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from exacttst.bounding.proof.chain import FloatChain, Stretch
from exacttst.bounding.proof.recursion import (
    Matrix,
    Refused,
    Step,
    phase_slices,
    require,
    until_settled,
)
from exacttst.bounding.proof.rounding import Floats, Indices, Mask, Side
from exacttst.engine.beliefs import IMPOSSIBLE


class Graph(NamedTuple):
    """A proposal: a rule that tosses no coin, and starts in state 0."""

    phase: Indices
    successors: Indices
    """For each state and symbol the next state, or IMPOSSIBLE."""
    switches: dict[int, Indices]
    """Every state waits at first. At each of these times, these change to stopping, or back."""


class Run:
    """A rule on a chain. Its bounds are on the side to which the chain is rounded."""

    def __init__(self, rule: Graph, chain: FloatChain) -> None:
        self.rule, self.chain, count = rule, chain, len(rule.phase)
        self._slices = phase_slices(rule.phase, len(chain.c))
        self._check()
        moves, states = chain.moves, np.arange(count)[:, None, None]
        following = rule.successors[states, moves.symbol[rule.phase]]
        size = self.size = count * chain.width
        # One more value stands for IMPOSSIBLE. It is infinite in an upper bound, and else 0.
        pairs = following * chain.width + moves.target[rule.phase]
        pairs = np.where(following == IMPOSSIBLE, size, pairs).reshape(size, -1)
        probabilities = moves.probability[rule.phase].reshape(size, -1)
        self.step = Step(probabilities, pairs, size + 1, chain.side)
        self._if_impossible = np.inf if chain.side is Side.ABOVE else 0.0

    def _check(self) -> None:
        (phase, successors, switches), chain = self.rule, self.chain
        require(successors.shape == (len(phase), chain.symbols), "the rule answers each symbol")
        require(((successors >= IMPOSSIBLE) & (successors < len(phase))).all(), "its states exist")
        after = np.array([chain.phases.after(each) for each in range(len(chain.c))])
        is_next = phase[successors] == after[phase, None]
        require((is_next | (successors == IMPOSSIBLE)).all(), "it moves to the next phase")
        for time, states in switches.items():
            require(time in range(1 if chain.is_endless else int(chain.horizon)), "its times exist")
            require(((states > 0) & (states < len(phase))).all(), "it does not stop at the start")

    def stop_at_last(self) -> Mask:
        """Return for each state whether it stops after all of the switches."""
        stop = np.zeros(len(self.rule.phase), bool)
        for states in self.rule.switches.values():
            stop[states] ^= True
        return stop

    def stopped_pairs(self) -> Mask:
        return np.repeat(self.stop_at_last(), self.chain.width)

    def bounds(self, solve: "Solver") -> list[float]:
        """Return a bound on the false alarms beyond those that no rule avoids, and on the delay.

        With no deadline, they come from the first values of `solve` that pass the check.
        """
        if not self.chain.is_endless:
            return self._by_induction()
        for proposal in solve(self):
            pairs = zip(self.costs(), proposal, strict=True)
            found = [self._by_fixed_point(cost, values) for cost, values in pairs]
            if not np.isnan(found).any():
                return found
        raise Refused("the rule waits too long, or errs too seldom, for doubles to bound it")

    def costs(self) -> tuple[Floats, Floats]:
        """Return the α and the delay that each pair incurs at once, with no deadline."""
        stopped, chain, phase = self.stopped_pairs(), self.chain, self.rule.phase
        return chain.a[phase].ravel() * stopped, chain.c[phase].ravel() * ~stopped

    def _by_fixed_point(self, cost: Floats, proposed: Floats) -> float:
        """Return the value at the start if no step moves any value outwards, and else NaN."""
        side, stopped = self.chain.side, self.stopped_pairs()
        values = side.flushed(np.append(np.where(stopped, cost, proposed), self._if_impossible))
        own, stepped = values[:-1][~stopped], self.step.waiting(cost, values)[~stopped]
        holds = own >= stepped if side is Side.ABOVE else (own <= stepped) & (own < np.inf)
        return float(values[0]) if (holds & (own >= 0)).all() else np.nan

    def _by_induction(self) -> list[float]:
        width, rates = self.chain.width, self.chain.c[self.rule.phase].ravel()
        waiting = np.column_stack([np.zeros(self.size), rates])  # The columns are α and the delay.
        values = np.zeros((self.size + 1, 2))
        values[-1] = self._if_impossible
        for (first, last, phase, risk), stop in self._pieces():
            here = slice(self._slices[phase].start * width, self._slices[phase].stop * width)
            stopped = np.flatnonzero(np.repeat(stop, width))
            places = np.concatenate([2 * stopped, 2 * stopped + 1])
            stopping = np.concatenate([risk[stopped % width], np.zeros(len(stopped))])
            for _ in until_settled(first, last, values[here]):
                earlier = self.step.waiting(waiting[here], values, here)
                earlier.put(places, stopping)
                values[here] = earlier
        return [float(each) for each in values[0]]

    def _pieces(self) -> Iterator[tuple[Stretch, Mask]]:
        """Cut the chain's stretches at the switches. Give each piece with the states that stop."""
        stop, times = self.stop_at_last(), sorted(self.rule.switches)
        for first, last, phase, risk in self.chain.stretches:
            inside = times[bisect_right(times, first) : bisect_right(times, last)]
            for start in reversed([first, *inside]):
                yield Stretch(start, last, phase, risk), stop[self._slices[phase]]
                stop[self.rule.switches.get(start, [])] ^= True
                last = start - 1

    def onward(self) -> Matrix:
        """Return the moves among the pairs, with none out of those that stop at the last."""
        waits = np.flatnonzero(~self.stopped_pairs()).astype(np.int32)
        chosen = csr_array((np.ones(len(waits)), (waits, waits)), shape=(self.size, self.size))
        return csr_array((chosen @ self.step.matrix)[:, :-1])

    def trapped(self) -> Mask:
        """Return the pairs that the rule can come to, and from which it can never stop."""
        is_met, can_stop = reach(self.onward(), self.stopped_pairs())
        return is_met & ~can_stop


Solver = Callable[[Run], Iterable[Sequence[Floats]]]
"""It proposes for each pair the α and the delay that the rule goes on to incur."""


def reach(onward: Matrix, stopped: Mask) -> tuple[Mask, Mask]:
    """Return the pairs to which the start leads, and those that lead to a stop."""
    from_start = dijkstra(onward, indices=[0], unweighted=True, min_only=True)
    to_stop = dijkstra(onward.T, indices=np.flatnonzero(stopped), unweighted=True, min_only=True)
    return from_start < np.inf, to_stop < np.inf
