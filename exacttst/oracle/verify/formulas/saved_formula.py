"""Check the JSON that `formula` writes: a theorem by its proof, a conjecture at its horizons."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from exacttst import progress
from exacttst.display import abbreviated
from exacttst.errors import ExactTSTError, InputError, located
from exacttst.formats.claims.equations import Subject
from exacttst.formats.claims.reading import SavedFormulas
from exacttst.model.numbers import NAME, integer
from exacttst.model.problem import Problem, known_parameter
from exacttst.oracle.verify.extent import Horizons
from exacttst.oracle.verify.formulas.deciding import (
    ClaimDecision,
    HorizonExaminer,
    examiner_of,
    refuted,
)
from exacttst.oracle.verify.formulas.one_parameter import OneParameter
from exacttst.oracle.verify.formulas.saved_regions import FieldReader, field
from exacttst.oracle.verify.formulas.several_parameters import SeveralParameters
from exacttst.oracle.verify.formulas.statements import Domain, OutOfReach, Refutation, Statement
from exacttst.oracle.verify.verdicts import Verification
from exacttst.parametric.algebra.polynomials import Point
from exacttst.parametric.horizon import theorems
from exacttst.parametric.horizon.checker.proof import Refused
from exacttst.parametric.horizon.conjectures import CHECKS
from exacttst.parametric.horizon.formulas import listed
from exacttst.parametric.horizon.quantities import Quantity
from exacttst.parametric.local import points_beside


def verify_formula(problem: Problem, saved: SavedFormulas) -> Verification:
    """Decide whether a saved result of `formula` is true. Its `message` is not read."""
    fields = saved.fields
    with located(saved.source):
        name = field(fields, "quantity", str)
        quantity, subject = Quantity.named(name), Subject.named(name)
        text = None if fields.get("conjecture") is None else field(fields, "conjecture", str)
        if "parameters" in fields:
            varied = [known_parameter(problem.values, x) for x in field(fields, "parameters", list)]
        else:  # Release 0.2 did not write them, but its formula names them.
            varied = [each for each in problem.values if each in NAME.findall(text or "")]
        reader = FieldReader(Domain.of(problem, varied))
        statement = None
        if text is not None:
            statement = Statement(
                f"{subject} = {text}", [(subject, reader.formula(fields, "conjecture"))]
            )
        if fields.get("theorem") is not None:
            return _verify_theorem(reader, name, statement, field(fields, "theorem", dict))
        if statement is None:
            raise InputError("it holds no formula, so there is nothing to verify")
        fitted, checked = (
            [integer(each, key) for each in field(fields, key, list)]
            for key in ("fitted", "checked")
        )
        if not fitted + checked:
            raise InputError("it names no horizons")
        return _verify_conjecture(reader.domain, quantity, statement, fitted, checked)


def _verify_theorem(
    reader: FieldReader, name: str, conjecture: Statement | None, record: dict[str, object]
) -> Verification:
    """Hand the proof to the checker. The field `conjecture` must repeat the theorem's formula."""
    domain, quantity, subject = reader.domain, Quantity.named(name), Subject.named(name)
    try:
        theorem = theorems.from_record(domain.problem, quantity, domain.over, record)
    except Refused as refusal:
        fault = f"The checker refuses the proof, as {refusal}."
        with suppress(InputError):
            stated = Statement("The formula", [(subject, reader.formula(record, "formula"))])
            return _with_counterexample(fault, reader, stated, record)
        return Verification(False, f"Wrong. {fault}", "wrong value")
    if conjecture is not None:
        ((_, expr),) = conjecture.formulas
        assert expr is not None
        is_same = expr == theorem.expr
        with suppress(Refused, InputError):
            is_same = is_same or theorems.is_given_by(theorem, expr)
        if not is_same:
            fault = "The field conjecture does not have the formula of the theorem."
            return _with_counterexample(fault, reader, conjecture, record)
    return Verification(True, f"Correct. The checker accepts the proof.\n{theorem}")


def _with_counterexample(
    fault: str, reader: FieldReader, statement: Statement, record: dict[str, object]
) -> Verification:
    """Return the verdict on a faulty theorem, with what a search finds where it is said to hold."""
    domain = reader.domain
    with suppress(ExactTSTError):
        examiner: HorizonExaminer
        if len(domain.over.names) == 1:
            examiner = OneParameter(domain, statement, reader.interval(record))
        elif domain.over.names:
            examiner = SeveralParameters(domain, statement, reader.conditions(record))
        else:
            examiner = examiner_of(domain, statement)
        horizons = Horizons.read((field(record, "from", object), "inf"))
        if (verdict := ClaimDecision(domain, statement, horizons, examiner).verdict()).ok is False:
            return replace(verdict, message=f"{verdict}\n{fault}")
        if verdict:
            fault += " The formula itself is true there, by a new proof."
    return Verification(False, f"Wrong. {fault}", "wrong value")


def _verify_conjecture(
    domain: Domain,
    quantity: Quantity,
    statement: Statement,
    fitted: Sequence[int],
    checked: Sequence[int],
) -> Verification:
    """Check the formula near the model's values, and at long horizons at those values alone."""
    as_functions = {*fitted, *sorted(checked)[:CHECKS]} if domain.over.names else set()
    horizons = sorted({*fitted, *checked})
    for index, horizon in enumerate(horizons):
        progress.report("Checking each horizon", index, len(horizons))
        found = _at_the_values(domain, statement, horizon)
        if not found and horizon in as_functions:
            found = _near_the_values(domain, quantity, statement, horizon)
        if found:
            return refuted(found)
    values = domain.values(domain.over.reference).items()
    near = ", ".join(f"{name} = {abbreviated(x)}" for name, x in values)
    scope = f"at κ = {listed(horizons)}{f', near {near}' if near else ''}"
    caveat = "The file has no proof, so for other horizons it is a conjecture."
    return Verification(True, f"Correct. {statement.title} holds {scope}.\n{caveat}")


def _beside(domain: Domain, *attempts: int) -> list[Point]:
    """Return points on each side of the model's values. A later attempt comes nearer to them."""
    given = domain.over.reference
    room = [abs(x) or x + 1 for x in given]
    return [*chain(*(points_beside(given, room, each) for each in attempts))] if given else []


def _at_the_values(domain: Domain, statement: Statement, horizon: int) -> Refutation | None:
    """The model's values may lie on a boundary, so a formula for one side of them is right too."""
    found = statement.refutation(domain, horizon, domain.over.reference)
    sides = (statement.refutation(domain, horizon, x) for x in _beside(domain, 30) if domain.has(x))
    return found if found and all(sides) else None


def _near_the_values(
    domain: Domain, quantity: Quantity, statement: Statement, horizon: int
) -> Refutation | None:
    """Compare the formula, as a function, with that of the region around the model's values."""
    true = quantity.value(domain.problem.replace(horizon=horizon), domain.over)
    with suppress(OutOfReach):
        if statement.functions(domain.over, horizon)[0][1] == true:
            return None
    points = filter(domain.has, _beside(domain, 3, 4, 5, 30))
    if found := next(
        filter(None, (statement.refutation(domain, horizon, x) for x in points)), None
    ):
        return found
    raise InputError(f"at κ = {horizon} the formula cannot be compared with the true one")
