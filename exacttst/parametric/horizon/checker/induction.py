"""Check that no node has a larger g than the leader, at any horizon of the leader's family.

Let x be the vector of any node's word and z that of the leader's word, after the same number of
moves. The products xᵢ·zⱼ move linearly too, along the edges of a finite graph. At the deadline,
"g(x) ≤ g(z)" says that the form `MARGIN` is not negative on them. A certificate lists forms at
each place, and writes each, as it is after an edge, as a sum of those before the edge. If no
weight of these sums is negative, then by induction along any path no form is ever negative.
"""

from collections.abc import Iterator
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.parametric.algebra.functions import Function
from exacttst.parametric.algebra.vectors import Basis, combination, dot
from exacttst.parametric.horizon.checker.proof import (
    WAIT,
    Certificate,
    Form,
    Move,
    NodeFamily,
    Pair,
    require,
)
from exacttst.parametric.horizon.checker.system import C, H, LinearSystem, Matrix

MARGIN: Form = {(H, C): mpq(1), (C, H): mpq(-1)}
"""It is the node's Σh times the leader's Σc, less the node's Σc times the leader's Σh."""


class ProofPlace(NamedTuple):
    """What is known of the two words after some moves."""

    stage: int
    """It says where the leader is in its head, its cycle or its tail."""
    possible: frozenset[int] | None
    """These are the coordinates of x that are not 0. It is None once the other word waits."""


class Edge(NamedTuple):
    """One move of both words, between the places that have these numbers."""

    source: int
    target: int
    of_node: Matrix
    of_leader: Matrix

    def image(self, products: Form) -> Form:
        """Return what the products xᵢ·zⱼ become."""
        half = combination(
            (entry, {(k, j): p for k, p in self.of_node.get(i, {}).items()})
            for (i, j), entry in products.items()
        )
        return combination(
            (entry, {(k, m): p for m, p in self.of_leader.get(j, {}).items()})
            for (k, j), entry in half.items()
        )


class Graph:
    """The places that the two words can reach, and the span of the products at each.

    Place 0 is the root. The stages count the leader's moves through its head, `unrolled` cycles
    and one more cycle that loops, and then through its tail, which may follow any whole cycle.
    """

    def __init__(self, system: LinearSystem, leader: NodeFamily, unrolled: int) -> None:
        self._system, self._leader = system, leader
        self._body = leader.head + leader.cycle * (unrolled + 1)
        self.loop = range(len(self._body) - len(leader.cycle), len(self._body))
        """These are the stages that the leader passes again and again."""
        self.deadline = len(self._body) + len(leader.tail)
        """This is the last stage."""

        self.places = [ProofPlace(0, frozenset(system.start))]
        self.edges: list[Edge] = []
        numbers = {self.places[0]: 0}
        for source, place in enumerate(self.places):
            for after, of_node, of_leader in self._steps(place):
                if after not in numbers:
                    numbers[after] = len(self.places)
                    self.places.append(after)
                self.edges.append(Edge(source, numbers[after], of_node, of_leader))

        self.bases = self._spans()
        self.images = [
            [edge.image(row) for row in self.bases[edge.source].rows.values()]
            for edge in self.edges
        ]
        """For each edge, these are the images of the basis at its beginning."""

    def _leader_moves(self, stage: int) -> Iterator[tuple[Move, int, int]]:
        """Yield each move of the leader, with the steps that are left and the next stage."""
        body, tail = self._body, self._leader.tail
        if stage < len(body):
            again = bool(self.loop) and stage == self.loop[-1]
            yield body[stage], self._system.depth, self.loop[0] if again else stage + 1
        if stage > len(body):
            done = stage - len(body)
        else:
            done = len(tail) if self._leader.repeats(stage + len(tail)) is None else 0
        if done < len(tail):
            yield tail[done], len(tail) - done, len(body) + done + 1

    def _steps(self, place: ProofPlace) -> Iterator[tuple[ProofPlace, Matrix, Matrix]]:
        """The other word begins with a symbol, and has only `WAIT` after its first `WAIT`."""
        system = self._system
        for move, left, stage in self._leader_moves(place.stage):
            of_leader = system.matrix(move, left)
            if place.stage > 0:
                yield ProofPlace(stage, None), system.matrix(WAIT, left), of_leader
            if place.possible is not None and stage != self.deadline:
                for of_node in (system.matrix(y, left) for y in system.symbols):
                    if after := frozenset(k for i in place.possible for k in of_node.get(i, ())):
                        yield ProofPlace(stage, after), of_node, of_leader

    def _spans(self) -> list[Basis[Pair]]:
        """Return, for each place, a basis of the span of all the products that reach it."""
        bases: list[Basis[Pair]] = [Basis() for _ in self.places]
        leaving: list[list[Edge]] = [[] for _ in self.places]
        for edge in self.edges:
            leaving[edge.source].append(edge)
        pending: list[tuple[int, Form]] = [(0, {(i, i): mpq(1) for i in self._system.start})]
        for place, products in pending:
            if row := bases[place].add(products):
                pending += [(edge.target, edge.image(row)) for edge in leaving[place]]
        return bases


def check_sums(graph: Graph, certificate: Certificate) -> None:
    """Refuse a certificate unless each of its sums is right on all that can be reached."""
    forms, weights = certificate.forms, certificate.weights
    shape = len(forms) == len(graph.places) and len(weights) == len(graph.edges)
    require(shape, "a certificate does not fit the places of this model")
    require(not forms[0], "a certificate assumes a form at the root")
    for place, listed in zip(graph.places, forms):
        if place.stage == graph.deadline:
            require(MARGIN in listed, "a certificate does not end in the comparison of g-values")

    values = [  # These are the values of all the forms of a place, on each row of its basis.
        [{k: dot(form, row) for k, form in enumerate(listed)} for row in basis.rows.values()]
        for listed, basis in zip(forms, graph.bases)
    ]
    for edge, images, sums in zip(graph.edges, graph.images, weights):
        require(len(sums) == len(forms[edge.target]), "a certificate leaves out a sum")
        rows = graph.bases[edge.source].rows.values()
        for form, each in zip(forms[edge.target], sums):
            for row, before, image in zip(rows, values[edge.source], images):
                total = dot(each.forms, before) + dot(each.products, row)
                require(total == dot(form, image), "a form is not the sum that its weights say")


def all_weights(certificate: Certificate) -> list[Function]:
    """Return each weight of a certificate once."""
    sums = (each for listed in certificate.weights for each in listed)
    return [*dict.fromkeys(w for each in sums for part in each for w in part.values())]
