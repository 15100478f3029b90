"""A stopping tree as indented text and as DOT."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress

from gmpy2 import mpq

from exacttst.display import abbreviated, decimal, exact, printable, readable
from exacttst.errors import InputError, expect
from exacttst.model.numbers import number
from exacttst.rules.tree import History, Tree

_LONGEST_EXACT_LABEL = 9
"""A number with more characters than this is rounded in its node, to keep the picture narrow."""


def _action(tree: Tree, node: Hashable, coin: Callable[[mpq], str]) -> str:
    """Say what the rule does at a node. `coin` puts a probability of stopping into words."""
    if tree.nodes[node].get("probability") == 0:
        return "impossible"
    stop = tree.nodes[node].get("stop", 0)
    if not tree.out_degree(node):
        return "stop"
    return coin(stop) if 0 < stop < 1 else "wait"


def tree_lines(tree: Tree) -> Iterator[str]:
    """Yield the lines of an outline of the tree, which says what the rule does at each node."""
    pending: list[tuple[History, str, str]] = [((), "", "")]
    while pending:
        node, branch, indent = pending.pop()
        action = _action(tree, node, lambda p: f"stop with probability {readable(p)}")
        yield f"{branch}{printable(node[-1])}: {action}" if node else "start"
        children = list(tree.successors(node))
        for child in reversed(children):
            own, below = ("└─ ", "   ") if child == children[-1] else ("├─ ", "│  ")
            pending.append((child, indent + own, indent + below))


def _equation(name: str, value: object) -> str:
    """Write "name = value" if the value is short, and otherwise round it to three digits."""
    if len(exact(value)) > _LONGEST_EXACT_LABEL:
        with suppress(InputError):  # A user's tree may hold anything.
            return f"{name} ≈ {decimal(number(value), 3)}"
    return f"{name} = {abbreviated(value)}"


def _dot_string(*lines: str) -> str:
    """Quote these lines for DOT, so that backslashes, quotes and entities stay plain text."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(line).translate(escapes) for line in lines) + '"'


def to_dot(tree: Tree) -> str:
    """Return a tree as text in the DOT language, for Graphviz to draw.

    `tree` is a networkx `DiGraph`, such as `rule.tree()` or `curve.tree(step)`. Each node shows its
    attributes `a` and `b`, and leaves are boxes. A long number is rounded, and its exact value is
    in the node's tooltip.

    >>> dot = to_dot(solve(load("first-symbol")).tree(2))
    >>> [line.strip() for line in dot.splitlines() if "->" in line]
    ['n0 -> n1 [label="0"];', 'n0 -> n2 [label="1"];']
    """
    import networkx as nx

    expect(nx.DiGraph, tree, ", such as rule.tree()")
    names = {node: f"n{index}" for index, node in enumerate(tree)}
    lines = ["digraph {", "  rankdir=LR;"]
    for node, data in tree.nodes(data=True):
        values = [_equation(key, data[key]) for key in "ab" if key in data]
        heading = str(node)
        if isinstance(node, tuple):
            heading = _action(tree, node, lambda p: _equation("P(stop)", p))
        shape = "ellipse" if tree.out_degree(node) else "box"
        whole = [f"{key} = {exact(data[key])}" for key in "ab" if key in data]
        tooltip = "" if whole == values else f", tooltip={_dot_string(*whole)}"
        lines.append(
            f"  {names[node]} [shape={shape}, label={_dot_string(heading, *values)}{tooltip}];"
        )
    for parent, child in tree.edges:
        label = (
            f" [label={_dot_string(str(child[-1]))}]" if isinstance(child, tuple) and child else ""
        )
        lines.append(f"  {names[parent]} -> {names[child]}{label};")
    return "\n".join([*lines, "}\n"])
