"""Draw where a rule stops and where it waits, over time."""

import math
from collections import defaultdict

from gmpy2 import mpq
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exacttst.display import decimal, nearest_float
from exacttst.engine.beliefs import LEAF
from exacttst.model.numbers import number
from exacttst.model.problem import title
from exacttst.plot.style import BLUE, GREEN, ORANGE, canvas, legend_beside, scatter, whole_numbers
from exacttst.rules.bounded import BoundedRule, Frontier, filters_of, frontiers, promise
from exacttst.rules.exact import Rule, caveat, early_states, moves_of, problem_of
from exacttst.rules.exact_description import decisions

_AXES = "time n", "P(S ≤ n | the observations)"
_LEAST_TIMES = 100
"""A rule with no deadline is drawn up to this time at least."""


def regions(rule: Rule | BoundedRule, *, ax: Axes | None = None) -> Figure:
    """Draw where a rule stops and where it waits, and return the matplotlib figure.

    The axes are the time and the posterior probability that S has happened. `rule` is an exact
    `Rule`, which is drawn as a point for each belief, or a `BoundedRule`, which is drawn as areas.
    `ax` is the axes to draw on; by default a new figure is made.

    >>> rule = optimal_rule(load("change-point"), "1/10")
    >>> exacttst.plot.regions(rule).savefig("rule.png")
    """
    name = title(problem_of(rule))
    if isinstance(rule, BoundedRule):
        figure, ax = canvas(ax, [name, promise(rule)], *_AXES)
        _draw_areas(ax, rule)
    else:
        values = f"α {_equals(rule.alpha)}, delay {_equals(rule.delay)}{caveat(rule)}"
        figure, ax = canvas(ax, [name, values], *_AXES)
        _draw_points(ax, rule)
    ax.set_ylim(-0.03, 1.03)
    return figure


def _equals(value: mpq) -> str:
    rounded = decimal(value)
    return f"= {rounded}" if number(rounded) == value else f"≈ {rounded}"


def _draw_points(ax: Axes, rule: Rule) -> None:
    groups, early = defaultdict(set), early_states(rule)
    for time, made in enumerate(decisions(problem_of(rule), moves_of(rule)), 1):
        for each in made:
            if each.state == LEAF:
                kind = "stop"
            elif each.state in early and each.parent not in early:
                kind = "randomize"
            else:
                kind = "wait"
            groups[kind].add((time, round(nearest_float(each.posterior), 4)))
    scatter(ax, groups, 6 if sum(map(len, groups.values())) < 150 else 2)


def _draw_areas(ax: Axes, rule: BoundedRule) -> None:
    """Shade the posteriors at which a bounded rule always waits, and those at which it stops.

    Between the two areas, either no belief lies, or the posterior alone does not decide: the coin
    or the rest of the belief does. The second case is shaded as "either".
    """
    spans = [span for each in filters_of(rule) for span in frontiers(each, rule.horizon)]
    settled = max((span.first for span in spans), default=1)
    end = max(2 * settled, _LEAST_TIMES) if rule.horizon == math.inf else rule.horizon
    edges = sorted({1, end + 1, *(min(span.last, end) + 1 for span in spans)})
    waits, stops = _posterior_limits(spans, edges)
    xs = [edge - 0.5 for edge in edges]
    below = [max(0.0, min(wait, stop, 1.0)) for wait, stop in zip(waits, stops)]
    above = [min(1.0, max(wait, stop, 0.0)) for wait, stop in zip(waits, stops)]
    ax.stairs(below, xs, baseline=0, fill=True, color=BLUE, alpha=0.5, label="wait")
    ax.stairs(above, xs, baseline=1, fill=True, color=GREEN, alpha=0.5, label="stop")
    if any(wait > stop for wait, stop in zip(waits, stops)):
        mixed = [max(wait, low) for wait, low in zip(waits, below)]
        ax.stairs(mixed, xs, baseline=below, fill=True, color=ORANGE, alpha=0.5, label="either")
    whole_numbers(ax.xaxis)
    legend_beside(ax)


def _posterior_limits(spans: list[Frontier], edges: list[float]) -> tuple[list[float], list[float]]:
    """Return the highest posterior that waits and the lowest that stops, between each two edges.

    The edges are times. At a time that no span covers, the rule stops whatever it has seen.
    """
    position = {edge: k for k, edge in enumerate(edges)}
    found = defaultdict(list)
    for span in spans:
        for k in range(position[span.first], position.get(span.last + 1, len(edges) - 1)):
            found[k].append(span)
    pieces = [found[k] for k in range(len(edges) - 1)]
    waits = [max((span.waits for span in piece), default=0.0) for piece in pieces]
    stops = [min((span.stops for span in piece), default=0.0) for piece in pieces]
    return waits, stops
