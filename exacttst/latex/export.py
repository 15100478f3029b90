"""The public entry to LaTeX, for a result of any kind."""

from gmpy2 import mpq

from exacttst.errors import InputError
from exacttst.latex import tables


def to_latex(
    result: object, *, rows: int = 40, decimal: bool = False, lambda_only: bool = False
) -> str:
    r"""Return a result as LaTeX, to paste or `\input` into an article.

    `result` is a curve, a result of `solve_parametric`, `parameter_map` or `formula_in_horizon`, or
    one of its regions or points. A curve becomes a bare table, which needs no package. Formulas
    need amsmath, and come with the horizon, the fixed values and the conditions for them.

    Of more than `rows` steps, only the first and the last are shown. `decimal` rounds the numbers
    of a curve to six digits, and `lambda_only` leaves out α and the delay.

    >>> print(to_latex(solve(load("first-symbol")), lambda_only=True))
    {...
    $1$ & $27$ \\
    ...
    >>> print(to_latex(solve_parametric(load("first-symbol"), "p"), lambda_only=True))
    %...\frac{3 (1 - p)}{p}...
    """
    # The steps of a parametric result are not looked at, as they are slow to build for SymPy.
    is_parametric = type(result).__module__.startswith("exacttst.parametric.")
    steps = None if is_parametric else getattr(result, "steps", None)
    if steps and all(isinstance(value, mpq | int | float) for step in steps for value in step):
        write = tables.rounded if decimal else tables.number
        return tables.steps_table(steps, write, most=rows, lambda_only=lambda_only)
    # These need SymPy, which is slow to import.
    from exacttst.latex import papers
    from exacttst.parametric.steps import Layout

    if (lines := papers.any_result(result, Layout(rows, lambda_only))) is None:
        raise InputError("expected a result with steps, such as a curve or one of its regions")
    return "".join(f"{line}\n" for line in lines)
