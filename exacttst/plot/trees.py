"""Draw the tree of a step, with the subtrees that the step removes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from gmpy2 import mpq
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exacttst.display import decimal, history_text, printable
from exacttst.engine.beliefs import IMPOSSIBLE, LEAF, ROOT
from exacttst.errors import expect
from exacttst.model.problem import title
from exacttst.plot.style import GREY, ORANGE, canvas, scatter
from exacttst.results.curve import Curve
from exacttst.results.steps import step_number
from exacttst.rules.exact import Rule, moves_of
from exacttst.rules.tree import History

_MOST_LEAVES = 128
_MOST_LEVELS = 60
"""A tree is drawn only as deep as these two limits allow, so that it stays legible."""
_MOST_LABELLED_LEAVES = 40
"""With more leaves than this, there is no room to write the symbols on the edges."""

Kinds = dict[History, str]
"""The kind of each node that is drawn, such as "stop" or "removed", with parents first."""


def tree(result: Curve, step: int, *, ax: Axes | None = None) -> Figure:
    """Draw the tree Tᵐ and the subtrees that step m removes, and return the matplotlib figure.

    `result` is a `Curve`, and `step` is the number m. `ax` is the axes to draw on; by default a new
    figure is made.

    A large tree is drawn only to some depth. If all the cuts lie deeper, the picture shows the way
    to one of them.

    >>> exacttst.plot.tree(solve(load("first-symbol")), 1).savefig("tree.png")
    """
    m = step_number(step, expect(Curve, result).steps)
    pruned = result.pruned(m, examples=1)
    lam = decimal(result.steps[m].lam)
    heading = [
        title(result.problem),
        f"step {m}, λ = {lam}, subtrees cut: {decimal(mpq(pruned.subtrees))}",
    ]
    change = _Change(result.rule(step=max(m - 1, 0)), result.rule(step=m))
    kinds = change.first_levels()
    shown = sum(kind == "cut here" for kind in kinds.values())
    if pruned.examples and not shown:
        kinds = change.way_to(pruned.examples[0])
        heading.append(f"the way to a cut, after {_run_length_text(pruned.examples[0])}")
    elif shown < pruned.subtrees:
        heading[-1] += f", {shown} of them in view"
    figure, ax = canvas(ax, heading, "time n", "")
    _draw(ax, kinds, result.problem.symbols)
    return figure


class _States(NamedTuple):
    """Where one history leads the rule before the step, and where it leads the rule after it."""

    before: int
    after: int


class _Change:
    """The trees before and after a step, unfolded side by side."""

    def __init__(self, before: Rule, after: Rule) -> None:
        self.symbols, self.before, self.after = before.symbols, moves_of(before), moves_of(after)

    def children(self, node: History, states: _States) -> dict[History, _States]:
        """Return the children of positive probability that a node has before the step."""
        if states.before == LEAF:
            return {}
        gone = [IMPOSSIBLE] * len(self.symbols)
        after = gone if states.after in (LEAF, IMPOSSIBLE) else self.after[states.after]
        moves = zip(self.symbols, self.before[states.before], after)
        return {(*node, y): _States(old, new) for y, old, new in moves if old != IMPOSSIBLE}

    def first_levels(self) -> Kinds:
        """Unfold the tree from its root, for as many levels as a picture has room for."""
        level: dict[History, _States] = {(): _States(ROOT, ROOT)}
        nodes, leaves = dict(level), 1
        for depth in range(_MOST_LEVELS):
            families = [self.children(node, states) for node, states in level.items()]
            leaves += sum(len(family) - 1 for family in families if family)
            if depth > 0 and leaves > _MOST_LEAVES:
                break
            level = {node: states for family in families for node, states in family.items()}
            nodes |= level
        return _kinds(nodes)

    def way_to(self, cut: History) -> Kinds:
        """Unfold only the last nodes on the way to a cut, each with its children."""
        levels = max(_MOST_LABELLED_LEAVES // 2 // max(len(self.symbols) - 1, 1), 1)
        top = max(len(cut) - levels, 0)
        nodes: dict[History, _States] = {(): _States(ROOT, ROOT)}
        for depth in range(len(cut) + 1):
            node = cut[:depth]
            if depth <= top:
                nodes = {node: nodes[node]}
            nodes |= self.children(node, nodes[node])
        return _kinds(nodes)


def _kinds(nodes: Mapping[History, _States]) -> Kinds:
    parents = {node[:-1] for node in nodes if node}

    def kind(node: History, states: _States) -> str:
        if states.after == IMPOSSIBLE:
            return "removed"
        if states.after == LEAF:
            return "stop" if states.before == LEAF else "cut here"
        return "wait" if node in parents else "goes on"

    return {node: kind(node, states) for node, states in nodes.items()}


def _run_length_text(history: History, most: int = 50) -> str:
    """Write a history briefly, as in "0 1×28". If it is still too long, its start is left out."""
    runs = ((printable(y), len(list(equal))) for y, equal in groupby(history))
    words = [y if count == 1 else f"{y}×{count}" for y, count in runs]
    last = len(words)
    while last > 1 and len(" ".join(words[-last:])) > most:
        last -= 1
    return history_text(words, last=last)


def _draw(ax: Axes, kinds: Kinds, symbols: Sequence[str]) -> None:
    heights = _heights(list(kinds), symbols)
    roomy = max(heights.values()) < _MOST_LABELLED_LEAVES
    groups = defaultdict(set)
    for node, kind in kinds.items():
        groups[kind].add((len(node), heights[node]))
    for node in list(kinds)[1:]:
        x, y, above = len(node), heights[node], heights[node[:-1]]
        color, dashes = (ORANGE, ":") if kinds[node] == "removed" else (GREY, "-")
        ax.plot([x - 1, x], [above, y], dashes, color=color, lw=0.8)
        if roomy:
            ax.annotate(
                printable(node[-1]),
                (x - 0.35, y + 0.35 * (above - y)),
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


def _heights(nodes: Sequence[History], symbols: Sequence[str]) -> dict[History, float]:
    """Place the leaves one below another, and each parent in the middle of its children."""
    children = defaultdict(list)
    for node in nodes[1:]:
        children[node[:-1]].append(node)
    leaves = [node for node in nodes if node not in children]
    leaves.sort(key=lambda node: [*map(symbols.index, node)])
    heights = {node: float(rank) for rank, node in enumerate(leaves)}
    for node in reversed(nodes):
        if node in children:
            heights[node] = fmean(heights[child] for child in children[node])
    return heights
