"""Corners among the beliefs, and each corner's next beliefs as sums of corners.

A phase starts with the beliefs that are sure of one lump: the corners of one simplex. Refining
puts a corner in the middle of an edge, which halves every simplex that has that edge. So the table
of split edges is the whole mesh, and a belief finds its simplex by taking the splits in order.

Nothing here has to be right for the bounds to hold. `proven_weights` checks what they rest on.
"""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from exacttst.bounding.proof.hidden import FloatChain
from exacttst.bounding.proof.rounding import Floats, Indices, Side

_FIRST_HEAVY, _MOST_HEAVY = 8, 32
"""Only edges between a belief's heaviest corners are looked at, so that wide chains stay cheap."""
_COARSEST = 40
_NONE = np.iinfo(np.intp).max


class Edges(NamedTuple):
    """For each belief, some edges of its simplex, with their ends as positions in its row."""

    keys: Indices
    one: Indices
    other: Indices


def ends(keys: Indices) -> tuple[Indices, Indices]:
    """The two corners of each edge."""
    return keys >> 31, keys & (2**31 - 1)


@cache
def _pairs(corners: int) -> Indices:
    """The positions of the two ends of each edge among so many corners."""
    return np.array([*combinations(range(corners), 2)] or [(0, 0)]).T


class Mesh:
    """Row v·|Y| + y of `images` is M_y·v, and is near Σ weights·corners[simplices] of that row."""

    def __init__(self, chain: FloatChain) -> None:
        widths = [layer.width for layer in chain.phases.layers]
        self.phase: Indices = np.repeat(np.arange(len(widths)), widths)
        self.corners: Floats = np.concatenate([np.eye(width, chain.width) for width in widths])
        firsts = np.cumsum([0, *widths[:-1]])[:, None]
        self._roots = firsts + np.minimum(np.arange(chain.width), np.array(widths)[:, None] - 1)
        self._split_keys: Indices = np.array([_NONE])
        self._middles: Indices = np.array([_NONE])
        self._heavy = min(chain.width, _FIRST_HEAVY)
        self.observe(chain)
        while len(self) < _COARSEST:  # Solving on less would only say to split everything.
            keys = np.unique(self.edges(self.simplices, self.weights).keys)
            if not keys.any():
                break
            self.split(keys[keys > 0])

    def __len__(self) -> int:
        return len(self.corners)

    def observe(self, chain: FloatChain) -> None:
        """Keep the corners, and take the symbols of this chain."""
        self.chain = chain
        self.images: Floats = np.empty((0, chain.width))
        self.weights: Floats = np.empty((0, chain.width))
        self.simplices: Indices = np.empty((0, chain.width), np.intp)
        self._add_images(0)
        self._settle()

    @property
    def edges_a_belief(self) -> int:
        return int(_pairs(self._heavy).shape[1])

    def look_further(self) -> None:
        """At the edges of lighter corners too, if there are any."""
        if (heavy := min(2 * self._heavy, self.chain.width, _MOST_HEAVY)) > self._heavy:
            self._heavy = heavy
            self.observe(self.chain)

    def split(self, keys: Indices) -> None:
        """Add a corner in the middle of each edge. Earlier edges are split first."""
        one, other = ends(keys)
        first = len(self)
        middles = Side.BELOW.flushed((self.corners[one] + self.corners[other]) / 2)
        self.corners = np.concatenate([self.corners, middles])
        self.phase = np.concatenate([self.phase, self.phase[one]])
        all_keys = np.concatenate([self._split_keys, keys])
        order = np.argsort(all_keys, kind="stable")
        self._split_keys = all_keys[order]
        self._middles = np.concatenate([self._middles, np.arange(first, len(self))])[order]
        self._add_images(first)
        self._settle()

    def edges(self, simplices: Indices, weights: Floats) -> Edges:
        """An edge with no length, or an end of weight 0, bears on nothing and gets the key 0."""
        rows = np.arange(len(weights))[:, None]
        if self.chain.width > self._heavy:
            heaviest = np.argpartition(-weights, self._heavy, axis=1)
            one, other = (heaviest[:, slots] for slots in _pairs(self._heavy))
        else:
            one, other = (np.zeros_like(rows) + slots for slots in _pairs(self._heavy))
        one, other = one + rows * self.chain.width, other + rows * self.chain.width
        a, b = simplices.take(one), simplices.take(other)
        bears = (a != b) & (np.minimum(weights.take(one), weights.take(other)) > 0)
        return Edges(np.where(bears, np.minimum(a, b) << 31 | np.maximum(a, b), 0), one, other)

    def heaviest(self) -> Indices:
        """[corner, symbol]: the corner that the rule moves to."""
        rows = np.arange(len(self.weights))
        chosen: Indices = self.simplices[rows, self.weights.argmax(axis=1)]
        return chosen.reshape(len(self), -1)

    def proven_weights(self) -> Floats:
        """Weights with Σ wⱼ·vⱼ ≤ M_y·v in each coordinate, exactly.

        The images are lower bounds on M_y·v, and `sums` are upper bounds on the left side. Each row
        is scaled by the least of their ratios, which is 1 but for rounding.
        """
        weights = Side.BELOW.flushed(self.weights)
        sums = np.zeros_like(weights)
        for slot in range(self.chain.width):
            sums += weights[:, slot, None] * self.corners.take(self.simplices[:, slot], axis=0)
        sums = Side.ABOVE.beyond(sums, self.chain.width)
        ratios = np.divide(self.images, sums, out=np.ones_like(sums), where=sums > 0)
        scale = np.minimum(ratios.min(axis=1, keepdims=True), 1.0)
        return Side.BELOW.beyond(weights * scale, 2)

    def _add_images(self, first: int) -> None:
        """Of the corners from `first` on, in the simplex that their next phase starts with."""
        chain, corners, phase = self.chain, self.corners[first:], self.phase[first:]
        images = np.empty((len(corners), chain.symbols, chain.width))
        weights = np.empty_like(images)
        simplices = np.empty(images.shape, np.intp)
        for each in np.unique(phase):
            chosen, matrices = np.flatnonzero(phase == each), chain.matrices[each]
            products = (matrices @ corners[chosen].T).transpose(2, 0, 1)
            images[chosen] = found = Side.BELOW.beyond(products, chain.width)
            # The rule must also answer a symbol that its corner rules out. It then starts afresh.
            possible = found.any(axis=2, keepdims=True)
            weights[chosen] = np.where(possible, found, matrices.sum(axis=2))
            simplices[chosen] = self._roots[chain.phases.after(each)]
        self.images = np.concatenate([self.images, images.reshape(-1, chain.width)])
        self.weights = np.concatenate([self.weights, weights.reshape(-1, chain.width)])
        self.simplices = np.concatenate([self.simplices, simplices.reshape(-1, chain.width)])

    def _settle(self) -> None:
        """Move each image into the half that holds it, while an edge of its simplex is split.

        With m = (u + v)/2 and weights s ≤ t, s·u + t·v is 2s·m + (t − s)·v.
        """
        rows = np.arange(len(self.weights))
        while len(rows):
            simplices, weights = self.simplices.take(rows, axis=0), self.weights.take(rows, axis=0)
            keys, one, other = self.edges(simplices, weights)
            places = np.searchsorted(self._split_keys, keys)
            middles = np.where(self._split_keys[places] == keys, self._middles[places], _NONE)
            earliest = middles.argmin(axis=1) + np.arange(len(rows)) * keys.shape[1]
            moving = middles.take(earliest) != _NONE
            rows, earliest = rows[moving], earliest[moving]

            offsets = rows * self.chain.width
            one = offsets + one.take(earliest) % self.chain.width
            other = offsets + other.take(earliest) % self.chain.width
            s, t = self.weights.take(one), self.weights.take(other)
            lighter, heavier = np.where(s <= t, one, other), np.where(s <= t, other, one)
            self.simplices.put(lighter, middles.take(earliest))
            self.weights.put(lighter, 2 * np.minimum(s, t))
            self.weights.put(heavier, np.abs(s - t))
