"""Pictures, with matplotlib from the `plot` extra.

Each function draws on the axes given, or on a new figure, and returns the figure. Floats appear
here only as coordinates.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, cast

from gmpy2 import mpq

from exacttst.analysis.description import decisions
from exacttst.display import decimal, nearest_float, printable
from exacttst.engine.beliefs import IMPOSSIBLE, LEAF, ROOT
from exacttst.errors import ExactTSTError, InputError
from exacttst.model.problem import title
from exacttst.results.curve import Curve
from exacttst.results.rule import Rule, problem_of
from exacttst.results.steps import corners, step_number

try:
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, MaxNLocator
except ImportError:
    raise ExactTSTError("pictures need matplotlib: install the plot extra") from None

__all__ = ["curve", "parametric", "regions", "tree"]

BLUE, ORANGE, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#777777"
_MOST_LEAVES = 128


def _axes(ax: Axes | None, heading: str, x: str, y: str) -> tuple[Figure, Axes]:
    ax = ax or Figure(figsize=(7.5, 4.5), layout="constrained").subplots()
    ax.set_title(printable(heading), parse_math=False, fontsize=10)
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return cast(Figure, ax.figure), ax


def _log10(value: mpq) -> float:
    """Also for values beyond the range of doubles, which a logarithmic axis could not take."""
    return math.log10(int(value.numerator)) - math.log10(int(value.denominator))


def _powers_of_ten(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator(integer=True))
    axis.set_major_formatter(FuncFormatter(lambda power, _: f"$10^{{{power:g}}}$"))


def curve(result: Curve, *, log: bool = False, ax: Axes | None = None) -> Figure:
    """d(α) with its corners, its ties and the lower bound `eq:bound2`."""
    figure, ax = _axes(ax, title(result.problem), "false-alarm probability α", "delay d(α)")
    steps = corners(result.steps)
    pieces = 1 if not log or len(steps) > 500 else 32

    def draw(points: Iterable[Sequence[mpq]], style: str, **options: Any) -> None:
        shown = [
            (_log10(a) if log else nearest_float(a), nearest_float(d))
            for a, d in points
            if a or not log
        ]
        if shown:
            ax.plot(*zip(*shown), style, **options)

    def segment(start: Sequence[mpq], end: Sequence[mpq], count: int) -> list[tuple[mpq, mpq]]:
        """On a logarithmic axis a straight piece is bent, so take points along it."""
        shares = (mpq(k, count) ** (3 if log else 1) for k in range(1 if log else 0, count + 1))
        along = (
            (start[0] + t * (end[0] - start[0]), start[1] + t * (end[1] - start[1])) for t in shares
        )
        return [point for point in along if point[0] >= floor]

    floor = steps[1].alpha / 30 if log and steps[1:] else 0
    line = [p for a, b in pairwise(steps) for p in segment(a[2:], b[2:], pieces if a.alpha else 32)]
    draw([steps[0][2:], *line], "-", color=BLUE, label="d(α)")
    size = 4 if len(steps) < 200 else 1.5
    draw((step[2:] for step in steps), "o", color=BLUE, ms=size, label="corner", clip_on=False)
    tied = (step[2:] for step in steps if result.pruned(step.m, examples=0).subtrees > 1)
    label = "tie: several subtrees go at once"
    draw(tied, "o", color=ORANGE, mfc="none", ms=size * 2, label=label, clip_on=False)
    if steps[1:]:
        zero = steps[0].alpha + steps[0].delay / steps[1].lam
        bound = segment(steps[0][2:], (zero, mpq(0)), 128)
        draw(sorted([steps[1][2:], *bound]), "--", color=GREY, lw=1, label="lower bound")
    if log:
        _powers_of_ten(ax.xaxis)
    ax.set_ylim(bottom=0)
    if ax.lines:
        ax.legend(frameon=False, loc="lower left" if log else "upper right")
    return figure


def tree(result: Curve, step: int, *, ax: Axes | None = None) -> Figure:
    """Tᵐ, and the tied subtrees that step m removes. A large tree is cut off at some depth."""
    m = step_number(step, result.steps)
    before, after = result.rule(step=max(m - 1, 0)), result.rule(step=m)
    count = result.pruned(m, examples=0).subtrees
    heading = f"{title(result.problem)}\nstep {m}, λ = {decimal(result.steps[m].lam)}"
    figure, ax = _axes(ax, f"{heading}, subtrees cut: {decimal(count)}", "time n", "")

    # A node is its history, its state in the tree before, and its state in Tᵐ (None if not there).
    levels: list[dict[tuple[str, ...], tuple[int, int | None]]] = [{(): (ROOT, ROOT)}]
    leaves = 0
    while waiting := {y: node for y, node in levels[-1].items() if node[0] != LEAF}:
        leaves += len(levels[-1]) - len(waiting)
        level = {
            (*history, y): (to, None if new in (None, LEAF) else after._moves[new or 0][index])
            for history, (old, new) in waiting.items()
            for index, (y, to) in enumerate(zip(before.symbols, before._moves[old]))
            if to != IMPOSSIBLE
        }
        if leaves + len(level) > _MOST_LEAVES and len(levels) > 1:
            break
        levels.append(level)

    nodes = {history: node for level in levels for history, node in level.items()}
    children: dict[tuple[str, ...], list[float]] = {
        history[:-1]: [] for history in nodes if history
    }
    order = sorted(nodes, key=lambda history: [*map(before.symbols.index, history)])
    height = {history: float(k) for k, history in enumerate(y for y in order if y not in children)}
    rows = len(height)
    for history in reversed(order):
        if history in children:
            height[history] = sum(children[history]) / len(children[history])
        children[history[:-1]].append(height[history])

    groups: dict[str, list[tuple[int, float]]] = {}
    for history, (old, new) in nodes.items():
        here = len(history), height[history]
        kind = "wait" if new not in (None, LEAF) else "stop" if old == new else "cut here"
        kind = "goes on" if kind == "wait" and history not in children else kind
        groups.setdefault("removed" if new is None else kind, []).append(here)
        if history:
            edge = [(here[0] - 1, height[history[:-1]]), here]
            color, dashes = (ORANGE, ":") if new is None else (GREY, "-")
            ax.add_collection(
                LineCollection([edge], colors=color, linestyles=dashes, lw=0.8, zorder=1)
            )
            if rows <= 40:
                x, y = (here[0] - 0.35, here[1] + 0.35 * (edge[0][1] - here[1]))
                box = {"fc": "white", "ec": "none", "pad": 0.6}
                ax.text(
                    x,
                    y,
                    printable(history[-1]),
                    size=7,
                    ha="center",
                    va="center",
                    bbox=box,
                    parse_math=False,
                )
    looks = {
        "wait": (BLUE, "o"),
        "goes on": (BLUE, ">"),
        "stop": (GREEN, "s"),
        "cut here": (ORANGE, "s"),
        "removed": (ORANGE, "."),
    }
    for kind, (color, marker) in looks.items():
        if kind in groups:
            ax.plot(*zip(*groups[kind]), marker, color=color, ms=6 if rows <= 40 else 3, label=kind)
    ax.invert_yaxis()
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def regions(rule: Rule, *, ax: Axes | None = None) -> Figure:
    """Where the rule stops and where it waits, by time and by the posterior that S has happened."""
    heading = f"{title(problem_of(rule))}\nα = {decimal(rule.alpha)}, delay = {decimal(rule.delay)}"
    figure, ax = _axes(ax, heading, "time n", "P(S ≤ n | the observations)")
    groups: dict[str, set[tuple[int, float]]] = {"wait": set(), "stop": set(), "randomize": set()}
    for time, made in enumerate(decisions(rule), 1):
        for state, _, posterior, _ in made:
            kind = "stop" if state == LEAF else "randomize" if state in rule._early else "wait"
            groups[kind].add((time, round(nearest_float(posterior), 4)))
    size = 6 if sum(map(len, groups.values())) < 300 else 2
    for (kind, points), color, marker in zip(groups.items(), (BLUE, GREEN, ORANGE), "osD"):
        if points:
            large = 6 if kind == "randomize" else size
            ax.plot(*zip(*sorted(points)), marker, color=color, ms=large, label=kind)
    ax.set_ylim(-0.03, 1.03)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def parametric(
    result: Any, steps: Iterable[int] | None = None, *, ax: Axes | None = None
) -> Figure:
    """The finite λₘ of `solve_parametric` against its one parameter, with the region boundaries."""
    from exacttst.parametric.functions import at
    from exacttst.parametric.regions import ParametricCurve

    if not isinstance(result, ParametricCurve):
        raise InputError("this picture needs the result of solve_parametric for one parameter")
    figure, ax = _axes(ax, title(result.problem, [result.parameter]), result.parameter, "λ")
    most = max(len(region._formulas) for region in result.regions)
    chosen = [*range(1, most)] if steps is None else [*steps]
    if missing := [m for m in chosen if not 0 < m < most]:
        raise InputError(f"there is no step {missing[0]}; the steps are 1 to at most {most - 1}")
    left, right = float(result.regions[0].lower), float(result.regions[-1].upper)
    lines: dict[int, list[list[tuple[float, float]]]] = {}
    for region in result.regions:
        low, high = region.lower.interval(30)[1], region.upper.interval(30)[0]
        count = 2 + int(200 * nearest_float(high - low) / (right - left))
        xs = [
            low + (high - low) * mpq(min(max(50 * k, 1), 50 * count - 1), 50 * count)
            for k in range(count + 1)
        ]
        for m, lam, *_ in (step for step in region._formulas if step.m in chosen):
            if lam != math.inf:
                lines.setdefault(m, []).append(
                    [(nearest_float(x), _log10(at(lam, [x]))) for x in xs]
                )
    for index, (m, pieces) in enumerate(sorted(lines.items())):
        color, label = (f"C{index}", f"$\\lambda_{{{m}}}$") if len(lines) <= 10 else (BLUE, None)
        ax.add_collection(
            LineCollection(pieces, colors=color, lw=1.2 if label else 0.6, label=label)
        )
    ax.autoscale_view()
    boundaries = [float(point.value) for point in result.points if point.is_boundary]
    if boundaries:
        across = ax.get_xaxis_transform()
        ax.vlines(
            boundaries, 0, 1, transform=across, colors=GREY, lw=0.4, zorder=0, label="boundary"
        )
    ax.set_xlim(left, right)
    _powers_of_ten(ax.yaxis)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
