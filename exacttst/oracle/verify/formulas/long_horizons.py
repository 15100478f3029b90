"""Look for a counterexample at single points, at horizons that no symbolic run can reach."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from exacttst import progress
from exacttst.engine.beliefs import fold
from exacttst.engine.growth import Budget
from exacttst.engine.thresholds import prune
from exacttst.errors import ExactTSTError
from exacttst.model.problem import Problem, build_chain
from exacttst.oracle.verify.extent import Horizons
from exacttst.oracle.verify.formulas.statements import Domain, Refutation, Statement
from exacttst.parametric.algebra.polynomials import Point
from exacttst.parametric.sizes import size_in_words
from exacttst.resources import current_limits
from exacttst.results.curve import steps_of
from exacttst.results.steps import Step

_SIZE_PER_MILLION_OPERATIONS = 80
"""The search may solve so many states × words for each unit of `max_work`, a few seconds in all."""
_CONSECUTIVE = 30
"""So many horizons are tried one by one, as a formula may fail at only a few of them."""
_GROWTH = 1.25


class CounterexampleSearch(NamedTuple):
    """The outcome of a search."""

    refutation: Refutation | None
    reached: int | None
    """The longest horizon at which every point was tried, if there was any."""


class LimitedSolver:
    """Finds the first steps of one problem after another, until an allowance of work is used up."""

    def __init__(self, last_step: int | None) -> None:
        self._last_step = last_step
        self._left: float = current_limits().max_work * _SIZE_PER_MILLION_OPERATIONS

    def steps(self, problem: Problem) -> Sequence[Step]:
        """Return the engine's steps, or raise a `LimitError` if they would cost too much."""

        def fits(states: int, entries: int, bits: float) -> bool:
            return size_in_words(states, bits) <= self._left

        chain = build_chain(problem)
        graph = fold(chain, Budget(fits, "max_work", "the work that a search is allowed"))
        self._left -= size_in_words(len(graph), graph.unit.bit_length())
        return steps_of(chain, graph.unit, islice(prune(graph).cuts, self._last_step))


def search(
    domain: Domain, statement: Statement, points: Sequence[Point], horizons: Horizons
) -> CounterexampleSearch:
    """Try each point at longer and longer horizons. The checker confirms what the engine finds."""
    solver = LimitedSolver(statement.last_step)
    reached = None
    for horizon in thinning(horizons) if points else ():
        progress.report(f"Looking for a counterexample at κ = {horizon}", 0, 1)
        for point in points:
            try:
                steps = solver.steps(domain.at(horizon, point))
                is_suspect = statement.refutation(domain, horizon, point, steps) is not None
            except ExactTSTError:  # The horizon is too long for the allowance, model or formula.
                return CounterexampleSearch(None, reached)
            if is_suspect:
                return CounterexampleSearch(statement.refutation(domain, horizon, point), reached)
        reached = horizon
    return CounterexampleSearch(None, reached)


def thinning(horizons: Horizons) -> Iterator[int]:
    """Yield the first horizons one by one, and then ever fewer, both even and odd."""
    horizon = horizons.first
    while horizon < horizons.last:
        yield horizon
        is_early = horizon < horizons.first + _CONSECUTIVE
        horizon += 1 if is_early else int(horizon * (_GROWTH - 1)) | 1
    yield int(horizons.last)
