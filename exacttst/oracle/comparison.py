"""Judge the output of a float implementation."""

from collections.abc import Sequence
from dataclasses import replace

from exacttst.errors import LimitError
from exacttst.model.problem import NeedsBounds, Problem, checked
from exacttst.oracle.claims import AS_POINTS, Point, read_claim
from exacttst.oracle.enclosures import ExactTruth
from exacttst.oracle.judgement import Comparison
from exacttst.oracle.points import are_on_the_curve, compare_points
from exacttst.oracle.steplists import compare_steps
from exacttst.oracle.tolerance import Tolerance
from exacttst.results.curve import solve
from exacttst.results.steps import Step


def compare(
    problem: Problem,
    claim: object,
    *,
    points: bool = False,
    rtol: object = None,
    atol: object = None,
) -> Comparison:
    """Compare float output, in any form that `verify` takes, with the exact steps.

    With `points`, or with the columns lambda and cost, the rows are points of the curve in any
    order, and not its steps. Where the exact curve is out of reach, proven bounds judge them, and
    if those cannot make the verdict certain, a LimitError says so.

    A value x may be off by rtol·x, α by atol more, and a delay by atol·max(1, d₀) more. By default
    atol is 1e-14 and rtol is 1e-11, tightening to 1e-13 so as to allow no more than 1e-7.
    """
    parsed = read_claim(claim)
    if points or parsed.is_points:
        return compare_points(checked(problem), parsed, rtol, atol)

    steps = exact_steps(problem)
    tolerance = Tolerance(rtol, atol, steps[0].delay)
    result = compare_steps(problem, steps, parsed, tolerance)
    if result or not parsed.has_whole_points:
        return result
    if are_on_the_curve(ExactTruth(steps), (Point(*row) for row in parsed.rows), tolerance):
        return replace(result, message=f"{result}\n{AS_POINTS}")
    return result


def exact_steps(problem: Problem) -> Sequence[Step]:
    try:
        return solve(problem).steps
    except (LimitError, NeedsBounds) as error:
        raise type(error)(f"{error}; --points judges points at any horizon") from None
