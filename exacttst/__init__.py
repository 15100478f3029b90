"""The exact solver for tracking a stopping time through noisy observations.

Alice sees a process X, and stops at a time S. Bob sees only a noisy process Y, and stops at a time
T. A problem asks for d(α), his least delay E(T − S)⁺ if his probability of a false alarm, P(T < S),
may be at most α.

>>> curve = exacttst.solve(exacttst.load("first-symbol"))
>>> print(curve.delay("1/20"))
3/20

A number may be given as an int, a Fraction, a Decimal, text such as "1/3" or "5%", or a float,
which stands for its shortest decimal. Exact results are gmpy2's `mpq`.

The names in `__all__`, with `exacttst.testing` and `exacttst.plot`, are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from exacttst import old_paths
from exacttst.errors import ExactTSTError, InputError, LimitError
from exacttst.model.loading import examples, load
from exacttst.model.problem import Problem, change_point
from exacttst.optimum import evaluate
from exacttst.resources import limits
from exacttst.results.curve import Curve, optimal_rule, solve
from exacttst.results.steps import Step
from exacttst.rules.exact import Rule, describe
from exacttst.rules.machine import Detector
from exacttst.rules.tree import complete_tree

if TYPE_CHECKING:
    from exacttst.analysis.bound import lower_bound
    from exacttst.analysis.conditions import is_permutation_invariant
    from exacttst.analysis.inspection import inspect
    from exacttst.analysis.lookahead import lookahead_rule
    from exacttst.analysis.simulation import simulate
    from exacttst.bounding.results import Band, Bounds
    from exacttst.bounding.solving import bounds
    from exacttst.formats.rulefile import load_rule, save_rule
    from exacttst.latex.export import to_latex
    from exacttst.oracle.compare.comparison import compare
    from exacttst.oracle.pruning import WeightedTree, prune
    from exacttst.oracle.verify.verification import verify
    from exacttst.parametric.horizon.formulas import formula_in_horizon
    from exacttst.parametric.solving import parameter_map, solve_parametric
    from exacttst.report.trees import to_dot
    from exacttst.rules.bounded import BoundedRule
    from exacttst.sweeps import sweep

_LAZY = {
    "lower_bound": "analysis.bound",
    "is_permutation_invariant": "analysis.conditions",
    "Band": "bounding.results",
    "Bounds": "bounding.results",
    "BoundedRule": "rules.bounded",
    "bounds": "bounding.solving",
    "inspect": "analysis.inspection",
    "lookahead_rule": "analysis.lookahead",
    "simulate": "analysis.simulation",
    "compare": "oracle.compare.comparison",
    "WeightedTree": "oracle.pruning",
    "prune": "oracle.pruning",
    "verify": "oracle.verify.verification",
    "formula_in_horizon": "parametric.horizon.formulas",
    "parameter_map": "parametric.solving",
    "solve_parametric": "parametric.solving",
    "to_latex": "latex.export",
    "load_rule": "formats.rulefile",
    "save_rule": "formats.rulefile",
    "to_dot": "report.trees",
    "sweep": "sweeps",
}
"""These names are imported at their first use, as they need slow libraries or are seldom used."""

__all__ = [
    "Band",
    "BoundedRule",
    "Bounds",
    "Curve",
    "Detector",
    "ExactTSTError",
    "InputError",
    "LimitError",
    "Problem",
    "Rule",
    "Step",
    "WeightedTree",
    "bounds",
    "change_point",
    "compare",
    "complete_tree",
    "describe",
    "evaluate",
    "examples",
    "formula_in_horizon",
    "inspect",
    "is_permutation_invariant",
    "limits",
    "load",
    "load_rule",
    "lookahead_rule",
    "lower_bound",
    "optimal_rule",
    "parameter_map",
    "prune",
    "save_rule",
    "simulate",
    "solve",
    "solve_parametric",
    "sweep",
    "to_dot",
    "to_latex",
    "verify",
]

old_paths.install()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("plot", "testing"):
            return import_module(f"exacttst.{name}")
        if name not in _LAZY:
            raise AttributeError(f"module 'exacttst' has no attribute {name!r}")
        return getattr(import_module(f"exacttst.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
