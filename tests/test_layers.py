"""Imports point only up the list in docs/code-map.md."""

import re

import pytest
from reference import ROOT

LAYERS = [
    ["errors", "resources", "progress", "display", "files"],
    ["model"],
    ["engine"],
    ["results"],
    ["bounding"],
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
