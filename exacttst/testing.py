"""Test a float implementation with pytest and Hypothesis.

@given(problems(dyadic=True))
def test_my_solver(problem):
    assert_matches(problem, my_solver(float_tables(problem)))
"""

from typing import TYPE_CHECKING

from exacttst.errors import ExactTSTError
from exacttst.model.problem import Problem, stored_model, title
from exacttst.oracle.comparison import compare
from exacttst.oracle.generation import Family
from exacttst.oracle.vectors import float_tables
from exacttst.report.records import model_toml

if TYPE_CHECKING:
    from hypothesis.strategies import DrawFn, SearchStrategy

__all__ = ["assert_matches", "float_tables", "problems"]


def assert_matches(
    problem: Problem,
    steps: object,
    *,
    strict: bool = False,
    rtol: object = None,
    atol: object = None,
) -> None:
    """Fail unless the steps give the exact curve or, if strict, the exact steps; see `compare`."""
    __tracebackhide__ = True
    result = compare(problem, steps, rtol=rtol, atol=atol)
    if not result.passes(strict=strict):
        model = stored_model(problem)
        raise AssertionError(
            f"{result}\n\n# {title(problem)}\n{model_toml(model) if model else ''}"
        )


def problems(
    kind: str | None = None, *, dyadic: bool = False, max_horizon: int = 4
) -> "SearchStrategy[Problem]":
    """Small problems of one kind, or of all.

    The kinds are "generic"; "ties", where a step removes several subtrees; "near-ties", where two
    λ are closer than one ulp; "zeros", with histories of probability 0; and "infinite", where
    λ₁ = ∞. With `dyadic`, every probability is exactly a double.
    """
    try:
        from hypothesis import strategies
    except ImportError:
        raise ExactTSTError("problems() needs Hypothesis: install the testing extra") from None
    family = Family(kind, dyadic, max_horizon)

    @strategies.composite
    def problem(draw: "DrawFn") -> Problem:
        return family.problem(lambda name, options: draw(strategies.integers(0, options - 1)))

    return problem()
