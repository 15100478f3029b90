"""Time the first multiplier and the maps: python scripts/benchmark_formulas.py

Times are in-process and the best of three, from a loaded problem to its exact regions.
"""

import gc
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from exacttst import load, parameter_map, solve_parametric

T = TypeVar("T")
LINES = [("first-one", 50, 1), ("change-point", 12, 1), ("first-one", 10, None)]
MAPS = [("erasure-feedback", 5, "eps"), ("first-one", 4, "q"), ("change-point", 4, "rho")]


def best(function: Callable[[], T]) -> tuple[float, T]:
    times = []
    for _ in range(3):
        gc.collect()
        began = time.process_time()
        result = function()
        times.append(time.process_time() - began)
    return min(times), result


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def run() -> None:
    print("\n| model | κ | varied | steps | regions | time |\n" + "| --- " * 6 + "|")
    for name, horizon, last_step in LINES:
        problem = load(name, horizon=horizon)
        seconds, curve = best(partial(solve_parametric, problem, "p", last_step=last_step))
        steps = "all" if last_step is None else f"0 to {last_step}"
        row(name, horizon, "p", steps, len(curve.regions), f"{seconds:.2f} s")
    for name, horizon, other in MAPS:
        seconds, found = best(partial(parameter_map, load(name, horizon=horizon), [other, "p"]))
        row(name, horizon, f"{other}, p", "all", len(found.regions), f"{seconds:.2f} s")


if __name__ == "__main__":
    run()
