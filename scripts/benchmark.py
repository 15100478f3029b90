"""Time exacttst beside its peers, and check that the answers agree. Needs the benchmark extra.

    python scripts/benchmark.py [peers] [scale] [growth] [parametric] [formulas] [bounds] [verify]

Times are of the CPU and the best of three, from a loaded problem to every step's reduced fractions.
Both sides are timed back to back in one process, so that they meet the same load on the machine.
Peak memory is from a further run of each side, in a process of its own.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import peers
from measuring import alone, best_of_three, header, mebibytes, peak_mebibytes, row

from exacttst import load, solve

# The model, its horizon, the peer, and the target for our time over the peer's.
COMPARISONS = [
    ("change-point", 10, peers.paper_loop, 1 / 200),
    ("first-one", 10, peers.storm, 1 / 10_000),
    ("change-point", 14, peers.highs, 0.5),
    ("first-one", 200, peers.write_out, 1.7),
    ("change-point", 14, peers.write_out, 15),
    ("erasure-feedback", 60, peers.write_out, 80),
]
SCALE = [
    "solve first-one --horizon 500 --format json",
    "solve erasure-feedback --horizon 200 --format json",
    "solve change-point --horizon 20 --format csv",
    "solve first-one --horizon 1000 --alpha 1/100",
    "solve first-symbol --horizon 5000",
    "solve change-point --horizon 60",
]
PARAMETRIC = [
    "parametric first-one --horizon 8 --vary p",
    "parametric change-point --horizon 6 --vary p",
    "parametric change-point --horizon 60 --vary p",
    "parametric change-point --horizon 60 --vary p --vary rho",
]
GROWTH = [("first-one", 100, 316), ("erasure-feedback", 63, 200), ("change-point", 14, 17)]


def race(name: str, horizon: int, peer: Any) -> list[float]:
    problem = load(name, horizon=horizon)
    call, agrees = peer(problem)
    theirs, result = best_of_three(call)
    ours, curve = best_of_three(lambda: solve(problem))
    if not agrees(result, curve):
        raise SystemExit(f"{peer.__name__} disagrees on {name} at horizon {horizon}")
    return [ours, theirs]


def peak(name: str, horizon: int, peer: Any) -> int:
    problem = load(name, horizon=horizon)
    peer(problem)[0]() if peer else solve(problem)
    return peak_mebibytes()


def ratio(value: float) -> str:
    return f"{1 / value:,.0f}× faster" if value < 0.1 else f"{value:.2f}× its time"


def against_peers() -> None:
    header("model", "κ", "peer", "ours", "theirs", "ratio", "target", "met")
    for name, horizon, peer, target in COMPARISONS:
        times = alone(race, name, horizon, peer)
        peaks = (alone(peak, name, horizon, side) for side in (None, peer))
        share = times[0] / times[1]
        costs = (f"{seconds:.3g} s, {memory} MiB" for seconds, memory in zip(times, peaks))
        row(
            name,
            horizon,
            peer.__name__,
            *costs,
            ratio(share),
            ratio(target),
            "yes" if share <= target else "NO",
        )


def commands(lines: list[str]) -> None:
    header("command", "exit status", "time", "peak memory")
    for line in lines:
        began, command = time.perf_counter(), [sys.executable, "-m", "exacttst", *line.split()]
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
        row(
            f"`{line}`",
            os.waitstatus_to_exitcode(status),
            f"{seconds:.1f} s",
            f"{mebibytes(usage)} MiB",
        )


def size(name: str, horizon: int) -> tuple[float, int, int]:
    problem = load(name, horizon=horizon)
    seconds, curve = best_of_three(lambda: solve(problem))
    return seconds, len(curve._graph), curve._graph.unit.bit_length()


def growth() -> None:
    header("model", "κ", "states", "digits", "states × digits", "time")
    for name, small, large in GROWTH:
        seconds, states, bits = (
            b / a for a, b in zip(alone(size, name, small), alone(size, name, large))
        )
        row(
            name,
            f"{small} to {large}",
            *(f"{x:.1f}×" for x in (states, bits, states * bits, seconds)),
        )


def script(part: str) -> None:
    """Apart from this process, as every later child would inherit its peak memory."""
    subprocess.run([sys.executable, Path(__file__).with_name(f"benchmark_{part}.py")], check=True)


PARTS = {
    "peers": against_peers,
    "scale": lambda: commands(SCALE),
    "growth": growth,
    "parametric": lambda: commands(PARAMETRIC),
    "formulas": lambda: script("formulas"),
    "theorems": lambda: script("theorems"),
    "bounds": lambda: script("bounds"),
    "verify": lambda: script("verify"),
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        raise SystemExit(f"unknown part {unknown.pop()}; choose from {', '.join(PARTS)}")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
