"""A stopping tree as indented text and as DOT."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress

from gmpy2 import mpq

from exacttst.display import abbreviated, decimal, exact, printable, readable
from exacttst.errors import InputError, expect
from exacttst.model.numbers import number
from exacttst.rules.tree import History, Tree

_SHORT = 9


def _action(tree: Tree, node: Hashable, coin: Callable[[mpq], str]) -> str:
    """`coin` has the words for a node that stops with some probability."""
    if tree.nodes[node].get("probability") == 0:
        return "impossible"
    stop = tree.nodes[node].get("stop", 0)
    if not tree.out_degree(node):
        return "stop"
    return coin(stop) if 0 < stop < 1 else "wait"


def tree_lines(tree: Tree) -> Iterator[str]:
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
    """Exact if that is short, and else to three digits."""
    if len(exact(value)) > _SHORT:
        with suppress(InputError):  # A user's tree may hold anything.
            return f"{name} ≈ {decimal(number(value), 3)}"
    return f"{name} = {abbreviated(value)}"


def _string(*lines: str) -> str:
    """A DOT string in which backslashes, quotes and entities mean nothing."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(line).translate(escapes) for line in lines) + '"'


def to_dot(tree: Tree) -> str:
    """Any tree with a and b, for Graphviz. Leaves are boxes. Long numbers are in tooltips."""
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
        tooltip = "" if whole == values else f", tooltip={_string(*whole)}"
        lines.append(
            f"  {names[node]} [shape={shape}, label={_string(heading, *values)}{tooltip}];"
        )
    for parent, child in tree.edges:
        label = f" [label={_string(str(child[-1]))}]" if isinstance(child, tuple) and child else ""
        lines.append(f"  {names[parent]} -> {names[child]}{label};")
    return "\n".join([*lines, "}\n"])
