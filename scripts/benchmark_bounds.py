"""Time `bounds` beside release 0.2, and beside Storm's belief discretization.

    python scripts/benchmark_bounds.py [narrow] [wide] [storm]

The release is unpacked from this clone's history. Storm always gets the change-point problem with
no deadline at λ = 20, and gives a lower bound only. Times are of the CPU and in-process, and start
from a built model. They are the best of three, except on the wide chains.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from gmpy2 import mpq
from measuring import best_of_three, header, peak_mebibytes, row

from exacttst import Problem, bounds, load

ROOT, RELEASE = Path(__file__).resolve().parent.parent, "48a0610"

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


class Outcome(NamedTuple):
    seconds: float
    mebibytes: int
    lower: float
    upper: float

    @property
    def gap(self) -> float:
        return 1 - self.lower / self.upper

    def __str__(self) -> str:
        ends = f"{self.lower:.6g} to {self.upper:.6g}"
        return f"{ends} ({100 * self.gap:.2g}%) in {self.seconds:.3g} s, {self.mebibytes} MiB"


def measure(model: dict[str, object], arguments: dict[str, object], is_quick: bool) -> Outcome:
    """Run one case with whichever exacttst this process has imported."""
    warnings.simplefilter("ignore")
    bounds(observed_by(NORMAL), lam=1, gap="1/2")  # This imports all that the bounds need.
    call = partial(bounds, Problem(**model), **arguments)
    began = time.process_time()
    seconds, found = best_of_three(call) if is_quick else (0.0, call())
    seconds = seconds or time.process_time() - began
    return Outcome(seconds, peak_mebibytes(), float(found.lower), float(found.upper))


def apart(tree: Path, problem: Problem, is_quick: bool, **arguments: object) -> Outcome:
    """Measure a case in a process of its own, with the exacttst of this source tree."""
    case = json.dumps([problem.to_dict(), arguments, is_quick])
    environment = os.environ | {"PYTHONPATH": str(tree)}
    command = [sys.executable, __file__, "measure", case]
    return Outcome(*json.loads(subprocess.check_output(command, env=environment)))


def unpack_release(folder: Path) -> None:
    archive = subprocess.check_output(["git", "archive", RELEASE, "exacttst"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def narrow(release: Path) -> None:
    header("model", "gap", "time", "peak memory", "release 0.2", "ratio")
    cases = [race[:4] for race in RACES] + [(*each, DELAY, "1e-4") for each in SCALE]
    for name, problem, asked, gap in cases:
        ours, theirs = (apart(tree, problem, True, **asked, gap=gap) for tree in (ROOT, release))
        if ours.gap > 1.001 * float(gap) or max(ours.lower, theirs.lower) > min(
            ours.upper, theirs.upper
        ):
            raise SystemExit(f"{name}: {ours} falls short, or contradicts the release's {theirs}")
        times = (f"{each.seconds:.3g} s" for each in (ours, theirs))
        ratio = f"{ours.seconds / theirs.seconds:.2f}"
        row(name, gap, next(times), f"{ours.mebibytes} MiB", next(times), ratio)


def wide(release: Path) -> None:
    def model(name: str, **options: object) -> Problem:
        return load(next((ROOT / "tests" / "data" / "wide").glob(f"{name}.*")), **options)

    header("d(1/20)", "release 0.2 at its defaults", "ours to its gap", "ours at the defaults")
    for name, horizon in [
        ("gilbert4", "inf"),
        ("faults4", "inf"),
        ("ladder5", "inf"),
        ("ladder10", 100),
    ]:
        problem = model(name, horizon=horizon)
        theirs = apart(release, problem, False, **DELAY)
        matched = apart(ROOT, problem, False, **DELAY, gap=theirs.gap)
        share = f"{matched.seconds:.2g} s, {matched.seconds / theirs.seconds:.3f} of its time"
        row(f"`{name}`, κ = {horizon}", theirs, share, apart(ROOT, problem, False, **DELAY))

    header("model", "asked", "ours")
    for name, asked in [
        ("ladder10", {"lam": 100}),
        ("ladder10", DELAY),
        ("ladder20", {"lam": 100}),
        ("ladder20", {"lam": 100, "gap": "5%"}),
        ("ladder20", DELAY),
        ("chain30", DELAY),
    ]:
        words = ", ".join(f"{key} = {value}" for key, value in asked.items())
        row(f"`{name}`", words, apart(ROOT, model(name), False, **asked))


def run(parts: list[str]) -> None:
    """Storm comes last, as a new process inherits the peak memory of its parent."""
    with tempfile.TemporaryDirectory() as folder:
        unpack_release(Path(folder))
        for part in (narrow, wide):
            if part.__name__ in parts:
                part(Path(folder))
    if "storm" in parts:
        against_storm()


if __name__ == "__main__":
    if sys.argv[1:2] == ["measure"]:
        print(json.dumps(measure(*json.loads(sys.argv[2]))))
    elif unknown := set(sys.argv[1:]) - {"narrow", "wide", "storm"}:
        raise SystemExit(f"unknown part {unknown.pop()}; choose from narrow, wide, storm")
    else:
        run(sys.argv[1:] or ["narrow", "wide", "storm"])
