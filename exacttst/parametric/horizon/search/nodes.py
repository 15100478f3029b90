"""The nodes that might have the largest g, with their vectors at one sample of the parameters.

A vector that is a sum of others never has a larger g than all of them, now or later, so it is
dropped. Doubles decide that. A mistake can only mislead the search, since the checker looks at
every node.
"""

import math
from collections import defaultdict
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import NDArray

from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.polynomials import Point
from exacttst.parametric.algebra.vectors import numbers_at
from exacttst.parametric.horizon.checker.proof import WAIT, Move, Word
from exacttst.parametric.horizon.checker.system import C, H, LinearSystem
from exacttst.parametric.horizon.search.cones import direction_of, proposed_terms

_MOST_KEPT = 32
"""At most so many nodes are kept for one time and place. More would mislead less, but cost more."""


class Node(NamedTuple):
    word: Word
    vector: fmpq_mat
    direction: tuple[int, ...]


Layer: TypeAlias = dict[frozenset[int] | None, list[Node]]
"""The nodes at one time, by the coordinates that are not 0, or under None if they wait."""


class Nodes:
    """The system at one sample, and the nodes that matter at each time."""

    def __init__(self, system: LinearSystem, sample: Point) -> None:
        self.system, self.sample = system, tuple(sample)
        self._matrix = cache(self._dense_matrix)
        self._vectors: dict[Word, fmpq_mat] = {(): numbers_at([system.start], system.size, sample)}
        root = Node((), self._vectors[()], direction_of(self._vectors[()]))
        self._layers: list[Layer] = [{frozenset(system.start): [root]}]
        self.best = cache(self._find_best)

    def _dense_matrix(self, move: Move, left: int) -> fmpq_mat:
        matrix = self.system.matrix(move, left)
        size = self.system.size
        return numbers_at([matrix.get(i, {}) for i in range(size)], size, self.sample)

    def _moved(self, vector: fmpq_mat, move: Move, left: int) -> fmpq_mat:
        work.spend(4000 + 150 * self.system.size**2)
        return vector * self._matrix(move, min(left, self.system.depth))

    def vector(self, word: Word) -> fmpq_mat:
        """Return the vector of a word that ends far from the deadline."""
        if word not in self._vectors:
            self._vectors[word] = self._moved(self.vector(word[:-1]), word[-1], self.system.depth)
        return self._vectors[word]

    def g(self, word: Word) -> fmpq:
        """Return the g of a word that ends at the deadline, or 0 if it is no inner node."""
        near = min(self.system.depth - 1, len(word))
        vector = self.vector(word[: len(word) - near])
        for left in range(near, 0, -1):
            vector = self._moved(vector, word[-left], left)
        return _g(vector)

    def at_time(self, time: int) -> Layer:
        """Return the nodes after that many moves, far from the deadline."""
        while len(self._layers) <= time:
            self._layers.append(self._advanced(self._layers[-1], self.system.depth))
        return self._layers[time]

    def _find_best(self, horizon: int) -> Word | None:
        """Return an inner node with the largest g at a horizon, or None if there is none."""
        near = min(max(self.system.depth - 1, 1), horizon)
        layer = self.at_time(horizon - near)
        for left in range(near, 1, -1):
            layer = self._advanced(layer, left)
        nodes = (node for listed in layer.values() for node in listed if node.word)
        last = ((word, self._moved(vector, WAIT, 1)) for word, vector, _ in nodes)
        scores = {(*word, WAIT): _g(vector) for word, vector in last if vector[0, H]}
        return max(scores, key=scores.__getitem__, default=None)

    def has_step(self, horizon: int) -> bool:
        """Say whether some g is positive at a horizon, so that a step has a finite λ."""
        best = self.best(horizon)
        return best is not None and self.g(best) > 0

    def _advanced(self, layer: Layer, left: int) -> Layer:
        found: dict[frozenset[int] | None, dict[tuple[int, ...], Node]] = defaultdict(dict)
        for possible, nodes in layer.items():
            for word, vector, _ in nodes:
                symbols = () if possible is None else self.system.symbols
                for move in (*symbols, WAIT) if word else symbols:
                    after = self._moved(vector, move, left)
                    if direction := direction_of(after):
                        nonzero = (i for i, entry in enumerate(direction) if entry)
                        place = None if move is WAIT else frozenset(nonzero)
                        found[place].setdefault(direction, Node((*word, move), after, direction))
        return {place: _extreme([*nodes.values()]) for place, nodes in found.items()}


def _g(vector: fmpq_mat) -> fmpq:
    return vector[0, C] / vector[0, H] if vector[0, H] else fmpq(0)


def _extreme(nodes: list[Node]) -> list[Node]:
    """Keep the nodes whose vectors are no sums of the others, and of those the farthest out."""
    if len(nodes) <= 2:
        return nodes
    logs = np.array([[math.log(x) if x else -math.inf for x in node.direction] for node in nodes])
    distances = dict.fromkeys(range(len(nodes)), 0.0)
    for k in reversed(range(len(nodes))):
        distances[k] = _distance(logs[k], logs[[other for other in distances if other != k]])
        if distances[k] < 1e-11:
            del distances[k]
    kept = sorted(distances, key=distances.__getitem__, reverse=True)[:_MOST_KEPT]
    return [nodes[k] for k in sorted(kept)]


def _distance(logs: NDArray[np.float64], others: NDArray[np.float64]) -> float:
    """Return how far a vector is from the sums of others. All are given by their logarithms.

    Each coordinate is measured relative to the vector's own, as the smallest may matter most.
    """
    present = np.isfinite(logs)
    relative = others[~np.isfinite(others[:, ~present]).any(axis=1)][:, present] - logs[present]
    if len(relative) == 0:
        return math.inf
    scaled = np.exp(relative - relative.max(axis=1, keepdims=True))
    return proposed_terms(scaled.T, np.ones(scaled.shape[1]))[1]
