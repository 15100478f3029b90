"""A rule that the search has found, kept small until someone asks for it."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from gmpy2 import mpq

from exacttst.bounding.proof.hidden import FloatChain
from exacttst.bounding.proof.rounding import Floats, Indices, Mask, Side
from exacttst.bounding.proof.systems import Grid, Performance
from exacttst.engine.beliefs import IMPOSSIBLE
from exacttst.rules.bounded import Corner, Filter, Tracks

_DIGITS = 17


@dataclass(frozen=True, eq=False)
class Candidate:
    alpha: mpq
    """An upper bound on the false alarms beyond the unavoidable ones."""
    delay: mpq
    tracks: Tracks
    cuts: tuple[mpq, ...]
    successors: Indices
    posteriors: Floats
    switches: list[tuple[int, Indices]]
    """Times, each with the corners that change between waiting and stopping then."""

    @classmethod
    def of(
        cls,
        grid: Grid,
        stops: list[Mask],
        chain: FloatChain,
        bounds: Performance,
        tracks: Tracks,
        cuts: tuple[mpq, ...],
    ) -> Self:
        alpha, delay = (Side.ABOVE.short(each, _DIGITS) for each in bounds)
        posteriors = grid.cost(chain.c, Side.BELOW)
        switches = _switches(grid, stops, chain)
        return cls(alpha, delay, tracks, cuts, grid.successors, posteriors, switches)

    def with_alpha(self, alpha: mpq) -> Self:
        return replace(self, alpha=alpha)

    def filter(self) -> Filter:
        """Only the corners that the rule can reach, by rising posterior after the first."""
        times: dict[int, list[int]] = defaultdict(list)
        for time, corners in self.switches:
            for corner in corners.tolist():
                times[corner].append(time)

        rows: dict[int, list[int]] = {}
        pending = [0]
        while pending:
            if (corner := pending.pop()) not in rows and corner != IMPOSSIBLE:
                rows[corner] = [] if times[corner] == [0] else self.successors[corner].tolist()
                pending += rows[corner]
        order = sorted(rows, key=lambda corner: (corner != 0, self.posteriors[corner], corner))
        number = {corner: k for k, corner in enumerate(order)} | {IMPOSSIBLE: IMPOSSIBLE}

        def renumbered(corner: int) -> Corner:
            following = tuple(number[to] for to in rows[corner])
            return Corner(following, tuple(times[corner]), float(f"{self.posteriors[corner]:.12g}"))

        return Filter(self.tracks, self.cuts, tuple(map(renumbered, order)))


def _switches(grid: Grid, stops: list[Mask], chain: FloatChain) -> list[tuple[int, Indices]]:
    """What a corner does at the first time of its phase, it is said to do from time 0."""
    if chain.is_endless:
        return [(0, np.flatnonzero(stops[0]))]
    switches = []
    latest: dict[int, Mask] = {}
    for time, stop in enumerate(stops):
        phase = chain.phases.at(time)
        if phase not in latest:
            switches.append((0, grid.slices[phase].start + np.flatnonzero(stop)))
        elif stop is not latest[phase]:
            switches.append(
                (time, grid.slices[phase].start + np.flatnonzero(stop != latest[phase]))
            )
        latest[phase] = stop
    return switches
