"""The result for several parameters: the formulas around given values, and where they hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, product

from gmpy2 import mpq
from sympy import Expr

from exacttst.display import html_table
from exacttst.errors import InputError
from exacttst.latex.maths.typeset import Typesetter
from exacttst.model.problem import Problem, title
from exacttst.parametric import sizes
from exacttst.parametric.algebra.expressions import polynomial
from exacttst.parametric.algebra.functions import Function, RationalFunction, sign_at
from exacttst.parametric.algebra.polynomials import Point, evaluator
from exacttst.parametric.algebra.ranges import enclosing_box
from exacttst.parametric.algebra.shortening import short_text
from exacttst.parametric.algebra.signs import Signs
from exacttst.parametric.boundary import Ties, events, limit
from exacttst.parametric.replay import Derivation
from exacttst.parametric.steps import (
    WithConditions,
    as_math,
    counts_text,
    first_missing_step,
    step_rows,
    validity,
)
from exacttst.parametric.symbolic import Name, SymbolicModel, field_of, open_setting


@dataclass(frozen=True, repr=False)
class LocalFormulas(WithConditions):
    """The steps as formulas in several parameters, near the values of a problem.

    `solve_parametric` returns this for a list of names. Its `steps` are SymPy expressions in the
    `parameters`. They are right wherever all the `conditions` are positive, inside the ranges. If
    the problem's values lie on a boundary, these are the formulas of a region that touches it, and
    `ties`, `vanishing` and `boundary` say what happens there.

    >>> found = solve_parametric(load("erasure-feedback", horizon=3), ["eps", "p"])
    >>> found.steps[2].lam
    (1 - eps)*(eps + 1)/eps**2
    >>> found.conditions
    (-eps**2*p - eps*p + 1,)
    """

    problem: Problem
    parameters: tuple[str, ...]
    ties: Ties
    """Groups of steps that tie at the given values."""
    vanishing: tuple[str, ...]
    """The keys of the probabilities that are 0 at the given values."""
    last_step: int | None
    """The step after which the list is cut, if it is."""
    _boundary: tuple[RationalFunction, ...]

    @property
    def boundary(self) -> tuple[Expr, ...]:
        """The conditions that are 0 at the given values; none, if those are inside the region."""
        return tuple(map(polynomial, self._boundary))

    def __repr__(self) -> str:
        names = ", ".join(self.parameters)
        return f"<LocalFormulas in {names} near {title(self.problem)}: {counts_text(self)}>"

    def _repr_html_(self) -> str:
        setter = Typesetter(self.parameters)
        steps = as_math(step_rows(self, setter))
        conditions = as_math([each] for each in validity(self, setter))
        table = html_table(repr(self)[1:-1], ("m", "λ", "α", "delay"), steps)
        missing = first_missing_step(self, self.last_step)
        note = f"<p>There is no step {missing}.</p>" if missing else ""
        return table + note + html_table("Valid where", (), conditions)


def boundary_of(local: LocalFormulas) -> tuple[RationalFunction, ...]:
    return local._boundary


def boundary_note(local: LocalFormulas) -> list[str]:
    """Return a line that says on which boundary the given values lie, or no line."""
    causes = events(local.ties, local.vanishing)
    causes += [f"{short_text(each)} = 0" for each in local._boundary]
    note = (
        f"The given values lie on a boundary ({'; '.join(causes)}). These formulas hold beside it."
    )
    return [note] if causes else []


def solve_locally(
    problem: Problem, vary: Sequence[Name], last_step: int | None = None
) -> LocalFormulas:
    """Return the formulas in several parameters near the problem's own values."""
    over, size = field_of(problem, vary), sizes.for_neighbourhood(last_step)
    return sizes.run(partial(_formulas, problem, last_step), problem, over, size, last_step)


def _formulas(problem: Problem, last_step: int | None, model: SymbolicModel) -> LocalFormulas:
    over = model.field

    def vanishes(f: Function) -> bool:
        return evaluator(over.top(f))(over.reference) == 0

    # On one side of a boundary, two steps that tie on it may be a single step already.
    sides = [*islice(runs_near(model, last_step), 4)]
    run = next((side for side in sides if limit(side.steps, vanishes).ties), sides[0])
    signs = Signs(enclosing_box(model.ranges))
    differences = [margin.function(over) for margin in signs.closest(run.margins)]
    conditions = tuple(signs.inequalities([*model.probabilities, *differences]))
    return LocalFormulas(
        problem,
        over.names,
        limit(run.steps, vanishes).ties,
        model.vanishing(vanishes),
        last_step,
        tuple(filter(vanishes, conditions)),
        _formulas=run.steps,
        _setting=open_setting(problem, over, last_step),
        _conditions=conditions,
        _field=over,
        _ranges=model.ranges,
    )


def runs_near(model: SymbolicModel, last_step: int | None) -> Iterator[Derivation]:
    """Yield the derivations of the regions that hold the given values, or that touch them.

    There is one if the values lie inside a region. On a boundary, points ever closer to it are
    tried on each side, so the same region may come again and again.
    """
    over, given = model.field, model.field.reference
    for name, x, (low, high) in zip(over.names, given, model.intervals):
        if not low < x < high:
            raise InputError(f"{name} = {x} is not inside its range ({low}, {high})")

    def run_at(point: Point) -> Derivation | None:
        """Return the derivation at a point, or None unless the point is inside a region."""
        if any(sign_at(f, point) <= 0 for f in model.probabilities):
            return None
        run = model.replay.run(model.order(point, last_step))
        tops = (margin.top for margin in run.margins)
        return None if any(top and evaluator(top)(point) == 0 for top in tops) else run

    if run := run_at(given):
        yield run
        return
    room = [min(x - low, high - x) for x, (low, high) in zip(given, model.intervals)]
    for attempt in range(1, 200):
        for point in points_beside(given, room, attempt):
            run = run_at(point)
            if run and all(sign_at(each.function(over), given) >= 0 for each in run.margins):
                yield run
    raise InputError("the model is not a probability law anywhere around the given values")


def points_beside(given: Point, room: Sequence[mpq], attempt: int) -> Iterator[Point]:
    """Yield a point on each side of the given one, less than `room` away in each parameter.

    Each attempt is nearer and in a new direction, so that no surface holds the points of all.
    """
    distances = [most / ((i + 2 + attempt) * 4**attempt) for i, most in enumerate(room)]
    for signs in product((1, -1), repeat=len(given)):
        yield [x + sign * step for x, sign, step in zip(given, reversed(signs), distances)]
