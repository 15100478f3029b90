"""What the parts of the benchmark share."""

import gc
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def best_of_three(call: Callable[[], T]) -> tuple[float, T]:
    """The least CPU time, and the result."""
    gc.collect()  # Neither side pays for the other's garbage.
    times = []
    for _ in range(3):
        result = None
        began = time.process_time()
        result = call()
        times.append(time.process_time() - began)
    return min(times), result


def mebibytes(usage: resource.struct_rusage) -> int:
    return usage.ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)


def peak_mebibytes() -> int:
    return mebibytes(resource.getrusage(resource.RUSAGE_SELF))


def alone(function: Callable[..., T], *arguments: object) -> T:
    """In a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))
