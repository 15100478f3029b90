"""The exact solver for tracking a stopping time through noisy observations.

    problem = exacttst.load("first-one", horizon=8)
    curve = exacttst.solve(problem)
    curve.delay("1/100")

The names in `__all__`, with `exacttst.testing` and `exacttst.plot`, are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from exacttst.errors import ExactTSTError, InputError, LimitError
from exacttst.model.loading import examples, load
from exacttst.model.problem import Problem, change_point
from exacttst.resources import limits
from exacttst.results.curve import Curve, optimal_rule, solve
from exacttst.results.rule import Rule, evaluate
from exacttst.results.steps import Step
from exacttst.results.tree import complete_tree

if TYPE_CHECKING:
    from exacttst.oracle.comparison import compare
    from exacttst.oracle.pruning import WeightedTree, prune
    from exacttst.oracle.verification import verify
    from exacttst.parametric.horizons import formula_in_horizon
    from exacttst.parametric.solving import solve_parametric

_LAZY = {
    "compare": "oracle.comparison",
    "WeightedTree": "oracle.pruning",
    "prune": "oracle.pruning",
    "verify": "oracle.verification",
    "formula_in_horizon": "parametric.horizons",
    "solve_parametric": "parametric.solving",
}
"""What needs SymPy, FLINT or networkx, or is seldom used, is imported at its first use."""

__all__ = [
    "Curve",
    "ExactTSTError",
    "InputError",
    "LimitError",
    "Problem",
    "Rule",
    "Step",
    "WeightedTree",
    "change_point",
    "compare",
    "complete_tree",
    "evaluate",
    "examples",
    "formula_in_horizon",
    "limits",
    "load",
    "optimal_rule",
    "prune",
    "solve",
    "solve_parametric",
    "verify",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _LAZY:
            raise AttributeError(f"module 'exacttst' has no attribute {name!r}")
        return getattr(import_module(f"exacttst.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
