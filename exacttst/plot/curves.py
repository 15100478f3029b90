"""d against α, and λ against a parameter."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from gmpy2 import mpq
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from exacttst.display import nearest_float
from exacttst.errors import InputError, expect
from exacttst.model.problem import title
from exacttst.parametric.functions import at
from exacttst.parametric.regions import ParametricCurve, most_steps
from exacttst.plot.style import BLUE, GREY, ORANGE, canvas, legend_beside, log10, powers_of_ten
from exacttst.results.curve import Curve
from exacttst.results.steps import corners

Point = Sequence[mpq]


def curve(result: Curve, *, log: bool = False, ax: Axes | None = None) -> Figure:
    """d(α) with its corners, its ties and the lower bound `eq:bound2`."""
    figure, ax = canvas(
        ax, [title(expect(Curve, result).problem)], "false-alarm probability α", "delay d(α)"
    )
    steps, points = corners(result.steps), result.corners
    least = points[1][0] / 30 if log and points[1:] else 0

    def draw(some: Iterable[Point], style: str, **options: Any) -> None:
        x = log10 if log else nearest_float
        if shown := [(x(a), nearest_float(d)) for a, d in some if not log or a > least]:
            ax.plot(*zip(*shown), style, **options)

    bends = 32 if log and len(points) < 500 else 1
    line = (point for pair in pairwise(points) for point in _along(*pair, bends))
    size = 4 if len(points) < 200 else 1.5
    tied = (step[2:] for step in steps if result.pruned(step.m, examples=0).subtrees > 1)
    draw([points[0], *line], "-", color=BLUE, label="d(α)")
    draw(points, "o", color=BLUE, ms=size, clip_on=False, label="corner")
    draw(tied, "o", color=ORANGE, mfc="none", ms=2 * size, clip_on=False, label="subtrees tie")
    if points[1:]:
        zero = (steps[0].alpha + steps[0].delay / steps[1].lam, mpq(0))
        bound = sorted([*points[:2], *_along(points[0], zero, 128)])
        draw(bound, "--", color=GREY, lw=1, label="lower bound")
    if log:
        powers_of_ten(ax.xaxis)
    ax.set_ylim(bottom=0)
    legend_beside(ax)
    return figure


def _along(start: Point, end: Point, count: int) -> list[tuple[mpq, mpq]]:
    """Points after the start of a straight piece, which a logarithmic axis bends most near it."""
    shares = (mpq(k, count) ** 3 for k in range(1, count + 1))
    return [
        (start[0] + t * (end[0] - start[0]), start[1] + t * (end[1] - start[1])) for t in shares
    ]


def parametric(
    result: ParametricCurve, steps: Iterable[int] | int | None = None, *, ax: Axes | None = None
) -> Figure:
    """The finite λₘ against the parameter, with the boundaries of the regions."""
    expect(ParametricCurve, result, ", from solve_parametric for one parameter")
    figure, ax = canvas(ax, [title(result.problem, [result.parameter])], result.parameter, "λ")
    most = most_steps(result)
    chosen = (
        [*range(1, most + 1)] if steps is None else [steps] if isinstance(steps, int) else [*steps]
    )
    if missing := [m for m in chosen if not 1 <= m <= most]:
        raise InputError(f"there is no step {missing[0]}; the steps are 1 to at most {most}")

    left, right = result.regions[0].lower.interval()[0], result.regions[-1].upper.interval()[0]
    pixel = (right - left) / 200
    lines: dict[int, list[list[tuple[float, float]]]] = {}
    for region in result.regions:
        # λ may have a pole at the end of a region, and often has at the ends of the range.
        low = max(region.lower.interval()[1] + pixel / 1000, left + pixel)
        high = min(region.upper.interval()[0] - pixel / 1000, right - pixel)
        count = 1 + int((high - low) / pixel)
        xs = [low + (high - low) * mpq(k, count) for k in range(count + 1) if low < high]
        for m, lam, *_ in region._formulas:
            if m in chosen and lam != math.inf:
                values = ((x, at(lam, [x])) for x in xs)
                lines.setdefault(m, []).append([(nearest_float(x), log10(y)) for x, y in values])
    for index, (m, pieces) in enumerate(sorted(lines.items())):
        look: dict[str, Any] = {"colors": f"C{index}", "lw": 1.2, "label": f"$\\lambda_{{{m}}}$"}
        if len(lines) > 10:
            look = {"colors": BLUE, "lw": 0.6, "label": None if index else "each λ"}
        ax.add_collection(LineCollection([piece for piece in pieces if piece], **look))
    ax.autoscale_view()
    if marks := [float(point.value) for point in result.points if point.is_boundary]:
        across = ax.get_xaxis_transform()
        ax.vlines(marks, 0, 1, transform=across, colors=GREY, lw=0.4, zorder=0, label="boundary")
    ax.set_xlim(nearest_float(left), nearest_float(right))
    powers_of_ten(ax.yaxis)
    legend_beside(ax)
    return figure
