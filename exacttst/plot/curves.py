"""Draw d against α, exactly or as a band, and mark users' rules against it."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle, pairwise
from typing import Any, NamedTuple

from gmpy2 import mpq
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exacttst.analysis.simulation import simulate
from exacttst.arithmetic import Interval
from exacttst.bounding.proof.polygons import Vertex, falling_part, height, slope
from exacttst.bounding.results import Band
from exacttst.display import decimal, nearest_float, printable
from exacttst.errors import expect, located
from exacttst.model.numbers import finite, number
from exacttst.model.problem import NeedsBounds, Problem, title
from exacttst.optimum import evaluate
from exacttst.plot.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    canvas,
    legend_beside,
    log10,
    powers_of_ten,
)
from exacttst.results.curve import Curve
from exacttst.results.steps import corners
from exacttst.rules.written import AnyRule

_UNSEEN_DROP = mpq(1, 200)
"""A logarithmic axis starts where the curve has fallen by this share of its height. A smaller share
shows more of the flat start, and leaves less room for the rest.
"""
_MARKS = [("D", ORANGE), ("s", GREEN), ("^", "#CC79A7"), ("v", "#E69F00"), ("P", "black")]
"""The shape and the colour for each of the user's rules in turn."""


class _Frame(NamedTuple):
    """The axes to draw on, whether their α is logarithmic, and the least α that they show."""

    ax: Axes
    log: bool
    least: mpq

    def coordinates(self, points: Iterable[Vertex]) -> tuple[list[float], list[float]]:
        shown = [point for point in points if point.alpha >= self.least]
        x = log10 if self.log else nearest_float
        return [x(each.alpha) for each in shown], [nearest_float(each.delay) for each in shown]

    def draw(self, points: Iterable[Vertex], style: str, **options: Any) -> None:
        xs, ys = self.coordinates(points)
        if xs:
            self.ax.plot(xs, ys, style, **options)

    def outline(self, polygon: Sequence[Vertex]) -> list[Vertex]:
        """Return the points through which to draw a polygon, from the left edge of the picture on.

        A logarithmic axis bends each straight piece, so there more points are put along it.
        """
        start = max(self.least, polygon[0].alpha)
        points = [Vertex(start, height(polygon, start))]
        points += [corner for corner in polygon if corner.alpha > start]
        if not self.log:
            return points
        bent = points[:1]
        for left, right in pairwise(points):
            alpha = left.alpha
            while (alpha := number(decimal(alpha * self._bend_ratio, 3, up=True))) < right.alpha:
                bent.append(Vertex(alpha, left.delay - slope(left, right) * (alpha - left.alpha)))
            bent.append(right)
        return bent

    @property
    def _bend_ratio(self) -> mpq:
        """The ratio of α between two points of a bent piece. It keeps them to a few hundred."""
        return mpq(11, 10) ** math.ceil(1 - log10(self.least) / 20)


def curve(
    result: Curve | Band,
    *,
    log: bool = False,
    rules: Mapping[str, AnyRule] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the least delay d(α) against α, and return the matplotlib figure.

    - `result` is a `Curve` from `solve`, or a `Band` from `bounds`. A curve is drawn with its
      corners, its ties and the paper's lower bound (`eq:bound2`).
    - `log` makes the α axis logarithmic.
    - `rules` maps names to rules, each of which is marked at its α and delay. A rule that
      `evaluate` cannot score is simulated.
    - `ax` is the axes to draw on. By default a new figure is made.

    >>> exact = solve(load("first-symbol"))
    >>> figure = exacttst.plot.curve(exact, rules={"first 1": {"hit": [1]}})
    >>> figure.savefig("curve.png")
    """
    if isinstance(result, Band):
        polygon = falling_part(result.upper)
    else:
        polygon = [Vertex(*corner) for corner in expect(Curve, result, " or a band").corners]
    heading = [title(result.problem)]
    figure, ax = canvas(ax, heading, "false-alarm probability α", "delay d(α)")
    marks = _marks(result.problem, rules or {})
    least = mpq(0)
    if log:
        least = min(
            [_end_of_flat_start(polygon), *(m.alpha / 2 for m in marks.values() if m.alpha)]
        )
        powers_of_ten(ax.xaxis)

    frame = _Frame(ax, log, least)
    if isinstance(result, Band):
        _draw_band(frame, result)
    else:
        _draw_curve(frame, result, polygon)
    for (name, mark), (shape, color) in zip(marks.items(), cycle(_MARKS)):
        _draw_mark(frame, name, mark, polygon, shape, color)
    ax.set_ylim(bottom=0)
    legend_beside(ax)
    return figure


def _end_of_flat_start(polygon: Sequence[Vertex]) -> mpq:
    """Return the α up to which the curve looks flat, or its first α if that is not 0."""
    first = polygon[0]
    level = first.delay * (1 - _UNSEEN_DROP)
    for left, right in pairwise(polygon):
        if right.delay < level:
            return first.alpha or left.alpha + (left.delay - level) / slope(left, right)
    return first.alpha or mpq(1)


def _draw_curve(frame: _Frame, result: Curve, polygon: list[Vertex]) -> None:
    steps = corners(result.steps)
    size = 4 if len(polygon) < 200 else 1.5
    tied = (
        Vertex(step.alpha, step.delay)
        for step in steps
        if result.pruned(step.m, examples=0).subtrees > 1
    )
    frame.draw(frame.outline(polygon), "-", color=BLUE, label="d(α)")
    frame.draw(polygon, "o", color=BLUE, ms=size, clip_on=False, label="corner")
    frame.draw(
        tied, "o", color=ORANGE, mfc="none", ms=2 * size, clip_on=False, label="subtrees tie"
    )
    if len(polygon) > 1:
        zero = Vertex(steps[0].alpha + steps[0].delay / finite(steps[1].lam), mpq(0))
        if zero.alpha > frame.least:
            bound = frame.outline([polygon[0], zero])
            frame.draw(bound, "--", color=GREY, lw=1, label="lower bound")


def _draw_band(frame: _Frame, band: Band) -> None:
    upper = falling_part(band.upper)
    lower = falling_part(band.lower)
    frame = frame._replace(least=max(frame.least, band.measured_from))
    above, below = frame.outline(upper), frame.outline(lower)
    gap = decimal(band.gap, 2, up=True)
    frame.ax.fill(*frame.coordinates([*above, *below[::-1]]), color=BLUE, alpha=0.25, lw=0)
    frame.draw(above, "-", color=BLUE, lw=1.2, label="upper bound")
    frame.draw(below, "--", color=GREY, lw=1.2, label=f"lower bound\n(gap {gap})")


def _marks(problem: Problem, rules: Mapping[str, AnyRule]) -> dict[str, Vertex]:
    """Return the point of each rule, by a label that also says how the point was found."""
    marks = {}
    for name, rule in expect(dict, rules, " from names to rules").items():
        with located(name):
            try:
                alpha, delay = evaluate(problem, rule)
            except NeedsBounds:
                result = simulate(problem, rule)
                alpha, delay = number(result.alpha.value), number(result.delay.value)
                name = f"{name} (simulated)"
        if isinstance(alpha, Interval):
            alpha, name = alpha.upper, f"{name} (by bounds)"
        if isinstance(delay, Interval):
            delay = delay.upper
        if isinstance(delay, mpq):
            marks[str(name)] = Vertex(alpha, delay)
        else:
            warnings.warn(f"{name} is not drawn, as its delay is infinite", stacklevel=3)
    return marks


def _draw_mark(
    frame: _Frame, name: str, mark: Vertex, polygon: list[Vertex], shape: str, color: str
) -> None:
    """Mark a rule, with a line down to the curve whose length is the rule's excess delay.

    A logarithmic axis has no α = 0, so a rule with that α becomes an arrowhead at the left edge.
    """
    label = f"{printable(name)}\nα ≈ {decimal(mark.alpha, 3)}, delay ≈ {decimal(mark.delay, 3)}"
    place = max(mark.alpha, frame.least)
    foot = Vertex(place, height(polygon, max(place, polygon[0].alpha)))
    frame.draw([foot, Vertex(place, mark.delay)], ":", color=color, lw=1)
    # A legend would read $…$ as mathematics, and leave out a label that begins with _.
    text = " " + label.replace("$", r"\$").replace("\n", "\n ")
    marker = shape if place == mark.alpha else "<"
    frame.draw([Vertex(place, mark.delay)], marker, color=color, ms=6, clip_on=False, label=text)
