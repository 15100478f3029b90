"""A formula in the horizon κ: a theorem where one can be proved, and else a conjecture."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import sympy
from gmpy2 import mpq

from exacttst.display import abbreviated, joined
from exacttst.errors import ExactTSTError, InputError
from exacttst.model.problem import Problem
from exacttst.parametric.algebra.functions import Field
from exacttst.parametric.algebra.recurrence import KAPPA
from exacttst.parametric.algebra.shortening import paper_text
from exacttst.parametric.horizon import wording
from exacttst.parametric.horizon.checker.acceptance import formula_of
from exacttst.parametric.horizon.conjectures import CHECKS, Guess, guess
from exacttst.parametric.horizon.quantities import Quantity
from exacttst.parametric.horizon.theorems import Theorem, as_written, facts_of, formula_text, prove
from exacttst.parametric.symbolic import Name, field_of, open_setting
from exacttst.resources import current_limits, limits

_CHEAP_SIZE = 20_000
"""A theorem is also set against the exact engine, at horizons that cost no more than this."""


@dataclass(frozen=True, repr=False)
class Conjecture:
    """What `formula_in_horizon` has found. It is proved only if it has a `theorem`.

    Without one, the formula fits every horizon listed, exactly. That is evidence, not a proof.
    """

    quantity: str
    expr: sympy.Expr | None
    """The formula in the symbol `kappa` and the varied parameters, or None if there is none."""
    fitted: tuple[int, ...]
    """The horizons that determined a conjecture or, if there is none, all that were tried. For a
    theorem it is the first horizon."""
    checked: tuple[int, ...]
    """Further horizons at which the exact engine gives the same value."""
    message: str
    _evidence: tuple[str, ...] = ()
    """The sentences of the message that say how a conjecture was checked, and why it is one."""
    _near: dict[str, mpq] = field(default_factory=dict, hash=False)
    """The values of the varied parameters, far from which another formula may hold."""
    theorem: Theorem | None = None
    """The theorem, if the formula is proved."""
    _fixed: tuple[tuple[str, mpq], ...] = ()
    """The values of the other parameters."""
    _text: str | None = None
    """The formula as it is printed."""

    def __str__(self) -> str:
        return self.message

    def __repr__(self) -> str:
        return f"<{self.message}>"

    def _repr_latex_(self) -> str | None:
        if self.theorem:
            return wording.for_notebook(facts_of(self.theorem))
        if self.expr is None:
            return None
        scope, claim, values = conjecture_in_latex(self)
        shown = claim.replace(r"\allowbreak ", "")
        return rf"Conjecture, not proved. {scope} $\displaystyle {shown}$. {values}".rstrip()


def formula_in_horizon(
    problem: Problem, quantity: str, vary: Name | Sequence[Name] = (), *, max_horizon: int = 20
) -> Conjecture:
    """Return a closed form in the horizon κ, as a theorem if it can be proved.

    `quantity` is "lambda1", "alpha2", "delay3", "d(0)" or the like. The parameters in `vary` stay
    symbols, and the formula is the one around their values in the problem.

    The first finite λ and d(0) can be proved for every horizon; the result's `theorem` then says
    where the formula holds. Anything else is a conjecture, which is fitted to the horizons up to
    `max_horizon` and tried at longer ones. Its `message` says why it is no theorem.

    >>> found = formula_in_horizon(load("first-symbol"), "lambda1", "p")
    >>> print(found)
    Theorem. For every κ ≥ 2 and 0 < p < 1/2,  λ1 = (κ − 1)(1 − p)/p.
    It belongs to the history 1.
    >>> print(found.theorem.at(1000))
    8991
    """
    wanted = Quantity.named(quantity)
    over = field_of(problem, [vary] if isinstance(vary, Name) else vary or ())
    if KAPPA.name in over.names:
        raise InputError("a parameter named kappa cannot be told from the horizon; rename it")
    near = dict(zip(over.names, over.reference))
    fixed = tuple(open_setting(problem, over).fixed.items())
    blank = Conjecture(quantity, None, (), (), "", _near=near, _fixed=fixed)

    proved = prove(problem, wanted, over)
    if isinstance(proved, Theorem):
        return replace(
            blank,
            expr=proved.expr,
            fitted=(proved.start,),
            checked=_cross_checked(proved, problem, wanted),
            message=str(proved),
            theorem=proved,
            _text=formula_text(proved),
        )

    found = guess(problem, wanted, over, max_horizon)
    if found is None:
        cause = ": α = 0 is out of reach without the time-out" if wanted.column == "d(0)" else ""
        raise InputError(f"there is no {quantity} at the horizons tried{cause}")
    return _unproved(blank, found, proved, over)


def _cross_checked(theorem: Theorem, problem: Problem, quantity: Quantity) -> tuple[int, ...]:
    """Return horizons at which the engine, which has no part in the proof, gives the same value."""
    checked = []
    first = range(theorem.start + 1, theorem.start + CHECKS + 1)
    for horizon in sorted({*first, max(int(problem.horizon), first[0])}):
        try:
            with limits(max_size=min(current_limits().max_size or _CHEAP_SIZE, _CHEAP_SIZE)):
                exact = quantity.value(problem.replace(horizon=horizon))
        except ExactTSTError:
            break
        if exact != theorem.at(horizon):
            raise AssertionError(f"the theorem and the exact engine differ at κ = {horizon}")
        checked.append(horizon)
    return tuple(checked)


def _unproved(blank: Conjecture, found: Guess, obstacle: str, over: Field) -> Conjecture:
    """Fill in a conjecture with its evidence, or the news that no formula was found."""
    quantity, near, fixed = blank.quantity, blank._near, dict(blank._fixed)
    here, fitted = wording.values_sentence(fixed, wording.TextNotation(fixed)), (*found.fitted,)
    if found.expr is None:
        lines = [
            f"Found no formula for {quantity}. No sum of polynomial and geometric terms fits "
            f"kappa = {listed(fitted)}, with {CHECKS} to spare{found.remark}",
            f"There is no theorem, since {obstacle}.",
        ]
        return replace(blank, fitted=fitted, message="\n".join(filter(None, [*lines, here])))

    checked = (*found.checked, *found.checked_at_values)
    checks = listed(checked)
    if found.checked_at_values and near:
        further = listed(found.checked_at_values)
        checks = f"{listed(found.checked)} (at the model's values, also at {further})"
    source = f"Fitted at kappa = {listed(fitted)}, and checked" if fitted else "Checked"
    evidence = [f"{source} exactly at kappa = {checks}.", found.remark]
    evidence = [*filter(None, evidence), f"It is not proved, since {obstacle}."]

    text = paper_text(found.expr)
    lines = [f"Conjecture: {quantity} = {text} for kappa >= {min(fitted + checked)}.", *evidence]
    if near:
        values = ", ".join(f"{name} = {abbreviated(x)}" for name, x in near.items())
        lines.append(f"It is the formula near {values}; other values may have another.")
    return replace(
        blank,
        expr=formula_of(text, over),
        fitted=fitted,
        checked=checked,
        message="\n".join(filter(None, [*lines, here])),
        _evidence=tuple(evidence),
        _text=text,
    )


def listed(horizons: Sequence[int]) -> str:
    """Write horizons with their runs joined, as in "6 to 9, 12"."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(horizons), lambda x: x[1] - x[0]))
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)


def text_of(found: Conjecture) -> str | None:
    """Return the formula as text that SymPy reads."""
    return None if found.expr is None else found._text or paper_text(found.expr)


def varied_names(found: Conjecture) -> list[str]:
    return [*found._near]


def evidence_of(found: Conjecture) -> tuple[str, ...]:
    return found._evidence


def conjecture_in_latex(found: Conjecture) -> tuple[str, str, str]:
    """Return a conjecture's opening words, its equation, and a sentence with the fixed values."""
    assert found.expr is not None
    notation = wording.LatexNotation([*found._near, *dict(found._fixed)])
    scope = rf"For every ${notation.kappa} \ge {min(found.fitted + found.checked)}$"
    if found._near:
        values = map(notation.math, notation.setter.values(found._near))
        scope += f", near {joined(values)}"
    over = Field(tuple(map(sympy.Symbol, found._near)), tuple(found._near.values()))
    written = as_written(found._text, over) if found._text else found.expr
    claim = f"{Quantity.named(found.quantity).latex} = {notation.formula(written)}"
    return f"{scope},", claim, wording.values_sentence(dict(found._fixed), notation)
