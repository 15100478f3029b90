"""Solve the problem on the corners at one λ, and learn where mass passes and how the value slopes.

Times are grouped into spans that behave alike. With no deadline there is one span.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from exacttst.bounding.proof.chain import FloatChain
from exacttst.bounding.proof.evidence import Evidence
from exacttst.bounding.proof.lower import Relaxation
from exacttst.bounding.proof.recursion import Refused
from exacttst.bounding.proof.rounding import Floats, Mask
from exacttst.bounding.search import simplex
from exacttst.bounding.search.effort import Effort
from exacttst.bounding.search.linear import best_policy, margins
from exacttst.bounding.search.mesh import Mesh
from exacttst.display import nearest_float

_NEGLIGIBLE_MASS = 1e-10


class Span(NamedTuple):
    first: int
    last: float
    flow: Floats
    """The mass that waits at each corner, summed over these times."""
    values: Floats
    """The lower bound at each corner, one step after the first time."""


class Solution(NamedTuple):
    lam: float
    cost: float
    spans: list[Span]
    decisions: list[tuple[int, int, Mask]]
    """Rising times, each with its phase and the corners of it that stop from then on."""
    waits: Mask
    """The corners that wait at some time."""

    @property
    def steps(self) -> float:
        """The mean time until the relaxation stops."""
        return float(sum(span.flow.sum() for span in self.spans))


def with_no_deadline(
    evidence: Evidence, relaxed: Relaxation, lam: float, guess: Mask, margin: float, effort: Effort
) -> Solution:
    """Prove a line by policy iteration. `guess` marks the corners that may be best to stop at."""
    stopping = np.concatenate([relaxed.stopping(lam, *each) for each in enumerate(relaxed.chain.a)])
    for each in margins(relaxed.step, margin):
        values, guess, system = best_policy(relaxed, stopping, guess, each, effort)
        try:
            line = evidence.add_line(lam, values)
        except Refused:
            continue
        span = Span(0, math.inf, np.where(guess, 0.0, system.visits()), values)
        decisions = [(phase, phase, guess[here]) for phase, here in enumerate(relaxed.slices)]
        return Solution(lam, nearest_float(line.cost), [span], decisions, ~guess)
    raise Refused("doubles cannot resolve more")


def until_the_horizon(
    evidence: Evidence, relaxed: Relaxation, lam: float, firsts: list[int], effort: Effort
) -> Solution:
    """Prove a line by induction, and note what the corners do in the spans that begin then."""
    chain, count = relaxed.chain, len(relaxed.delays)
    pending, kept = firsts[:-1], [np.zeros(count)]
    seen: list[tuple[int, Mask]] = []
    work, latest, a_corner = 0.0, (-1, b""), 5 + relaxed.step.matrix.nnz / count

    def watch(time: int, stop: Mask, values: Floats) -> None:
        nonlocal work, latest
        work += 12_000 + a_corner * len(stop)
        if (now := (chain.phases.at(time), stop.tobytes())) != latest:
            seen.append((time, stop))
            latest = now
        while pending and pending[-1] + 1 >= time:
            kept.append(values.copy())
            pending.pop()

    line = evidence.add_line(lam, None, watch)
    effort.add(work)
    # Each mask was first seen at the last time at which it holds.
    decisions = [
        (earlier + 1, chain.phases.at(time), stop)
        for earlier, (time, stop) in zip([-1, *(time for time, _ in seen[::-1])], seen[::-1])
    ]
    waits = np.zeros(count, bool)
    for _, phase, stop in decisions:
        waits[relaxed.slices[phase]] |= ~stop
    lasts = [*(first - 1 for first in firsts[1:]), int(chain.horizon) - 1]
    flows = _flows(relaxed, decisions, firsts, effort)
    spans = [Span(*each) for each in zip(firsts, lasts, flows, kept[::-1])]
    return Solution(lam, nearest_float(line.cost), spans, decisions, waits)


def first_times(horizon: int, detail: int) -> list[int]:
    """Return the first time of each span, which takes up 1/detail of the time that is left.

    So spans are short near the horizon, where V changes fast.
    """
    firsts, left = {0}, 1
    while left < horizon:
        firsts.add(horizon - left)
        left += 1 + left // detail
    return sorted(firsts)


def _flows(
    relaxed: Relaxation, decisions: list[tuple[int, int, Mask]], firsts: list[int], effort: Effort
) -> Floats:
    """Return for each span the mass that waits at each corner."""
    slices, matrix = relaxed.slices, relaxed.step.matrix
    onward = cache(lambda phase: matrix[slices[phase]].T)
    flows = np.zeros((len(firsts), matrix.shape[0]))
    mass = np.eye(1, matrix.shape[0])[0]
    ends = [*(time for time, _, _ in decisions[1:]), int(relaxed.chain.horizon)]
    for (first, phase, stop), end in zip(decisions, ends):
        here, waits, moves = slices[phase], (~stop).astype(float), onward(phase)
        cuts = firsts[bisect_right(firsts, first) : bisect_left(firsts, end)]
        for start, stop_before in pairwise([first, *cuts, end]):
            flow = flows[bisect_right(firsts, start) - 1, here]
            for time in range(start, stop_before):
                waiting = mass[here] * waits
                flow += waiting
                mass = moves @ waiting
                if time % 32 == 0 and mass.sum() < _NEGLIGIBLE_MASS:
                    return flows
            effort.add((stop_before - start) * (moves.nnz + len(mass)), calls=stop_before - start)
    return flows


def mean_over_spans(mesh: Mesh, solution: Solution, by_span: list[Floats]) -> Floats:
    """Average what each span has at each corner, giving it the share that its mass deserves."""
    shares = span_shares(mesh, solution)[:, mesh.phase]
    return np.asarray(sum(share * each.T for share, each in zip(shares, by_span))).T


def span_shares(mesh: Mesh, solution: Solution) -> Floats:
    """Return how much each span counts in each phase: the root of the mass that it sends there."""
    phases = mesh.chain.phases
    later = np.array([phases.after(phase) for phase in range(len(mesh.slices))])[mesh.phase]
    masses = [np.bincount(later, span.flow, len(mesh.slices)) for span in solution.spans]
    shares = np.sqrt(np.abs(masses)) + _NEGLIGIBLE_MASS
    return np.asarray(shares / shares.sum(axis=0))


class Time(NamedTuple):
    phase: int
    risk: Floats
    time: int


def thinned(chain: FloatChain, span: Span, sweeps: int) -> tuple[list[Time], bool]:
    """Return a span's times backwards, but only the first so many rounds of the phases' cycle.

    Return also whether any were left out.
    """
    loop, count = chain.phases.loop, len(chain.c)
    last = int(min(span.last, max(span.first, loop) + sweeps * (count - loop) - 1))
    times = range(last, span.first - 1, -1)
    return [Time(chain.phases.at(t), risk_at(chain, t), t) for t in times], last < span.last


def risk_at(chain: FloatChain, time: int) -> Floats:
    if chain.is_endless or chain.timeout:
        return np.asarray(chain.a[chain.phases.at(time)])
    return chain.stretches[bisect_right(chain.stretches, -time - 1, key=lambda s: -s.first)].risk


def gradients(mesh: Mesh, solution: Solution, sweeps: int, effort: Effort) -> list[Floats]:
    """Return for each span the slope of the value at each corner, one step after its first time.

    The slope is the cost in each lump of a rule that stops where the relaxation does, and moves to
    a corner of its basis at random, by the weights. A long span is not gone through: it starts from
    the planes of the lower bound, and takes so many steps from there.
    """
    chain, width, symbols = mesh.chain, mesh.width, mesh.chain.symbols
    starts = np.arange(len(mesh) * symbols + 1) * width
    moves = csr_array(
        (mesh.weights.ravel(), mesh.bases.ravel(), starts), (len(starts) - 1, len(mesh))
    )
    moves_of = cache(
        lambda k: moves[mesh.slices[k].start * symbols : mesh.slices[k].stop * symbols]
    )
    times, stops = [time for time, _, _ in solution.decisions], solution.decisions
    slopes, found = np.zeros((len(mesh), width)), []
    schedule = [(span, *thinned(chain, span, sweeps)) for span in reversed(solution.spans)]
    seeds = _planes(mesh, [span for span, _, is_cut in schedule if is_cut], effort)

    def step(phase: int, risk: Floats, time: int, later: Floats) -> None:
        here = mesh.slices[phase]
        stop = stops[phase if chain.is_endless else bisect_right(times, time) - 1][2]
        waiting = later.reshape(len(stop), -1) @ chain.matrices[phase].reshape(-1, width)
        slopes[here] = np.where(stop[:, None], solution.lam * risk, waiting + chain.c[phase])
        effort.add(later.size * (4 + width), calls=5)

    for span, steps, is_cut in schedule:
        if is_cut:
            seed = next(seeds)
            for phase, risk, time in steps[: len(chain.c) - chain.phases.loop]:
                step(phase, risk, time, seed[mesh.slices[phase]])
        for phase, risk, time in steps:
            if time == span.first:
                found.append(slopes + (span.values - (slopes * mesh.corners).sum(axis=1))[:, None])
            step(phase, risk, time, moves_of(phase) @ slopes)
    return found[::-1]


def _planes(mesh: Mesh, spans: list[Span], effort: Effort) -> Iterator[Floats]:
    """Give for each span the plane through its values at the basis of each image."""
    images, bases = mesh.images.reshape(-1, mesh.width), mesh.bases.reshape(-1, mesh.width)
    values = np.column_stack([span.values for span in spans])
    found = np.empty((len(spans), *images.shape))
    for batch in simplex.batches(len(images), mesh.width):
        planes = simplex.planes(images[batch], mesh.corners[bases[batch]], values[bases[batch]])
        found[:, batch] = np.moveaxis(planes, 2, 0)
    effort.add(len(images) * (200 + (20 + 3 * len(spans)) * mesh.width**2), calls=10)
    yield from np.nan_to_num(found, copy=False, posinf=0, neginf=0).reshape(-1, *mesh.images.shape)
