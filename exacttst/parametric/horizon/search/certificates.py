"""Find the forms and the weights of an induction, at one sample of the parameters.

The search works backwards from the comparison at the deadline. It pulls each form back along each
edge. If the result is a sum of the forms that the place before has, that edge is done, and if not
the result joins them. Around the leader's cycle this might never end. Two guesses help it to: that
the leader has the larger likelihood ratio of some two coordinates, and that a form never shrinks
by more than a fixed factor in one cycle.
"""

import heapq
from collections.abc import Iterator
from functools import cache
from itertools import count, permutations
from typing import NamedTuple

from flint import fmpq_mat, fmpz_mat
from gmpy2 import mpq

from exacttst.model.flint_numbers import to_fmpq
from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.functions import Function, at
from exacttst.parametric.algebra.vectors import combination, dot, numbers_at, weights_for
from exacttst.parametric.horizon.checker.induction import MARGIN, Edge, Graph
from exacttst.parametric.horizon.checker.proof import (
    Certificate,
    Form,
    NodeFamily,
    Pair,
    WeightedSum,
)
from exacttst.parametric.horizon.search.cones import Cone, Inequality, direction_of
from exacttst.parametric.horizon.search.nodes import Nodes


class Attempt(NamedTuple):
    """The settings of one try at a certificate."""

    unrolled: int
    """A loop that begins later needs simpler forms, but makes the proof longer."""
    share: mpq | None
    """The guessed factor is this share of the largest that fits, or else a rate of the system."""
    most_forms: int
    """The try is given up when so many forms have been added inside the loop."""


ATTEMPTS = (Attempt(0, None, 60), Attempt(2, mpq(4, 5), 120), Attempt(6, mpq(1, 2), 120))

_LOOKAHEAD = 10
"""Guesses are tried on the nodes of so many steps of the loop."""
_FEW_FORMS = 8
"""Before the loop, so many forms of a place are kept even if they are sums at the sample."""


class _Origin(NamedTuple):
    """A form was pulled back from that one, along this edge."""

    form: Inequality
    edge: Edge


def find_certificate(
    nodes: Nodes, leader: NodeFamily, graph: Graph, attempt: Attempt
) -> Certificate | None:
    """Return a certificate that holds at the sample, or None if this attempt finds none."""
    try:
        search = _Search(nodes, leader, graph, attempt)
        return search.certificate() if search.closes() else None
    except ZeroDivisionError:  # The sample is a pole of some basis.
        return None


class _Search:
    def __init__(self, nodes: Nodes, leader: NodeFamily, graph: Graph, attempt: Attempt) -> None:
        self.nodes, self.leader, self.graph, self.attempt = nodes, leader, graph, attempt
        self.pivots = [[*basis.rows] for basis in graph.bases]
        self.entering: list[list[int]] = [[] for _ in graph.places]
        for number, edge in enumerate(graph.edges):
            self.entering[edge.target].append(number)
        self.at_sample = cache(lambda value: to_fmpq(at(value, nodes.sample)))
        self.transfer = cache(self._transfer)
        self.reached = cache(self._reached)

        self.cones = [Cone() for _ in graph.places]
        self.products: dict[Inequality, Pair] = {}
        for place, basis in enumerate(graph.bases):
            for pair in dict.fromkeys(pair for row in basis.rows.values() for pair in row):
                form = self._restricted({pair: mpq(1)}, place)
                self.products[form] = pair
                self.cones[place].add(form)
        self._guess_ratios()

        self.needed: list[dict[Inequality, int]] = [{} for _ in graph.places]
        """The forms that the proof uses at each place, with their numbers."""
        self.sums: dict[tuple[int, Inequality], tuple[Inequality, list[Inequality]]] = {}
        """For an edge and a form after it, the form pulled back and the terms that it sums."""
        self.origins: dict[Inequality, _Origin] = {}
        self._pending: list[tuple[int, int, int, Inequality]] = []
        self._order = count()

    def _is_in_loop(self, place: int) -> bool:
        return self.graph.places[place].stage in self.graph.loop

    def _restricted(self, form: Form, place: int) -> Inequality:
        values = [dot(form, row) for row in self.graph.bases[place].rows.values()]
        work.spend(20_000 + 3000 * len(values))
        numbers = fmpq_mat(len(values), 1, [*map(self.at_sample, values)])
        return Inequality(numbers, lambda: {k: x for k, x in enumerate(values) if x != 0})

    def _transfer(self, number: int) -> tuple[list[dict[int, Function]], fmpq_mat]:
        """Return an edge's matrix from one basis to the other, in general and at the sample."""
        pivots = self.pivots[self.graph.edges[number].target]
        images = self.graph.images[number]
        rows = [{k: x[pair] for k, pair in enumerate(pivots) if pair in x} for x in images]
        return rows, numbers_at(rows, len(pivots), self.nodes.sample)

    def _pulled_back(self, form: Inequality, number: int) -> Inequality:
        rows, numbers = self.transfer(number)
        work.spend(20_000 + 4000 * len(rows) + 100 * len(rows) ** 2)

        def recipe() -> dict[int, Function]:
            return {i: x for i, row in enumerate(rows) if (x := dot(row, form.functions)) != 0}

        return Inequality(numbers * form.numbers, recipe)

    def _reached(self, place: int) -> fmpz_mat:
        """Return, as rows, multiples of some vectors x ⊗ z that reach a place of the loop."""
        stage, possible = self.graph.places[place]
        period = len(self.leader.cycle)
        word = self.leader.head + self.leader.cycle * (stage + _LOOKAHEAD)
        entries: list[int] = []
        for time in range(stage, stage + _LOOKAHEAD, period):
            z = direction_of(self.nodes.vector(word[:time]))
            for node in self.nodes.at_time(time).get(possible, ()):
                entries += (node.direction[i] * z[j] for i, j in self.pivots[place])
        work.spend(1500 * len(entries))
        width = len(self.pivots[place])
        return fmpz_mat(len(entries) // max(width, 1), width, entries)

    def _values(self, form: Inequality, place: int) -> list[mpq]:
        """Return the values of a form on those rows."""
        reached, (numbers, unit) = self.reached(place), form.numbers.numer_denom()
        work.spend(reached.nrows() * (3000 + 100 * reached.ncols()))
        return [mpq(int(value), int(unit)) for value in (reached * numbers).entries()]

    def _guess_ratios(self) -> None:
        """Add the forms xᵢ·zⱼ − xⱼ·zᵢ that hold on the known nodes and that imply each other."""
        guesses: list[tuple[int, Inequality]] = []
        for place in filter(self._is_in_loop, range(len(self.cones))):
            cone = self.cones[place]
            present = {pair for row in self.graph.bases[place].rows.values() for pair in row}
            for i, j in permutations(range(self.nodes.system.size), 2):
                if (i, j) in present and (j, i) in present:
                    form = self._restricted({(i, j): mpq(1), (j, i): mpq(-1)}, place)
                    is_new = form.direction and form.direction not in cone.members
                    if is_new and min(self._values(form, place), default=0) >= 0:
                        cone.add(form)
                        guesses.append((place, form))

        pulled_back = cache(self._pulled_back)

        def follows(place: int, form: Inequality) -> bool:
            return all(
                self.cones[source].likely_terms(pulled_back(form, number)) is not None
                for number in self.entering[place]
                if self._is_in_loop(source := self.graph.edges[number].source)
            )

        while unfounded := [each for each in guesses if not follows(*each)]:
            for place, form in unfounded:
                del self.cones[place].members[form.direction]
                guesses.remove((place, form))

    def _need(self, form: Inequality, place: int) -> None:
        """Use a form in the proof. Later stages are done first, and the loop as one stage."""
        if form not in self.needed[place]:
            self.needed[place][form] = len(self.needed[place])
            stage = self.graph.places[place].stage
            level = self.graph.loop[0] if self._is_in_loop(place) else stage
            for number in self.entering[place]:
                heapq.heappush(self._pending, (-level, next(self._order), number, form))

    def closes(self) -> bool:
        """Say whether the forms can be closed under the edges, within the attempt's limit."""
        for place, (stage, _) in enumerate(self.graph.places):
            if stage == self.graph.deadline:
                self._need(self._restricted(MARGIN, place), place)
        added = 0
        while self._pending:
            _, _, number, form = heapq.heappop(self._pending)
            edge = self.graph.edges[number]
            before = self._pulled_back(form, number)
            terms = self._known_terms(before, edge.source)
            if terms is None:
                added += self._is_in_loop(edge.source)
                terms = self._new_terms(before, _Origin(form, edge))
                if terms is None or added > self.attempt.most_forms:
                    return False
                self.cones[edge.source].add(terms[0])
            self.sums[number, form] = before, terms
            for term in terms:
                if term not in self.products:
                    self._need(term, edge.source)
        return True

    def _known_terms(self, form: Inequality, place: int) -> list[Inequality] | None:
        """Outside the loop, a form that is kept as it is puts no condition on the parameters."""
        cone = self.cones[place]
        is_new = form.direction and form.direction not in cone.members
        has_room = place > 0 and len(self.needed[place]) < _FEW_FORMS
        if self.nodes.sample and is_new and has_room and not self._is_in_loop(place):
            return None
        return cone.terms(form)

    def _new_terms(self, form: Inequality, origin: _Origin) -> list[Inequality] | None:
        """Return a new form, and perhaps an old one, of which this form is a sum.

        A form that is negative on a real node ends the attempt. It refutes the leader, unless a
        guess has gone into it.
        """
        place = origin.edge.source
        self.origins[form] = origin
        if place == 0:
            return None
        if not self._is_in_loop(place):
            return [form]
        values = self._values(form, place)
        if min(values, default=0) < 0:
            return None
        path = [*self._path_around(form, place)]
        if not path or path[-1].edge.target != place:
            return [form]

        earlier = path[-1].form
        ratios = (a / b for a, b in zip(values, self._values(earlier, place)) if b > 0)
        factor = self._factor(path, place, min(ratios, default=mpq(0)))
        if factor == 0:
            return [form]
        stronger = Inequality(
            form.numbers - earlier.numbers * self.at_sample(factor),
            lambda: combination([(mpq(1), form.functions), (-factor, earlier.functions)]),
        )
        self.origins[stronger] = origin
        return [stronger, earlier]

    def _path_around(self, form: Inequality, place: int) -> Iterator[_Origin]:
        """Yield the origins of a form, up to the nearest one that is at the same place."""
        while origin := self.origins.get(form):
            yield origin
            if origin.edge.target == place:
                return
            form = origin.form

    def _factor(self, path: list[_Origin], place: int, largest: mpq) -> Function:
        """Guess a factor by which a form at least grows along a path, given the largest that fits.

        The products of the diagonal entries are the exact rates of a triangular system.
        """
        if self.attempt.share is not None:
            return _short_below(self.attempt.share * largest)
        rates: list[Function] = [mpq(0)]
        for i, j in self.pivots[place]:
            rate: Function = mpq(1)
            for _, edge in path:
                rate *= edge.of_node.get(i, {}).get(i, mpq(0))
                rate *= edge.of_leader.get(j, {}).get(j, mpq(0))
            rates.append(rate)
        fitting = (rate for rate in rates if self.at_sample(rate) <= to_fmpq(largest))
        return max(fitting, key=self.at_sample)

    def certificate(self) -> Certificate | None:
        """Solve each sum again over the functions. None means that one holds only at the sample."""
        weights: list[list[WeightedSum]] = []
        for number, edge in enumerate(self.graph.edges):
            weights.append([])
            for form in self.needed[edge.target]:
                before, terms = self.sums[number, form]
                solved = weights_for(before.functions, [term.functions for term in terms])
                if solved is None:
                    return None
                numbers, weighted = self.needed[edge.source], [*zip(terms, solved)]
                of_forms = {numbers[term]: w for term, w in weighted if term in numbers}
                of_products = {self.products[x]: w for x, w in weighted if x in self.products}
                weights[-1].append(WeightedSum(of_forms, of_products))
        forms = [
            [MARGIN]
            if place.stage == self.graph.deadline
            else [{pivots[k]: x for k, x in form.functions.items()} for form in needed]
            for place, pivots, needed in zip(self.graph.places, self.pivots, self.needed)
        ]
        return Certificate(self.attempt.unrolled, self.nodes.sample, forms, weights)


def _short_below(x: mpq) -> mpq:
    """Return a number with at most five binary digits that is just below x, or 0 for 0."""
    unit = mpq(2) ** (x.numerator.bit_length() - x.denominator.bit_length() - 4)
    return x // unit * unit
