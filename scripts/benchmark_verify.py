"""Time `verify` beside `solve`: python scripts/benchmark_verify.py

Times are in-process and the best of three, and the two take turns, so that they meet the same load
on the machine. `verify` starts from the problem and from the steps that `solve` gave.
"""

import gc
import time
from collections.abc import Callable
from typing import TypeVar

from exacttst import load, solve, verify

T = TypeVar("T")
CASES = [("first-one", 200), ("erasure-feedback", 100), ("change-point", 16)]


def timed(function: Callable[..., T], *arguments: object) -> tuple[float, T]:
    gc.collect()  # Neither side pays for the other's garbage.
    began = time.process_time()
    result = function(*arguments)
    return time.process_time() - began, result


def run() -> None:
    print("\n| model | κ | steps | `solve` | `verify` | ratio |\n" + "| --- " * 6 + "|")
    for name, horizon in CASES:
        problem = load(name, horizon=horizon)
        solving, verifying = [], []
        for _ in range(3):
            seconds, steps = timed(lambda problem: solve(problem).steps, problem)
            solving.append(seconds)
            seconds, verdict = timed(verify, problem, steps)
            verifying.append(seconds)
            if not verdict:
                raise SystemExit(f"{name} at horizon {horizon}: {verdict}")
        solved, verified = min(solving), min(verifying)
        times = f"{solved:.2f} s | {verified:.2f} s | {verified / solved:.1f}×"
        print(f"| {name} | {horizon} | {len(steps):,} | {times} |", flush=True)


if __name__ == "__main__":
    run()
