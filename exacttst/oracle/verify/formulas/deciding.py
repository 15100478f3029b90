"""Decide a statement at each of its horizons, and word the verdict.

Short horizons are decided one by one, over the whole range. Theorems then cover what they can, from
their own first horizons on, and only the rest of the range is decided further. If horizons remain
when that becomes too slow, single points are tried at much longer ones. A statement is true only if
no horizon and no part of the range remains.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Protocol

from gmpy2 import mpq

from exacttst import progress
from exacttst.display import abbreviated, decimal, is_short, readable
from exacttst.errors import LimitError
from exacttst.oracle.verify.extent import Horizons
from exacttst.oracle.verify.formulas.long_horizons import search
from exacttst.oracle.verify.formulas.one_parameter import OneParameter
from exacttst.oracle.verify.formulas.proofs import Proof, Prover
from exacttst.oracle.verify.formulas.several_parameters import NoParameter, SeveralParameters
from exacttst.oracle.verify.formulas.statements import (
    UNDEFINED,
    Domain,
    OutOfReach,
    Refutation,
    Statement,
)
from exacttst.oracle.verify.verdicts import Fault, Verification
from exacttst.parametric.algebra.polynomials import Point
from exacttst.resources import current_limits, limits

_FEW_HORIZONS = 12
"""Up to so many horizons are decided one by one, without first asking for a theorem."""
_BEFORE_THEOREMS = 4
"""Of more horizons, so many are decided first. Most wrong formulas fail there at once."""
_MOST_HORIZONS = 24
"""Of endless horizons that no theorem covers, at most so many are decided over the whole range."""
_QUICK_SHARE = 25
"""While there may be a better way on, one horizon gets the limits divided by this."""


class HorizonExaminer(Protocol):
    """Decides a statement over a domain. There is a kind for no, one and several parameters."""

    @property
    def may_hold_somewhere(self) -> bool:
        """Tell whether it is worth going on after a counterexample, to find where it does hold."""

    def where_it_holds(self) -> str | None:
        """Describe the values that have passed every horizon so far, if this kind keeps them."""

    def where_proved(self, proofs: Sequence[Proof]) -> str:
        """Describe the values that the proofs cover."""

    def is_covered(self, proofs: Sequence[Proof]) -> bool:
        """Tell whether the proofs leave nothing to check."""

    def check(self, horizon: int, proofs: Sequence[Proof]) -> Refutation | None:
        """Decide the statement at one horizon, wherever the proofs do not cover it."""

    def proofs(self, prover: Prover) -> Iterator[Proof]:
        """Yield theorems until they cover the domain, or no more come."""

    def trial_points(self, proofs: Sequence[Proof]) -> list[Point]:
        """Return simple points that the proofs do not cover, at which to try long horizons."""


def examiner_of(domain: Domain, statement: Statement) -> HorizonExaminer:
    """Return the kind of examiner that suits the number of varied parameters."""
    if len(domain.over.names) > 1:
        return SeveralParameters(domain, statement)
    return (OneParameter if domain.over.names else NoParameter)(domain, statement)


class ClaimDecision:
    """The work on one statement, and all that has been found out about it."""

    def __init__(
        self, domain: Domain, statement: Statement, horizons: Horizons, examiner: HorizonExaminer
    ) -> None:
        self._domain, self._statement, self._horizons = domain, statement, horizons
        self._examiner = examiner
        self._decided: float = horizons.first - 1
        """The statement is decided at each horizon up to this one."""
        self._proofs: list[Proof] = []
        self._obstacle: LimitError | OutOfReach | None = None
        """Why the next horizon was not decided."""
        self._no_theorem = ""
        self._searched = ""
        self.refutation: Refutation | None = None
        self._run()

    def _run(self) -> None:
        first, last = self._horizons
        are_few = last - first < _FEW_HORIZONS
        self._advance_quickly(last if are_few else first + _BEFORE_THEOREMS - 1)
        if self._is_settled or (self.refutation and are_few):
            return

        prover = Prover(self._domain, self._statement, self._horizons)
        for proof in self._examiner.proofs(prover):
            self._proofs.append(proof)
            self._advance_quickly(proof.start - 1)
            # What this proof leaves open may well be false, which is cheaper to see than to prove.
            self._advance_quickly(first + _FEW_HORIZONS - 1, stop_at_refutation=True)
            if self._is_settled or self.refutation:
                break
        self._no_theorem = prover.obstacle
        if not self._obstacle:
            self._advance_quickly(first + _MOST_HORIZONS - 1, stop_at_refutation=last == math.inf)
        if self._is_settled or self.refutation:
            return

        self.refutation = self._search() or prover.refutation
        can_end = last < math.inf or self._examiner.is_covered(self._proofs)
        if can_end and not isinstance(self._obstacle, OutOfReach):
            self._advance(last, stop_at_refutation=True)

    @property
    def _is_settled(self) -> bool:
        is_refuted = self.refutation is not None and not self._examiner.may_hold_somewhere
        return is_refuted or self._decided == self._horizons.last

    @property
    def _proofs_in_force(self) -> list[Proof]:
        """Return the proofs that hold from the first undecided horizon on."""
        return [proof for proof in self._proofs if proof.start <= self._decided + 1]

    def _advance_quickly(self, until: float, *, stop_at_refutation: bool = False) -> None:
        """Advance with a share of the limits, as there may be a better way on."""
        given = current_limits()
        work, memory = (math.ceil(x / _QUICK_SHARE) for x in (given.max_work, given.max_memory))
        with limits(max_work=work, max_memory=memory):
            self._advance(until, stop_at_refutation=stop_at_refutation)

    def _advance(self, until: float, *, stop_at_refutation: bool) -> None:
        """Decide one horizon after another, up to `until` or to the first that is out of reach."""
        self._obstacle = None
        while not self._is_settled:
            if self._proofs and self._examiner.is_covered(self._proofs_in_force):
                self._decided = self._horizons.last
                return
            if self._decided >= until or (self.refutation and stop_at_refutation):
                return
            horizon = int(self._decided) + 1
            progress.report(f"Deciding κ = {horizon}", 0, 1)
            try:
                found = self._examiner.check(horizon, self._proofs_in_force)
            except (LimitError, OutOfReach) as error:
                self._obstacle = error
                return
            self._decided, self.refutation = horizon, self.refutation or found

    def _search(self) -> Refutation | None:
        points = self._examiner.trial_points(self._proofs_in_force)
        remaining = Horizons(int(self._decided) + 1, self._horizons.last)
        found, reached = search(self._domain, self._statement, points, remaining)
        if reached:
            where = f" at {len(points)} values of the parameters" if self._domain.over.names else ""
            self._searched = f"A search{where} found no counterexample up to κ = {reached}."
        return found

    def verdict(self) -> Verification:
        title, where = self._statement.title, self._for(str(self._domain))
        if self.refutation:
            return refuted(self.refutation, *self._how_far_it_holds())
        if self._decided == self._horizons.last:
            lines = [f"Correct. {title} holds{where} at {self._horizons}."]
            if self._proofs:
                start = max(proof.start for proof in self._proofs)
                early = Horizons(self._horizons.first, start - 1)
                rest = f", and {early} is checked directly" if early.first < start else ""
                lines.append(f"A theorem proves it from κ = {start} on{rest}.")
            return Verification(True, "\n".join(lines))

        lines = [f"Undecided. {title} is neither proved nor refuted{where} at {self._horizons}."]
        lines += self._how_far_it_holds()
        is_endless = self._horizons.last == math.inf
        is_beyond_the_method = isinstance(self._obstacle, OutOfReach)
        if self._obstacle and (is_beyond_the_method or not is_endless):
            lines.append(f"At κ = {self._decided + 1}, {self._obstacle}.")
        if self._searched:
            lines.append(self._searched)
        if self._no_theorem and (is_endless or not is_beyond_the_method):
            lines.append(f"No theorem covers the rest, since {self._no_theorem}.")
        return Verification(None, "\n".join(lines))

    @staticmethod
    def _for(values: str) -> str:
        return f" for {values}" if values else ""

    def _how_far_it_holds(self) -> list[str]:
        """Return sentences on the horizons that were decided, and on what theorems add to them."""
        first, lines = self._horizons.first, []
        wrong_at = self.refutation.horizon if self.refutation else math.inf
        if (last_right := min(self._decided, wrong_at - 1)) >= first:
            lines.append(
                f"It is true{self._for(str(self._domain))} at {Horizons(first, last_right)}."
            )
        if wrong_at <= self._decided and (holds := self._examiner.where_it_holds()) is not None:
            each = "" if self._decided in (first, math.inf) else "all of "
            horizons = f"{each}{Horizons(first, self._decided)}"
            if holds:
                lines.append(f"At {horizons} it holds only for {holds}.")
            else:
                lines.append(f"No value with {self._domain} makes it true at {horizons}.")
        proofs = self._proofs_in_force
        if self._decided < self._horizons.last and (proved := self._examiner.where_proved(proofs)):
            lines.append(f"It is proved for {proved} at {self._horizons}.")
        return lines


def refuted(refutation: Refutation, *more: str) -> Verification:
    """Return the verdict that shows a counterexample, with further lines after it."""
    subject, horizon, example, steps = refutation
    if example is None:
        lead = f"Wrong. At κ = {horizon} it fails, though only at irrational values."
        return Verification(False, "\n".join([lead, *more]), "wrong value", subject.m)
    values = [f"{name} = {abbreviated(x, 60)}" for name, x in example.values.items()]
    place = f"At κ = {horizon}{' and ' if values else ''}{', '.join(values)}"
    claimed, exact = example.claimed, example.exact
    fault: Fault = "wrong value"
    if claimed is None:
        fault, said = "missing step", "has no such step"
    elif claimed == UNDEFINED:
        said = "divides by zero"
    else:
        said = f"gives {claimed if isinstance(claimed, str) else readable(claimed)}"
    if exact is None:
        fault, truth = "extra step", subject.why_absent(steps)
    else:
        truth = f"{subject} is {readable(exact)}"
        if isinstance(claimed, mpq) and isinstance(exact, mpq) and not is_short(exact):
            side = "more" if claimed > exact else "less"
            said += f", which is {decimal(abs(claimed - exact))} {side}"
    message = "\n".join([f"Wrong. {place}, {truth}, but the claim {said}.", *more])
    expected = steps[subject.m] if subject.m is not None and subject.m < len(steps) else None
    return Verification(False, message, fault, subject.m, expected, counterexample=example)
