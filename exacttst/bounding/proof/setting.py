"""A problem as the search sees it: its chain in doubles, and the least α that it allows."""

import math
from functools import cached_property
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.arithmetic import Interval
from exacttst.bounding.proof.hidden import FloatChain
from exacttst.bounding.proof.rounding import Side
from exacttst.display import decimal
from exacttst.engine.phases import Phases, phases
from exacttst.errors import InputError
from exacttst.model.automata import NEVER, Automaton
from exacttst.model.chain import Chain
from exacttst.model.problem import Problem, has_timeout, untimed_chain
from exacttst.results.steps import reachable_alpha
from exacttst.rules.evaluation import until_the_horizon

_CHEAP_HORIZON = 300
_DIGITS = 30


class Chains(NamedTuple):
    """They have the same symbols, and differ only by rounding if Y has a finite alphabet."""

    relaxed: FloatChain
    """No rule does better in the true model than the best does here."""
    below: FloatChain
    above: FloatChain
    """What a rule reads, rounded to each side."""
    cuts: tuple[mpq, ...]


class Setting:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.chain = problem, untimed_chain(problem)
        self.phases = phases(self.chain, problem.horizon)
        if problem.horizon == math.inf and not _surely_stops(self.phases):
            raise InputError(
                "S may never come, and with no deadline the delay is then undefined; "
                "give a finite horizon"
            )

    @property
    def symbols(self) -> tuple[str, ...]:
        """Those that a rule reads by name."""
        return tuple(y for y in self.chain.process.outputs if y not in self.chain.process.laws)

    def chains(self, knots: int) -> Chains:
        frame = self.phases, self.problem.horizon, has_timeout(self.problem)
        if self.problem.symbols:
            below = FloatChain(*frame, Side.BELOW)
            return Chains(below, below, FloatChain(*frame, Side.ABOVE), ())
        from exacttst.bounding.proof.channels import quantize  # It needs FLINT.

        cuts, informed, binned = quantize(self.chain.process, knots)
        below, above = (FloatChain(*frame, side, binned[side]) for side in (Side.BELOW, Side.ABOVE))
        return Chains(FloatChain(*frame, Side.BELOW, informed), below, above, cuts)

    def least_alpha(self, near: mpq | None = None) -> Interval:
        """Return an interval around P(S > κ), the false alarms that no rule avoids.

        Doubles give a narrow interval cheaply. If `near` is so close that the interval cannot say
        on which side it lies, compute the exact value instead.
        """
        if has_timeout(self.problem) or self.problem.horizon == math.inf:
            return Interval(mpq(0), mpq(0))
        if self.problem.horizon <= _CHEAP_HORIZON:
            low, high = (side.short(self._late, _DIGITS) for side in (Side.BELOW, Side.ABOVE))
        else:
            low, high = (side.short(self.late(side), _DIGITS) for side in (Side.BELOW, Side.ABOVE))
            if near is not None and near < low:
                minimum = f"the reachable minimum P(S > κ) ≈ {decimal(low)}"
                raise InputError(f"alpha is {decimal(near)}, below {minimum}")
        if near is None or near - high > 10**12 * (high - low):
            return Interval(low, high)
        reachable_alpha(near, self._late, self.problem)
        return Interval(self._late, self._late)

    def reachable(self, alpha: mpq) -> mpq:
        """Return this α or, if no rule has so few false alarms, the least that one has.

        The least α can have millions of digits, so it is worked out only for an α near it.
        """
        if alpha >= self._surely_reachable:
            return alpha
        return max(alpha, self.least_alpha(near=self._surely_reachable).lower)

    @cached_property
    def _surely_reachable(self) -> mpq:
        return self.least_alpha().upper

    def late(self, side: Side) -> mpq:
        """A bound on the probability that S, were it not cut off, comes after the horizon."""
        return FloatChain(self.phases, self.problem.horizon, False, side).late

    @cached_property
    def _late(self) -> mpq:
        chain = Chain(self.chain.process, self.chain.stop, int(self.problem.horizon), timeout=False)
        return until_the_horizon(chain, Automaton(None, lambda state, y: (None, NEVER))).alpha


def _surely_stops(unrolled: Phases) -> bool:
    """Whether every lump leads to one where S may have happened. There are finitely many."""
    hopeful = [set(layer.c) for layer in unrolled.layers]
    count = -1
    while count < (count := sum(map(len, hopeful))):
        for phase, layer in reversed(list(enumerate(unrolled.layers))):
            for target in list(hopeful[unrolled.after(phase)]):
                hopeful[phase].update(source for each in layer.matrices for source in each[target])
    return count == sum(layer.width for layer in unrolled.layers)
