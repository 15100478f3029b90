"""Parametric results as text, JSON and LaTeX."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sympy

from exacttst.display import decimal, exact
from exacttst.model.problem import title
from exacttst.parametric.algebraic import AlgebraicNumber, is_rational, minimal_polynomial
from exacttst.parametric.expressions import expression
from exacttst.parametric.functions import Field, expanded
from exacttst.parametric.local import LocalFormulas
from exacttst.parametric.piecewise import Piece
from exacttst.parametric.regions import ParametricCurve, Region, SpecialPoint
from exacttst.report import latex
from exacttst.results.steps import Step, step_record


def _polynomial(x: AlgebraicNumber, over: Field) -> str:
    return expanded(over.ratio(minimal_polynomial(x, over)))


def _described(x: AlgebraicNumber, over: Field) -> str:
    if is_rational(x):
        return str(x)
    if len(x.coefficients) == 3:
        return f"{x.expr} {x}, a root of {_polynomial(x, over)}"
    return f"the root {x} of {_polynomial(x, over)}"


def _in_order(curve: ParametricCurve) -> list[Region | SpecialPoint]:
    def position(part: Region | SpecialPoint) -> tuple[AlgebraicNumber, int]:
        return (part.lower, 1) if isinstance(part, Region) else (part.value, 0)

    return sorted([*curve.regions, *curve.points], key=position)


def _steps_text(steps: Sequence[Step]) -> Iterator[str]:
    for m, lam, alpha, delay in steps:
        yield f"  {m:>3}  λ = {exact(lam)}\n       α = {exact(alpha)}\n       d = {exact(delay)}"


def _events(ties: Iterable[Sequence[int]], vanishing: Sequence[str], where: str = "") -> list[str]:
    tied = [" = ".join(f"λ{m}" for m in group) + where for group in ties]
    return tied + [f"{key} is 0" for key in vanishing]


def _point_events(point: SpecialPoint) -> str:
    if point.ties_below == point.ties_above:
        return "; ".join(_events(point.ties_below, point.vanishing))
    below = _events(point.ties_below, (), " of the region below")
    return "; ".join(below + _events(point.ties_above, point.vanishing, " of the region above"))


def regions_text(curve: ParametricCurve) -> Iterator[str]:
    name, over = curve.parameter, curve._line.field
    yield repr(curve).removeprefix("<ParametricCurve of ")[:-1]
    for part in _in_order(curve):
        if isinstance(part, Region):
            yield f"\nFor {part.lower} < {name} < {part.upper}:"
            yield from _steps_text(part._formulas)
        else:
            kind = "Boundary" if part.is_boundary else "Exception"
            yield f"\n{kind} at {name} = {_described(part.value, over)}: {_point_events(part)}"
            if is_rational(part.value):
                yield from _steps_text(part._formulas)


def _end_record(x: AlgebraicNumber, over: Field) -> dict[str, Any]:
    ends = [exact(end) for end in x.interval()]
    rounded = decimal(x.interval()[0], 10) if is_rational(x) else str(x).lstrip("≈")
    return {"polynomial": _polynomial(x, over), "interval": ends, "decimal": rounded}


def regions_fields(curve: ParametricCurve) -> dict[str, Any]:
    over = curve._line.field
    regions = (
        {
            "lower": _end_record(region.lower, over),
            "upper": _end_record(region.upper, over),
            "steps": [*map(step_record, region._formulas)],
        }
        for region in curve.regions
    )
    points = (
        {
            "value": _end_record(point.value, over),
            "is_boundary": point.is_boundary,
            "ties_below": point.ties_below,
            "ties_above": point.ties_above,
            "vanishing": point.vanishing,
            "steps": [*map(step_record, point._formulas)],
        }
        for point in curve.points
    )
    return {"parameter": curve.parameter, "regions": regions, "points": points}


def _end_latex(x: AlgebraicNumber) -> str:
    if len(x.coefficients) <= 3:
        return latex.formula(x.expr)
    return rf"({x})".replace("≈", r"\approx ")


def regions_latex(curve: ParametricCurve) -> Iterator[str]:
    variable = sympy.Symbol(curve.parameter)
    name = latex.formula(variable)
    yield latex.comment(title(curve.problem, [curve.parameter]))
    for part in _in_order(curve):
        if isinstance(part, Region):
            yield f"For ${_end_latex(part.lower)} < {name} < {_end_latex(part.upper)}$:\n"
            yield latex.steps_table(part.steps, len(part.steps))
        else:
            polynomial = sympy.Poly(part.value.coefficients[::-1], variable).as_expr()
            yield latex.comment(_point_events(part)).rstrip()
            yield f"At ${name} = {_end_latex(part.value)}$, ${latex.formula(polynomial)} = 0$.\n"


def _condition(piece: Piece, name: str, end: Any, at_most: str) -> str:
    if piece.lower == piece.upper:
        return f"{name} = {end(piece.lower)}"
    first, second = (at_most if closed else "<" for closed in (piece.has_lower, piece.has_upper))
    return f"{end(piece.lower)} {first} {name} {second} {end(piece.upper)}"


def pieces_text(label: str, pieces: Sequence[Piece], over: Field) -> Iterator[str]:
    for piece in pieces:
        yield f"For {_condition(piece, over.names[0], str, '<=')}:"
        yield f"  {label} = {exact(piece.formula)}"
    for x in dict.fromkeys(x for piece in pieces for x in piece[:2] if not is_rational(x)):
        yield f"Exactly: {_described(x, over)}"


def pieces_fields(pieces: Sequence[Piece], over: Field) -> dict[str, Any]:
    records = (
        {
            "lower": _end_record(piece.lower, over),
            "upper": _end_record(piece.upper, over),
            "closed": [closed or piece.lower == piece.upper for closed in piece[3:]],
            "formula": exact(piece.formula),
        }
        for piece in pieces
    )
    return {"parameter": over.names[0], "pieces": records}


def pieces_latex(label: str, pieces: Sequence[Piece], over: Field) -> Iterator[str]:
    name = latex.formula(sympy.Symbol(over.names[0]))
    yield rf"\[ {label} = \begin{{cases}}"
    for piece in pieces:
        condition = _condition(piece, name, _end_latex, r"\le")
        yield rf"{latex.formula(expression(piece.formula))} & {condition} \\"
    yield r"\end{cases} \]"


def _boundary_note(local: LocalFormulas) -> list[str]:
    causes = _events(local.ties, local.vanishing) + [f"{each} = 0" for each in local._boundary]
    note = (
        f"The given values lie on a boundary ({'; '.join(causes)}). These formulas hold beside it."
    )
    return [note] if causes else []


def local_text(local: LocalFormulas) -> Iterator[str]:
    yield f"{title(local.problem)}: formulas in {', '.join(local.parameters)}"
    yield from _boundary_note(local)
    yield ""
    yield from _steps_text(local._formulas)
    yield f"\nThey hold inside the ranges{', wherever' if local._conditions else '.'}"
    yield from (f"  {each} > 0" for each in local._conditions)


def local_fields(local: LocalFormulas) -> dict[str, Any]:
    return {
        "parameters": local.parameters,
        "steps": map(step_record, local._formulas),
        "conditions": map(str, local._conditions),
        "on_boundary": bool(_boundary_note(local)),
        "boundary": [*map(str, local._boundary)],
        "ties": local.ties,
        "vanishing": local.vanishing,
    }


def local_latex(local: LocalFormulas) -> Iterator[str]:
    yield "".join(map(latex.comment, [title(local.problem), *_boundary_note(local)]))
    yield latex.steps_table(local.steps, len(local.steps))
    yield from (rf"\[ {latex.formula(each)} > 0 \]" for each in local.conditions)
