"""Run tasks in processes that may be killed at any moment, by Ctrl-C or for lack of memory.

The workers are plain subprocesses. Those of `multiprocessing` would run the user's script again on
macOS and Windows, and cannot be started by a pool's worker. Each worker has its own pipes, so its
death shows as an end of file, and costs only the task that it had.
"""

import os
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import IO, Any, NamedTuple, TypeVar, cast

from exacttst.errors import ExactTSTError, how_it_ended

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_PENDING = 10_000
"""The most tasks that an executor holds at once. More keep a cluster busier, but take memory."""
_PROGRAM = f"""
import signal
signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
from {__name__} import serve
serve()
"""


def usable_cores() -> int:
    """Count the cores that this process may use, which `taskset` or a batch system can limit."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Answer(NamedTuple):
    worker: "_Worker"
    result: Any
    died: bool = False


class _Worker:
    """A process, and a thread that waits for its answers, since Windows cannot select on pipes."""

    def __init__(self, answers: SimpleQueue[_Answer]) -> None:
        self.process = subprocess.Popen(
            # The parent has given any warnings about the model already.
            [sys.executable, "-P", "-W", "ignore", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
        self.has_started = False
        self._tasks = cast(IO[bytes], self.process.stdin)
        Thread(target=self._listen, args=(answers,), daemon=True).start()

    def _listen(self, answers: SimpleQueue[_Answer]) -> None:
        with suppress(Exception), cast(IO[bytes], self.process.stdout) as pipe:
            self.has_started = pickle.load(pipe)
            while True:
                answers.put(_Answer(self, pickle.load(pipe)))
        answers.put(_Answer(self, None, died=True))

    def give(self, function: Callable[[Task], object], task: Task) -> None:
        with suppress(OSError):  # If the process is dead, its thread will tell.
            _send(self._tasks, (function, task))

    def end(self) -> str:
        """Kill the process if it still runs, and say how it ended."""
        self.process.kill()
        with suppress(OSError):
            self._tasks.close()
        return how_it_ended(self.process.wait())


def in_processes(
    function: Callable[[Task], Result], tasks: Iterable[Task], jobs: int
) -> Generator[tuple[Task, Result | BaseException]]:
    """Run the tasks in up to `jobs` processes, and yield each with its result as it ends.

    If a process dies, the result of its task is an error that says so. Closing the generator ends
    the processes at once.
    """
    waiting = deque(tasks)
    answers: SimpleQueue[_Answer] = SimpleQueue()
    busy: dict[_Worker, Task] = {}

    def occupy(worker: _Worker) -> None:
        busy[worker] = waiting.popleft()
        worker.give(function, busy[worker])

    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                occupy(_Worker(answers))
            worker, result, died = answers.get()
            if worker not in busy:  # It had no more to do, and was ended.
                continue
            task = busy[worker]
            if died:
                result = _cause_of_death(worker)
            if waiting and not died:
                occupy(worker)
            else:
                worker.end()
                del busy[worker]
            yield task, result
    finally:
        for worker in busy:
            worker.end()


def _cause_of_death(worker: _Worker) -> ExactTSTError:
    """Return the error for a dead worker's task. If no worker can start at all, raise one."""
    with suppress(subprocess.TimeoutExpired):  # Its pipe closes a moment before it has a status.
        worker.process.wait(timeout=1)
    if not worker.has_started:
        raise ExactTSTError(f"a worker could not start: {sys.executable} gave {worker.end()}")
    return ExactTSTError(f"its process ended with {worker.end()}")


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def serve() -> None:
    """Do tasks as a worker. The worker ends as soon as its parent does, even within a task."""
    tasks: SimpleQueue[tuple[Callable[[Any], object], Any]] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(1)

    pipe, sys.stdout = sys.stdout.buffer, sys.stderr  # A stray print must not reach the pipe.
    Thread(target=listen, daemon=True).start()
    try:
        _send(pipe, True)
        while True:
            function, task = tasks.get()
            _send(pipe, function(task))
    finally:
        os._exit(1)


def on_executor(
    function: Callable[[Task], Result], tasks: Iterable[Task], executor: Executor
) -> Generator[tuple[Task, Result | BaseException]]:
    """Do what `in_processes` does, but on the user's own pool or cluster."""
    waiting = deque(tasks)
    pending: dict[Future[Result], Task] = {}
    ended: SimpleQueue[Future[Result]] = SimpleQueue()  # as_completed can miss a cancellation.
    try:
        while waiting or pending:
            if waiting and len(pending) < _MOST_PENDING and ended.empty():
                task = waiting.popleft()
                future = _submit(executor, function, task)
                pending[future] = task
                future.add_done_callback(ended.put)
            elif (future := ended.get()).cancelled():
                raise _closed_error("it cancelled a point")
            else:
                yield pending.pop(future), future.exception() or future.result()
    finally:
        for future in pending:
            future.cancel()


def _submit(executor: Executor, function: Callable[[Task], Result], task: Task) -> Future[Result]:
    try:
        return executor.submit(function, task)
    except BrokenExecutor as error:  # A pool whose worker died fails its points, one by one.
        failed: Future[Result] = Future()
        failed.set_exception(error)
        return failed
    except Exception as error:
        raise _closed_error(f"{type(error).__name__}: {error}") from error


def _closed_error(cause: str) -> ExactTSTError:
    return ExactTSTError(
        f"the executor or scheduler closed before the end ({cause}); run the sweep again to resume"
    )
