"""The function `compare`, which decides whether a claim lists steps or points, and judges it."""

from collections.abc import Sequence
from dataclasses import replace

from gmpy2 import mpq

from exacttst.errors import LimitError
from exacttst.formats.claims.reading import AS_POINTS, Claim, Point, Row, read_claim
from exacttst.model.numbers import finite
from exacttst.model.problem import NeedsBounds, Problem, checked
from exacttst.optimum import exact_curve
from exacttst.oracle.compare.outcome import Comparison
from exacttst.oracle.compare.point_lists import are_on_the_curve, compare_points
from exacttst.oracle.compare.step_lists import compare_steps
from exacttst.oracle.compare.tolerance import Tolerance
from exacttst.oracle.compare.truth import ExactTruth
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
    """Judge the output of a float implementation, and return a `Comparison`.

    The result is true unless its `verdict` is "different curve". Its `message` says where the claim
    goes wrong, and what the fault looks like.

    - `problem` is the problem that the implementation was given.
    - `claim` is its output, in any form that `verify` takes: a path, a DataFrame, or rows such as
      (λ, α, delay). The rows must be all the steps, with or without step 0.
    - `points` says that the rows are points of the curve in any order, and not its steps. The
      columns lambda and cost say so too. Where the exact curve is out of reach, proven bounds judge
      the points, and a `LimitError` is raised if they cannot make the verdict certain.
    - `rtol` and `atol` are the tolerances. A value x may be off by rtol·x, an α by atol more, and a
      delay by atol·max(1, d₀) more. By default atol is 1e-14 and rtol is 1e-11. For large values
      the default rtol tightens, down to 1e-13, to keep the error allowed at 1e-7.

    >>> problem = load("first-symbol")
    >>> compare(problem, [(27.0, 0.05, 0.15), (1 / 3, 0.5, 0.0)]).verdict
    'same steps'
    >>> wrong = compare(problem, [(27.1, 0.05, 0.15), (1 / 3, 0.5, 0.0)])
    >>> wrong.verdict, wrong.deviation.step, wrong.deviation.column
    ('different curve', 1, 'lambda')
    """
    parsed = read_claim(claim, points=points)
    if points or parsed.is_points:
        return compare_points(checked(problem), parsed, rtol, atol)

    # Rows that have costs too may be steps or points. They count as steps only if they prove so.
    steps = _cheap_steps(problem) if parsed.costs else exact_steps(problem)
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


def _cheap_steps(problem: Problem) -> Sequence[Step] | None:
    curve = exact_curve(problem, cheaply=True)
    return curve.steps if curve else None


def exact_steps(problem: Problem) -> Sequence[Step]:
    """Solve the problem. If it is out of reach, the error says that points can still be judged."""
    try:
        return solve(problem).steps
    except (LimitError, NeedsBounds) as error:
        raise type(error)(f"{error}; --points judges points at any horizon") from None
