"""The result for several parameters: the formulas around given values, and where they hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice

from gmpy2 import mpq

from exacttst.display import html_table
from exacttst.errors import InputError
from exacttst.model.problem import Problem, title
from exacttst.parametric.boundary import limit
from exacttst.parametric.expressions import Expr, polynomial, symbolic_steps
from exacttst.parametric.functions import RationalFunction, at, evaluator, is_zero_or_pole
from exacttst.parametric.signs import inequalities
from exacttst.parametric.symbolic import Run, SymbolicModel
from exacttst.results.steps import Step


@dataclass(frozen=True, repr=False)
class LocalFormulas:
    """If the given values lie on a boundary, these are the formulas of a region that touches it."""

    problem: Problem
    parameters: tuple[str, ...]
    ties: tuple[tuple[int, ...], ...]
    """Groups of steps that tie at the given values."""
    vanishing: tuple[str, ...]
    """The keys of the probabilities that are 0 at the given values."""
    _formulas: tuple[Step, ...]
    _conditions: tuple[RationalFunction, ...]
    _boundary: tuple[RationalFunction, ...]

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """As factored SymPy expressions."""
        return symbolic_steps(self._formulas)

    @property
    def conditions(self) -> tuple[Expr, ...]:
        """The steps hold wherever all these polynomials are positive, inside the ranges."""
        return tuple(map(polynomial, self._conditions))

    @property
    def boundary(self) -> tuple[Expr, ...]:
        """The conditions that are 0 at the given values; none, if those are inside the region."""
        return tuple(map(polynomial, self._boundary))

    def __repr__(self) -> str:
        counts = f"steps 0 to {len(self._formulas) - 1}, {len(self._conditions)} conditions"
        return (
            f"<LocalFormulas in {', '.join(self.parameters)} near {title(self.problem)}: {counts}>"
        )

    def _repr_html_(self) -> str:
        rows = [[*map(str, step)] for step in self._formulas]
        conditions = html_table("Conditions", (), ([f"{each} > 0"] for each in self._conditions))
        return html_table(repr(self)[1:-1], ("m", "λ", "α", "delay"), rows) + conditions


def runs_near(model: SymbolicModel, last_step: int | None = None) -> Iterator[Run]:
    """Runs whose regions hold the given values or touch them: one, or else one for each side."""
    given = model.field.reference
    for name, x, (low, high) in zip(model.field.names, given, model.box):
        if not low < x < high:
            raise InputError(f"{name} = {x} is not inside its range ({low}, {high})")

    def run_at(point: Sequence[mpq]) -> Run | None:
        if model.is_degenerate(point) or any(at(f, point) < 0 for f in model.probabilities):
            return None
        run = model.run(point, last_step)
        if any(is_zero_or_pole(f, point) or _is_negative(f, given) for f in run.margins):
            return None
        return run

    if run := run_at(given):
        yield run
        return
    # Step aside by less and less, in a direction that keeps changing, so as to miss every surface.
    for attempt in range(1, 200):
        for side in range(2 ** len(given)):
            shifts = (mpq((-1) ** (side >> i), (i + 2 + attempt) * 4**attempt) for i in count())
            room = (min(x - low, high - x) for x, (low, high) in zip(given, model.box))
            if run := run_at([x + d * r for x, d, r in zip(given, shifts, room)]):
                yield run
    raise InputError("the model is not a probability law anywhere around the given values")


def _is_negative(f: object, point: Sequence[mpq]) -> bool:
    return isinstance(f, RationalFunction) and evaluator(f.top * f.bottom)(point) < 0


def solve_locally(problem: Problem, vary: Sequence[str]) -> LocalFormulas:
    model = SymbolicModel(problem, vary)
    given = model.field.reference

    def vanishes(f: object) -> bool:
        return not evaluator(model.field.parts(f)[0])(given)

    # On one side of a boundary, two steps that tie on it may be a single step already.
    sides = [(run, limit(run.steps, vanishes).ties) for run in islice(runs_near(model), 4)]
    run, ties = max(sides, key=lambda side: bool(side[1]))
    conditions = tuple(inequalities([*model.probabilities, *run.margins], model.box))
    vanishing = model.vanishing(vanishes)
    boundary = tuple(filter(vanishes, conditions))
    return LocalFormulas(
        problem, model.field.names, ties, vanishing, run.steps, conditions, boundary
    )
