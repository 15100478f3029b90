"""Test a float implementation with pytest and Hypothesis.

`problems` draws hard problems, `float_tables` turns one into plain lists for your code, and
`assert_matches` judges what your code returns:

    @given(problems("all", dyadic=True))
    def test_my_solver(problem):
        assert_matches(problem, my_solver(float_tables(problem)))
"""

from typing import TYPE_CHECKING

from exacttst.errors import ExactTSTError
from exacttst.formats.records import model_toml
from exacttst.model.problem import Problem, stored_model, title
from exacttst.oracle.compare.comparison import compare
from exacttst.oracle.compare.outcome import full_report
from exacttst.oracle.fuzz.float_tables import float_tables
from exacttst.oracle.fuzz.generation import Family

if TYPE_CHECKING:
    from hypothesis.strategies import DrawFn, SearchStrategy

__all__ = ["assert_matches", "float_tables", "problems"]


def assert_matches(
    problem: Problem,
    steps: object,
    *,
    points: bool = False,
    strict: bool = False,
    rtol: object = None,
    atol: object = None,
) -> None:
    """Raise an AssertionError unless the output of a float implementation is right.

    `steps` is the output for `problem`, in any form that `exacttst.compare` takes, and `points`,
    `rtol` and `atol` mean what they do there. Rounding may split ties and merge close steps, so
    rows that trace the exact curve pass. With `strict`, there must be one row for each step.

    The error shows the wrong rows beside the exact ones, and the model as a file.

    >>> from exacttst.testing import assert_matches
    >>> assert_matches(load("first-symbol"), [(27.0, 0.05, 0.15), (1 / 3, 0.5, 0.0)])
    >>> assert_matches(load("first-symbol"), {"lambda": 10.0, "cost": 0.65})
    """
    __tracebackhide__ = True
    result = compare(problem, steps, points=points, rtol=rtol, atol=atol)
    if not result.passes(strict=strict):
        model = stored_model(problem)
        raise AssertionError(
            f"{full_report(result)}\n\n# {title(problem)}\n{model_toml(model) if model else ''}"
        )


def problems(
    kind: str | None = None, *, dyadic: bool = False, max_horizon: int | None = None
) -> "SearchStrategy[Problem]":
    """Return a Hypothesis strategy for small problems that are hard on float code.

    `kind` names one kind of problem, or a mixture of kinds. The default is the mixture "basic".
    Each of its models has a source, a channel with no lag, and an S by `hit`, `sum`, `pattern` or
    an automaton. Its kinds are "generic"; "ties", where a step removes several subtrees;
    "near-ties", where two λ are closer than one ulp; "zeros", with histories of probability 0; and
    "infinite", where λ₁ = ∞.

    The mixture "all" finds more bugs. It adds "wide", with every form that a model file has;
    "rare", with histories of tiny probability; and "deep", with trees of depth 8 to 12. The kind
    "long", with horizons of 40 to 500, comes only when it is named.

    With `dyadic`, every probability is exactly a double. `max_horizon` limits the horizon of every
    kind.

    >>> from hypothesis import given, settings
    >>> @settings(max_examples=5, deadline=None, database=None)
    ... @given(exacttst.testing.problems("infinite"))
    ... def test_the_first_step_is_free(problem):
    ...     assert solve(problem).steps[1].alpha == 0
    >>> test_the_first_step_is_free()
    """
    try:
        from hypothesis import strategies
    except ImportError:
        raise ExactTSTError("problems() needs Hypothesis: install the testing extra") from None
    # Unless deep trees are asked for, keep within Hypothesis's deadline for one example.
    family = Family(kind or "basic", dyadic, max_horizon, quick=kind == "all")

    @strategies.composite
    def problem(draw: "DrawFn") -> Problem:
        return family.problem(lambda name, options: draw(strategies.integers(0, options - 1)))

    return problem()
