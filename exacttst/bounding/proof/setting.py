"""A problem as the proof sees it: its chain in doubles, and the least α that it allows."""

import math
from functools import cached_property, lru_cache

from gmpy2 import mpq

from exacttst.arithmetic import Interval, exactly
from exacttst.bounding.proof.chain import FloatChain, unrolled
from exacttst.bounding.proof.rounding import Side
from exacttst.display import decimal
from exacttst.errors import InputError
from exacttst.model.automata import NEVER, Automaton
from exacttst.model.chain import Chain
from exacttst.model.problem import Problem, has_timeout, untimed_chain
from exacttst.results.steps import reachable_alpha
from exacttst.rules.evaluation import until_the_horizon

Points = tuple[mpq, ...]
"""Cuts or knots among measurements or counts. They are ignored if Y has a finite alphabet."""

_CHEAP_HORIZON = 300
"""Up to here the exact P(S > κ) takes no longer than bounds on it."""
_DIGITS = 30
_CLEARANCE = 10**12
"""An α that is so many widths above an interval is, to twelve digits, as far from either end."""


class Setting:
    def __init__(self, problem: Problem) -> None:
        self.problem, chain = problem, untimed_chain(problem)
        self.process, self._stop = chain.process, chain.stop
        self.phases = unrolled(chain, problem.horizon)
        self._frame = self.phases, problem.horizon, has_timeout(problem)
        self.read = lru_cache(4)(self._read)
        self.relaxed = lru_cache(1)(self._relaxed)
        if problem.horizon == math.inf and not self._surely_stops():
            raise InputError(
                "S may never come, and with no deadline the delay is then undefined; "
                "give a finite horizon"
            )

    def _read(self, cuts: Points, side: Side) -> FloatChain:
        """Return the chain whose symbols a rule with these cuts reads."""
        if self.problem.symbols:
            return FloatChain(*self._frame, side)
        from exacttst.bounding.proof.channels import binned  # It needs FLINT.

        return FloatChain(*self._frame, side, binned(self.process, cuts, side))

    def _relaxed(self, knots: Points) -> FloatChain:
        """Return a chain, rounded down, on which Bob does at least as well as on the true one."""
        if self.problem.symbols:
            return self.read((), Side.BELOW)
        from exacttst.bounding.proof.channels import informed

        return FloatChain(*self._frame, Side.BELOW, informed(self.process, knots))

    def least_alpha(self, near: mpq | None = None) -> Interval:
        """Return an interval around P(S > κ), the false alarms that no rule avoids.

        The exact value can have millions of digits. So it is computed only if the α that is asked
        for, `near`, is too close for the interval to serve. An α below it is refused.
        """
        lower, upper = around = self._around_least_alpha
        if near is None or upper == 0 or near - upper > _CLEARANCE * (upper - lower):
            return around
        if near < lower and self.problem.horizon > _CHEAP_HORIZON:
            minimum = f"the reachable minimum P(S > κ) ≈ {decimal(lower)}"
            raise InputError(f"alpha is {decimal(near)}, below {minimum}")
        reachable_alpha(near, self._exact_least_alpha, self.problem)
        return exactly(self._exact_least_alpha)

    def reachable(self, alpha: mpq) -> mpq:
        """Return this α or, if no rule has so few false alarms, the least that one has."""
        is_clear = alpha >= self._around_least_alpha.upper
        return alpha if is_clear else max(alpha, self._exact_least_alpha)

    @cached_property
    def _around_least_alpha(self) -> Interval:
        if has_timeout(self.problem) or self.problem.horizon == math.inf:
            return exactly(mpq(0))
        if self.problem.horizon <= _CHEAP_HORIZON:
            return Interval(*(side.short(self._exact_least_alpha, _DIGITS) for side in Side))
        return Interval(
            *(side.short(FloatChain(*self._frame, side).late, _DIGITS) for side in Side)
        )

    @cached_property
    def _exact_least_alpha(self) -> mpq:
        chain = Chain(self.process, self._stop, int(self.problem.horizon), timeout=False)
        return until_the_horizon(chain, Automaton(None, lambda state, y: (None, NEVER))).alpha

    def _surely_stops(self) -> bool:
        """Say whether every lump leads to one where S may have happened. They are finitely many."""
        layers = self.phases.layers
        hopeful = [set(layer.c) for layer in layers]
        count = -1
        while count < (count := sum(map(len, hopeful))):
            for phase, layer in reversed(list(enumerate(layers))):
                for target in list(hopeful[self.phases.after(phase)]):
                    hopeful[phase].update(lump for each in layer.matrices for lump in each[target])
        return count == sum(layer.width for layer in layers)
