"""λ against a parameter."""

import math
from collections.abc import Iterable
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
from exacttst.plot.style import BLUE, GREY, canvas, legend_beside, log10, powers_of_ten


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
