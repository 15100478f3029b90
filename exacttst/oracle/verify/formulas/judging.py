"""Turn a table of formulas, or equations, into statements, and decide them."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from gmpy2 import mpq
from sympy import Expr

from exacttst.display import printable
from exacttst.errors import InputError, LimitError, located
from exacttst.formats.claims.cells import STEP_NUMBER, Cell, WrittenTable, cell_text
from exacttst.formats.claims.equations import Equation, Equations, Subject
from exacttst.formats.claims.reading import numbers_in
from exacttst.model.problem import Problem, build_chain
from exacttst.oracle.verify.extent import Extent, Horizons
from exacttst.oracle.verify.formulas.deciding import ClaimDecision, examiner_of
from exacttst.oracle.verify.formulas.long_horizons import LimitedSolver
from exacttst.oracle.verify.formulas.statements import Domain, Statement, value_at
from exacttst.oracle.verify.step_lists import USE_PARTIAL, first_step
from exacttst.oracle.verify.verdicts import Verification, combined
from exacttst.parametric.algebra.expressions import all_digits
from exacttst.parametric.algebra.polynomials import Point
from exacttst.parametric.algebra.recurrence import KAPPA
from exacttst.results.steps import COLUMNS

_HORIZONS_TO_FIND_A_STEP = 6
"""A step that exists at none of so many first horizons is taken for a slip, not a wrong claim."""
_LONGEST_TITLE = 100


def verify_formulas(
    problem: Problem, claim: WrittenTable | Equations, extent: Extent, *, partial: bool
) -> Verification:
    """Decide a claim for all the values and horizons for which it is made."""
    domain = Domain.of(problem, extent.varied, extent.ranges)
    if isinstance(claim, WrittenTable):
        return _verify_table(domain, claim, extent, partial)
    statements = [_statement(domain, equation) for equation in claim.each]
    return combined([_verify_equation(domain, each, extent) for each in statements])


def cell_reader(problem: Problem) -> Callable[[object], Cell]:
    """Return a function that gives the value of a cell at the model's own values."""
    domain = Domain.of(problem, ())

    def read(written: object) -> Cell:
        if KAPPA in (expr := domain.read(written)).free_symbols:
            raise InputError(
                "rounded numbers and points are for one horizon, so kappa has no place"
            )
        value = value_at(expr, domain, 1, ())
        if not isinstance(value, mpq | float):
            raise InputError(f"its value is {value}, which is no rational number")
        return value

    return read


def _horizons(problem: Problem, extent: Extent, formulas: Sequence[Expr]) -> Horizons:
    if extent.horizons is not None:
        return extent.horizons
    if any(KAPPA in expr.free_symbols for expr in formulas):
        return Horizons(2, math.inf)
    horizon = build_chain(problem).horizon  # This refuses a problem that has no deadline.
    return Horizons(horizon, horizon)


def _statement(domain: Domain, equation: Equation) -> Statement:
    subject, written = equation
    with located(str(subject)), all_digits:
        expr = domain.read(written)
        text = printable(cell_text(written) if isinstance(written, str) else str(written))
    title = f"{subject} = {text}" if len(text) <= _LONGEST_TITLE else f"The formula for {subject}"
    return Statement(title, [(subject, expr)])


def _verify_equation(domain: Domain, statement: Statement, extent: Extent) -> Verification:
    ((subject, expr),) = statement.formulas
    assert expr is not None
    horizons = _horizons(domain.problem, extent, [expr])
    examiner = examiner_of(domain, statement)
    points = examiner.trial_points([])
    with located(str(subject)):
        decision = ClaimDecision(domain, statement, horizons, examiner)
    verdict, found = decision.verdict(), decision.refutation
    if found and verdict.fault == "extra step" and _never_exists(domain, subject, horizons, points):
        assert found.example is not None
        values = "".join(f", {name} = {x}" for name, x in found.example.values.items())
        raise InputError(f"{subject.why_absent(found.steps)} at κ = {found.horizon}{values}")
    return verdict


def _never_exists(
    domain: Domain, subject: Subject, horizons: Horizons, points: Sequence[Point]
) -> bool:
    """Tell whether a quantity is absent at each of these points, at each of the first horizons."""
    solver = LimitedSolver(subject.last_step)
    early = islice(horizons.each(), _HORIZONS_TO_FIND_A_STEP)
    with suppress(LimitError):
        curves = (solver.steps(domain.at(horizon, point)) for horizon in early for point in points)
        return all(subject.value(steps) is None for steps in curves)
    return False


def _verify_table(
    domain: Domain, table: WrittenTable, extent: Extent, partial: bool
) -> Verification:
    formulas: dict[object, Expr] = {}
    for index, record in enumerate(table.records):
        for name, written in record.items():
            if name != STEP_NUMBER:
                with located(table.place(index, name)):
                    formulas[written] = domain.read(written)
    if not formulas:
        raise InputError("there are no steps in the claim")
    horizons = _horizons(domain.problem, extent, [*formulas.values()])

    # The table's values at one point show in which order it runs, and at which step it begins.
    point = _sample(domain)

    def sampled(written: object) -> Cell:
        value = value_at(formulas[written], domain, horizons.first, point)
        return value if isinstance(value, mpq | float) else math.nan

    claim = numbers_in(table, sampled)
    numbers = claim.step_numbers() if partial else None
    if numbers is None:
        try:
            steps = LimitedSolver(len(claim.rows) + 1).steps(domain.at(horizons.first, point))
            first = first_step(steps, claim)
        except LimitError:  # A theorem may still reach that horizon.
            first = 0 if claim.rows[0].lam == math.inf else 1
        numbers = [*range(first, first + len(claim.rows))]
    cells: list[tuple[Subject, Expr | None]] = [
        (Subject(name, m), formulas[written])
        for index, m in enumerate(numbers)
        for name, written in claim.record(index).items()
        if name in COLUMNS
    ]
    if not partial:
        statements = [Statement("The table", [*cells, (Subject("lambda", numbers[-1] + 1), None)])]
    elif horizons.last < math.inf:
        statements = [Statement("The table", cells)]
    else:  # A theorem is about one quantity.
        statements = [Statement(f"The formula for {cell[0]}", [cell]) for cell in cells]
    verdict = combined([_decided(domain, each, horizons) for each in statements])
    if verdict.fault == "missing step" and _decided(domain, Statement("", cells), horizons):
        hint = f"Every row is right, but the list is not whole; {USE_PARTIAL}."
        return replace(verdict, message=f"{verdict}\n{hint}")
    return replace(verdict, message=verdict.message + claim.caveat) if verdict else verdict


def _decided(domain: Domain, statement: Statement, horizons: Horizons) -> Verification:
    return ClaimDecision(domain, statement, horizons, examiner_of(domain, statement)).verdict()


def _sample(domain: Domain) -> Point:
    """Return a point of a domain: the model's own values if they lie inside it.

    A domain on which the model is no probability law is refused.
    """
    points = examiner_of(domain, Statement("", ())).trial_points([])
    return domain.over.reference if domain.has(domain.over.reference) else points[0]
