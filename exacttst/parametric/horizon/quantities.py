"""One quantity of the curve, such as λ₂ or d(0), at any horizon."""

from itertools import islice
from typing import NamedTuple

from exacttst.engine.beliefs import fold
from exacttst.engine.growth import Budget
from exacttst.engine.thresholds import prune
from exacttst.errors import InputError, quoted
from exacttst.formats.claims.equations import Subject
from exacttst.model.chain import has_stopped
from exacttst.model.problem import Problem, build_chain, stored_model
from exacttst.parametric import sizes
from exacttst.parametric.algebra.functions import Field
from exacttst.parametric.algebra.piecewise import Formula
from exacttst.parametric.local import runs_near
from exacttst.parametric.steps import Formulas, constant_formulas
from exacttst.parametric.symbolic import SymbolicModel
from exacttst.resources import current_limits
from exacttst.results.curve import steps_of
from exacttst.results.steps import by_column

_MOST_VISITS = 50_000
"""The sets of hidden states are followed until so many states have been looked at."""


class Quantity(NamedTuple):
    """A value of the curve that exists at many horizons."""

    column: str
    """It is "lambda", "alpha" or "delay" for a value of a step, or else "d(0)"."""
    m: int
    """This is the last step on which the quantity depends."""

    @classmethod
    def named(cls, text: str) -> "Quantity":
        """Read a name as `verify` does. Of the values d(α), only d(0) has a formula in κ."""
        subject = Subject.named(text)
        if subject.alpha:
            raise InputError(f"unknown quantity {quoted(text)}; d(α) has a formula only at α = 0")
        return cls("d(0)", 1) if subject.m is None else cls(subject.column, subject.m)

    @property
    def latex(self) -> str:
        if self.column == "d(0)":
            return self.column
        letter = "d" if self.column == "delay" else rf"\{self.column}"
        return f"{letter}_{{{self.m}}}"

    def value(self, problem: Problem, over: Field | None = None) -> Formula:
        """Return the exact value at the problem's horizon, or None if there is none.

        If a field has parameters, the value is the function that holds near their given values.
        """
        if self.column == "d(0)" and build_chain(problem).distribution()[-1] != 1:
            return None
        if over and over.names:
            model = SymbolicModel(problem, over, sizes.budget(sizes.for_neighbourhood(self.m)))
            return self._among(next(runs_near(model, self.m)).steps)
        chain = build_chain(problem)
        graph = fold(chain, _budget())
        steps = steps_of(chain, graph.unit, islice(prune(graph).cuts, self.m))
        return self._among(constant_formulas(steps))

    def _among(self, steps: Formulas) -> Formula:
        if self.column == "d(0)":
            if steps[0].alpha != 0:
                return None
            return steps[-1].delay if isinstance(steps[-1].lam, float) else steps[0].delay
        if self.m >= len(steps):
            return None
        return by_column(steps[self.m])[self.column]


def _budget() -> Budget:
    """Return the limit on a run with no parameter left open."""
    most = current_limits().max_size or sizes.FOR_NUMBERS

    def fits(states: int, entries: int, bits: float) -> bool:
        return sizes.size_in_words(states, bits) <= most

    return Budget(fits, "max_size", f"{most:,} states × words")


def settling_time(problem: Problem, longest: int) -> int:
    """Return a time by which every constant of the model has come into play.

    A count, a window, a level, a pattern, an automaton and a finite prior all show in which hidden
    states are possible at each time. So it is the time at which that set first repeats, plus the
    lag. If the set keeps changing, the first time at which S can happen stands in for that.
    """
    if stored_model(problem) is not None:  # A user's functions are not asked about later times.
        longest = max(longest, 1000)
    try:
        chain = build_chain(problem.replace(horizon=longest))
    except InputError:  # A prior ends before that, and so does every horizon that can be checked.
        return longest
    lag = chain.process.lag
    states = frozenset([chain.start])
    times = {states: 0}
    visits = 0
    while visits < _MOST_VISITS and len(times) <= longest:
        states = frozenset(chain.successors(lag, states))
        if states in times:
            return lag + len(times)
        times[states] = len(times)
        visits += len(states)
    stops = (time for states, time in times.items() if any(map(has_stopped, states)))
    return lag + next(stops, len(times))
