"""Draw the break-points λₘ against one parameter."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TypeAlias

from gmpy2 import mpq
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from exacttst.display import nearest_float
from exacttst.errors import InputError, expect
from exacttst.parametric.algebra.functions import at
from exacttst.parametric.curve import ParametricCurve, Region, field_of_curve
from exacttst.parametric.steps import formulas_of, most_steps
from exacttst.parametric.symbolic import open_title
from exacttst.plot.style import BLUE, GREY, canvas, legend_beside, log10, powers_of_ten

_Line: TypeAlias = list[tuple[float, float]]
"""The points (x, y) of one λ across one region."""

_MOST_COLOURS = 10
"""Matplotlib has this many colours. With more steps, all share one colour and one label."""


def parametric(
    result: ParametricCurve, steps: Iterable[int] | int | None = None, *, ax: Axes | None = None
) -> Figure:
    """Draw the finite break-points λₘ against a parameter, and return the matplotlib figure.

    `result` comes from `solve_parametric` with one parameter, and upright lines mark the boundaries
    of its regions. `steps` is the number m of one step, or a list of them; by default all are
    drawn. `ax` is the axes to draw on; by default a new figure is made.

    >>> formulas = solve_parametric(load("first-symbol"), "p")
    >>> exacttst.plot.parametric(formulas, steps=[1, 2]).savefig("lambdas.png")
    """
    expect(ParametricCurve, result, ", from solve_parametric for one parameter")
    title = open_title(result.problem, field_of_curve(result))
    figure, ax = canvas(ax, [title], result.parameter, "λ")
    chosen = _chosen(steps, most_steps(result.regions))
    left, right = result.regions[0].lower.interval()[0], result.regions[-1].upper.interval()[0]
    lines: dict[int, list[_Line]] = defaultdict(list)
    for region in result.regions:
        xs = _grid(region, left, right)
        for m, lam, _, _ in formulas_of(region):
            if xs and m in chosen and not isinstance(lam, float):
                lines[m].append([(nearest_float(x), log10(at(lam, [x]))) for x in xs])

    if len(lines) > _MOST_COLOURS:
        every = [piece for pieces in lines.values() for piece in pieces]
        ax.add_collection(LineCollection(every, colors=BLUE, lw=0.6, label="each λ"))
    else:
        for index, (m, pieces) in enumerate(sorted(lines.items())):
            label = rf"$\lambda_{{{m}}}$"
            ax.add_collection(LineCollection(pieces, colors=f"C{index}", lw=1.2, label=label))
    ax.autoscale_view()
    if marks := [float(point.value) for point in result.points if point.is_boundary]:
        across = ax.get_xaxis_transform()
        ax.vlines(marks, 0, 1, transform=across, colors=GREY, lw=0.4, zorder=0, label="boundary")
    ax.set_xlim(nearest_float(left), nearest_float(right))
    powers_of_ten(ax.yaxis)
    legend_beside(ax)
    return figure


def _chosen(steps: Iterable[int] | int | None, most: int) -> list[int]:
    if steps is None:
        return [*range(1, most + 1)]
    chosen = [steps] if isinstance(steps, int) else [*steps]
    if missing := [m for m in chosen if not 1 <= m <= most]:
        raise InputError(f"there is no step {missing[0]}; the steps are 1 to at most {most}")
    return chosen


def _grid(region: Region, left: mpq, right: mpq) -> list[mpq]:
    """Return the values of the parameter at which to draw a region.

    They keep clear of the ends, since λ may have a pole at the end of a region, and often has one
    at the ends of the whole range, which are `left` and `right`.
    """
    pixel = (right - left) / 200
    low = max(region.lower.interval()[1] + pixel / 1000, left + pixel)
    high = min(region.upper.interval()[0] - pixel / 1000, right - pixel)
    if low >= high:
        return []
    count = 1 + int((high - low) / pixel)
    return [low + (high - low) * mpq(k, count) for k in range(count + 1)]
