"""Cover the range of one parameter with cells, in each of which the trees stay the same."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from exacttst.errors import InputError
from exacttst.parametric.algebraic import AlgebraicNumber, Line, between, rational
from exacttst.parametric.functions import at
from exacttst.parametric.symbolic import SymbolicModel
from exacttst.results.steps import Step


class Cell(NamedTuple):
    """An open interval. A sample that falls on a tie makes an empty one."""

    lower: AlgebraicNumber
    upper: AlgebraicNumber
    steps: tuple[Step, ...]


def require_law(model: SymbolicModel, line: Line) -> None:
    """Refuse a range on part of which a probability is negative."""
    zeros = {root for each in model.probabilities for root in line.roots(each)}
    valid: list[list[AlgebraicNumber]] = []
    culprit = None
    for low, high in pairwise([line.low, *sorted(zeros), line.high]):
        point = [between(low, high)]
        if negative := [key for f, key in model.probabilities.items() if at(f, point) < 0]:
            culprit = culprit or f"{negative[0]} is negative on ({low}, {high})"
        elif valid and valid[-1][1] == low:
            valid[-1][1] = high
        else:
            valid.append([low, high])
    if culprit:
        part = " and ".join(f"({low}, {high})" for low, high in valid) or "no part of it"
        raise InputError(
            f"parameters.{model.field.names[0]}.range is ({line.low}, {line.high}), but {culprit}; "
            f"the model is a probability law on {part}"
        )


def walk(model: SymbolicModel, line: Line, start: AlgebraicNumber, *, up: bool) -> Iterator[Cell]:
    """The cells from a point to an end of the range, with no gap."""
    end = line.high if up else line.low
    ahead = [Cell(end, end, ())]  # Cells found too early, the nearest last.
    while ahead:
        barrier = ahead[-1].lower if up else ahead[-1].upper
        if barrier != start:
            low, high = sorted((start, barrier))
            ahead.append(_cell(model, line, low, high))
        elif (cell := ahead.pop()).steps:
            start = cell.upper if up else cell.lower
            yield cell


def _cell(model: SymbolicModel, line: Line, low: AlgebraicNumber, high: AlgebraicNumber) -> Cell:
    """The cell around a sample from a gap: it ends where a margin or probability is 0."""
    point = [between(low, high)]
    sample = rational(point[0])
    if model.is_degenerate(point):
        return Cell(sample, sample, ())
    steps, margins = model.run(point)
    for margin in (*margins, *model.probabilities):
        for root in line.roots(margin.numerator):
            if root == sample:
                return Cell(sample, sample, ())
            low, high = (max(low, root), high) if root < sample else (low, min(high, root))
    return Cell(low, high, steps)
