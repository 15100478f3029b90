"""Let results that were pickled with release 0.2 load, although their classes have moved.

A pickle names the module of each class. The finder here answers for the modules in `MOVED`, and
for no other name. Python asks it last, so it never hides a real module.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "bounding.polygons": "bounding.proof.polygons",
    "bounding.rule": "rules.bounded",
    "oracle.deviations": "oracle.compare.outcome",
    "oracle.findings": "oracle.verify.verdicts",
    "oracle.judgement": "oracle.compare.outcome",
    "parametric.algebraic": "parametric.algebra.algebraic",
    "parametric.axis": "parametric.algebra.axis",
    "parametric.functions": "parametric.algebra.functions",
    "parametric.horizons": "parametric.horizon.formulas",
    "parametric.line": "parametric.algebra.line",
    "parametric.plane": "parametric.algebra.plane",
    "parametric.polynomials": "parametric.algebra.polynomials",
    "parametric.ranges": "parametric.algebra.ranges",
    "results.evaluation": "rules.evaluation",
    "results.machine": "rules.machine",
    "results.rule": "rules.exact",
    "results.written": "rules.written",
}
"""The module that now holds the classes of each module of 0.2 that a pickle may name."""


class _OldPathFinder:
    """Imports an old path as another name for the module that took its place."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "exacttst" or old not in MOVED:
            return None
        return ModuleSpec(name, self, loader_state=f"exacttst.{MOVED[old]}")  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def install() -> None:
    """Make the old paths importable. The package calls this once, when it is imported."""
    sys.meta_path.append(_OldPathFinder())
