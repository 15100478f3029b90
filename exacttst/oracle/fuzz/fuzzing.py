"""Test a program on many problems, and shrink the first generated one that it fails."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from exacttst import progress
from exacttst.errors import ExactTSTError, InputError, LimitError, located, quoted
from exacttst.files import FORMAT, decode
from exacttst.formats.claims.reading import Claim, parse_claim, read_claim
from exacttst.model.problem import Problem, title
from exacttst.optimum import exact_curve
from exacttst.oracle.compare.comparison import exact_steps
from exacttst.oracle.compare.outcome import Comparison, full_report
from exacttst.oracle.compare.point_lists import compare_points
from exacttst.oracle.compare.step_lists import compare_steps
from exacttst.oracle.compare.tolerance import Tolerance
from exacttst.oracle.fuzz.float_tables import tree_fits
from exacttst.oracle.fuzz.generation import Choices, Family
from exacttst.oracle.fuzz.program import NoAnswer
from exacttst.oracle.fuzz.questions import USUAL_LAMBDAS, question, telling_multipliers

_SHRINK_SECONDS = 60
"""How long a failure is shrunk. More time may find a smaller model, but delays the report."""
_SHRINK_HANGS = 3
"""Shrinking ends after this many hangs, since each of them costs a whole time-out."""


class Failure(NamedTuple):
    """A problem on which the program fails, and the message that explains how."""

    kind: str
    """This is "crash", "hang" or "garbage", or else the verdict of `compare`."""
    message: str
    problem: Problem


@dataclass(frozen=True)
class Examiner:
    """Gives a program one problem as JSON, and judges its steps or, with `points`, its costs."""

    program: Callable[[str], bytes]
    points: bool = False
    strict: bool = False
    rtol: object = None
    atol: object = None

    def check(self, problem: Problem) -> Failure | None:
        """Run the program on the problem. Return how it fails, or None if it passes."""
        asked = {"format": FORMAT, **question(problem)}
        lambdas = None
        if self.points:
            curve = exact_curve(problem, cheaply=True)
            lambdas = telling_multipliers(curve.steps) if curve else [*map(float, USUAL_LAMBDAS)]
            asked["lambdas"] = lambdas
        try:
            claim = _read_answer(self.program(json.dumps(asked) + "\n"), lambdas)
        except NoAnswer as error:
            hint = _missing_input_hint(problem) if error.kind == "crash" else ""
            return Failure(error.kind, f"{error}{hint}", problem)
        with located(title(problem)):
            result = self._judge(problem, claim)
        if result.passes(strict=self.strict):
            return None
        return Failure(result.verdict, full_report(result), problem)

    def _judge(self, problem: Problem, claim: Claim) -> Comparison:
        """Judge as `compare` does, but never advise --points, which means costs to `fuzz`."""
        if self.points:
            return compare_points(problem, claim, self.rtol, self.atol)
        steps = exact_steps(problem)
        return compare_steps(problem, steps, claim, Tolerance(self.rtol, self.atol, steps[0].delay))


def _missing_input_hint(problem: Problem) -> str:
    """Say which tables the input lacks, since a program may have crashed on looking for them."""
    if not problem.symbols:
        return "\nThe input has no tables, as Y is a measurement or a count."
    if not tree_fits(problem):
        return "\nThe tables have the hidden chain alone: the tree is larger than --max-nodes."
    return ""


def _read_answer(printed: bytes, lambdas: Sequence[float] | None) -> Claim:
    """Read what the program printed: its steps or, if `lambdas` were asked, a cost for each."""
    try:
        text = decode(printed, "the output")
        return _read_steps(text) if lambdas is None else _read_costs(text, lambdas)
    except ExactTSTError as error:
        shown = quoted(printed.decode(errors="replace"))
        raise NoAnswer("garbage", f"{error}.\nThe output was {shown}.") from None


def _read_steps(text: str) -> Claim:
    claim = parse_claim(text)
    if claim.is_points:
        raise InputError("it gives points, not a list of steps; to test costs, use --points")
    return claim


def _read_costs(text: str, lambdas: Sequence[float]) -> Claim:
    costs = [line for line in text.splitlines() if line.strip()]
    if len(costs) != len(lambdas):
        raise InputError(f"expected {len(lambdas)} lines, one for each λ, not {len(costs)}")
    return read_claim({"lambda": lambdas, "cost": costs})


def first_failure(examiner: Examiner, problems: Sequence[Problem]) -> Failure | None:
    """Test the program on the given problems, and return its first failure as it is."""
    for index, problem in enumerate(problems):
        progress.report("Testing", index, len(problems))
        if failure := examiner.check(problem):
            return failure
    return None


def fuzz(examiner: Examiner, family: Family, count: int, seed: int) -> Failure | None:
    """Test the program on `count` generated problems, and return its first failure, shrunk."""
    for index, chosen in enumerate(family.sample(count, seed)):
        progress.report("Testing", index, count)
        if failure := examiner.check(family.replay(chosen)):
            return _shrink(examiner, _Case(family, chosen), failure)
    return None


class _Case(NamedTuple):
    """A generated problem, as the choices from which its family makes it."""

    family: Family
    chosen: Choices

    def simpler(self, horizon: float) -> Iterator["_Case"]:
        """Yield the cases with a shorter horizon, and then those with one choice lowered."""
        for shorter in range(2, int(min(horizon, 13))):
            yield _Case(replace(self.family, max_horizon=shorter), self.chosen)
        for name, value in self.chosen.items():
            for lower in range(min(value, 4)):
                yield _Case(self.family, self.chosen | {name: lower})


def _shrink(examiner: Examiner, case: _Case, failure: Failure) -> Failure:
    """Go on to a simpler case for as long as the program fails on one in the same way."""
    deadline = time.monotonic() + _SHRINK_SECONDS
    tried = [failure.problem]
    candidates = case.simpler(failure.problem.horizon)
    hangs = 0
    while time.monotonic() < deadline and hangs < _SHRINK_HANGS:
        if (candidate := next(candidates, None)) is None:
            break
        problem = candidate.family.replay(candidate.chosen)
        if problem in tried or problem.horizon > failure.problem.horizon:
            continue
        tried.append(problem)
        progress.report("Shrinking", _SHRINK_SECONDS + time.monotonic() - deadline, _SHRINK_SECONDS)
        try:
            found = examiner.check(problem)
        except LimitError:  # A case with no certain verdict does not undo the failure in hand.
            continue
        if found and found.kind == "hang":
            hangs += 1
        if found and found.kind == failure.kind:
            failure, candidates = found, candidate.simpler(problem.horizon)
    return failure
