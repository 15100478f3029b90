"""The tree of the package is as docs/code-map.md says, and private names stay in their module."""

import ast

import networkx as nx
import pytest
from reference import ROOT

FLOORS = [
    ["errors", "resources", "progress", "display", "arithmetic", "files", "old_paths"],
    ["model"],
    ["engine"],
    ["rules"],
    ["results"],
    ["bounding"],
    ["optimum"],
    ["formats"],
    ["parametric.algebra"],
    ["latex.maths"],
    ["parametric", "analysis"],
    ["oracle"],
    ["report", "latex", "plot"],
    ["sweeps", "testing"],
    ["cli"],
    ["__init__", "__main__"],
]
FLOOR = {part: floor for floor, parts in enumerate(FLOORS) for part in parts}
PACKAGE = ROOT / "exacttst"
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(source):
    """The modules of the package that a source imports, at its top or inside a function."""
    for each in ast.walk(ast.parse(source)):
        if isinstance(each, ast.ImportFrom):
            names = [f"{each.module}.{alias.name}" for alias in each.names]
        elif isinstance(each, ast.Import):
            names = [alias.name for alias in each.names]
        else:
            continue
        for name in names:
            if name.startswith("exacttst."):
                name = name.removeprefix("exacttst.")
                yield name if name in MODULES else name.rpartition(".")[0] or "__init__"


GRAPH = nx.DiGraph(
    {name: set(imports(path.read_text(encoding="utf-8"))) for name, path in MODULES.items()}
)


def is_inside(module, part):
    return f"{module}.".startswith(f"{part}.")


def floor_and_part(module):
    part = max((part for part in FLOOR if is_inside(module, part)), key=len)
    return FLOOR[part], part


def test_the_search_for_imports_finds_each_way_to_write_one():
    source = (
        "import exacttst.files\nfrom exacttst.cli import options, main\n"
        "def f():\n from exacttst import progress, solve"
    )
    assert set(imports(source)) == {"files", "cli.options", "cli", "progress", "__init__"}


def test_a_part_imports_only_from_itself_and_the_floors_before_it():
    wrong = []
    for user, used in GRAPH.edges:
        (floor, part), (used_floor, used_part) = floor_and_part(user), floor_and_part(used)
        if part != used_part and used_floor >= max(floor, 1):
            wrong.append((user, used))
    assert wrong == []


def test_no_modules_import_each_other():
    assert [each for each in nx.strongly_connected_components(GRAPH) if len(each) > 1] == []


def test_no_folder_has_more_than_about_twenty_files():
    folders = {path.parent for path in MODULES.values()}
    assert [folder for folder in folders if len([*folder.glob("*.py")]) > 21] == []


def test_the_proof_of_bounds_imports_nothing_from_their_search():
    proof = [module for module in MODULES if is_inside(module, "bounding.proof")]
    used = set().union(*(nx.descendants(GRAPH, module) for module in proof))
    assert "bounding.proof.rounding" in used
    assert [module for module in used if is_inside(module, "bounding.search")] == []


def test_the_checker_of_theorems_imports_nothing_from_their_search():
    checker = [module for module in MODULES if is_inside(module, "parametric.horizon.checker")]
    used = set().union(*(nx.descendants(GRAPH, module) for module in checker))
    assert "parametric.horizon.checker.induction" in used
    assert [module for module in used if is_inside(module, "parametric.horizon.search")] == []


@pytest.mark.parametrize(
    "module",
    ["pruning"]
    + [
        f"verify.{name}"
        for name in ("lagrangian", "certificate", "verification", "first_fault", "verdicts")
    ],
)
def test_the_independent_checks_take_nothing_from_the_engine_but_its_graph(module):
    used = set(GRAPH[f"oracle.{module}"])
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
