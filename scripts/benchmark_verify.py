"""Time `verify` beside `solve`: python scripts/benchmark_verify.py

Times are of the CPU, in-process and the best of three. `verify` starts from the problem and from
the steps that `solve` gave.
"""

from functools import partial

from measuring import best_of_three, header, row

from exacttst import load, solve, verify

CASES = [("first-one", 200), ("erasure-feedback", 100), ("change-point", 16)]


def run() -> None:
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
