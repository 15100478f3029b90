"""The steps as formulas, around one sample of the parameters.

The graph of beliefs is folded once, over polynomials. At a sample the integer engine finds the
order in which states are pruned, and replaying it over the polynomials gives the formulas. The
same trees are the paper's sequence wherever the model is a probability law and

    λₘ > λₘ₊₁    and    λₘ ≥ g(y, Tᵐ⁻¹) for each node y that step m removes.

Only these differences matter, never all pairs of g-values.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any, NamedTuple

from gmpy2 import lcm, mpq, mpz

from exacttst.engine.beliefs import ROOT, BeliefGraph, Budget, fold
from exacttst.engine.pathsums import history_sums, subtree_sums
from exacttst.engine.thresholds import by_step, prune
from exacttst.engine.transitions import Ring
from exacttst.errors import InputError
from exacttst.model.numbers import Value
from exacttst.model.problem import Problem, build_chain, checked, known_parameter, parameter_range
from exacttst.model.scope import Scope
from exacttst.parametric.functions import Field, RationalFunction, evaluator, is_zero_or_pole
from exacttst.resources import current_limits
from exacttst.results.steps import Step


class Run(NamedTuple):
    steps: tuple[Step, ...]
    margins: list[Value]
    """The differences that must stay positive. One that is 0 at the sample is a tie by chance."""


class _OpenScope(Scope):
    """Leaves some parameters open, and collects what must not be negative."""

    def __init__(self, parameters: dict[str, Any], over: Field) -> None:
        self.probabilities: dict[RationalFunction, str] = {}
        super().__init__(parameters, {name: over.variable(name) for name in over.names})

    def require_nonnegative(self, value: Value, key: str) -> None:
        if isinstance(value, RationalFunction):
            self.probabilities.setdefault(value, key)
        else:
            super().require_nonnegative(value, key)


def _degree(value: Value) -> int:
    return value.degree if isinstance(value, RationalFunction) else 0


def _budget(most: int) -> Budget:
    """Time goes with the number of states and the square of the degree, once that is not small."""

    def fits(states: int, entries: int, degree: float) -> bool:
        return states * max(degree, 8) ** 2 <= most

    return Budget(fits, "max_size", f"{most:,} states × degree²")


class SymbolicModel:
    def __init__(self, problem: Problem, vary: Sequence[str], *, whole_range: bool = False) -> None:
        parameters = checked(problem).to_dict().get("parameters", {})
        names = tuple(known_parameter(parameters, name) for name in vary)
        if len(set(names)) < len(names):
            raise InputError("a parameter is varied twice")
        values = problem.values
        self.field = Field(names, tuple(values[name] for name in names))
        self.box = [parameter_range(problem, name) for name in names]

        scope = _OpenScope(parameters, self.field)
        budget = _budget(current_limits().max_size or (40_000 if whole_range else 400_000))
        graph = fold(build_chain(problem, scope), budget, ring=Ring(self.field.gcd, _degree))
        self.probabilities = scope.probabilities
        """Each probability that varies, with a key at which it stands."""
        self._graph = _converted(graph, lambda value: self.field.parts(value)[0])
        self._evaluators = _converted(self._graph, evaluator)

    def is_degenerate(self, point: Sequence[mpq]) -> bool:
        """Whether a probability vanishes there, though it is not always 0."""
        return any(is_zero_or_pole(each, point) for each in self.probabilities)

    def vanishing(self, vanishes: Callable[[Value], bool]) -> tuple[str, ...]:
        """The keys of the probabilities that are 0 at a point."""
        return tuple(key for f, key in self.probabilities.items() if vanishes(f))

    def run(self, point: Sequence[mpq], last_step: int | None = None) -> Run:
        """The point must not be degenerate."""
        cuts, leaves_at = prune(self._at(point))
        return self._replay(leaves_at, sum(1 for _ in islice(cuts, last_step)))

    def _at(self, point: Sequence[mpq]) -> BeliefGraph:
        """The graph at a point, with each time scaled to integers again.

        A polynomial gcd may be negative there. True probabilities are not, so signs can be dropped.
        """
        graph = _converted(self._evaluators, lambda value_at: abs(value_at(point)))
        scale = mpz(1)
        for time in reversed(range(graph.horizon)):
            states = slice(graph.starts[time], graph.starts[time + 1])
            for factors in graph.factors:
                factors[states] = [factor / scale for factor in factors[states]]
            columns = (graph.c, graph.h, *graph.factors)
            scale = lcm(*(x.denominator for column in columns for x in column[states]))
            for column in columns:
                column[states] = [(x * scale).numerator for x in column[states]]
        return replace(graph, unit=math.ceil(graph.unit * scale))

    def _replay(self, leaves_at: list[int], count: int) -> Run:
        graph, ratio = self._graph, self.field.ratio
        cs, hs = subtree_sums(graph, graph.c), subtree_sums(graph, graph.h)
        weights = history_sums(graph)
        alpha, delay = graph.unit - hs.value(ROOT), cs.value(ROOT)
        steps = [Step(0, math.inf, ratio(alpha, graph.unit), ratio(delay, graph.unit))]
        margins = []
        leaving = by_step(leaves_at)

        for m in range(1, count + 1):
            ratios = []
            for state in leaving[m]:
                if not (weight := weights.value(state)):
                    continue
                alpha, delay = alpha + weight * hs.value(state), delay - weight * cs.value(state)
                removed = _subtree(graph, state, leaves_at)
                ratios += [ratio(cs.value(s), hs.value(s)) for s in removed if hs.value(s)]
                for sums in (cs, hs, weights):
                    sums.remove(state)
            lam = ratios[0] if ratios else math.inf
            margins += [lam - g for g in dict.fromkeys(ratios) if g != lam]
            steps.append(Step(m, lam, ratio(alpha, graph.unit), ratio(delay, graph.unit)))
        margins += [a.lam - b.lam for a, b in pairwise(steps) if a.lam != math.inf]
        return Run(tuple(steps), margins)


def _subtree(graph: BeliefGraph, top: int, leaves_at: list[int]) -> list[int]:
    """The states below `top` that still wait when it is pruned."""
    states, seen = [top], {top}
    for state in states:
        for child, _ in graph.children[state]:
            if child not in seen and leaves_at[child] >= leaves_at[top]:
                seen.add(child)
                states.append(child)
    return states


def _converted(graph: BeliefGraph, convert: Callable[[Any], Any]) -> BeliefGraph:
    return replace(
        graph,
        c=[*map(convert, graph.c)],
        h=[*map(convert, graph.h)],
        factors=[[*map(convert, column)] for column in graph.factors],
        unit=convert(graph.unit),
    )
