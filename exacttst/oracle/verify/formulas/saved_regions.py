"""Check the JSON that `parametric` writes. The file says itself where it holds."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from sympy import Expr

from exacttst import progress
from exacttst.display import plural
from exacttst.errors import InputError, located, quoted
from exacttst.formats.claims.digits import printed_decimal
from exacttst.formats.claims.equations import Subject
from exacttst.formats.claims.reading import SavedFormulas
from exacttst.model.numbers import integer, number
from exacttst.model.problem import Problem, build_chain, known_parameter
from exacttst.oracle.verify.extent import Horizons
from exacttst.oracle.verify.formulas import spans
from exacttst.oracle.verify.formulas.deciding import ClaimDecision, refuted
from exacttst.oracle.verify.formulas.one_parameter import TrueRegions, axis_of
from exacttst.oracle.verify.formulas.several_parameters import SeveralParameters
from exacttst.oracle.verify.formulas.statements import Domain, Statement, error_of
from exacttst.oracle.verify.verdicts import Verification
from exacttst.parametric.algebra.algebraic import AlgebraicNumber, between, rational
from exacttst.parametric.algebra.ends import read_end
from exacttst.parametric.algebra.functions import Function, sign_at
from exacttst.parametric.algebra.line import Span
from exacttst.parametric.algebra.reading import function_of
from exacttst.parametric.curve import SpecialPoint
from exacttst.parametric.solving import parameter_map, solve_parametric
from exacttst.parametric.steps import WithConditions, conditions_of, formulas_of
from exacttst.results.steps import COLUMNS

T = TypeVar("T")
_KINDS = {list: "a list", dict: "an object", str: "text", bool: "true or false"}


def field(record: object, key: str, kind: type[T]) -> T:
    """Return a field of a JSON object, once it is seen to be there and of the right kind."""
    if not isinstance(record, Mapping) or key not in record:
        raise InputError(f"the field {key} is missing")
    if not isinstance(value := record[key], kind):
        raise InputError(f"{key} must be {_KINDS[kind]}, not {quoted(value)}")
    return value


class FieldReader:
    """Reads the formulas, intervals and conditions of a saved result, in a domain's names."""

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self._formula = cache(domain.read)  # Neighbouring regions share most of them.

    def formula(self, record: object, key: str) -> Expr:
        text = field(record, key, str)
        with located(key):
            return self._formula(text)

    def function(self, text: object) -> Function:
        return function_of(self.domain.read(text), self.domain.over, 0)

    def end(self, record: object, key: str) -> AlgebraicNumber:
        """Read a value of the parameter, which is the one root of a polynomial in an interval."""
        end = field(record, key, dict)
        with located(key):
            if len(field(end, "interval", list)) != 2:
                raise InputError("its interval needs two ends")
            x = read_end(self.function(field(end, "polynomial", str)), end)
            axis = axis_of(self.domain)
            if not axis.low <= x <= axis.high:
                raise InputError(f"{x} is outside the range {self.domain}")
            text = end.get("decimal")
            if text is not None and (printed := printed_decimal(text, number(text, "decimal"))):
                low, high = map(rational, printed.interval)
                if not low <= x <= high:
                    raise InputError(f"the root of its polynomial is {x}, not {text}")
        return x

    def interval(self, record: object) -> Span:
        span = Span(self.end(record, "lower"), self.end(record, "upper"))
        if span.upper < span.lower:
            raise InputError("lower is above upper")
        return span

    def conditions(self, record: object) -> list[Function]:
        texts = field(record, "conditions", list)
        with located("conditions"):
            return [*map(self.function, texts)]


class _File(FieldReader):
    """A saved result of `parametric`."""

    def __init__(self, problem: Problem, saved: SavedFormulas) -> None:
        self.fields, self.horizon = saved.fields, build_chain(problem).horizon
        if "parameter" in self.fields:
            names = [field(self.fields, "parameter", str)]
        else:
            names = field(self.fields, "parameters", list)
        super().__init__(Domain.of(problem, [known_parameter(problem.values, x) for x in names]))
        cut = self.fields.get("last_step")
        self.last_step = None if cut is None else integer(cut, "last_step")

    def each(self, key: str) -> Iterator[tuple[str, Any]]:
        """Yield the items of a list, each with its place for the message of an error."""
        for index, item in enumerate(field(self.fields, key, list)):
            yield f"{key}[{index}]", item

    def steps(self, record: object) -> Statement:
        """Read a list of steps. It claims to be whole, unless it ends at the file's `last_step`."""
        rows = field(record, "steps", list)
        cells: list[tuple[Subject, Expr | None]] = []
        for m, row in enumerate(rows):
            with located(f"steps[{m}]"):
                if integer(field(row, "m", object), "m") != m:
                    raise InputError(f"m must be {m}, as the steps are counted from 0")
                cells += [(Subject(name, m), self.formula(row, name)) for name in COLUMNS]
        if self.last_step is None or len(rows) <= self.last_step:
            cells.append((Subject("lambda", len(rows)), None))
        elif len(rows) > self.last_step + 1:
            raise InputError(f"the steps go on after last_step = {self.last_step}")
        return Statement("The list of steps", cells)


class _SavedPiece(NamedTuple):
    """A statement, and the part of the range of one parameter for which the file makes it."""

    statement: Statement
    parts: list[Span]


def verify_regions(problem: Problem, saved: SavedFormulas) -> Verification:
    """Decide whether all that a saved result of `parametric` says is true."""
    with located(saved.source):
        file = _File(problem, saved)
        if "pieces" in file.fields:
            return _verify_pieces(file)
        if "parameter" in file.fields:
            return _verify_line(file)
        return _verify_map(file) if "regions" in file.fields else _verify_local(file)


def _verify_line(file: _File) -> Verification:
    """Check the steps of each region and of each special point, and what is said of the points."""
    points: dict[AlgebraicNumber, Any] = {}
    pieces, regions = [], []
    for place, record in file.each("points"):
        with located(place):
            points[x := file.end(record, "value")] = record
            pieces.append(_SavedPiece(file.steps(record), [Span(x, x)]))
    for place, record in file.each("regions"):
        with located(place):
            regions.append(span := file.interval(record))
            parts = [part for part in spans.cut([span], points) if not spans.is_point(part)]
            pieces.insert(len(regions) - 1, _SavedPiece(file.steps(record), parts))
    if not regions:
        raise InputError("there are no regions in it")

    truth = _true_regions(file, regions)
    nothing = Statement("", [(Subject("lambda", 0), None)])
    if (wrong := _first_wrong(truth, pieces, nothing)) is not None:
        return wrong
    name, true_points = file.domain.over.names[0], {each.value: each for each in truth.curve.points}
    for x, record in points.items():
        if cause := _misstatement(record, true_points.get(x)):
            return Verification(False, f"Wrong at {name} = {x}. {cause}", "wrong value")
    extent = f"{min(regions).lower} < {name} < {max(regions).upper}"
    counts = f"{plural(len(regions), 'region')} and {plural(len(points), 'special point')}"
    return Verification(True, f"Correct. The steps are right for {extent}, in {counts}.")


def _true_regions(file: _File, regions: Sequence[Span]) -> TrueRegions:
    """Solve no more of the range than the file covers, as `--at` reaches longer horizons."""
    domain, axis = file.domain, axis_of(file.domain)
    problem, (name,) = domain.problem, domain.over.names
    lower, upper = min(regions).lower, max(regions).upper
    if lower < upper and (lower, upper) != (axis.low, axis.high):
        shared = spans.as_rational(min(regions).upper) if len(regions) == 2 else None
        around = between(lower, upper) if shared is None else shared
        curve = solve_parametric(problem, name, at=around, last_step=file.last_step)
        if (curve.regions[0].lower, curve.regions[-1].upper) == (lower, upper):
            return TrueRegions(domain, curve).certified()
    return TrueRegions(
        domain, solve_parametric(problem, name, last_step=file.last_step)
    ).certified()


def _first_wrong(
    truth: TrueRegions, pieces: Sequence[_SavedPiece], gap: Statement
) -> Verification | None:
    """Refute the first piece that is wrong. Between the pieces, the file claims `gap`."""
    parts = sorted(part for piece in pieces for part in piece.parts)
    whole = spans.cut([Span(parts[0].lower, parts[-1].upper)], chain(*parts))
    covered = set(spans.cut(parts, chain(*parts)))
    pieces = [*pieces, _SavedPiece(gap, [part for part in whole if part not in covered])]
    for index, (statement, own) in enumerate(pieces):
        progress.report("Checking the formulas", index, len(pieces))
        if wrong := truth.sort(statement, own)[1]:
            where = spans.described(wrong, truth.domain.over.names[0])
            fault = "says nothing" if statement is gap else "is wrong"
            found = truth.refutation(statement, wrong)
            return refuted(found, f"The file {fault} for {where}.")
    return None


def _misstatement(record: Mapping[str, Any], true: SpecialPoint | None) -> str | None:
    """Say which field of a special point is wrong, if any is."""
    if true is None:
        return "The file has a special point there, but no steps tie and no formula changes."
    for key in ("is_boundary", "ties_below", "ties_above", "vanishing"):
        if key in record and _as_texts(record[key]) != (right := _as_texts(getattr(true, key))):
            return f"Its field {key} should be {right}.".replace("'", "")
    return None


def _as_texts(value: object) -> object:
    """JSON is read with its numbers as text, so that none passes through a float."""
    if isinstance(value, list | tuple):
        return [*map(_as_texts, value)]
    return str(value).lower().removesuffix(".0")


def _verify_pieces(file: _File) -> Verification:
    """Check a λₘ or a d(α) that is given piece by piece."""
    subject = Subject.named(field(file.fields, "quantity", str))
    axis, pieces = axis_of(file.domain), []
    for place, record in file.each("pieces"):
        with located(place):
            span, closed = file.interval(record), field(record, "closed", list)
            ends = [x for x, has in zip(span, closed) if has is True and axis.low < x < axis.high]
            parts = sorted({span, *(Span(x, x) for x in ends)})
            pieces.append(
                _SavedPiece(Statement("", [(subject, file.formula(record, "formula"))]), parts)
            )
    if not pieces:
        raise InputError("there are no pieces in it")
    parts = sorted(part for piece in pieces for part in piece.parts)
    narrow = file.domain.narrowed(*spans.ends_around(parts, axis))
    truth = TrueRegions.find(narrow, file.horizon, pieces[0].statement)
    if (wrong := _first_wrong(truth, pieces, Statement("", [(subject, None)]))) is not None:
        return wrong
    extent = spans.described(parts, file.domain.over.names[0])
    return Verification(
        True, f"Correct. {subject} is right for {extent}, in {plural(len(pieces), 'piece')}."
    )


def _verify_local(file: _File) -> Verification:
    """Check steps in several parameters, wherever the file's conditions are positive."""
    statement, conditions = file.steps(file.fields), file.conditions(file.fields)
    problem, over = file.domain.problem, file.domain.over
    correct = Verification(True, f"Correct. The steps are right for {_where(file, conditions)}.")
    with suppress(InputError):  # The model's own values may have been set outside the ranges.
        local = solve_parametric(problem, over.names, last_step=file.last_step)
        if _is_within(file, statement, conditions, local):
            examiner = SeveralParameters(file.domain, statement, conditions)
            file.domain.certify(formulas_of(local), file.horizon, examiner.trial_points([])[0])
            return correct
    return correct if (verdict := _decided(file, statement, conditions)) else verdict


def _verify_map(file: _File) -> Verification:
    """Check each region of two parameters, and that the regions leave out nothing but curves."""
    claimed = []
    for place, record in file.each("regions"):
        with located(place):
            conditions = file.conditions(record)
            sample = [
                number(field(field(record, "sample", dict), x, object))
                for x in file.domain.over.names
            ]
            claimed.append((file.steps(record), conditions, sample))
    found = parameter_map(file.domain.problem, file.domain.over.names, last_step=file.last_step)
    for region in found.regions:
        file.domain.certify(formulas_of(region), file.horizon, [*region.sample.values()])
    for index, (statement, conditions, sample) in enumerate(claimed, 1):
        progress.report("Checking the regions", index, len(claimed))
        is_known = any(_is_within(file, statement, conditions, each) for each in found.regions)
        if not is_known and not (verdict := _decided(file, statement, conditions)):
            return replace(verdict, message=f"{verdict}\nThat is in region {index} of the file.")
        if not all(sign_at(f, sample) > 0 for f in conditions):
            message = f"Wrong. The sample of region {index} does not meet its conditions."
            return Verification(False, message, "wrong value")

    own = [frozenset(conditions) for _, conditions, _ in claimed]
    if any(frozenset(conditions_of(region)) not in own for region in found.regions):
        nothing = Statement("", [(Subject("lambda", 0), None)])
        point = SeveralParameters(file.domain, nothing).point_outside([[*each] for each in own])
        if point is not None and (gap := nothing.refutation(file.domain, file.horizon, point)):
            return refuted(gap, "No region of the file holds that point.")
    count = plural(len(claimed), "region")
    return Verification(True, f"Correct. The steps are right for {file.domain}, in {count}.")


def _is_within(
    file: _File, statement: Statement, conditions: Sequence[Function], true: WithConditions
) -> bool:
    """Tell whether a claim has the steps of a true region, and at least its conditions."""
    if not set(conditions_of(true)) <= set(conditions):
        return False
    claimed = statement.functions(file.domain.over, file.horizon)
    return all(error_of(value, each, formulas_of(true)) == 0 for each, value in claimed)


def _decided(file: _File, statement: Statement, conditions: Sequence[Function]) -> Verification:
    examiner = SeveralParameters(file.domain, statement, conditions)
    horizons = Horizons(file.horizon, file.horizon)
    return ClaimDecision(file.domain, statement, horizons, examiner).verdict()


def _where(file: _File, conditions: Sequence[Function]) -> str:
    wherever = ", wherever the conditions of the file are positive" if conditions else ""
    return f"{file.domain}{wherever}"
