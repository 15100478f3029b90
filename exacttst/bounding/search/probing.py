"""The search: propose lines under the curve and rules above it, one λ at a time.

Here α counts only the excess: the false alarms beyond those that no rule avoids.
"""

import math
from contextlib import suppress
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np
from gmpy2 import mpq

from exacttst.bounding.proof.chain import FloatChain
from exacttst.bounding.proof.evidence import Evidence, ProvenRule
from exacttst.bounding.proof.polygons import envelope
from exacttst.bounding.proof.recursion import Refused
from exacttst.bounding.proof.rounding import HUGE, TINY, Side, rational
from exacttst.bounding.proof.setting import Points, Setting
from exacttst.bounding.search import graphs
from exacttst.bounding.search.backups import Backups
from exacttst.bounding.search.effort import Effort, Exhausted
from exacttst.bounding.search.graphs import Candidate
from exacttst.bounding.search.linear import rule_solver
from exacttst.bounding.search.refining import NARROW, Refiner, Round, mesh_bytes
from exacttst.display import nearest_float
from exacttst.errors import LimitError
from exacttst.resources import MIB, current_limits, how_to_raise
from exacttst.rules.bounded import Tracks

ROUNDING = "doubles cannot resolve more"

_NARROW_AIM, _WIDE_AIM = 4, 16
"""A probe refines until the mesh loses this many times less than the gap was, or has done its work.

A larger number makes fewer rules, but refines more at a λ that may turn out to be the wrong one.
"""
_LEAST_PROBE = 3e8
_LEAST_RULE_SHARE, _MOST_RULE_SHARE = 0.25, 2.0
"""Backups get between these shares of the work that a probe has put into the mesh."""
_MOST_KNOTS = 10_000
_MOST_STALLS, _STALLED = 8, mpq(999, 1000)
"""The search ends after so many probes in a row that each leave more than this share of the gap."""
_BYTES_A_MOVE = 100
_IN_DOUBT = mpq(1001, 1000), mpq(1, 10**140)
"""A bound on α may exceed the true value by this factor, and then by this much more."""


class Search:
    """Adds to the evidence about a problem, with each call of `probe`."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.evidence, self.effort = setting, Evidence(setting), Effort()
        self.obstacle = ""
        """Why the search can go no further, once it cannot."""
        self.found_at: WeakKeyDictionary[ProvenRule, mpq] = WeakKeyDictionary()
        """The λ for which each rule of a probe was made."""
        self.is_narrow = self.evidence.cautious.chain.width <= NARROW
        self._refiner = Refiner(self.evidence, self.effort)
        self.last_gap = math.inf
        """How far apart the last probe left the bounds at its own λ."""
        self._stalls = 0
        self._gap_by_loss = 2.0
        """How many times larger the gap has been than what the mesh loses."""
        self._backups_from = 0
        """On a narrow chain, backups that did not help rest until so much work has been done."""
        self._rule_share, self._rule_work = _LEAST_RULE_SHARE, 0
        self._add_extremes()

    def settle_last_corner(self, excess: mpq) -> None:
        """Find out whether the rule with no delay has at most this α, if rounding hides that.

        It matters because d is exactly 0 from that rule's α on, so no other upper bound is close.
        """
        last, (factor, more) = self.evidence.rules[-1], _IN_DOUBT
        if self.setting.problem.symbols and excess < last.alpha < excess * factor + more:
            self.evidence.sharpen(last)

    def bound_cautious_delay(self) -> bool:
        """Prove a lower bound on d at the least α directly. Say whether that could be done."""
        with suppress(Refused):
            self.evidence.bound_cautious_delay(rule_solver(0.0, self.effort))
            return True
        return False

    def add_fixed_time(self, excess: mpq, latest: int) -> None:
        """Add the rule that waits long enough to have this α, unless it waits beyond `latest`."""
        chain = self.setting.read((), Side.ABOVE)
        room = current_limits().max_memory * MIB // _rule_bytes(chain, 1)
        if found := graphs.at_a_fixed_time(chain, nearest_float(excess), min(latest, room)):
            self.effort.has_room(_rule_bytes(chain, len(found.posteriors)))
            self._prove(found, (), 0.0)

    def gap_at(self, lam: mpq) -> mpq:
        """Return how far apart the bounds on the least delay + λ·α are."""
        lower = min(delay + lam * alpha for alpha, delay in envelope(self.evidence.lines))
        return self._least_cost(lam) - lower

    def probe(self, lam: mpq, allowed: mpq) -> None:
        """Bring the bounds at this λ closer, in the hope that they come within what is allowed."""
        before = self.gap_at(lam)
        if before <= allowed:  # Only rounding keeps the bounds that were asked for apart.
            self.obstacle = ROUNDING
            return
        price = Side.BELOW.double(min(lam, rational(HUGE)))
        try:
            with self.effort.within_limits(), np.errstate(all="ignore"):
                self._probe(price, nearest_float(allowed), nearest_float(before))
        except Exhausted as limit:
            self.obstacle = str(limit)
        except Refused:
            self.obstacle = ROUNDING
        self._stalls = self._stalls + 1 if self.gap_at(lam) > _STALLED * before else 0
        if self._stalls >= _MOST_STALLS:
            self.obstacle = self.obstacle or ROUNDING

    def _probe(self, lam: float, allowed: float, before: float) -> None:
        refiner, began = self._refiner, self.effort.work
        aim = _NARROW_AIM if self.is_narrow else _WIDE_AIM
        goal = allowed / (8 if refiner.quantizer.cuts else self._gap_by_loss)
        while True:
            found = refiner.run(lam, allowed, goal)
            work = self.effort.work - began
            is_fine = found.loss <= max(goal, min(before, found.solution.cost) / aim)
            is_close = self._least_cost(rational(lam)) <= found.solution.cost + allowed
            if is_fine or is_close or work > max(1.5 * self._rule_work, _LEAST_PROBE):
                break
        gap = self.last_gap = self._add_rules(found, allowed, self._rule_share * work)
        self._rule_work = self.effort.work - began - work
        if self.is_narrow:
            self._gap_by_loss = max(gap / max(found.loss, TINY), 2.0)
        if gap <= allowed:
            refiner.splits = None
        else:
            self._plan(found.loss, gap, allowed)

    def _add_rules(self, found: Round, allowed: float, budget: float) -> float:
        """Try each source of rules until one is as good as the mesh. Return the gap that is left.

        On a narrow chain, or with bins, refining is cheaper than a second rule, unless the first is
        far off.
        """
        cuts, cost = self._refiner.quantizer.cuts, found.solution.cost
        chain, lam = self.setting.read(cuts, Side.ABOVE), rational(found.solution.lam)
        enough = max(allowed, (16 if self.is_narrow else 2) * found.loss)
        if cuts or (self.is_narrow and not self._stalls):
            enough = max(enough, cost / 10 if cuts else cost)
        kept, _ = mesh_bytes(found.mesh.chain, len(found.mesh), len(found.solution.spans))
        most_states = (current_limits().max_memory * MIB - kept) // _rule_bytes(chain, 2)

        gap = nearest_float(self._least_cost(lam)) - cost
        for source in self._sources():
            if source == "backups":
                rule = Backups(chain, found, self.effort).rule(budget, most_states, kept)
            else:
                rule = graphs.by_rounding(found.mesh, found.solution, chain)
            if not self.effort.has_room(kept + _rule_bytes(chain, len(rule.posteriors))):
                self.obstacle = how_to_raise("max_memory")
            elif proven := self._prove(rule, cuts, self._refiner.margin):
                self.found_at[proven] = lam
            before, gap = gap, nearest_float(self._least_cost(lam)) - cost
            if source == "backups" and gap > 0.9 * before:
                self._backups_from = 4 * self.effort.work
            if gap <= enough:
                break
        return gap

    def _sources(self) -> list[Literal["rounding", "backups"]]:
        """Return the sources of rules, the most promising first."""
        if self._refiner.is_whole or (self.is_narrow and self.effort.work < self._backups_from):
            return ["rounding"]
        return ["rounding", "backups"] if self.is_narrow else ["backups", "rounding"]

    def _plan(self, loss: float, gap: float, allowed: float) -> None:
        """Decide what the next probe does better, beyond refining, by what seems to cause the gap.

        What the mesh does not explain is put down to the bins if there are any, and else to a rule
        with too few states. After a stall, the mesh is also looked at more closely.
        """
        refiner, has_bins = self._refiner, bool(self._refiner.quantizer.cuts)
        if has_bins and gap > 4 * loss:
            growth = min(1.5, 1.1 * math.sqrt(gap / allowed))  # The bins lose about 1/knots².
            refiner.knots = min(math.ceil(refiner.knots * growth), _MOST_KNOTS)
            if 8 * loss < allowed and not self._stalls:
                refiner.splits = None
        if gap > 1.5 * loss and (self._stalls or not has_bins):
            self._rule_share = min(2 * self._rule_share, _MOST_RULE_SHARE)
        elif gap < 1.2 * loss:
            self._rule_share = max(self._rule_share / 1.5, _LEAST_RULE_SHARE)
        if self._stalls:
            refiner.look_closer()

    def _prove(
        self, rule: Candidate, cuts: Points, margin: float, tracks: Tracks = "posterior"
    ) -> ProvenRule | None:
        """Hand a rule to the proof. One that is refused, such as one that sticks, is dropped."""
        chain = self.setting.read(cuts, Side.ABOVE)
        self.effort.add(graphs.proving_work(rule.graph, chain))
        with suppress(Refused):
            solve = rule_solver(margin, self.effort)
            return self.evidence.add_rule(rule.graph, cuts, solve, tracks, rule.posteriors)
        return None

    def _add_extremes(self) -> None:
        """Add the rule with no delay, and the one with the least α."""
        evidence, cuts = self.evidence, self.evidence.sure_cuts
        chain, (phase, _, lumps, _) = evidence.cautious.chain, evidence.supports
        posteriors = np.minimum((lumps * chain.c[phase]).sum(axis=1) / lumps.sum(axis=1), 1.0)
        self._prove(graphs.hasty(chain), cuts, 0.0, "possibility")
        self._prove(Candidate(evidence.cautious.rule, posteriors), cuts, 0.0, "certainty")
        if not evidence.rules:
            raise LimitError(f"S is too rare for a problem with no deadline: {ROUNDING}")
        self.settle_last_corner(mpq(0))

    def _least_cost(self, lam: mpq) -> mpq:
        return min(rule.delay + lam * rule.alpha for rule in self.evidence.rules)


def _rule_bytes(chain: FloatChain, states: int) -> int:
    """Estimate the memory that it takes to prove a rule."""
    return states * (_BYTES_A_MOVE * int(chain.moves.symbol[0].size) + 300 * chain.width)
