"""Judge the output of a float implementation."""

from collections.abc import Sequence
from dataclasses import replace

from gmpy2 import mpq

from exacttst.errors import LimitError
from exacttst.formats.claims.reading import AS_POINTS, Claim, Point, Row, read_claim
from exacttst.model.numbers import finite
from exacttst.model.problem import NeedsBounds, Problem, checked
from exacttst.oracle.compare.outcome import Comparison
from exacttst.oracle.compare.point_lists import are_on_the_curve, compare_points
from exacttst.oracle.compare.step_lists import compare_steps
from exacttst.oracle.compare.tolerance import Tolerance
from exacttst.oracle.compare.truth import ExactTruth, steps_within_reach
from exacttst.oracle.curves import least_cost, optimal_step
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
    parsed = read_claim(claim, points=points)
    if points or parsed.is_points:
        return compare_points(checked(problem), parsed, rtol, atol)

    steps = steps_within_reach(problem, quickly=True) if parsed.costs else exact_steps(problem)
    tolerance = Tolerance(rtol, atol, steps[0].delay if steps else 1)
    if not steps or (parsed.costs and not _are_priced_steps(steps, parsed, tolerance)):
        return compare_points(checked(problem), parsed, rtol, atol)
    result = compare_steps(problem, steps, parsed, tolerance)
    if result or not parsed.has_whole_points:
        return result
    if are_on_the_curve(ExactTruth(steps), (Point(*row) for row in parsed.rows), tolerance):
        return replace(result, message=f"{result}\n{AS_POINTS}")
    return result


def _are_priced_steps(steps: Sequence[Step], claim: Claim, tolerance: Tolerance) -> bool:
    """Tell whether each row is a step with its right cost, so that the rows are meant as steps.

    A row may also stop short of its step's corner, as it does where rounding splits a tie. But then
    some other row must reach that corner.
    """
    reached, begun = set(), set()
    for point in claim.points():
        row = Row(point.lam, point.alpha, point.delay)
        if row.lam is None or not row.is_finite or row.lam < 0:
            return False
        if isinstance(row.lam, mpq):
            least = finite(least_cost(steps, row.lam))
            if not tolerance.cost(row.lam).admits(point.cost, least):
                return False
        m = optimal_step(steps, row.lam).m
        near = [s for s in steps[max(m - 1, 0) : m + 2] if tolerance.same_lam(row.lam, s.lam)]
        if corner := next((step for step in near if tolerance.same_point(row, step)), None):
            reached.add(corner.m)
        elif near:
            begun.add(near[-1].m)
        else:
            return False
    return begun <= reached


def exact_steps(problem: Problem) -> Sequence[Step]:
    try:
        return solve(problem).steps
    except (LimitError, NeedsBounds) as error:
        raise type(error)(f"{error}; --points judges points at any horizon") from None
