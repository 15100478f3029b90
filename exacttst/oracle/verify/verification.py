"""The entry to `verify`: tell what kind of claim was made, and pass it to its judge."""

import functools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Rational
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from exacttst.errors import InputError
from exacttst.formats.claims.cells import STEP_NUMBER, Cell, WrittenTable, cell_text, read_cell
from exacttst.formats.claims.equations import Equations
from exacttst.formats.claims.reading import Claim, SavedFormulas, numbers_in, read_any
from exacttst.model.problem import Problem, checked
from exacttst.oracle.verify import step_lists
from exacttst.oracle.verify.extent import Extent
from exacttst.oracle.verify.points import verify_points, verify_rounded_points
from exacttst.oracle.verify.true_steps import proven_steps
from exacttst.oracle.verify.values import entries_of, verify_values
from exacttst.oracle.verify.verdicts import Verification
from exacttst.results.steps import Step

if TYPE_CHECKING:
    from sympy import Symbol

_Name: TypeAlias = "str | Symbol"
_USE_ROUNDED = "use --rounded (in Python, rounded=True)"


def verify(
    problem: Problem,
    claim: object,
    *,
    points: bool = False,
    partial: bool = False,
    rounded: bool = False,
    vary: "_Name | Sequence[_Name]" = (),
    ranges: "Mapping[str, Sequence[object]] | Mapping[Symbol, Sequence[object]] | None" = None,
    horizons: object = None,
) -> Verification:
    """Decide exactly whether a claim about the curve of a problem is right.

    The result has `ok`, which is True, False, or None if the claim is undecided, and a `message`
    that says why. It counts as true only if `ok` is True.

    `claim` is one of these:

    - the steps: a list of (λ, α, delay), of (α, delay) or of λ; a result of `solve`; a DataFrame;
    - a dict of single quantities, such as `{"lambda2": "1/3"}` or `{"d(0)": "(kappa - 1)/2"}`;
    - the path of a CSV or LaTeX table, or of the JSON of `solve`, `parametric` or `formula`.

    A value may be a formula in the model's parameters and `kappa`, as text or from SymPy.

    `points` takes the rows for points of the curve in any order, and not for its steps.
    `partial` takes them for only some steps: those that a column m names, or else the first ones.
    `rounded` accepts a decimal if the exact value rounds to it at the digits that are printed.
    `vary` names parameters for whose whole range the claim is made. The others keep their values.
    `ranges` varies a parameter over an open range (low, high), in place of the model's.
    `horizons` is (first, last), where last may be `math.inf`. By default a claim that names `kappa`
    is made for every κ ≥ 2, and any other for the problem's horizon.

    >>> problem = load("first-symbol")
    >>> print(verify(problem, [27, "1/3"]))
    Correct. No step is wrong or missing; the last is step 2. The claim gives no alpha or delay.
    >>> verify(problem, {"lambda2": "0.333"}, rounded=True).ok
    True
    >>> print(verify(problem, {"lambda1": "(kappa - 1)(1 - p)/p"}, vary=["p"]))
    Correct. lambda1 = (kappa - 1)(1 - p)/p holds for 0 < p < 1/2 at every κ ≥ 2.
    A theorem proves it from κ = 2 on.
    >>> print(verify(problem, {"lambda1": "3(1 - p)/p"}, ranges={"p": (0, 1)}))
    Wrong. At κ = 4 and p = 2/3, lambda1 is 6, but the claim gives 3/2 (1.5).
    At κ = 4 it holds only for 0 < p ≤ 1/2.
    """
    extent = Extent.of(checked(problem), vary, ranges, horizons)
    written = read_any(claim, points=points)
    if points and (partial or not isinstance(written, Claim | WrittenTable)):
        other = "--partial" if partial else "a claim that is no table"
        raise InputError(f"--points does not go with {other}")
    if isinstance(written, SavedFormulas):
        if partial or rounded or not extent.is_default:
            raise InputError("a saved result says itself what it claims, so it takes no such flags")
        return _verify_saved(problem, written)

    cells = written.table if isinstance(written, Claim) else written
    if isinstance(cells, WrittenTable) and not points:
        partial = partial or cells.abridged
    flags = _Reading(points, partial, rounded)
    if extent.is_default and (isinstance(written, Claim) or not cells.has_formulas):
        return _verify_numbers(problem, written, flags, read_cell)

    from exacttst.oracle.verify.formulas import judging  # It needs SymPy, which is slow to import.

    if not (rounded or points or (isinstance(cells, WrittenTable) and _has_points(cells))):
        return judging.verify_formulas(problem, cells, extent, partial=partial)
    if not extent.is_default:
        kind = "rounded numbers" if rounded else "points"
        raise InputError(f"{kind} are judged on one curve, without --vary, --range or --horizons")
    return _verify_numbers(problem, written, flags, judging.cell_reader(problem))


class _Reading(NamedTuple):
    points: bool
    partial: bool
    rounded: bool


def _verify_saved(problem: Problem, saved: SavedFormulas) -> Verification:
    from exacttst.oracle.verify.formulas import saved_formula, saved_regions  # They need SymPy.

    if saved.fields.keys() & {"conjecture", "theorem"}:
        return saved_formula.verify_formula(problem, saved)
    return saved_regions.verify_regions(problem, saved)


def _verify_numbers(
    problem: Problem,
    written: Claim | WrittenTable | Equations,
    flags: _Reading,
    read: Callable[[object], Cell],
) -> Verification:
    """Judge a claim about one curve. `read` gives the value of a cell that is not yet a number."""
    cells: WrittenTable | Equations
    if isinstance(written, Equations):
        cells, entries = written, entries_of(written.each, read)
        steps, horizon = proven_steps(problem), int(problem.horizon)
        judge = functools.partial(verify_values, steps, horizon, written.each, entries)
    else:
        claim = written if isinstance(written, Claim) else numbers_in(written, read)
        cells, points = claim.table, flags.points or (claim.is_points and not flags.partial)
        if points:
            claim.points()  # This refuses rows that are no points, before any solving.
        elif flags.partial and not claim.rows:
            raise InputError("there are no steps in the claim")
        steps = proven_steps(problem)
        judge = functools.partial(_verify_rows, steps, claim, points=points, partial=flags.partial)

    verdict = judge(rounded=flags.rounded)
    if verdict or flags.rounded or not _has_decimals(cells):
        return verdict
    if judge(rounded=True):
        hint = f"The decimals are right to their printed digits; to accept that, {_USE_ROUNDED}."
    else:
        hint = f"The decimals were taken as exact; if they are rounded, {_USE_ROUNDED}."
    return replace(verdict, message=f"{verdict}\n{hint}")


def _verify_rows(
    steps: Sequence[Step], claim: Claim, *, points: bool, partial: bool, rounded: bool
) -> Verification:
    """Rows with a cost are points, unless each is exactly a step with its right cost."""
    if points or (claim.costs and not step_lists.are_priced_steps(steps, claim)):
        return (verify_rounded_points if rounded else verify_points)(steps, claim)
    if rounded:
        return step_lists.verify_rounded(steps, claim, partial=partial)
    return (step_lists.verify_partial if partial else step_lists.verify_whole)(steps, claim)


def _has_points(table: WrittenTable) -> bool:
    """Tell whether a table's form shows that its rows are points, and not steps."""
    first = table.records[0] if table.records else {}
    return "cost" in first or (table.single and STEP_NUMBER not in first)


def _has_decimals(claim: WrittenTable | Equations) -> bool:
    """Tell whether some value is written with a decimal point or comma, an exponent or as a %."""
    if isinstance(claim, Equations):
        cells: Iterable[object] = (equation.written for equation in claim.each)
    else:
        cells = (x for row in claim.records for name, x in row.items() if name != STEP_NUMBER)
    return any(not isinstance(x, Rational) and re.search(r"[.,%]|\de", cell_text(x)) for x in cells)
