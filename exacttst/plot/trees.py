"""The tree of a step, with the subtrees that it removes."""

from collections import defaultdict
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exacttst.display import decimal, printable
from exacttst.engine.beliefs import IMPOSSIBLE, LEAF, ROOT
from exacttst.errors import expect
from exacttst.model.problem import title
from exacttst.plot.style import GREY, ORANGE, canvas, scatter
from exacttst.results.curve import Curve
from exacttst.results.rule import Rule
from exacttst.results.steps import step_number
from exacttst.results.tree import History

_MOST_LEAVES = 128
_MOST_LEVELS = 60


def tree(result: Curve, step: int, *, ax: Axes | None = None) -> Figure:
    """Tᵐ, and the tied subtrees that step m removes. A large tree is cut off at some depth."""
    m = step_number(step, expect(Curve, result).steps)
    count = decimal(result.pruned(m, examples=0).subtrees)
    about = f"step {m}, λ = {decimal(result.steps[m].lam)}, subtrees cut: {count}"
    figure, ax = canvas(ax, [title(result.problem), about], "time n", "")
    kinds = _nodes(result.rule(step=max(m - 1, 0)), result.rule(step=m))
    heights = _heights([*kinds], result.problem.symbols)
    roomy = max(heights.values()) < 40

    groups = defaultdict(set)
    for node, kind in kinds.items():
        x, y = len(node), heights[node]
        groups[kind].add((x, y))
        if node:
            color, dashes = (ORANGE, ":") if kind == "removed" else (GREY, "-")
            ax.plot([x - 1, x], [heights[node[:-1]], y], dashes, color=color, lw=0.8)
        if node and roomy:
            ax.annotate(
                printable(node[-1]),
                (x - 0.35, y + 0.35 * (heights[node[:-1]] - y)),
                size=7,
                ha="center",
                va="center",
                bbox={"fc": "white", "ec": "none", "pad": 0.6},
                parse_math=False,
            )
    scatter(ax, groups, 6 if roomy else 3)
    ax.invert_yaxis()
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    return figure


def _nodes(before: Rule, after: Rule) -> dict[History, str]:
    """The first levels of the tree before a step, and what the step makes of each node."""
    kinds: dict[History, str] = {(): "goes on"}
    frontier: dict[History, tuple[int, int]] = {(): (ROOT, ROOT)}
    leaves = 1
    for depth in range(_MOST_LEVELS):
        level = {
            (*node, y): (to, IMPOSSIBLE if new < 0 else after._moves[new][index])
            for node, (old, new) in frontier.items()
            for index, (y, to) in enumerate(zip(before.symbols, before._moves[old]))
            if to != IMPOSSIBLE
        }
        leaves += len(level) - len(frontier)
        if depth and leaves > _MOST_LEAVES:
            break
        kinds |= {node: "wait" for node in frontier if kinds[node] == "goes on"}
        for node, (old, new) in level.items():
            leaf = "stop" if old == LEAF else "cut here"
            kinds[node] = {IMPOSSIBLE: "removed", LEAF: leaf}.get(new, "goes on")
        frontier = {node: states for node, states in level.items() if states[0] != LEAF}
    return kinds


def _heights(nodes: Sequence[History], symbols: Sequence[str]) -> dict[History, float]:
    """Leaves go one below another, and a parent in the middle of its children."""
    order = sorted(nodes, key=lambda node: [*map(symbols.index, node)])
    below: dict[History, list[float]] = {node[:-1]: [] for node in nodes if node}
    heights = {node: float(k) for k, node in enumerate(x for x in order if x not in below)}
    for node in reversed(order):
        if node in below:
            heights[node] = sum(below[node]) / len(below[node])
        below[node[:-1]].append(heights[node])
    return heights
