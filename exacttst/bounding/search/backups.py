"""A good rule on any chain, by point-based backups.

1. Simulate the beliefs that Bob comes to, and choose some of them as points.
2. Give each point a vector: the cost, in each lump, of a way to go on that is good at that point. A
   backup picks the best vector after each symbol, and so makes a new one.
3. Make a state of each vector. It stands for the mean of the simulated beliefs at which its vector
   is the best, and moves to the state whose vector is the best at the image of that mean.
4. With a deadline, find by induction the times at which each state should stop.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exacttst.bounding.proof.chain import FloatChain
from exacttst.bounding.proof.recursion import phase_slices, until_settled
from exacttst.bounding.proof.rounding import TINY, Floats, Indices, Mask
from exacttst.bounding.search.effort import Effort
from exacttst.bounding.search.graphs import Candidate, candidate
from exacttst.bounding.search.refining import Round
from exacttst.bounding.search.solution import risk_at, span_shares, thinned

_SWEEPS = 10
"""The backups of each point in a long span. They start from the mesh's slopes, so few will do."""
_MORE_SWEEPS = 100
"""Up to so many are added where the mesh, and so its slopes, are poor."""
_FEWEST_POINTS, _MOST_SEEDS = 200, 1500
_BELIEFS_A_POINT = 8
"""More simulated beliefs place the means better, and take longer to assign."""
_LONGEST_SIMULATION = 2000
_MASS_LEFT = 1e-3
"""The simulation ends when only this much mass still waits."""
_LONGEST_DRIFT = 30
"""The most states that are added to follow a belief that drifts within one vector's region."""
_LEAST_SHARE = 1e-100
"""Smaller parts of a belief are dropped, as products that underflow are many times slower."""
_CACHED_PRODUCTS = 60_000
"""So many products of a belief and a vector are made at once. More fall out of the cache."""


class _Beliefs(NamedTuple):
    """Beliefs in the order of their phases."""

    phase: Indices
    vectors: Floats


class Backups:
    """Makes one rule, from what the mesh knows at one λ."""

    def __init__(self, chain: FloatChain, found: Round, effort: Effort) -> None:
        """The chain is the one that the rule reads, rounded up."""
        mesh, solution, self._slopes, loss = found
        self._chain, self._mesh, self._solution, self._effort = chain, mesh, solution, effort
        self._lam = solution.lam
        self._random = np.random.default_rng(len(mesh))
        sweeps = _SWEEPS + int(_MORE_SWEEPS * loss / max(loss, solution.cost, TINY))
        self._schedule = [thinned(chain, span, sweeps) for span in solution.spans]

    def rule(self, budget: float, most_points: int, taken: int) -> Candidate:
        """Return a rule with as many states as about so many operations allow.

        `taken` is the memory that is in use already.
        """
        sweeps = sum(len(times) for times, _ in self._schedule)
        products = int(budget / max(1, self._chain.width / 15))
        count = math.isqrt(products // (self._chain.symbols * sweeps + _BELIEFS_A_POINT))
        count = max(min(max(count, _FEWEST_POINTS), most_points), 1)
        a_belief = 100 + 32 * self._chain.width
        while count > 1 and not self._effort.has_room(
            taken + 2 * count * _BELIEFS_A_POINT * a_belief
        ):
            count //= 2
        simulated, masses, merits = self._simulate(count * _BELIEFS_A_POINT)
        lots = self._random.exponential(size=len(merits)) / np.sqrt(merits)
        points = self._with_units(simulated, np.argsort(lots)[:count])
        vectors, stops = self._vectors(points)
        states, successors, origin = self._close(points, vectors, simulated, masses, stops)
        if self._chain.is_endless:
            slices = phase_slices(states.phase, len(self._chain.c))
            decisions = [(k, k, stops[origin[here]]) for k, here in enumerate(slices)]
        else:
            decisions = [*self._stopping_times(states, successors)][::-1]
        return candidate(self._chain, states.phase, states.vectors, successors, decisions)

    def _seed(self, span: int, phase: int) -> Floats:
        """Return vectors to start from: the mesh's slopes at the corners that the most mass passes.

        A slope is only good near its corner. So each is raised until it is nowhere below the lower
        bound, as the cost of a real rule never is.
        """
        here, (_, _, flow, values) = self._mesh.slices[phase], self._solution.spans[span]
        units = here.start + np.arange(self._chain.width)
        busiest = here.start + np.argsort(-flow[here], kind="stable")[:_MOST_SEEDS]
        seeds = np.maximum(self._slopes[span][np.union1d(units, busiest)], values[units])
        excesses = np.column_stack([self._mesh.corners[here], -values[here]])
        with_ones = np.column_stack([seeds, np.ones(len(seeds))])
        lowest = (excesses[self._best(with_ones, excesses)] * with_ones).sum(axis=1, keepdims=True)
        return np.asarray(seeds - np.minimum(lowest, 0.0))

    def _simulate(self, count: int) -> tuple[_Beliefs, Floats, Floats]:
        """Return about so many beliefs, with the mass and the merit of each.

        A population of beliefs moves on by every symbol, and is thinned out again by merit. Half of
        all merit goes by the mass in which S has happened, so that a rare S is well explored.
        """
        chain, solution = self._chain, self._solution
        largest = count / min(2 * solution.steps + 1, _LONGEST_SIMULATION)
        beliefs, masses, total = np.eye(1, chain.width), np.ones(1), 0
        found = [(np.zeros(1, np.intp), beliefs, masses, masses)]
        for time in range(1, int(min(chain.horizon, _LONGEST_SIMULATION))):
            phase, population = chain.phases.at(time), 16 + int(largest * masses.sum() ** 0.5)
            images = self._images(chain.phases.at(time - 1), beliefs)
            probabilities, weights = images.sum(axis=1), np.repeat(masses, chain.symbols)
            happened = weights * (images @ chain.c[phase])
            weights *= probabilities
            merits = weights + happened * weights.sum() / max(happened.sum(), TINY)
            totals = np.cumsum(merits)
            draws = (np.arange(population) + self._random.random()) / population * totals[-1]
            chosen, copies = np.unique(np.searchsorted(totals, draws), return_counts=True)
            merit = copies * totals[-1] / population
            beliefs = images[chosen] / probabilities[chosen, None]
            beliefs[beliefs < _LEAST_SHARE] = 0.0
            masses = weights[chosen] / merits[chosen] * merit
            found.append((np.full(len(chosen), phase), beliefs, masses, merit))

            waits = beliefs @ (self._lam * risk_at(chain, time) - chain.c[phase]) > 0
            beliefs, masses = beliefs[waits], masses[waits]
            self._effort.add(10 * images.size, calls=20)
            if masses.sum() < _MASS_LEFT or (total := total + len(chosen)) > 2 * count + 16 * time:
                break
        phases, beliefs, masses, merits = map(np.concatenate, zip(*found))
        order = np.argsort(phases, kind="stable")
        return _Beliefs(phases[order], beliefs[order]), masses[order], merits[order]

    def _with_units(self, beliefs: _Beliefs, chosen: Indices) -> _Beliefs:
        """Return the chosen beliefs, after those of each phase that are sure of one lump."""
        count, width = self._chain.c.shape
        phase = np.append(np.repeat(np.arange(count), width), beliefs.phase[chosen])
        vectors = np.vstack([np.tile(np.eye(width), (count, 1)), beliefs.vectors[chosen]])
        order = np.argsort(phase, kind="stable")
        return _Beliefs(phase[order], vectors[order])

    def _vectors(self, points: _Beliefs) -> tuple[Floats, Mask]:
        """Return each point's vector, averaged over the spans, and whether it stops at the last."""
        chain, mesh = self._chain, self._mesh
        slices = phase_slices(points.phase, len(chain.c))
        vectors, mean = np.zeros((2, *points.vectors.shape))
        stops = np.zeros(len(vectors), bool)

        def back_up(phase: int, risk: Floats, later: Floats) -> None:
            here = slices[phase]
            chosen = later[self._best(self._images(phase, points.vectors[here]), later)]
            waiting = self._waiting(phase, chosen)
            stops[here] = ((self._lam * risk - waiting) * points.vectors[here]).sum(axis=1) <= 0
            stops[here] &= phase > 0
            vectors[here] = np.where(stops[here, None], self._lam * risk, waiting)

        shares, cycle = span_shares(mesh, self._solution), len(chain.c) - chain.phases.loop
        for span, (times, is_cut) in reversed([*enumerate(self._schedule)]):
            for phase, risk, _ in times[:cycle] if is_cut else []:
                back_up(phase, risk, self._seed(span, chain.phases.after(phase)))
            for phase, risk, _ in times[:-1]:
                back_up(phase, risk, vectors[slices[chain.phases.after(phase)]])
            mean += shares[span, points.phase, None] * vectors
            phase, risk, _ = times[-1]
            back_up(phase, risk, vectors[slices[chain.phases.after(phase)]])
        return mean, stops

    def _close(
        self, points: _Beliefs, vectors: Floats, simulated: _Beliefs, masses: Floats, stops: Mask
    ) -> tuple[_Beliefs, Indices, Indices]:
        """Return the states, their successors, and the point whose vector each of them has.

        A state that led to itself would forget a slow drift. So for its likeliest such symbol it
        leads to a new state, which has the same vector and stands for the image.
        """
        chain, count = self._chain, len(self._chain.c)
        slices, seen = phase_slices(points.phase, count), phase_slices(simulated.phase, count)
        means = 1e-30 * points.vectors
        for here, among in zip(slices[1:], seen[1:]):
            best = here.start + self._best(simulated.vectors[among], vectors[here])
            np.add.at(means, best, simulated.vectors[among] * masses[among, None])
        means /= means.sum(axis=1, keepdims=True)

        parts: list[tuple[Indices, Floats, Indices]] = []
        added: list[tuple[Indices, Floats, Indices]] = []
        total = len(means)
        for phase, here in enumerate(slices):
            later = slices[chain.phases.after(phase)]
            origin, beliefs = np.arange(here.start, here.stop), means[here]
            for depth in range(_LONGEST_DRIFT + 1):
                images = self._images(phase, beliefs).reshape(len(beliefs), chain.symbols, -1)
                best = self._best(images.reshape(-1, chain.width), vectors[later])
                successors = later.start + best.reshape(len(beliefs), -1)
                (added if depth else parts).append((origin, beliefs, successors))
                staying = images.sum(axis=2) * (successors == origin[:, None])
                drifts = np.flatnonzero(staying.any(axis=1) & ~(stops[origin] & chain.is_endless))
                if depth == _LONGEST_DRIFT or not len(drifts):
                    break
                symbol = staying[drifts].argmax(axis=1)
                successors[drifts, symbol] = total + np.arange(len(drifts))
                total += len(drifts)
                origin = origin[drifts]
                beliefs = images[drifts, symbol] / staying[drifts, symbol, None]
        # Only the last phase can follow itself, so the added states keep the order of the phases.
        origin, beliefs, successors = map(np.concatenate, zip(*parts, *added))
        return _Beliefs(points.phase[origin], beliefs), successors, origin

    def _stopping_times(
        self, states: _Beliefs, successors: Indices
    ) -> Iterator[tuple[int, int, Mask]]:
        """Give falling times, each with its phase and the states that stop from then on.

        A state stops if that is cheaper at its own belief, given what the rule does later.
        """
        slices = phase_slices(states.phase, len(self._chain.c))
        costs = np.zeros_like(states.vectors)
        for first, last, phase, risk in self._chain.stretches:
            here, stopping = slices[phase], self._lam * risk
            following, later_stop = successors[here].ravel(), None
            for time in until_settled(first, last, costs[here]):
                waiting = self._waiting(phase, costs.take(following, axis=0))
                stop = np.einsum("vi,vi->v", stopping - waiting, states.vectors[here]) <= 0
                costs[here] = np.where(stop[:, None], stopping, waiting)
                if later_stop is not None and not np.array_equal(stop, later_stop):
                    yield time + 1, phase, later_stop
                later_stop = stop
            yield first, phase, stop

    def _images(self, phase: int, beliefs: Floats) -> Floats:
        """Return M_y·x, in a row for each belief x and symbol y."""
        matrices = self._chain.matrices[phase].reshape(-1, self._chain.width)
        return np.asarray(beliefs @ matrices.T).reshape(-1, self._chain.width)

    def _waiting(self, phase: int, later: Floats) -> Floats:
        """Return the vectors of waiting one step, given a later one for each point and symbol."""
        matrices = self._chain.matrices[phase].reshape(-1, self._chain.width)
        self._effort.add(later.size * 5, calls=5)
        return np.asarray(self._chain.c[phase] + later.reshape(-1, len(matrices)) @ matrices)

    def _best(self, beliefs: Floats, vectors: Floats) -> Indices:
        """Return for each belief the first vector that costs the least there."""
        table, size = np.ascontiguousarray(vectors.T), 8 + _CACHED_PRODUCTS // len(vectors)
        best = np.empty(len(beliefs), np.intp)
        for start in range(0, len(beliefs), size):
            best[start : start + size] = (beliefs[start : start + size] @ table).argmin(axis=1)
        self._effort.add(len(beliefs) * len(vectors) * (0.3 + self._chain.width / 25), calls=2)
        return best
