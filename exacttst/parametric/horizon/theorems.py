"""Theorems for every horizon. The only way to get one leads through the checker."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

import sympy
from flint import fmpq_mat
from gmpy2 import mpq
from sympy import Expr

from exacttst import progress
from exacttst.errors import InputError, LimitError
from exacttst.model.flint_numbers import to_mpq
from exacttst.model.numbers import integer, number
from exacttst.model.problem import Problem, known_parameter
from exacttst.model.processes import MAX_HORIZON
from exacttst.parametric.algebra import work
from exacttst.parametric.algebra.algebraic import AlgebraicNumber, rational
from exacttst.parametric.algebra.expressions import all_digits, polynomial
from exacttst.parametric.algebra.functions import Field, Function, at
from exacttst.parametric.algebra.polynomials import Point
from exacttst.parametric.algebra.reading import function_of
from exacttst.parametric.algebra.recurrence import KAPPA
from exacttst.parametric.algebra.shortening import paper_text
from exacttst.parametric.algebra.vectors import numbers_at
from exacttst.parametric.horizon import records, wording
from exacttst.parametric.horizon.checker import equality
from exacttst.parametric.horizon.checker.acceptance import check, formula_of
from exacttst.parametric.horizon.checker.proof import (
    Case,
    NodeFamily,
    Refused,
    TheoremStatement,
    Word,
    require,
)
from exacttst.parametric.horizon.checker.region import axis_of, is_included
from exacttst.parametric.horizon.checker.system import C, H, LinearSystem
from exacttst.parametric.horizon.quantities import Quantity
from exacttst.resources import current_limits, how_to_raise

_system = lru_cache(maxsize=8)(LinearSystem)


@dataclass(frozen=True, repr=False)
class Theorem:
    """The value of a quantity at every horizon from `start` on, with a proof that was checked.

    With one varied parameter it holds from `lower` to `upper`. With several, it holds inside
    their ranges wherever none of `conditions` is negative. With none, it holds at the model's
    values. A λ of 0 means, as in the paper, that the list of steps ends before that step.

    >>> theorem = formula_in_horizon(load("first-one"), "lambda1", "p").theorem
    >>> theorem.start, theorem.lower, theorem.upper
    (2, 0, 1/5)
    >>> print(theorem.at(4), theorem.at(4, values={"p": "1/5"}))
    2133/64 7
    """

    _problem: Problem
    _over: Field
    _statement: TheoremStatement
    _cases: list[Case] = field(hash=False)

    @property
    def start(self) -> int:
        """The first horizon at which the theorem holds."""
        return self._statement.start

    @cached_property
    def expr(self) -> Expr | None:
        """The formula in `kappa` and the varied parameters, or None if recurrences state it."""
        text = formula_text(self)
        return None if text is None else formula_of(text, self._over)

    @property
    def lower(self) -> AlgebraicNumber | None:
        """The exact lower end of the interval of the one varied parameter, and otherwise None."""
        return self._statement.interval.lower if self._statement.interval else None

    @property
    def upper(self) -> AlgebraicNumber | None:
        """The exact upper end of that interval, and otherwise None."""
        return self._statement.interval.upper if self._statement.interval else None

    @property
    def conditions(self) -> tuple[Expr, ...]:
        """The polynomials in several varied parameters that must not be negative."""
        with all_digits:
            return tuple(map(polynomial, self._statement.conditions))

    def at(self, horizon: object, values: Mapping[Any, object] | None = None) -> mpq:
        """Return the exact value at a horizon, from the model's matrices.

        `values` gives other numbers for the varied parameters. A horizon or values for which the
        theorem says nothing are refused.
        """
        leader, repeats = _leader_at(self, integer(horizon, "horizon"))
        system, point = _system(self._problem, self._over), _point(self, values or {})

        def product(word: Word, *, to_deadline: bool = False) -> fmpq_mat:
            rows = (
                system.run({i: mpq(1)}, word, to_deadline=to_deadline) for i in range(system.size)
            )
            return numbers_at([*rows], system.size, point)

        vector = numbers_at([system.run(system.start, leader.head)], system.size, point)
        last = vector * product(leader.cycle) ** repeats * product(leader.tail, to_deadline=True)
        return to_mpq(last[0, C] if self._statement.step is None else last[0, C] / last[0, H])

    def __str__(self) -> str:
        return "\n".join(wording.text_lines(facts_of(self)))

    def __repr__(self) -> str:
        return f"<{self}>"

    def _repr_latex_(self) -> str:
        return wording.for_notebook(facts_of(self))


def prove(problem: Problem, quantity: Quantity, over: Field) -> Theorem | str:
    """Return a theorem on a quantity around the problem's values, or else why there is none.

    The reason is a clause that can follow "since".
    """
    if not can_be_proved(quantity):
        return "only the first finite λ and d(0) can be proved"
    # The search needs SciPy, which is slow to start, and a saved proof is checked without it.
    from exacttst.parametric.horizon.search.proving import NoProof, propose

    try:
        with _allowing_all_work():
            system = _system(problem, over)
        statement, cases = propose(system, _step(quantity))
    except (NoProof, Refused) as failure:
        return str(failure)
    except (InputError, LimitError) as error:
        return f"the model has no finite chain that serves every horizon ({error})"
    try:
        return _checked(problem, over, statement, cases)
    except (Refused, LimitError) as failure:
        return f"the checker did not accept the proof that was found ({failure})"


def can_be_proved(quantity: Quantity) -> bool:
    return quantity.column == "d(0)" or (quantity.column == "lambda" and quantity.m in (1, 2))


def _step(quantity: Quantity) -> int | None:
    return None if quantity.column == "d(0)" else quantity.m


def _allowing_all_work() -> AbstractContextManager[None]:
    return work.allowing(current_limits().max_work * 10**6)


def _checked(
    problem: Problem, over: Field, statement: TheoremStatement, cases: list[Case]
) -> Theorem:
    progress.report("Checking the proof", 0, 1)
    try:
        with _allowing_all_work():
            check(_system(problem, over), statement, cases)
    except work.OutOfWork:
        raise LimitError(f"the proof takes too long to check; {how_to_raise('max_work')}") from None
    return Theorem(problem, over, statement, cases)


def record_of(theorem: Theorem) -> records.Record:
    """Return the object "theorem" of the JSON, with the proof."""
    proof = records.proof_record(theorem._statement, theorem._cases)
    return {**_stated_record(theorem), "proof": proof}


def _stated_record(theorem: Theorem) -> records.Record:
    ends = _ends(theorem)
    return {
        **records.statement_record(theorem._statement, theorem._over),
        "closed": [end.is_included for end in ends] or None,
        "sharp": [end.rival is not None for end in ends] or None,
    }


def from_record(problem: Problem, quantity: Quantity, over: Field, record: object) -> Theorem:
    """Return the theorem that a saved object "theorem" states, or else raise `Refused`."""
    require(can_be_proved(quantity), "only the first finite λ and d(0) have proofs")
    if not isinstance(record, Mapping):
        raise Refused("the theorem is not a JSON object")
    reader = records.RecordReader(over)
    try:
        statement, cases = reader.statement(record, _step(quantity)), reader.cases(record)
    except KeyError as error:
        raise Refused(f"the field {error} is missing") from None
    except (TypeError, ValueError, InputError) as error:
        raise Refused(f"the proof cannot be read: {error}") from None
    theorem = _checked(problem, over, statement, cases)
    for name, value in _stated_record(theorem).items():
        is_derived = name in ("closed", "sharp") or value is None
        require(not is_derived or record.get(name, value) == value, f'the field "{name}" is wrong')
    return theorem


def _function_at(theorem: Theorem, horizon: int) -> Function:
    """Return the theorem's value at a horizon, as a function of the varied parameters."""
    leader, repeats = _leader_at(theorem, horizon)
    system, is_delay = _system(theorem._problem, theorem._over), theorem._statement.step is None
    top, bottom = next(islice(equality.sums_of(system, leader, is_delay), repeats, None))
    return top / bottom


def is_given_by(theorem: Theorem, expr: Expr) -> bool:
    """Say whether a formula has the theorem's value at all its horizons, as a function.

    A formula that is no sum or quotient of terms κⁿ·r^κ cannot be decided, and raises `Refused`,
    as does one that may divide by zero. One with no value at a horizon tried raises `InputError`.
    """
    system, is_delay = _system(theorem._problem, theorem._over), theorem._statement.step is None
    leaders = (case.leader for case in theorem._cases)
    return all(equality.formula_is_equal(system, each, expr, is_delay) for each in leaders)


def facts_of(theorem: Theorem) -> wording.Facts:
    """Return what the text and the LaTeX of a theorem say."""
    system, statement = _system(theorem._problem, theorem._over), theorem._statement
    text = formula_text(theorem)
    return wording.Facts(
        theorem._problem,
        theorem._over,
        statement,
        None if text is None else as_written(text, theorem._over),
        system.ranges,
        leaders=[case.leader for case in theorem._cases if case.leader.cycle],
        ends=_ends(theorem),
        starts_at_zero=statement.step is not None and _function_at(theorem, theorem.start) == 0,
        poles=_poles(theorem),
    )


def _ends(theorem: Theorem) -> list[wording.End]:
    system, statement = _system(theorem._problem, theorem._over), theorem._statement
    pairs = zip(statement.interval or (), statement.rivals)
    return [wording.End(x, is_included(x, system), rival) for x, rival in pairs]


def formula_text(theorem: Theorem) -> str | None:
    """Return the text of the formula that was checked, or None if recurrences state the value."""
    value = theorem._statement.value
    return value if isinstance(value, str) else None


def as_written(text: str, over: Field) -> Expr:
    """Read a formula for display, without letting SymPy multiply out or collect its parts."""
    meant = formula_of(text, over)
    with sympy.evaluate(False):
        written = formula_of(text, over)
    return written if formula_of(paper_text(written), over) == meant else meant


def _poles(theorem: Theorem) -> list[AlgebraicNumber]:
    """Return the values in the interval at which some denominator that is free of κ is 0."""
    interval, found = theorem._statement.interval, set()
    if interval is None or theorem.expr is None:
        return []
    system = _system(theorem._problem, theorem._over)
    for power in theorem.expr.atoms(sympy.Pow):
        if isinstance(power.exp, sympy.Rational) and power.exp.p < 0 and not power.has(KAPPA):
            with suppress(InputError):
                base = function_of(power.base, theorem._over, 0)
                found.update(axis_of(system).zeros_and_poles(base))
    return sorted(
        x for x in found if interval.lower <= x <= interval.upper and is_included(x, system)
    )


def _leader_at(theorem: Theorem, horizon: int) -> tuple[NodeFamily, int]:
    if horizon > 10 * MAX_HORIZON:
        raise LimitError(f"the horizon is beyond the limit of {10 * MAX_HORIZON:,}")
    for leader, _ in theorem._cases:
        if (repeats := leader.repeats(horizon)) is not None:
            return leader, repeats
    raise InputError(f"the theorem holds from κ = {theorem.start} on, and not at {horizon}")


def _point(theorem: Theorem, values: Mapping[Any, object]) -> Point:
    """Return the values of the varied parameters, unless the theorem does not cover them."""
    over, given = theorem._over, theorem._problem.values
    chosen = dict(zip(over.names, over.reference))
    for raw, value in values.items():
        name = known_parameter(given, raw)
        if name in chosen:
            chosen[name] = number(value, name)
        elif number(value, name) != given[name]:
            raise InputError(f"the theorem is for {name} = {given[name]}; vary {name} to change it")
    point = tuple(chosen.values())

    system = _system(theorem._problem, over)
    is_covered = system.is_in_ranges(point)
    if interval := theorem._statement.interval:
        x = rational(point[0])
        is_covered = interval.lower < x < interval.upper or (
            x in interval and is_included(x, system)
        )
    if not is_covered or any(at(f, point) < 0 for f in theorem._statement.conditions):
        listed = ", ".join(f"{name} = {x}" for name, x in chosen.items())
        raise InputError(f"the theorem does not cover {listed}")
    return point
