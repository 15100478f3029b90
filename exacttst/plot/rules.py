"""A rule as stop and wait regions over time."""

from collections import defaultdict

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exacttst.display import decimal, nearest_float
from exacttst.engine.beliefs import LEAF
from exacttst.model.problem import title
from exacttst.plot.style import canvas, scatter
from exacttst.results.description import decisions
from exacttst.results.rule import Rule, problem_of


def regions(rule: Rule, *, ax: Axes | None = None) -> Figure:
    """Where the rule stops and where it waits, by time and by the posterior that S has happened."""
    heading = title(problem_of(rule)), f"α = {decimal(rule.alpha)}, delay = {decimal(rule.delay)}"
    figure, ax = canvas(ax, heading, "time n", "P(S ≤ n | the observations)")
    groups = defaultdict(set)
    for time, made in enumerate(decisions(rule), 1):
        for each in made:
            tosses = each.state in rule._early and each.parent not in rule._early
            kind = "stop" if each.state == LEAF else "randomize" if tosses else "wait"
            groups[kind].add((time, round(nearest_float(each.posterior), 4)))
    scatter(ax, groups, 6 if sum(map(len, groups.values())) < 150 else 2)
    ax.set_ylim(-0.03, 1.03)
    return figure
