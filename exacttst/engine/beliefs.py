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
from functools import cache, cached_property, partial
from itertools import count, islice, repeat
from operator import mul

from gmpy2 import mpq, mpz

from exacttst import progress
from exacttst.engine import growth
from exacttst.engine.growth import Budget, Front, memory_budget
from exacttst.engine.lumping import Layer, lump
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
"""An edge leads here, in place of a state, if its observation has probability 0."""
LEAF = -2
"""An edge leads here, in place of a state, if its observation is the last before the horizon."""

Edge = tuple[int, Element]
"""An edge is the state at its other end, and its factor."""
Edges = Sequence[Sequence[Edge]]

_FEW_ENTRIES = 200_000
"""Up to so many vector entries, building on is quick, and finds the exact horizon that fits.

Beyond it, each step first tries to prove that the graph cannot fit, so as to refuse it early.
"""


@dataclass(frozen=True)
class BeliefGraph:
    """The beliefs for the times 0 … κ − 1, as states that are numbered in order of time.

    If a history leads to state s, along edges whose factors have the product w, then its c(y) is
    w·c[s]/unit and its h(y) is w·h[s]/unit.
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
    """P(Yⁿ = y), on the same scale as c and h. It is empty unless `fold` was asked for it."""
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
        """Return the states of one time."""
        return range(self.starts[time], self.starts[time + 1])

    def history(self, state: int) -> tuple[str, ...]:
        """Return one of the histories that lead to this state."""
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
        """The edges out of each state, each as the child and the factor."""
        inner = self.starts[-2]
        edges: list[Sequence[Edge]] = [*zip(*map(zip, self.successors, self.factors))]
        if any(IMPOSSIBLE in column[:inner] for column in self.successors):
            edges = [tuple(edge for edge in each if edge[0] != IMPOSSIBLE) for each in edges]
        return edges + [()] * (len(self) - inner)

    @cached_property
    def parents(self) -> Edges:
        """The edges into each state, each as the parent and the factor."""
        parents: list[list[Edge]] = [[] for _ in range(len(self))]
        for successors, factors in zip(self.successors, self.factors):
            for state, child, factor in zip(count(), successors, factors):
                if child != IMPOSSIBLE:
                    parents[child].append((state, factor))
        return parents


def curve_budget() -> Budget:
    """Return the memory budget of a graph on which all the steps will be found."""
    return memory_budget(numbers_per_state=14, bytes_per_state=1100)


def policy_budget() -> Budget:
    """Return the memory budget of a graph that serves for one α or one λ, which takes less."""
    return memory_budget(numbers_per_state=3, bytes_per_state=900)


def fold(
    chain: Chain, budget: Budget, *, ring: Ring | None = None, mass: bool = False
) -> BeliefGraph:
    """Build the graph of a chain's beliefs, or refuse it if it is beyond the budget.

    It goes forward in time, taking c and h of the present beliefs and then finding the next ones.
    The numbers are integers, unless `ring` gives another kind. `mass` asks for P(Yⁿ = y) as well.
    """
    layers = lump(chain)
    in_integers = ring is None
    ring = ring or integers(layers)
    transition = cache(partial(Transition, ring=ring))
    steps = layers[:-1]
    rates = _Rates(layers, ring, with_mass=mass)
    edges = _Edges(chain, budget, ring.element(mpz(1)), ring.length(rates.unit))

    for time, layer in enumerate(steps):
        progress.report("Merging beliefs", time, len(layers))
        if in_integers and edges.front.starts[-1] * layer.width > _FEW_ENTRIES:
            later = map(transition, islice(steps, time, None))
            growth.refuse_if_hopeless(edges.front, later, budget, chain.horizon)
        rates.add(layer, edges.front.columns)
        edges.advance(transition(layer))
    rates.add(layers[-1], edges.front.columns)
    edges.end(transition(layers[-1]))

    starts = edges.front.starts
    rates.rescale(starts, [transition(layer).unit for layer in steps])
    return BeliefGraph(
        symbols=chain.process.outputs,
        starts=starts,
        successors=edges.successors,
        factors=edges.factors,
        c=rates.c,
        h=rates.h,
        mass=rates.mass,
        unit=rates.unit,
    )


class _Edges:
    """The states and edges of a graph that is being built."""

    def __init__(self, chain: Chain, budget: Budget, one: Element, length: float) -> None:
        self._horizon, self._budget = chain.horizon, budget
        self.successors: list[list[int]] = [[] for _ in chain.process.outputs]
        self.factors: list[list[Element]] = [[] for _ in chain.process.outputs]
        self.front = Front(starts=[ROOT, ROOT + 1], columns=[[one]], length=length)

    def advance(self, step: Transition) -> None:
        """Add the states of the next time, and the edges that lead to them."""
        starts, columns, length = self.front
        length += step.growth
        first, zero = starts[-1], (0,) * step.targets
        # A vector that is met for the first time takes the next number.
        states = defaultdict(count(first).__next__, {zero: IMPOSSIBLE})
        for symbol, (successors, factors) in enumerate(zip(self.successors, self.factors)):
            divisors, vectors = step.images(symbol, columns)
            successors.extend(map(states.__getitem__, vectors))
            factors.extend(divisors)
            if not self._budget.fits(first + len(states) - 1, len(states) * step.targets, length):
                largest = str(len(starts) - 1)
                raise self._budget.refusal(self._horizon, largest, growth.exponential_rate(starts))
        del states[zero]
        starts.append(first + len(states))
        self.front = Front(starts, list(zip(*states)), length)

    def end(self, step: Transition) -> None:
        """Add the edges out of the last time, each of which is LEAF or IMPOSSIBLE."""
        for successors, (form,) in zip(self.successors, step.matrices):
            successors.extend(_endings(form, self.front.columns))


class _Rates:
    """The c, the h and the mass of each state of a graph that is being built."""

    def __init__(self, layers: Sequence[Layer], ring: Ring, *, with_mass: bool) -> None:
        self._ring, self._with_mass = ring, with_mass
        self.unit = ring.denominator(form for layer in set(layers) for form in (layer.c, layer.h))
        self.c: list[Element] = []
        self.h: list[Element] = []
        self.mass: list[Element] = []

    def add(self, layer: Layer, columns: Columns) -> None:
        self.c += apply(self._ring.times(layer.c, self.unit), columns)
        self.h += apply(self._ring.times(layer.h, self.unit), columns)
        if self._with_mass:
            total = dict.fromkeys(range(layer.width), mpq(1))
            self.mass += apply(self._ring.times(total, self.unit), columns)

    def rescale(self, starts: Sequence[int], units: Sequence[Element]) -> None:
        """Put all times over one denominator. `units` holds the denominator that each step adds."""
        scale = self._ring.element(mpz(1))
        for time in reversed(range(len(units))):
            scale *= units[time]
            states = slice(starts[time], starts[time + 1])
            for values in (self.c, self.h, self.mass):
                values[states] = map(mul, values[states], repeat(scale))
        self.unit *= scale


def _endings(form: RingForm, columns: Columns) -> Iterable[int]:
    """Give LEAF for each belief of the last time that a symbol can follow, and else IMPOSSIBLE."""
    if len(form) == len(columns):  # The symbol can follow every lump.
        return repeat(LEAF, len(columns[0]))
    return (LEAF if value else IMPOSSIBLE for value in apply(form, columns))
