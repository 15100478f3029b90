"""Run tasks in processes that may be killed at any moment, by Ctrl-C or for lack of memory.

The workers of a `ProcessPoolExecutor` share one pipe, and the pool waits for ever if one of them
dies while it writes. Here each has its own pipe, so its death is an end of file and costs one task.
"""

import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from multiprocessing import Pipe, Process
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar, cast

from exacttst.errors import ExactTSTError, how_it_ended

Task = TypeVar("Task")
Result = TypeVar("Result")


def in_processes(
    function: Callable[[Task], Result], tasks: Iterable[Task], jobs: int
) -> Generator[tuple[Task, Result | ExactTSTError]]:
    """Each task as it ends, with its result or the news that its process died.

    Closing the generator ends the processes at once.
    """
    waiting = deque(tasks)
    processes: dict[Connection, Process] = {}
    busy: dict[Connection, Task] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                if (pipe := next((each for each in processes if each not in busy), None)) is None:
                    pipe, process = _start(function)
                    processes[pipe] = process
                busy[pipe] = waiting.popleft()
                with suppress(OSError):  # If the process is dead, reading will tell.
                    pipe.send(busy[pipe])
            pipe = cast(Connection, wait(busy)[0])
            try:
                outcome = pipe.recv()
            except (EOFError, OSError):
                outcome = ExactTSTError(f"its process ended with {_end(pipe, processes.pop(pipe))}")
            yield busy.pop(pipe), outcome
    finally:
        for pipe, process in processes.items():
            _end(pipe, process)


def _start(function: Callable[[Any], Any]) -> tuple[Connection, Process]:
    ours, theirs = Pipe()
    process = Process(target=_serve, args=(function, theirs, ours), daemon=True)
    with theirs:
        process.start()
    return ours, process


def _serve(function: Callable[[Any], Any], pipe: Connection, parents_end: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    parents_end.close()  # A fork has a copy, which would hide the parent's death.
    with suppress(EOFError, OSError):
        while True:
            pipe.send(function(pipe.recv()))


def _end(pipe: Connection, process: Process) -> str:
    process.kill()
    process.join()
    pipe.close()
    return how_it_ended(process.exitcode or 0)
