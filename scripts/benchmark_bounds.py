"""Time `bounds` beside Storm's belief discretization: python scripts/benchmark_bounds.py

Storm always gets the change-point problem with no deadline at λ = 20, and gives a lower bound only.
Times are of the CPU, in-process and the best of three, and start from a built model on both sides.
"""

import tempfile
from functools import cache, partial
from pathlib import Path

from gmpy2 import mpq
from measuring import alone, best_of_three, header, peak_mebibytes, row

from exacttst import Problem, bounds, load

# Waiting costs 1 in the bad state, and stopping costs λ in the good one. T is at least 1.
POMDP = """
pomdp
observables stage, fail endobservables
module change
    stage : [0..2] init 0;
    bad : bool init false;
    fail : bool init false;
    [wait] stage < 2 & !bad ->
          99/100 * 4/5 : (stage' = 1) & (fail' = false)
        + 99/100 * 1/5 : (stage' = 1) & (fail' = true)
        + 1/100 * 1/5 : (stage' = 1) & (bad' = true) & (fail' = false)
        + 1/100 * 4/5 : (stage' = 1) & (bad' = true) & (fail' = true);
    [wait] stage = 1 & bad -> 1/5 : (fail' = false) + 4/5 : (fail' = true);
    [stop] stage = 1 -> (stage' = 2) & (bad' = false) & (fail' = false);
    [rest] stage = 2 -> true;
endmodule
rewards
    [wait] bad : 1;
    [stop] !bad : 20;
endrewards
label "stopped" = stage = 2;
"""


def shiryaev(horizon: object) -> Problem:
    return load("change-point", horizon=horizon, values={"rho": "1/100"})


def wear() -> Problem:
    """A bearing wears and then fails, and its vibration is read in three bands."""
    moves = [[0.98, 0.02, 0], [0, 0.95, 0.05], [0, 0, 1]]
    bands = [[0.7, 0.2, 0.1], [0.4, 0.4, 0.2], [0.2, 0.3, 0.5]]
    source = {"initial": [1, 0, 0], "transition": moves}
    return Problem(horizon=500, source=source, channel={"matrix": bands}, stop={"hit": [2]})


def observed_by(channel: dict[str, object]) -> Problem:
    return Problem(**load("line", horizon="inf").to_dict() | {"channel": channel})


NORMAL = {"normal": {"good": {"mean": 0, "sd": 1}, "bad": {"mean": 0.75, "sd": 1}}}
POISSON = {"poisson": {"good": 2, "bad": 4}}
COST, DELAY = {"lam": 20}, {"alpha": "1/20"}

# Our case, and Storm's resolution and whether it is exact.
RACES = [
    ("change-point, no deadline, λ = 20", shiryaev("inf"), COST, "3e-4", (300, True)),
    ("the same", shiryaev("inf"), COST, "1e-6", (10_000, False)),
    ("the same", shiryaev("inf"), COST, "1e-8", (100_000, False)),
    ("change-point, κ = 1000, α = 1/20", shiryaev(1000), DELAY, "1e-7", (100_000, False)),
    ("three hidden states, κ = 500, α = 1/20", wear(), DELAY, "1e-4", (100_000, False)),
]
SCALE = [
    *((f"change-point, κ = {10**k:,}", shiryaev(10**k)) for k in range(2, 6)),
    ("line, κ = 300", load("line")),
    ("normal, no deadline", observed_by(NORMAL)),
    ("Poisson, no deadline", observed_by(POISSON)),
]


@cache
def storm(resolution: int, is_exact: bool) -> tuple[float, mpq]:
    import stormpy
    import stormpy.pomdp

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "change.prism")
        path.write_text(POMDP)
        program = stormpy.parse_prism_program(str(path))
    query = stormpy.parse_property('Rmin=? [F "stopped"]', program)
    options = stormpy.BuilderOptions()
    options.set_build_choice_labels()
    options.set_build_all_labels()
    options.set_build_all_reward_models()
    model = stormpy.build_model[stormpy.Rational if is_exact else float](program, options=options)
    environment = stormpy.environments.exact() if is_exact else None
    discretize = partial(stormpy.pomdp.verify_with_belief_discretization, environment=environment)
    seconds, result = best_of_three(partial(discretize, model, query, resolution))
    return seconds, mpq(str(result.value))


def against_storm() -> None:
    header("ours", "gap", "time", "Storm", "its time", "ratio")
    for name, problem, asked, gap, (resolution, is_exact) in RACES:
        theirs, lower = storm(resolution, is_exact)
        ours, found = best_of_three(partial(bounds, problem, **asked, gap=gap))
        if not found.reached or (asked is COST and abs(lower / found.upper - 1) > 1e-3):
            raise SystemExit(f"{found} falls short, or is far from Storm's {float(lower)}")
        peer = f"{'exact' if is_exact else 'floats'}, resolution {resolution:,}"
        row(name, gap, f"{ours:.3g} s", peer, f"{theirs:.3g} s", f"{ours / theirs:.2g}")


def cost_of(problem: Problem) -> tuple[float, int]:
    seconds, found = best_of_three(partial(bounds, problem, "1/20"))
    if not found.reached:
        raise SystemExit(f"{found} falls short")
    return seconds, peak_mebibytes()


def run() -> None:
    """Storm comes last, as a new process inherits the peak memory of its parent."""
    header("d(1/20) to a gap of 1e-4", "time", "peak memory")
    for name, problem in SCALE:
        seconds, memory = alone(cost_of, problem)
        row(name, f"{seconds:.2g} s", f"{memory} MiB")
    against_storm()


if __name__ == "__main__":
    run()
