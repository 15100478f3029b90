"""d against α."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from gmpy2 import mpq
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exacttst.display import nearest_float
from exacttst.errors import expect
from exacttst.model.numbers import finite
from exacttst.model.problem import title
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
        zero = (steps[0].alpha + steps[0].delay / finite(steps[1].lam), mpq(0))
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
