"""The search for lower bounds: solve on the mesh, see what it loses, and refine it there."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from exacttst.bounding.proof.chain import FloatChain
from exacttst.bounding.proof.evidence import Evidence
from exacttst.bounding.proof.rounding import TINY, Floats
from exacttst.bounding.search import splitting
from exacttst.bounding.search.effort import Effort, Exhausted
from exacttst.bounding.search.knots import quantizer
from exacttst.bounding.search.mesh import Mesh, between, roundness
from exacttst.bounding.search.simplex import BATCH_ENTRIES
from exacttst.bounding.search.solution import (
    Solution,
    first_times,
    gradients,
    mean_over_spans,
    until_the_horizon,
    with_no_deadline,
)
from exacttst.bounding.search.splitting import Edges
from exacttst.resources import how_to_raise

NARROW = 3
"""A chain with up to so many lumps is narrow: its beliefs fill a line or a triangle."""

_FIRST_KNOTS = 12
_FIRST_CORNERS = 40
"""A narrow mesh starts with so many, as solving on fewer would only say to split everything."""
_FIRST_SWEEPS, _MOST_SWEEPS = 2, 256
_FIRST_DETAIL, _MOST_DETAIL = 3, 48
"""More sweeps and shorter spans find more of the bends, and make each round dearer."""
_FEW_HISTORIES = 5000
"""With up to so many, it is quicker to make a corner of each than to refine."""
_BASE_BYTES = 300_000
_SLOPPINESS = 0.02
"""The share of the loss that tolerances and margins may add. They save pivots and iterations."""
_WIDEST_MARGIN = 1e-7
_TOLERANCES = 1e-14, 1e-4
_PULL = 0.05
"""The share of the loss that is given up to keep each basis near its image.

Where the lower bound is still flat, all bases are equally good. Mass would then never pass through
new corners, and the bends beyond them would not be found.
"""


class Round(NamedTuple):
    """What one mesh shows at one λ."""

    mesh: Mesh
    solution: Solution
    slopes: list[Floats]
    """For each span, the slope of the value at each corner."""
    loss: float
    """About how far the lower bound is from the best that these symbols allow."""


class Refiner:
    """Keeps a mesh from one round to the next. Each round adds a line to the evidence."""

    def __init__(self, evidence: Evidence, effort: Effort) -> None:
        self._evidence, self._effort = evidence, effort
        self.knots = _FIRST_KNOTS
        """The next round uses so many knots."""
        self._sweeps, self._detail = _FIRST_SWEEPS, _FIRST_DETAIL
        self.quantizer = quantizer(evidence.setting.process, self.knots)
        self.splits: Edges | None = None
        """The edges that the next round is to split first."""
        self.margin = self._tolerance = _WIDEST_MARGIN
        self._last: Round | None = None
        self.is_whole = False
        """Whether the mesh holds every belief that Bob can have, so that it loses nothing."""
        self._pull, self._waits = 0.0, np.zeros(0, bool)

    def run(self, lam: float, allowed: float, goal: float) -> Round:
        """Prove a line, and plan the splits that should bring the loss down to the goal.

        `allowed` is the gap that is wanted in the end, which sets the precision.
        """
        mesh = self._refined(self._last) if self._last else self._first_mesh()
        is_near = self._last is not None and 0.5 * lam <= self._last.solution.lam <= 2 * lam
        solution = self._solve(mesh, lam, is_near=is_near)
        if self.is_whole:
            self._last = Round(mesh, solution, [], 0.0)
            return self._last
        if mesh.width > 2:  # The best bases depend on the values, which have just changed.
            values = mean_over_spans(mesh, solution, [span.values for span in solution.spans])
            mesh.interpolate(
                values + self._pull * roundness(mesh.corners), self._waits, self._tolerance
            )
            solution = self._solve(mesh, lam, is_near=True)
        slopes = gradients(mesh, solution, self._sweeps, self._effort)
        flows = [span.flow for span in solution.spans]
        mean_slopes = mean_over_spans(mesh, solution, slopes)
        edges = splitting.edges(mesh, flows, slopes, mean_slopes, self._effort)
        loss = float(edges.losses.sum())
        self.splits = splitting.chosen(edges, mesh, goal)

        # A share of each value that is lost at every step adds up to that share of this.
        exposure = (solution.cost + loss) * (1 + solution.steps) + TINY
        self.margin = min(_SLOPPINESS * allowed / exposure, _WIDEST_MARGIN)
        self._tolerance = float(np.clip(_SLOPPINESS * max(loss, allowed) / exposure, *_TOLERANCES))
        if mesh.width > 2:
            spread = mesh.spread(np.sum(flows, axis=0))
            self._pull = _PULL * min(loss / max(spread, TINY), solution.cost)
        self._last = Round(mesh, solution, slopes, loss)
        return self._last

    def look_closer(self) -> None:
        """Look for bends that lie further ahead, or that last only for a short time."""
        self._sweeps = min(4 * self._sweeps, _MOST_SWEEPS)
        self._detail = min(2 * self._detail, _MOST_DETAIL)

    def _first_mesh(self) -> Mesh:
        chain = self._evidence.setting.relaxed(self.quantizer.knots)
        is_narrow, times = chain.width <= NARROW, len(chain.c)
        histories = sum(chain.symbols**time for time in range(min(times, 20)))
        if times == chain.horizon and histories <= _FEW_HISTORIES and not self.quantizer.knots:
            with suppress(Exhausted):
                self._require_room(chain, chain.c.size + histories)
                mesh, self.is_whole = Mesh(chain, self._effort), True
                mesh.add_all_beliefs()
                return mesh
        self._require_room(chain, chain.c.size + 2 * _FIRST_CORNERS * is_narrow)
        mesh = Mesh(chain, self._effort)
        if chain.width == 2 and 1 < times <= _FIRST_CORNERS:  # Even steps in the log of the odds.
            shares = expit(np.linspace(-8, 8, 2 * _FIRST_CORNERS // (times - 1)))
            units = np.arange(2, len(mesh)).reshape(-1, 2)
            mesh.split(np.repeat(units, len(shares), axis=0), np.tile(shares, len(units)))
            mesh.interpolate(roundness(mesh.corners), np.ones(len(mesh), bool), self._tolerance)
        while is_narrow and len(mesh) < _FIRST_CORNERS:
            slopes = 0.5 / np.sqrt(mesh.corners + 1e-4)  # These are those of `roundness`.
            edges = splitting.edges(mesh, [np.ones(len(mesh))], [slopes], slopes, self._effort)
            if not len(edges.ends):
                break
            ends = edges.worst(len(mesh)).ends
            mesh.split(ends, np.full(len(ends), 0.5))
            mesh.interpolate(roundness(mesh.corners), np.ones(len(mesh), bool), self._tolerance)
        return mesh

    def _refined(self, last: Round) -> Mesh:
        """Take the new symbols and make the splits. Find bases for the images that are new."""
        mesh, splits, self.splits = last.mesh, self.splits, None
        chosen = quantizer(self._evidence.setting.process, self.knots)
        chain = self._evidence.setting.relaxed(chosen.knots)
        self._require_room(chain, len(mesh) + (len(splits.ends) if splits else 0))
        values = mean_over_spans(mesh, last.solution, [span.values for span in last.solution.spans])
        if chosen != self.quantizer:
            self.quantizer = chosen
            mesh.observe(chain)
        if splits and len(splits.ends):
            order = mesh.split(splits.ends, splits.shares)
            values = np.append(values, between(values, splits.ends, splits.shares))[order]
            self._waits = np.append(self._waits, self._waits[splits.ends].any(axis=1))[order]
        values += self._pull * roundness(mesh.corners)
        mesh.interpolate(values, np.zeros(len(mesh), bool), self._tolerance)
        return mesh

    def _solve(self, mesh: Mesh, lam: float, *, is_near: bool) -> Solution:
        """Prove a line. If the last λ was near, start from the corners that stopped then."""
        relaxed = self._evidence.relax(self.quantizer.knots, mesh.proposal())
        self._effort.add(mesh.weights.size * (40 + 8 * mesh.width), calls=20 * len(mesh.slices))
        if mesh.chain.is_endless:
            guess = ~self._waits if is_near else np.ones(len(mesh), bool)
            found = with_no_deadline(self._evidence, relaxed, lam, guess, self.margin, self._effort)
        else:
            firsts = first_times(int(mesh.chain.horizon), self._detail)
            found = until_the_horizon(self._evidence, relaxed, lam, firsts, self._effort)
        self._waits = found.waits
        return found

    def _require_room(self, chain: FloatChain, corners: int) -> None:
        spans = 1 if chain.is_endless else len(first_times(int(chain.horizon), self._detail))
        kept, passing = mesh_bytes(chain, corners, spans)
        if not self._effort.has_room(kept + passing):
            raise Exhausted(how_to_raise("max_memory"))


def mesh_bytes(chain: FloatChain, corners: int, spans: int) -> tuple[int, int]:
    """Estimate the memory that a round keeps, and the most that it borrows beyond that."""
    width, images = chain.width, corners * chain.symbols
    decisions = 0 if chain.is_endless else 200 + int(min(chain.horizon, 800))
    by_corner = decisions + spans * (24 + 12 * width)
    kept = 45 * chain.matrices.size + 55 * images * width + corners * by_corner
    batch = 45 * min(images * width**2, BATCH_ENTRIES + 4 * width**2)
    batch += 24 * (spans - 1) * min(images * width, BATCH_ENTRIES // width)
    listing_edges = images * (450 if width > 2 else 90)
    return kept, _BASE_BYTES + batch + max(images * width * (60 + 8 * spans), listing_edges)
