"""Decide a claimed list of steps, or of points, exactly."""

import math
from collections.abc import Sequence
from dataclasses import replace

from gmpy2 import mpq

from exacttst.display import decimal
from exacttst.formats.claims.reading import AS_POINTS, Claim, Point, read_claim
from exacttst.model.problem import Problem
from exacttst.oracle.curves import least_cost, optimal_step
from exacttst.oracle.verify.first_fault import agrees, diagnose
from exacttst.oracle.verify.true_steps import proven_steps
from exacttst.oracle.verify.verdicts import (
    Finding,
    Verification,
    Witness,
    difference_text,
    off_the_curve,
    optimum_text,
)
from exacttst.results.steps import Step


def verify(problem: Problem, claim: object, *, points: bool = False) -> Verification:
    """Check a claim: a file, a result with `steps`, or a list of (λ, α, delay), (α, delay) or λ.

    With `points`, or with the columns lambda and cost, the rows are points of the curve in any
    order, and not its steps.
    """
    parsed = read_claim(claim, points=points)
    if points or parsed.is_points:
        claimed = parsed.points()
        return _verify_points(proven_steps(problem), claimed, parsed)

    steps, rows = proven_steps(problem), parsed.rows
    if parsed.costs and not _are_priced_steps(steps, parsed):
        return _verify_points(steps, parsed.points(), parsed)
    first = len(steps) - len(rows)  # A claim may leave out step 0.
    if first in (0, 1) and all(map(agrees, rows, steps[first:])):
        message = f"Correct. No step is wrong or missing; the last is step {steps[-1].m}."
        return Verification(True, message + parsed.caveat)
    verdict = diagnose(steps, parsed)
    could_be_points = parsed.has_whole_points and verdict.fault != "wrong order"
    if could_be_points and not any(_fault(steps, Point(*row)) for row in rows):
        return replace(verdict, message=f"{verdict}\n{AS_POINTS}")
    return verdict


def _are_priced_steps(steps: Sequence[Step], claim: Claim) -> bool:
    """Tell whether each row is a step with its right cost, so that the rows are meant as steps.

    At an infinite λ the cost is a matter of convention, and is not looked at.
    """
    known = {step[1:] for step in steps}
    return all(
        point[:3] in known and (point.lam == math.inf or not _fault(steps, point))
        for point in claim.points()
    )


def _verify_points(steps: Sequence[Step], points: Sequence[Point], claim: Claim) -> Verification:
    for number, point in enumerate(points, 1):
        if found := _fault(steps, point):
            place = f" in row {number}" if len(points) > 1 else ""
            message = f"Wrong{place} ({found.fault}). {found.cause}{claim.reading(point)}"
            return Verification(False, message, found.fault, witness=found.witness)
    subject = "The point lies" if len(points) == 1 else f"All {len(points)} points lie"
    return Verification(True, f"Correct. {subject} exactly on the curve.{claim.reading(points[0])}")


def _fault(steps: Sequence[Step], point: Point) -> Finding | None:
    """At a break-point, both corners and the piece between them have the least cost."""
    lam, cost = point.lam, point.cost
    if flaw := point.flaw:
        return Finding("wrong value", f"The claim's {flaw}.")
    has_place = point.alpha is not None
    if has_place and (miss := off_the_curve(steps, *point.place)):
        return miss
    if lam is None:
        return None

    best = optimal_step(steps, lam)
    witness = Witness(lam, best.alpha, best.delay)
    if has_place:
        alpha, delay = point.place
        if lam == math.inf and alpha != best.alpha:
            return Finding("wrong value", f"{optimum_text(witness)}, with a smaller α.", witness)
        if isinstance(lam, mpq) and (excess := delay - best.delay + lam * (alpha - best.alpha)):
            cause = f"{optimum_text(witness)}, cheaper by {decimal(excess)}."
            return Finding("wrong value", cause, witness)
    least = least_cost(steps, lam)
    if cost is None or cost == least:
        return None
    cause = f"The claim's {difference_text('cost', cost, least)}. {optimum_text(witness)}."
    return Finding("unachievable" if cost < least else "wrong value", cause, witness)
