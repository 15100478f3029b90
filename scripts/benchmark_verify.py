"""Time `verify` beside `solve`: python scripts/benchmark_verify.py

Times are of the CPU, in-process and the best of three. `verify` starts from the problem and from
the steps that `solve` gave. A formula is timed once, since theorems keep parts of their work.
"""

import time
from functools import partial

from measuring import best_of_three, header, row

from exacttst import load, solve, verify

CASES = [("first-one", 200), ("erasure-feedback", 100), ("change-point", 16)]

FIRST_ONE = {"lambda1": "(1 + q(1 - p)/((1 - q)p))^(κ - 1) - 1"}
SECOND_ONE = {"lambda1": "1/(p^(κ - 2)(p + (κ - 1)(1 - p))) - 1"}
FEEDBACK = {"lambda2": "eps^(1 - κ) - 1"}
FORMULAS = [
    ("first-one", FIRST_ONE, {"p": "0:1/5"}, True),
    ("first-one", FIRST_ONE, {"p": "0:0.201"}, False),
    ("first-one", FIRST_ONE, {"p": "0:q", "q": "0:1/2"}, True),
    ("second-one", SECOND_ONE, {"p": "0:0.4226"}, True),
    ("second-one", SECOND_ONE, {"p": "0:0.46"}, False),
    ("erasure-feedback", FEEDBACK, {"eps": "0:0.801"}, False),
    ("first-one", {"alpha1": "((1 - q)p)^(κ - 1)"}, {"p": "0:1/5"}, None),
]
"""Each is claimed for every κ ≥ 2 on its ranges, and comes with the verdict that it must get."""


def run() -> None:
    _time_lists()
    _time_formulas()


def _time_formulas() -> None:
    header("model", "quantity", "`--range`", "verdict", "time")
    verify(load("first-symbol"), {"lambda1": "9(κ - 1)"})  # This imports SymPy and SciPy.
    for name, claim, ranges, expected in FORMULAS:
        began = time.process_time()
        verdict = verify(load(name), claim, ranges=ranges)
        seconds = time.process_time() - began
        if verdict.ok is not expected:
            raise SystemExit(f"{name}: {verdict}")
        word = {True: "true", False: "false", None: "undecided"}[verdict.ok]
        at = f" at κ = {verdict.counterexample.horizon}" if verdict.counterexample else ""
        flags = ", ".join(f"`{parameter}={ends}`" for parameter, ends in ranges.items())
        row(name, *claim, flags, word + at, f"{seconds:.1f} s")


def _time_lists() -> None:
    header("model", "κ", "steps", "`solve`", "`verify`", "ratio")
    for name, horizon in CASES:
        problem = load(name, horizon=horizon)
        solving, steps = best_of_three(lambda problem=problem: solve(problem).steps)
        verifying, verdict = best_of_three(partial(verify, problem, steps))
        if not verdict:
            raise SystemExit(f"{name} at horizon {horizon}: {verdict}")
        times = f"{solving:.2f} s", f"{verifying:.2f} s", f"{verifying / solving:.1f}×"
        row(name, horizon, f"{len(steps):,}", *times)


if __name__ == "__main__":
    run()
