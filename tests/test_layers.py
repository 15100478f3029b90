"""Imports point only up the list in docs/code-map.md, and private names stay in their module."""

import ast
import re

import pytest
from reference import ROOT

LAYERS = [
    ["errors", "resources", "progress", "display", "arithmetic", "files"],
    ["model"],
    ["engine"],
    ["results"],
    ["bounding"],
    ["formats", "optimum"],
    ["parametric", "analysis", "oracle"],
    ["report", "plot"],
    ["sweeps", "testing"],
    ["cli"],
    ["__init__", "__main__"],
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
PACKAGE = ROOT / "exacttst"


def imports(path):
    return re.findall(r"from exacttst(?:\.| import )([\w.]+)", path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("part", LEVEL)
def test_a_part_imports_only_from_itself_and_those_above(part):
    paths = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/*.py")]
    assert paths
    paths = [path for path in paths if path.name != "command.py"]  # It belongs to the top layer.
    used = {name.partition(".")[0] for path in paths for name in imports(path)} - {part}
    assert not [name for name in used if LEVEL[name] and LEVEL[name] >= LEVEL[part]]


@pytest.mark.parametrize(
    "module", ["pruning", "lagrangian", "certificate", "verification", "diagnosis", "findings"]
)
def test_the_independent_checks_take_nothing_from_the_engine_but_its_graph(module):
    used = imports(PACKAGE / "oracle" / f"{module}.py")
    assert {name for name in used if name.startswith("engine")} <= {"engine.beliefs"}
    assert "results.curve" not in used


def is_private(name):
    public = ("_asdict", "_fields", "_make", "_replace", "_exit", "_getframe")  # Python's own.
    return name.startswith("_") and not name.endswith("__") and name not in public


def own_attributes(module):
    """The names that the module's classes define, in their bodies or on `self`."""
    for each in ast.walk(module):
        match each:
            case ast.ClassDef(body=body):
                yield from (x.name for x in body if isinstance(x, ast.FunctionDef))
                yield from (x.target.id for x in body if isinstance(x, ast.AnnAssign))
                assigned = (y for x in body if isinstance(x, ast.Assign) for y in x.targets)
                yield from (y.id for y in assigned if isinstance(y, ast.Name))
            case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
                yield each.attr


def foreign_private_names(source):
    module = ast.parse(source)
    own, used = set(own_attributes(module)), set()
    for each in ast.walk(module):
        match each:
            case ast.ImportFrom(names=names):
                used.update(alias.name for alias in names)
            case (
                ast.Attribute(attr=name)
                | ast.Call(func=ast.Name(id="getattr"), args=[_, ast.Constant(value=name), *_])
            ) if name not in own:
                used.add(name)
    return set(filter(is_private, used))


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ("from exacttst.results.curve import _require_one", {"_require_one"}),
        ("len(curve._graph) + getattr(rule, '_early')", {"_graph", "_early"}),
        ("class A:\n def f(self, other):\n  self._x = other._x + self._y", {"_y"}),
        ("class A:\n _x: int\nA(_x=1)._x, step._replace(), step.__class__", set()),
    ],
)
def test_the_search_for_private_names_finds_them(source, names):
    assert foreign_private_names(source) == names


def test_no_module_reads_the_private_names_of_another():
    found = {
        str(path.relative_to(PACKAGE)): names
        for path in PACKAGE.rglob("*.py")
        if (names := foreign_private_names(path.read_text(encoding="utf-8")))
    }
    assert found == {}
