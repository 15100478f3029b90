"""The matrices that give the g of each node, derived from the model.

The first finite λ is the largest g over the inner nodes of the tree for α = 0 (`thm:lambdacor`).
A node is inner while some false alarm can still be avoided below it, and its g is Σc/Σh over the
inner nodes of its subtree. Both sums are coordinates of a vector, which each move of the node's
word multiplies by a matrix. No entry of a matrix is negative.

Whether a node is inner depends on its support, the set of hidden states that are possible there.
So the other coordinates are the probabilities of the pairs (support, hidden state).
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import count
from typing import TypeAlias, TypeVar, cast

from gmpy2 import mpq

from exacttst.model.chain import Hidden
from exacttst.model.problem import Problem, has_timeout, untimed_chain
from exacttst.parametric.algebra.functions import Field, Function, RationalFunction, at
from exacttst.parametric.algebra.polynomials import Point, Term, terms
from exacttst.parametric.algebra.vectors import combination
from exacttst.parametric.horizon.checker.proof import WAIT, Move, Word, require
from exacttst.parametric.symbolic import OpenScope

Vector: TypeAlias = dict[int, Function]
Matrix: TypeAlias = dict[int, Vector]
"""The image of each coordinate."""
_Support: TypeAlias = tuple[int, ...]
_Item = TypeVar("_Item", bound=Hashable)

C, H = 0, 1
"""The coordinates that hold Σc and Σh."""

MOST_STATES = 2000
"""More hidden states, supports or pairs than this are taken for infinitely many."""


def _reachable(start: _Item, successors: Callable[[_Item], Iterable[_Item]]) -> dict[_Item, int]:
    """Number all that can be reached from the start, in the order in which it is met."""
    found, numbers = [start], {start: 0}
    for item in found:
        for after in successors(item):
            if after not in numbers:
                numbers[after] = len(found)
                found.append(after)
        require(len(found) <= MOST_STATES, "the model has too many hidden states")
    return numbers


class LinearSystem:
    """A problem as a linear system that is the same at every horizon."""

    def __init__(self, problem: Problem, over: Field) -> None:
        self.over, self._timeout = over, has_timeout(problem)
        parameters = problem.to_dict().get("parameters", {})
        scope = OpenScope(parameters, over)
        self._chain = untimed_chain(problem, scope, endless=True)
        self._read_states()
        self._read_supports()
        self._build_matrices()

        self.ranges: list[list[Function]] = [
            [scope.number(end, name) for end in parameters[name].get("range", (0, 1))]
            for name in over.names
        ]
        """The two ends of the range of each parameter, which may depend on the others."""
        entries = (p for moves in self._moves for _, _, p in moves)
        varying = (p for p in (*scope.probabilities, *entries) if isinstance(p, RationalFunction))
        self.probabilities = [*dict.fromkeys(varying)]
        """The matrices are right where all of these are positive, as no support changes there."""

    def _read_states(self) -> None:
        """A state is a hidden state together with how much of the lag has passed."""
        chain = self._chain

        def moves(state: tuple[int, Hidden]) -> list[tuple[str, tuple[int, Hidden], Function]]:
            later = min(state[0] + 1, chain.process.lag)
            return [(y, (later, after), p) for y, after, p in chain.moves(*state)]

        states = _reachable((0, chain.start), lambda state: (to for _, to, _ in moves(state)))
        self._moves = [[(y, states[to], p) for y, to, p in moves(state)] for state in states]
        self._c, self._h = zip(*(chain.rates(*state) for state in states))

    def _read_supports(self) -> None:
        """Find the supports, and how many steps each needs before a false alarm can be avoided."""

        def children(support: _Support) -> dict[str, _Support]:
            possible = defaultdict(set)
            for y, after, _ in (move for state in support for move in self._moves[state]):
                possible[y].add(after)
            return {y: tuple(sorted(states)) for y, states in possible.items()}

        root: _Support = (0,)
        supports = _reachable(root, lambda support: children(support).values())
        self._children = {support: children(support) for support in supports}
        # With the time-out, all that has not stopped is sure to stop by the deadline.
        can_stop = [c != 1 if self._timeout else h != 0 for c, h in zip(self._c, self._h)]
        self._needs = {each: 1 for each in supports if any(can_stop[state] for state in each)}
        for steps in count(2):
            waiting = (each for each in supports if each not in self._needs)
            found = [
                x for x in waiting if any(to in self._needs for to in self._children[x].values())
            ]
            if not found:
                break
            self._needs |= dict.fromkeys(found, steps)
        # A node is inner if its support is listed here, and needs no more steps than it has left.

        self.depth = max(self._needs.values(), default=1)
        """With this many steps left or more, it no longer matters how many there are."""

    def _build_matrices(self) -> None:
        """Give one coordinate to each class of pairs that behave alike, and build the matrices."""

        def moves(pair: tuple[_Support, int]) -> list[tuple[str, tuple[_Support, int], Function]]:
            child = self._children[pair[0]]
            inner = (move for move in self._moves[pair[1]] if child[move[0]] in self._needs)
            return [(y, (child[y], after), p) for y, after, p in inner]

        root: tuple[_Support, int] = ((0,), 0)
        pairs = _reachable(root, lambda pair: (to for _, to, _ in moves(pair)))
        edges = [[(y, pairs[to], p) for y, to, p in moves(pair)] for pair in pairs]
        # A pair gives its c, its h, and the least number of steps left at which its c counts.
        gains = [
            (c, mpq(0) if self._timeout else self._h[state], 1 if c == 0 else self._needs[support])
            for support, state in pairs
            for c in [self._c[state]]
        ]
        coordinate = _lumped(gains, edges)
        self.size = max(coordinate) + 1
        self.start: Vector = {coordinate[0]: mpq(1)}
        self.symbols = tuple(sorted({y for row in edges for y, _, _ in row}))

        self._symbols: dict[str, Matrix] = {y: {} for y in self.symbols}
        self._waits: list[Matrix] = [{C: {C: mpq(1)}, H: {H: mpq(1)}} for _ in range(self.depth)]
        for i, pair in {each: pair for pair, each in enumerate(coordinate)}.items():
            for y, matrix in self._symbols.items():
                # With the time-out Σh is the node's own a, so each symbol sets it anew.
                matrix[i] = combination(
                    (p, {coordinate[to]: mpq(1), H: 1 - gains[to][0] if self._timeout else mpq(0)})
                    for seen, to, p in edges[pair]
                    if seen == y
                )
            c, h, needs = gains[pair]
            onward = [(p, {coordinate[to]: mpq(1)}) for _, to, p in edges[pair]]
            for left, matrix in enumerate(self._waits, 1):
                sums = {C: c if needs <= left else mpq(0), H: h}
                matrix[i] = combination([*onward, (mpq(1), sums)])

    def matrix(self, move: Move, left: int) -> Matrix:
        """Return the matrix of a move that is made with that many steps left, itself included."""
        if move is WAIT:
            return self._waits[min(left, self.depth) - 1]
        return self._symbols.get(cast(str, move), {})

    def run(self, vector: Vector, word: Word, *, to_deadline: bool = False) -> Vector:
        """Return the vector after a word, which ends at the deadline or else far from it."""
        for done, move in enumerate(word):
            matrix = self.matrix(move, len(word) - done if to_deadline else self.depth)
            vector = combination((entry, matrix.get(i, {})) for i, entry in vector.items())
        return vector

    def first_finite_steps(self, start: int) -> set[int]:
        """Return the numbers, 1 or 2, that the first finite λ has at the horizons from `start` on.

        λ₁ is infinite if a node adds delay and avoids no false alarm. Then so does a node below it
        at time κ − 1. The sets of supports at each time repeat at last, so all are looked at.
        """
        supports, seen = frozenset[_Support]([(0,)]), set()
        for time in count():
            if supports in seen:
                break
            if time >= start - 1:
                seen.add(supports)
            supports = frozenset(to for each in supports for to in self._children[each].values())

        def only_delays(support: _Support) -> bool:
            return self._needs.get(support) != 1 and any(self._c[state] != 0 for state in support)

        return {2 if any(map(only_delays, each)) else 1 for each in seen}

    def is_in_ranges(self, point: Point) -> bool:
        """Say whether each value lies strictly inside the range of its parameter."""
        ranges = zip(point, self.ranges)
        return all(at(low, point) < x < at(high, point) for x, (low, high) in ranges)

    def can_avoid_false_alarms(self, horizon: int) -> bool:
        """Say whether S is sure to come by the horizon, so that d(0) exists from there on."""
        return self._timeout or self._chain.stopped_within(self._chain.start, horizon) == 1


def _lumped(
    gains: list[tuple[Function, Function, int]], edges: list[list[tuple[str, int, Function]]]
) -> list[int]:
    """Return a coordinate for each pair, by splitting the classes of pairs until none splits.

    Two pairs share one if they have the same gains, and move with the same probabilities, symbol
    by symbol, to pairs that share one. Only the sum of their probabilities then matters. The
    classes are numbered by sorting, so that the order of a model's keys does not affect a proof.
    """
    classes = [(_sortable(c), _sortable(h), needs) for c, h, needs in gains]
    coordinates = _ranks(classes)
    while True:
        flows = (combination((p, {(y, coordinates[to]): mpq(1)}) for y, to, p in x) for x in edges)
        moves = (tuple(sorted((*key, _sortable(p)) for key, p in x.items())) for x in flows)
        finer = _ranks([*zip(coordinates, moves)])
        if finer == coordinates:
            return coordinates
        coordinates = finer


def _ranks(items: Sequence[tuple[object, ...]]) -> list[int]:
    """Number the distinct items in sorted order, after the coordinates of Σc and Σh."""
    numbers = {item: rank for rank, item in enumerate(sorted(set(items)), H + 1)}
    return [numbers[item] for item in items]


def _sortable(f: Function) -> tuple[tuple[Term, ...], ...]:
    if isinstance(f, RationalFunction):
        return tuple(terms(f.top)), tuple(terms(f.bottom))
    return (Term((), int(f.numerator)),), (Term((), int(f.denominator)),)
