"""Time the theorems, and count how many random models get one: python scripts/benchmark_theorems.py

Times are in-process and the best of three, from a loaded problem to the checked theorem.
"""

import math
import time
import warnings
from collections import Counter
from functools import partial
from statistics import median

from measuring import best_of_three, header, row

from exacttst import formula_in_horizon, load, solve
from exacttst.oracle.fuzz.generation import Family
from exacttst.parametric.horizon.quantities import Quantity
from exacttst.parametric.horizon.theorems import prove
from exacttst.parametric.symbolic import field_of

EXAMPLES = [
    ("first-symbol", "lambda1", "p"),
    ("first-one", "lambda1", "p"),
    ("second-one", "lambda1", "p"),
    ("change-point", "lambda1", "p"),
    ("erasure-feedback", "lambda2", "eps"),
    ("random-stop", "lambda1", None),
    ("monitoring", "lambda1", None),
    ("forecasting", "lambda2", None),
]
MODELS, SEED, LAST_COMPARED = 200, 1, 8


def examples() -> None:
    header("model", "quantity", "from κ", "at its values", "interval", "with the interval")
    for name, quantity, vary in EXAMPLES:
        seconds, found = best_of_three(partial(formula_in_horizon, load(name), quantity))
        cells = [name, quantity, found.theorem.start, f"{seconds:.2f} s"]
        if vary:
            seconds, found = best_of_three(partial(formula_in_horizon, load(name), quantity, vary))
            cells += [f"{found.theorem.lower} to {found.theorem.upper}", f"{seconds:.1f} s"]
        row(*cells, *[""] * (6 - len(cells)))


def random_models() -> None:
    """Each theorem is also set against the exact engine, at every horizon up to a last."""
    family, times = Family("wide"), {}
    for choices in family.sample(MODELS, SEED):
        problem = family.replay(choices)
        steps = solve(problem.replace(horizon=LAST_COMPARED)).steps
        m = next((step.m for step in steps if step.lam != math.inf), None)
        if m is None:
            continue
        began = time.process_time()
        theorem = prove(problem, Quantity("lambda", m), field_of(problem, []))
        outcome = theorem.partition(";")[0] if isinstance(theorem, str) else "proved"
        times.setdefault(outcome, []).append(time.process_time() - began)
        for horizon in range(theorem.start, LAST_COMPARED + 1) if outcome == "proved" else ():
            steps = solve(problem.replace(horizon=horizon)).steps
            if theorem.at(horizon) != (steps[m].lam if m < len(steps) else 0):
                raise SystemExit(f"wrong at κ = {horizon}: {problem.to_dict()}")
    counts = Counter({outcome: len(each) for outcome, each in times.items()})
    header(f"of {counts.total()} models with a finite λ", "models", "median", "longest")
    for outcome, count in counts.most_common():
        row(outcome, count, f"{median(times[outcome]):.1f} s", f"{max(times[outcome]):.0f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # Generated models often have symbols that cannot occur.
    examples()
    random_models()
