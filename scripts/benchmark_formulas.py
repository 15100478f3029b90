"""Time the first multiplier and the maps: python scripts/benchmark_formulas.py

Times are in-process and the best of three, from a loaded problem to its exact regions.
"""

from functools import partial

from measuring import best_of_three, header, row

from exacttst import load, parameter_map, solve_parametric

LINES = [("first-one", 50, 1), ("change-point", 12, 1), ("first-one", 10, None)]
MAPS = [("erasure-feedback", 5, "eps"), ("first-one", 4, "q"), ("change-point", 4, "rho")]


def run() -> None:
    header("model", "κ", "varied", "steps", "regions", "time")
    for name, horizon, last_step in LINES:
        problem = load(name, horizon=horizon)
        seconds, curve = best_of_three(partial(solve_parametric, problem, "p", last_step=last_step))
        steps = "all" if last_step is None else f"0 to {last_step}"
        row(name, horizon, "p", steps, len(curve.regions), f"{seconds:.2f} s")
    for name, horizon, other in MAPS:
        seconds, found = best_of_three(
            partial(parameter_map, load(name, horizon=horizon), [other, "p"])
        )
        row(name, horizon, f"{other}, p", "all", len(found.regions), f"{seconds:.2f} s")


if __name__ == "__main__":
    run()
