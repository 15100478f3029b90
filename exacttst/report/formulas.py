"""Parametric results as text and JSON."""

from collections.abc import Iterator

from exacttst.display import exact
from exacttst.model.problem import title
from exacttst.parametric import curve as curves
from exacttst.parametric import maps
from exacttst.parametric.algebra.algebraic import (
    is_rational,
)
from exacttst.parametric.algebra.ends import described, end_record
from exacttst.parametric.algebra.shortening import short_text
from exacttst.parametric.curve import InPieces, ParametricCurve, Region, in_order, point_events
from exacttst.parametric.horizon.formulas import Conjecture, text_of, varied_names
from exacttst.parametric.horizon.theorems import record_of
from exacttst.parametric.local import LocalFormulas, boundary_note, boundary_of
from exacttst.parametric.maps import ParameterMap
from exacttst.parametric.steps import (
    Layout,
    WithConditions,
    WithSteps,
    conditions_of,
    first_missing_step,
    formulas_of,
)
from exacttst.parametric.symbolic import open_title
from exacttst.results.steps import COLUMNS

Fields = dict[str, object]


def _steps_text(result: WithSteps, layout: Layout, last_step: int | None) -> Iterator[str]:
    steps = formulas_of(result)
    if (m := layout.step) is not None:
        yield f"  λ{m} = {short_text(steps[m].lam)}" if m < len(steps) else f"  no step {m}"
        return
    for m, lam, alpha, delay in steps:
        yield f"  {m:>3}  λ = {short_text(lam)}"
        if not layout.lambda_only:
            yield f"       α = {short_text(alpha)}\n       d = {short_text(delay)}"
    if missing := first_missing_step(result, last_step):
        yield f"  no step {missing}"


def _steps_records(result: WithSteps) -> list[Fields]:
    return [
        {"m": step.m, **dict(zip(COLUMNS, map(short_text, step[1:])))}
        for step in formulas_of(result)
    ]


def _conditions_text(result: WithConditions) -> list[str]:
    return [f"  {short_text(each)} > 0" for each in conditions_of(result)]


def _cut(last_step: int | None) -> Fields:
    return {} if last_step is None else {"last_step": last_step}


def regions_text(curve: ParametricCurve, layout: Layout) -> Iterator[str]:
    name, over = curve.parameter, curves.field_of_curve(curve)
    yield curves.heading(curve)
    for part in in_order(curve):
        if isinstance(part, Region):
            yield f"\nFor {part.lower} < {name} < {part.upper}:"
            yield from _steps_text(part, layout, curve.last_step)
        else:
            kind = "Boundary" if part.is_boundary else "Exception"
            yield f"\n{kind} at {name} = {described(part.value, over)}: {point_events(part)}"
            if is_rational(part.value):
                yield from _steps_text(part, layout, curve.last_step)


def regions_fields(curve: ParametricCurve) -> Fields:
    over = curves.field_of_curve(curve)
    regions = (
        {
            "lower": end_record(region.lower, over),
            "upper": end_record(region.upper, over),
            "steps": _steps_records(region),
        }
        for region in curve.regions
    )
    points = (
        {
            "value": end_record(point.value, over),
            "is_boundary": point.is_boundary,
            "ties_below": point.ties_below,
            "ties_above": point.ties_above,
            "vanishing": point.vanishing,
            "steps": _steps_records(point),
        }
        for point in curve.points
    )
    parameter = {"parameter": curve.parameter, **_cut(curve.last_step)}
    return {**parameter, "regions": regions, "points": points}


def pieces_text(found: InPieces) -> Iterator[str]:
    over, pieces = curves.field_of_curve(found.curve), found.pieces
    yield open_title(found.curve.problem, over)
    for piece in pieces:
        yield f"For {piece.condition(over.names[0], str, '<=')}:"
        if piece.formula is not None:
            yield f"  {found.label} = {short_text(piece.formula)}"
        elif found.alpha is None:
            yield f"  no step {found.step}"
        else:
            yield f"  no rule has α <= {found.alpha}"
    for x in dict.fromkeys(x for piece in pieces for x in (piece.lower, piece.upper)):
        if not is_rational(x):
            yield f"Exactly: {described(x, over)}"


def pieces_fields(found: InPieces) -> Fields:
    over = curves.field_of_curve(found.curve)
    records = (
        {
            "lower": end_record(piece.lower, over),
            "upper": end_record(piece.upper, over),
            "closed": [piece.has_lower or piece.is_point, piece.has_upper or piece.is_point],
            "formula": short_text(piece.formula),
        }
        for piece in found.pieces
        if piece.formula is not None
    )
    return {"quantity": found.label, "parameter": over.names[0], "pieces": records}


def local_text(local: LocalFormulas, layout: Layout) -> Iterator[str]:
    yield f"{title(local.problem)}: formulas in {', '.join(local.parameters)}"
    yield from boundary_note(local)
    yield ""
    yield from _steps_text(local, layout, local.last_step)
    conditions = _conditions_text(local)
    yield f"\nThey hold inside the ranges{', wherever' if conditions else '.'}"
    yield from conditions


def local_fields(local: LocalFormulas) -> Fields:
    return {
        "parameters": local.parameters,
        **_cut(local.last_step),
        "steps": iter(_steps_records(local)),
        "conditions": map(short_text, conditions_of(local)),
        "on_boundary": bool(boundary_note(local)),
        "boundary": [*map(short_text, boundary_of(local))],
        "ties": local.ties,
        "vanishing": local.vanishing,
    }


def map_text(found: ParameterMap, layout: Layout) -> Iterator[str]:
    yield maps.heading(found)
    for number, region in enumerate(found.regions, 1):
        conditions = _conditions_text(region)
        extent = "where" if conditions else "is all of the ranges"
        yield f"\nRegion {number}, around {maps.sample_text(region)}, {extent}"
        yield from conditions
        yield from _steps_text(region, layout, found.last_step)


def map_fields(found: ParameterMap) -> Fields:
    regions = (
        {
            "steps": _steps_records(region),
            "conditions": [*map(short_text, conditions_of(region))],
            "sample": {name: exact(value) for name, value in region.sample.items()},
        }
        for region in found.regions
    )
    return {"parameters": found.parameters, **_cut(found.last_step), "regions": regions}


def conjecture_fields(found: Conjecture) -> Fields:
    text = text_of(found)
    return {
        "quantity": found.quantity,
        "parameters": varied_names(found),
        "conjecture": "inf" if text == "oo" else text,
        "message": found.message,
        "fitted": found.fitted,
        "checked": found.checked,
        "theorem": found.theorem and record_of(found.theorem),
    }
