"""Test a float implementation with pytest and Hypothesis.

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
    """Fail unless the rows give the exact curve or, if strict, the exact steps; see `compare`.

    With `points`, or with the columns lambda and cost, the rows are points of the curve.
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

    By default it draws the mixture "basic". Each of its models has a source, a channel with no lag,
    and an S by `hit`, `sum`, `pattern` or an automaton. Its kinds are "generic"; "ties", where a
    step removes several subtrees; "near-ties", where two λ are closer than one ulp; "zeros", with
    histories of probability 0; and "infinite", where λ₁ = ∞.

    The mixture "all" finds more bugs. It adds "wide", with every form that a model file has;
    "rare", with histories of tiny probability; and "deep", with trees of depth 8 to 12. The kind
    "long", with horizons of 40 to 500, comes only when it is named.

    With `dyadic`, every probability is exactly a double.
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
