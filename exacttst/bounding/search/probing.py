"""Gather lines below the curve and rules above it, refining the mesh where they are too far apart.

Here α counts only the false alarms beyond the unavoidable ones.
"""

import math
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from exacttst.bounding.polygons import Line, lower_hull
from exacttst.bounding.proof import deadline, extremes, stationary
from exacttst.bounding.proof.extremes import Extreme
from exacttst.bounding.proof.hidden import FloatChain
from exacttst.bounding.proof.rounding import HUGE, TINY, Side, rational
from exacttst.bounding.proof.setting import Setting
from exacttst.bounding.proof.systems import Effort, Performance, Relaxation, Solution, relaxation
from exacttst.bounding.search.candidates import Candidate
from exacttst.bounding.search.mesh import Mesh, ends
from exacttst.bounding.search.refinement import Losses, losses
from exacttst.display import nearest_float
from exacttst.errors import LimitError
from exacttst.resources import MIB, current_limits, how_to_raise
from exacttst.rules.bounded import Tracks, automaton
from exacttst.rules.evaluation import performance

_FIRST_KNOTS, _MOST_KNOTS = 12, 10_000
_LEAST_RISE = mpq(100_001, 100_000)
ROUNDING = "doubles cannot resolve more"


class Search:
    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.lines: list[Line] = []
        self.rules: list[Candidate] = []
        """The lower hull of those found."""
        self.obstacle = ""
        """Why the search can go no further, once it cannot."""
        self._effort, self._last_effort = Effort(), 0
        self._knots = _FIRST_KNOTS
        self._chains = self._first_chains = setting.chains(self._knots)
        self._mesh = Mesh(self._chains.relaxed)
        self._guess = np.zeros(len(self._mesh), bool)
        self._cautious = extremes.cautious(self._chains.above)
        self._add_extremes()

    @property
    def work(self) -> int:
        return self._effort.spent

    @property
    def is_delay_infinite(self) -> bool:
        """Whether no rule without false alarms is sure to stop."""
        grid, stops, is_optimal = self._cautious
        above = self._first_chains.above
        return is_optimal and above.is_endless and stationary.may_not_stop(grid, above, stops[0])

    @cached_property
    def cautious_delay(self) -> mpq | None:
        """A lower bound on d at the least α, if the rule for it is known."""
        found = self._evaluate(self._cautious, self._first_chains.below)
        return found.delay if found and self._cautious.is_optimal else None

    def settle_last_corner(self, alpha: mpq) -> None:
        """Where rounding hides whether the rule with no delay has at most this α, work it out."""
        last = self.rules[-1]
        problem = self.setting.problem
        if not problem.symbols or not alpha < last.alpha < alpha * mpq(1001, 1000) + rational(
            2 * TINY
        ):
            return
        exact = performance(problem, automaton(last.filter(), problem.symbols, problem.horizon))
        excess = exact.alpha - self.setting.least_alpha(exact.alpha).lower
        self._add(last.with_alpha(min(excess, last.alpha)))

    def probe(self, lam: mpq, allowed: mpq) -> None:
        """Solve at this λ, and refine if the two costs differ by more than is allowed."""
        began = self._effort.spent
        if began + self._last_effort > current_limits().max_work * 10**6:
            self.obstacle = how_to_raise("max_work")
            return
        price = Side.BELOW.double(min(lam, rational(HUGE)))
        relaxed = relaxation(self._mesh, self._chains.above)
        if (solution := self._solve(relaxed, price)) is None:
            self.obstacle = ROUNDING
            return
        line = Line(rational(price), solution.lower)
        before = max((each.cost for each in self.lines if each.lam == line.lam), default=None)
        self.lines.append(line)
        above, cuts = self._chains.above, self._chains.cuts
        self._add(
            Candidate.of(relaxed.grid, solution.stops, above, solution.upper, "posterior", cuts)
        )

        cost = solution.upper.delay + line.lam * solution.upper.excess
        gap = nearest_float(cost - line.cost)
        floor = 2 * solution.noise * nearest_float(line.cost) + 4 * TINY * (1 + price)
        allowance = max(nearest_float(allowed), floor)
        if gap > allowance:
            found = losses(self._mesh, relaxed, solution.snapshots, price)
            has_stalled = before is not None and line.cost < before * _LEAST_RISE
            self._refine(found, gap, allowance, nearest_float(cost), has_stalled=has_stalled)
        elif before is not None and line.cost <= before:
            self.obstacle = ROUNDING
        entries = self._mesh.weights.size + len(self._mesh.weights) * self._mesh.edges_a_belief
        self._effort.add(150 * entries, calls=100 + 10 * len(above.c))
        self._last_effort = self._effort.spent - began

    def _solve(self, relaxed: Relaxation, lam: float) -> Solution | None:
        below, above = self._chains.relaxed, self._chains.above
        if not above.is_endless:
            return deadline.solve(relaxed, below, above, lam, self._effort)
        is_near = bool(self.lines) and lam / 2 <= self.lines[-1].lam <= lam * 2
        guess = self._guess[relaxed.order] if is_near else np.ones(len(self._mesh), bool)
        solution = stationary.solve(relaxed, below, above, lam, self._effort, guess)
        if solution:
            self._guess[relaxed.order] = solution.stops[0]
        return solution

    def _refine(
        self, found: Losses, gap: float, allowed: float, cost: float, *, has_stalled: bool
    ) -> None:
        """Bending explains most of what the mesh loses, and the bins lose the rest, if any.

        But a rule whose steps are too short to leave a corner shows no bending there. So a gap
        that nothing else explains is put down to long edges, and also to the bins once splitting
        those has stalled.
        """
        bending, knots = float(found.bending.sum()), self._knots
        has_bins = bool(self._chains.cuts)
        is_stuck = gap > 16 * bending and (not has_bins or gap > cost / 10)
        keys = found.worst(allowed / 4 if has_bins else allowed, by_length=is_stuck)
        if has_bins and gap > 2 * bending and (has_stalled or not is_stuck):
            knots = min(_MOST_KNOTS, math.ceil(knots * min(1.5, 1.1 * (gap / allowed) ** 0.5)))
            if 4 * bending < allowed and not is_stuck:
                keys = keys[:0]
        if not len(keys) and knots == self._knots:
            self.obstacle = ROUNDING
            return
        chains = self._chains if knots == self._knots else self.setting.chains(knots)
        size = _bytes(len(self._mesh) + len(keys), self._mesh.edges_a_belief, chains.above)
        if size > current_limits().max_memory * MIB:
            self.obstacle = how_to_raise("max_memory")
            return
        if chains is not self._chains:
            self._knots, self._chains = knots, chains
            self._mesh.observe(chains.relaxed)
        one, other = ends(keys)
        self._guess = np.concatenate([self._guess, self._guess[one] & self._guess[other]])
        self._mesh.split(keys)
        if is_stuck:
            self._mesh.look_further()

    def _add_extremes(self) -> None:
        """Each has one coordinate that is exactly 0, by the way it stops."""
        above, cuts = self._chains.above, self._chains.cuts
        hasty = extremes.hasty(above)
        tracks: Tracks
        for extreme, tracks in ((hasty, "possibility"), (self._cautious, "certainty")):
            if found := self._evaluate(extreme, above):
                bounds = (
                    found._replace(delay=mpq(0))
                    if extreme is hasty
                    else found._replace(excess=mpq(0))
                )
                self._add(Candidate.of(extreme.grid, extreme.stops, above, bounds, tracks, cuts))
        if not self.rules:
            raise LimitError(f"S is too rare for a problem with no deadline: {ROUNDING}")
        self.settle_last_corner(mpq(0))

    def _evaluate(self, rule: Extreme, chain: FloatChain) -> Performance | None:
        if chain.is_endless:
            return stationary.evaluate(rule.grid, chain, rule.stops[0], self._effort)
        return deadline.evaluate(rule.grid, chain, rule.stops, self._effort)[0]

    def _add(self, rule: Candidate) -> None:
        self.rules = lower_hull([*self.rules, rule])


def _bytes(corners: int, edges: int, chain: FloatChain) -> int:
    """The images with their copies and edges, the rule's matrix, and the snapshots."""
    moves: int = chain.moves.symbol.shape[2]
    snapshots = 1 if chain.is_endless else 4 * math.ceil(math.log(chain.horizon + 1))
    by_lump = 160 * chain.symbols + 80 * moves + 24 * snapshots + 100
    return corners * (chain.width * by_lump + 80 * edges * chain.symbols)
