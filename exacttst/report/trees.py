"""A stopping tree as indented text and as DOT."""

from collections.abc import Iterator
from typing import Any

from exacttst.display import abbreviated, printable, readable
from exacttst.errors import expect
from exacttst.results.tree import Tree


def _action(tree: Tree, node: Any) -> str:
    if tree.nodes[node].get("probability") == 0:
        return "impossible"
    stop = tree.nodes[node].get("stop", 0)
    if not tree.out_degree(node):
        return "stop"
    return f"stop with probability {readable(stop)}" if 0 < stop < 1 else "wait"


def tree_lines(tree: Tree) -> Iterator[str]:
    pending: list[tuple[Any, str, str]] = [((), "", "")]
    while pending:
        node, branch, indent = pending.pop()
        yield f"{branch}{printable(node[-1])}: {_action(tree, node)}" if node else "start"
        for index, child in enumerate(reversed([*tree.successors(node)])):
            marks = ("├─ ", "│  ") if index else ("└─ ", "   ")
            pending.append((child, indent + marks[0], indent + marks[1]))


def _string(*lines: str) -> str:
    """A DOT string in which backslashes, quotes and entities mean nothing."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(line).translate(escapes) for line in lines) + '"'


def to_dot(tree: Tree) -> str:
    """Any tree with a and b, for Graphviz. Leaves are boxes."""
    import networkx as nx

    expect(nx.DiGraph, tree, ", such as rule.tree()")
    names = {node: f"n{index}" for index, node in enumerate(tree)}
    lines = ["digraph {", "  rankdir=LR;"]
    for node, data in tree.nodes(data=True):
        values = [f"{key} = {abbreviated(data[key])}" for key in "ab" if key in data]
        heading = _action(tree, node) if isinstance(node, tuple) else str(node)
        shape = "ellipse" if tree.out_degree(node) else "box"
        lines.append(f"  {names[node]} [shape={shape}, label={_string(heading, *values)}];")
    for parent, child in tree.edges:
        label = f" [label={_string(str(child[-1]))}]" if isinstance(child, tuple) and child else ""
        lines.append(f"  {names[parent]} -> {names[child]}{label};")
    return "\n".join([*lines, "}\n"])
