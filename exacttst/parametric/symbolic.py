"""A problem with some parameters left open.

The graph of beliefs is folded once, over polynomials. At a sample the integer engine finds the
order in which states are pruned, and `replay` turns that order into formulas.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import TypeVar, cast

from flint import fmpz_mpoly
from gmpy2 import lcm, mpq
from sympy import Symbol

from exacttst.engine.beliefs import BeliefGraph, fold
from exacttst.engine.growth import Budget
from exacttst.engine.thresholds import prune
from exacttst.engine.transitions import Ring
from exacttst.errors import InputError
from exacttst.model.numbers import Value
from exacttst.model.problem import Problem, build_chain, known_parameter, parameter_range, title
from exacttst.model.scope import Scope
from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.functions import Field, Function, RationalFunction, sign_at
from exacttst.parametric.algebra.polynomials import Point, joint_evaluator
from exacttst.parametric.algebra.ranges import Range
from exacttst.parametric.replay import Order, Replay
from exacttst.parametric.steps import RunSetting

Entry = TypeVar("Entry")

Name = str | Symbol
"""A parameter to vary. A user's own symbol, with its assumptions, is the one in the results."""


class OpenScope(Scope):
    """Leaves some parameters open, and collects what must not be negative.

    This is the one place where a rational function passes for a number of the model.
    """

    def __init__(self, parameters: Mapping[str, object], over: Field) -> None:
        self.probabilities: dict[RationalFunction, str] = {}
        variables = {name: cast(Value, over.variable(name)) for name in over.names}
        super().__init__(parameters, variables)

    def require_nonnegative(self, value: Function, key: str) -> None:
        if isinstance(value, RationalFunction):
            self.probabilities.setdefault(value, key)
        else:
            super().require_nonnegative(value, key)


def field_of(problem: Problem, vary: Iterable[Name]) -> Field:
    """Return the rational functions of the varied parameters, after checking their names."""
    build_chain(problem)  # What only `bounds` can take is refused before any name is looked at.
    values = problem.values
    symbols = []
    for given in vary:
        name = known_parameter(values, given)
        symbols.append(given if isinstance(given, Symbol) and given.name == name else Symbol(name))
    over = Field(tuple(symbols), tuple(values[symbol.name] for symbol in symbols))
    if len(set(over.names)) < len(over.names):
        raise InputError("a parameter is varied twice")
    return over


def open_setting(problem: Problem, over: Field, last_step: int | None = None) -> RunSetting:
    """Return the setting of a run. A parameter that is defined by a varied one is not fixed."""
    values = OpenScope(problem.to_dict().get("parameters", {}), over).values
    fixed = {name: value for name, value in values.items() if isinstance(value, mpq)}
    return RunSetting(int(problem.horizon), fixed, over, last_step)


def open_title(problem: Problem, over: Field) -> str:
    """Return the name of a problem, with its horizon and the values that stay fixed."""
    fixed = open_setting(problem, over).fixed
    return title(problem, [name for name in problem.values if name not in fixed])


def _degree(value: object) -> int:
    return value.degree if isinstance(value, RationalFunction) else 0


class SymbolicModel:
    """A problem's graph of beliefs, with polynomials in the varied parameters for numbers."""

    def __init__(self, problem: Problem, over: Field, budget: Budget) -> None:
        parameters = problem.to_dict()["parameters"]
        scope = OpenScope(parameters, over)
        self.field = over
        self.intervals = [parameter_range(problem, name) for name in over.names]
        """The range of each parameter, while the others have their given values."""
        self.ranges = tuple(
            Range(*(scope.number(end, name) for end in parameters[name].get("range", (0, 1))))
            for name in over.names
        )
        """The range of each parameter, with ends that may be functions of the others."""

        ring = Ring(over.gcd, _degree)
        graph = fold(build_chain(problem, scope), budget, ring=ring)
        self.probabilities = scope.probabilities
        """Each probability that varies, with a key at which it stands."""

        # Many entries are equal, so each is evaluated once and the graph keeps only its position.
        positions: dict[Function, int] = {}

        def position(f: Function) -> int:
            return positions.setdefault(f, len(positions))

        self._positions = _converted(graph, position)
        polynomials = [over.top(f) for f in positions]
        self._values_at = joint_evaluator(polynomials)
        self.replay = Replay(_filled(self._positions, polynomials), over)

    def is_degenerate(self, point: Point) -> bool:
        """Say whether a probability is 0 at the point, although it is not 0 everywhere."""
        return any(sign_at(each, point) == 0 for each in self.probabilities)

    def vanishing(self, vanishes: Callable[[Function], bool]) -> tuple[str, ...]:
        """Return the keys of the probabilities that are 0 at the point that `vanishes` tests."""
        return tuple(key for f, key in self.probabilities.items() if vanishes(f))

    def order(self, point: Point, last_step: int | None) -> Order:
        """Return the order of pruning at a point, which must not be degenerate."""
        work.count_sample(len(self._positions), self._positions.horizon, len(point))
        cuts, leaves_at = prune(self._at(point))
        steps = sum(1 for _ in islice(cuts, last_step))
        return Order(tuple(min(step, steps + 1) for step in leaves_at), steps)

    def _at(self, point: Point) -> BeliefGraph:
        """Return the graph at a point, with each time scaled to integers again.

        A polynomial gcd may be negative there. True probabilities are not, so signs can be dropped.
        """
        graph = _filled(self._positions, [*map(abs, self._values_at(point))])
        scale = 1
        for time in reversed(range(graph.horizon)):
            states = slice(graph.starts[time], graph.starts[time + 1])
            for factors in graph.factors:
                factors[states] = [factor / scale for factor in factors[states]]
            columns = (graph.c, graph.h, *graph.factors)
            scale = lcm(*(x.denominator for column in columns for x in column[states]))
            for column in columns:
                column[states] = [(x * scale).numerator for x in column[states]]
        return replace(graph, unit=math.ceil(graph.unit * scale))


def _filled(positions: BeliefGraph, values: Sequence[mpq | fmpz_mpoly]) -> BeliefGraph:
    """Return the graph with each stored index i replaced by `values[i]`."""
    return _converted(positions, values.__getitem__)


def _converted(graph: BeliefGraph, convert: Callable[[Entry], object]) -> BeliefGraph:
    """Return the graph with `convert` applied to each of its numbers."""
    return replace(
        graph,
        c=[*map(convert, graph.c)],
        h=[*map(convert, graph.h)],
        factors=[[*map(convert, column)] for column in graph.factors],
        unit=convert(graph.unit),
    )
