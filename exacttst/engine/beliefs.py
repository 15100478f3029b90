"""Fold the tree of histories into a graph of beliefs.

A history matters only through its forward vector over the hidden states. Histories of one length
with proportional vectors have the same future, so they are one state here, and each edge carries
the factor of proportionality. For an i.i.d. pair and a permutation-invariant S there is at most
one state for each composition of y (`thm:lemmay`), whether or not the trees are invariant.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count, islice, repeat
from operator import mul

from gmpy2 import mpq, mpz

from exacttst import progress
from exacttst.engine import growth
from exacttst.engine.growth import Budget, Front, memory_budget
from exacttst.engine.lumping import lump
from exacttst.engine.transitions import (
    Columns,
    Element,
    Ring,
    RingForm,
    Transition,
    apply,
    integers,
)
from exacttst.model.chain import Chain

ROOT = 0
IMPOSSIBLE = -1
"""In place of a state: the observation has probability 0."""
LEAF = -2
"""In place of a state: the observation is the last, at the horizon."""

Edge = tuple[int, Element]
"""The state at its other end, and its factor."""
Edges = Sequence[Sequence[Edge]]

_FEW_ENTRIES = 200_000
"""Up to here, going on is quick, and finds the very horizon that fits."""


@dataclass(frozen=True)
class BeliefGraph:
    """States 0, 1, … in order of time, for the times 0 … κ − 1.

    If a history leads to state s, along edges whose factors have the product w, then its
    c(y) is w·c[s]/unit and its h(y) is w·h[s]/unit.
    """

    symbols: tuple[str, ...]
    starts: list[int]
    """The first state of each time, and then the number of states."""
    successors: list[list[int]]
    factors: list[list[Element]]
    """`successors[i][s]` and `factors[i][s]` are the edge from s for the i-th symbol."""
    c: list[Element]
    h: list[Element]
    mass: list[Element]
    """P(Yⁿ = y) on the same scale. Empty unless it was asked for."""
    unit: Element

    def __len__(self) -> int:
        return self.starts[-1]

    @property
    def horizon(self) -> int:
        return len(self.starts) - 1

    @property
    def is_tree(self) -> bool:
        """Whether no beliefs have merged."""
        inner = self.starts[-2]
        edges = sum(inner - column[:inner].count(IMPOSSIBLE) for column in self.successors)
        return edges == len(self) - 1

    def at(self, time: int) -> range:
        return range(self.starts[time], self.starts[time + 1])

    def history(self, state: int) -> tuple[str, ...]:
        """One of the histories that lead to this state."""
        symbols = []
        for time in reversed(range(bisect_right(self.starts, state) - 1)):
            y, state = next(
                (y, parent)
                for parent in self.at(time)
                for y, successors in zip(self.symbols, self.successors)
                if successors[parent] == state
            )
            symbols.append(y)
        return tuple(reversed(symbols))

    @cached_property
    def children(self) -> Edges:
        """(state, factor) for each edge out of each state."""
        inner = self.starts[-2]
        edges: list[Sequence[Edge]] = [*zip(*map(zip, self.successors, self.factors))]
        if any(IMPOSSIBLE in column[:inner] for column in self.successors):
            edges = [tuple(edge for edge in each if edge[0] != IMPOSSIBLE) for each in edges]
        return edges + [()] * (len(self) - inner)

    @cached_property
    def parents(self) -> Edges:
        """(state, factor) for each edge into each state."""
        parents: list[list[Edge]] = [[] for _ in range(len(self))]
        for successors, factors in zip(self.successors, self.factors):
            for state, child, factor in zip(count(), successors, factors):
                if child != IMPOSSIBLE:
                    parents[child].append((state, factor))
        return parents


def curve_budget() -> Budget:
    """For all the steps."""
    return memory_budget(numbers_per_state=14, bytes_per_state=1100)


def policy_budget() -> Budget:
    """For one α or one λ."""
    return memory_budget(numbers_per_state=3, bytes_per_state=900)


def fold(
    chain: Chain, budget: Budget, *, ring: Ring | None = None, mass: bool = False
) -> BeliefGraph:
    layers = lump(chain)
    in_integers = ring is None
    ring = ring or integers(layers)
    one = ring.element(mpz(1))
    rate_unit = ring.denominator(form for layer in set(layers) for form in (layer.c, layer.h))
    transition = cache(lambda layer: Transition(layer, ring))
    successors: list[list[int]] = [[] for _ in chain.process.outputs]
    factors: list[list[Element]] = [[] for _ in successors]
    rates: list[list[Element]] = [[], [], []]
    starts, unit, length = [0, 1], rate_unit, ring.length(rate_unit)
    columns: Columns = [[one]]

    for time, layer in enumerate(layers):
        progress.report("Merging beliefs", time, len(layers))
        if in_integers and starts[-1] * layer.width > _FEW_ENTRIES:
            later = map(transition, islice(layers, time, len(layers) - 1))
            growth.refuse_if_hopeless(Front(starts, columns, length), later, budget, chain.horizon)
        forms = [layer.c, layer.h]
        if mass:
            forms.append(dict.fromkeys(range(layer.width), mpq(1)))
        for values, form in zip(rates, forms):
            values += apply(ring.times(form, rate_unit), columns)
        step = transition(layer)
        if time + 1 == len(layers):
            for targets, (form,) in zip(successors, step.matrices):
                targets.extend(_endings(form, columns))
            break

        unit, length = unit * step.unit, length + step.growth
        width, first = layers[time + 1].width, starts[-1]
        index = defaultdict(count(first).__next__, {(0,) * width: IMPOSSIBLE})
        for symbol in range(len(successors)):
            divisors, vectors = step.images(symbol, columns)
            successors[symbol].extend(map(index.__getitem__, vectors))
            factors[symbol] += divisors
            if not budget.fits(first + len(index) - 1, len(index) * width, length):
                raise budget.refusal(chain.horizon, str(time + 1), growth.exponential_rate(starts))
        del index[(0,) * width]
        starts.append(first + len(index))
        columns = list(zip(*index))

    scale = one  # Put every time over the denominator of the last.
    for time in reversed(range(len(layers) - 1)):
        scale *= transition(layers[time]).unit
        states = slice(starts[time], starts[time + 1])
        for values in rates:
            values[states] = map(mul, values[states], repeat(scale))
    c, h, masses = rates
    return BeliefGraph(chain.process.outputs, starts, successors, factors, c, h, masses, unit)


def _endings(form: RingForm, columns: Columns) -> Iterable[int]:
    """For each belief of the last time, whether a symbol can follow it."""
    if len(form) == len(columns):  # It can follow each lump.
        return repeat(LEAF, len(columns[0]))
    return (LEAF if value else IMPOSSIBLE for value in apply(form, columns))
