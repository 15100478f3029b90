"""The solution of a problem: the trade-off d(α), with the rules that achieve it."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, count, islice, repeat
from operator import add, sub
from typing import Any, NamedTuple

from gmpy2 import mpq, mpz

from exacttst.display import html_table, readable
from exacttst.engine import induction
from exacttst.engine.beliefs import ROOT, BeliefGraph, curve_budget, fold, policy_budget
from exacttst.engine.cuts import Cut
from exacttst.engine.induction import Policy
from exacttst.engine.pathsums import history_sums
from exacttst.engine.thresholds import by_step, prune
from exacttst.errors import InputError
from exacttst.model.chain import Chain
from exacttst.model.numbers import finite, multiplier, number
from exacttst.model.problem import Problem, build_chain, title
from exacttst.resources import collector_paused
from exacttst.results.steps import (
    HEADER,
    Step,
    corners,
    delay_at,
    neighbours,
    reachable_alpha,
    step_columns,
    step_number,
    table_rows,
)
from exacttst.rules.exact import Rule, mix
from exacttst.rules.tree import History, Tree, complete_tree

_CUTS_PER_BATCH = 4096
"""Larger batches take fewer turns of a Python loop, and smaller ones fit the cache better."""


class Pruned(NamedTuple):
    """The subtrees of positive probability that one step removes.

    `subtrees` is their number, and more than one means a tie. `examples` holds the histories at the
    roots of some of them.
    """

    subtrees: int
    examples: tuple[History, ...]


class _Removal(NamedTuple):
    """The number of subtrees that one step removes, and the belief states at their roots."""

    subtrees: int
    states: list[int]


@dataclass(frozen=True, repr=False)
class Curve:
    """The exact trade-off d(α) between false alarms and delay. `solve` makes one.

    `problem` is the problem that was solved. `steps` holds a `Step` for each tree Tᵐ of the paper's
    algorithm, from the complete tree T⁰ to the smallest. The methods give d and its inverse at any
    point, and the optimal rules and trees.

    >>> curve = solve(load("first-symbol"))
    >>> curve.steps[1]
    Step(m=1, lam=27, alpha=1/20, delay=3/20)
    """

    problem: Problem
    steps: tuple[Step, ...]
    _graph: BeliefGraph = field(compare=False)
    _leaves_at: list[int] = field(compare=False)
    """For each belief state, the first step whose tree no longer waits in it."""

    @property
    def corners(self) -> tuple[tuple[mpq, mpq], ...]:
        """The break-points (α, d(α)), by rising α."""
        return tuple((step.alpha, step.delay) for step in corners(self.steps))

    def columns(self, kind: type = float) -> dict[str, list[Any]]:
        """Return the steps as the lists m, lambda, alpha and delay, as `pandas.DataFrame` takes.

        `kind` is the type of the values: float, Fraction, str or sympy.Rational. Floats are
        correctly rounded. An infinite λ is `math.inf`, "inf" or `sympy.oo`.

        >>> solve(load("first-symbol")).columns(str)["lambda"]
        ['inf', '27', '1/3']
        """
        return step_columns(self.steps, kind)

    def delay(self, alpha: object) -> mpq:
        """Return d(α), the least delay of a rule with a false-alarm probability of at most `alpha`.

        >>> print(solve(load("first-symbol")).delay("1%"))
        123/100
        """
        return delay_at(self.steps, reachable_alpha(alpha, self.steps[0].alpha, self.problem))

    def alpha(self, delay: object) -> mpq:
        """Return the least false-alarm probability of a rule whose delay is at most `delay`.

        This is the inverse of d.

        >>> print(solve(load("first-symbol")).alpha("1.23"))
        1/100
        """
        allowed, points = number(delay, "delay"), corners(self.steps)
        if allowed < 0:
            raise InputError(f"delay is {readable(allowed)}, but must not be negative")
        index = bisect_left(points, -allowed, key=lambda step: -step.delay)
        step = points[index]
        if index == 0:
            return step.alpha
        return step.alpha - (allowed - step.delay) / finite(step.lam)

    def tree(self, step: int | None = None, *, lam: object = None) -> Tree:
        """Return the tree Tᵐ of a `step`, or the smallest optimal tree T(λ) for a multiplier `lam`.

        The tree is a networkx DiGraph. Its nodes are histories, and carry `a`, `b`, `probability`
        and `stop`. A negative step counts from the end.

        >>> sorted(solve(load("first-symbol")).tree(-1))
        [(), ('0',), ('1',)]
        """
        _require_one(step=step, lam=lam)
        if step is not None and step_number(step, self.steps) == 0:
            return complete_tree(self.problem)
        return self.rule(step=step, lam=lam).tree()

    def rule(self, alpha: object = None, *, step: int | None = None, lam: object = None) -> Rule:
        """Return an optimal `Rule`, which is chosen by exactly one of the arguments.

        - `alpha` gives the fastest rule with at most that false-alarm probability. Between two
          corners it tosses a coin between their trees.
        - `step` gives the tree Tᵐ.
        - `lam` gives the smallest tree that has the least cost, delay + λ·α.

        >>> solve(load("first-symbol")).rule("1%")
        <Rule: randomized, α = 1/100 (0.01), delay = 123/100 (1.23)>
        """
        _require_one(alpha=alpha, step=step, lam=lam)
        if lam is not None:
            return mix(self.problem, self._graph, induction.optimal(self._graph, multiplier(lam)))
        if step is not None:
            return mix(self.problem, self._graph, self._policy(step_number(step, self.steps)))
        target = reachable_alpha(alpha, self.steps[0].alpha, self.problem)
        # At the least α, take the smallest tree: the complete one may also wait to no purpose.
        cautious, hasty = (
            self._policy(each.m) if each.m > 0 else induction.optimal(self._graph, math.inf)
            for each in neighbours(self.steps, target)
        )
        return mix(self.problem, self._graph, cautious, hasty, target)

    def pruned(self, step: int, *, examples: int = 3) -> Pruned:
        """Return the number of subtrees that a step removes, and the roots of some of them.

        `examples` is the largest number of roots to give.

        >>> solve(load("first-symbol")).pruned(1)
        Pruned(subtrees=1, examples=(('1',),))
        """
        m = step_number(step, self.steps)
        subtrees, states = self._removals.get(m, _Removal(0, []))
        histories = (history for state in states for history in self._histories(state, m))
        return Pruned(subtrees, tuple(islice(histories, examples)))

    def _policy(self, m: int) -> Policy:
        waiting = [state for state, last in enumerate(self._leaves_at) if last > m]
        return Policy(waiting, self.steps[m].alpha, self.steps[m].delay)

    @cached_property
    def _removals(self) -> dict[int, _Removal]:
        leaving = by_step(self._leaves_at)
        histories, removals = history_sums(self._graph, count=True), {}
        for m in range(1, len(self.steps)):
            counts = {}
            for state in leaving[m]:
                if reaching := histories.value(state):
                    counts[state] = reaching
                    histories.remove(state)
            removals[m] = _Removal(sum(counts.values()), list(counts))
        return removals

    def _histories(self, state: int, m: int) -> Iterator[History]:
        """Yield the nodes of Tᵐ that are in this belief state."""
        graph = self._graph
        pending: list[tuple[int, History]] = [(state, ())]
        while pending:
            state, history = pending.pop()
            if state == ROOT:
                yield history
            for parent in dict(graph.parents[state]):
                if self._leaves_at[parent] > m:
                    edges = zip(graph.symbols, graph.successors)
                    pending += [(parent, (y, *history)) for y, to in edges if to[parent] == state]

    def __repr__(self) -> str:
        return f"<Curve of {title(self.problem)}: steps 0 to {len(self.steps) - 1}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], HEADER, table_rows(self.steps, most=20))


def _require_one(**arguments: object) -> None:
    if sum(value is not None for value in arguments.values()) != 1:
        raise InputError(f"give exactly one of {', '.join(arguments)}")


def steps_of(chain: Chain, unit: int, cuts: Iterator[Cut]) -> tuple[Step, ...]:
    """Return step 0, and then one step for each cut that the engine makes.

    The cuts are taken in batches, so that the pruning and the reducing of fractions each keep their
    data in the cache. Whole columns go through `map`, as a loop over the steps would take much of
    the solver's time.
    """
    stopped = chain.distribution()
    steps = [Step(0, math.inf, 1 - stopped[-1], sum(stopped[:-1], mpq(0)))]
    while batch := [*islice(cuts, _CUTS_PER_BATCH)]:
        cs, hs, saved, gained = zip(*batch)
        last = steps.pop()  # The running sums start from it, and so make it again.
        lams = [last.lam, *(mpq(c, h) if h else math.inf for c, h in zip(cs, hs))]
        alphas = accumulate(gained, add, initial=(last.alpha * unit).numerator)
        delays = accumulate(saved, sub, initial=(last.delay * unit).numerator)
        fractions = (map(mpq, column, repeat(mpz(unit))) for column in (alphas, delays))
        rows = zip(count(last.m), lams, *fractions)
        # This does what `Step._make` does, without a call in Python for each step.
        steps += map(tuple.__new__, repeat(Step), rows)
    return tuple(steps)


@collector_paused
def solve(problem: Problem) -> Curve:
    """Return the exact curve d(α) of a problem, as a `Curve` with all of its steps.

    The steps are those of the paper's algorithm (`thm:lambdacor`). The problem needs a finite
    horizon and a finite alphabet, and the cost grows with the number of distinct beliefs. For long
    horizons, measurements and counts, see `bounds`.

    >>> curve = solve(load("first-symbol"))
    >>> curve.steps[1]
    Step(m=1, lam=27, alpha=1/20, delay=3/20)
    """
    chain = build_chain(problem)
    graph = fold(chain, curve_budget())
    cuts, leaves_at = prune(graph)
    return Curve(problem, steps_of(chain, graph.unit, cuts), graph, leaves_at)


@collector_paused
def optimal_rule(problem: Problem, alpha: object = None, *, lam: object = None) -> Rule:
    """Return an exactly optimal `Rule` for a problem, without the cost of the whole curve.

    Give either `alpha`, the largest false-alarm probability to allow, or `lam`, the multiplier λ in
    the cost delay + λ·α. The rule is the same as `solve(problem).rule` gives.

    >>> optimal_rule(load("first-symbol"), "5%")
    <Rule: α = 1/20 (0.05), delay = 3/20 (0.15)>
    >>> print(optimal_rule(load("first-symbol"), lam=10).cost(10))
    13/20
    """
    _require_one(alpha=alpha, lam=lam)
    if alpha is None:
        price = multiplier(lam)
        graph = fold(build_chain(problem), policy_budget())
        return mix(problem, graph, induction.optimal(graph, price))
    target = reachable_alpha(alpha)
    graph = fold(build_chain(problem), policy_budget())
    first = induction.optimal(graph, math.inf)
    reachable_alpha(target, first.alpha, problem)
    cautious, hasty = induction.bracket(graph, target, first)
    return mix(problem, graph, cautious, hasty, target)
