"""Memory and time: the adjustable limits on the size of a job, and the garbage collector."""

import gc
from collections.abc import Callable, Iterator
from contextlib import ContextDecorator, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from threading import RLock
from typing import Generic, TypeVar

from exacttst.errors import InputError

MIB = 2**20

Setting = TypeVar("Setting")


@dataclass(frozen=True)
class Limits:
    """The limits that are in force. The function `limits` says what each one bounds."""

    max_memory: int = 2048
    max_nodes: int = 1_000_000
    max_size: int | None = None
    max_file_size: int = 1024
    max_work: int = 100_000
    max_states: int = 50_000


_limits: ContextVar[Limits] = ContextVar("limits", default=Limits())  # noqa: B039 (it is frozen)
current_limits = _limits.get


@contextmanager
def limits(
    *,
    max_memory: int | None = None,
    max_nodes: int | None = None,
    max_size: int | None = None,
    max_file_size: int | None = None,
    max_work: int | None = None,
    max_states: int | None = None,
) -> Iterator[None]:
    """Change the limits on the size of a job, for the length of a `with` block.

    Each is a positive integer, and one that is left out stays as it is. A job that would pass a
    limit raises `LimitError`, or falls back on bounds where its own help says so. The change holds
    only in the present thread.

    - `max_memory` is the estimated memory for the belief states, in MiB.
    - `max_nodes` is the number of nodes in a tree of histories.
    - `max_size` is the size of a parametric run, in belief states times the square of their degree.
    - `max_file_size` is the size of a file of claims or of a rule, in MiB.
    - `max_work` is the work of a search for bounds, of the evaluation of a rule and of a parametric
      run, in millions of operations.
    - `max_states` is the number of states of a rule that is written as a `[stop]` table.

    >>> with limits(max_nodes=10):
    ...     complete_tree(load("first-symbol"))
    Traceback (most recent call last):
    exacttst.errors.LimitError: the tree has more than 10 nodes; raise the limit with ...
    """
    given = {
        "max_memory": max_memory,
        "max_nodes": max_nodes,
        "max_size": max_size,
        "max_file_size": max_file_size,
        "max_work": max_work,
        "max_states": max_states,
    }
    changes = {name: value for name, value in given.items() if value is not None}
    for name, value in changes.items():
        if not isinstance(value, int) or value < 1:
            raise InputError(f"{name} must be a positive integer, not {value!r}")
    token = _limits.set(replace(current_limits(), **changes))
    try:
        yield
    finally:
        _limits.reset(token)


def how_to_raise(name: str) -> str:
    """Return the advice that ends a message about the limit of this name."""
    return f"raise the limit with --{name.replace('_', '-')} (in Python, limits({name}=…))"


class Override(ContextDecorator, Generic[Setting]):
    """Gives a setting of the whole process a fixed value for the length of a `with` block.

    Blocks in several threads may overlap in any order. So the first to begin saves the user's
    value, and the last to end puts it back.
    """

    def __init__(
        self, read: Callable[[], Setting], write: Callable[[Setting], object], value: Setting
    ) -> None:
        self._read, self._write, self._value = read, write, value
        self._lock, self._blocks, self._saved = RLock(), 0, value

    def __enter__(self) -> None:
        with self._lock:
            if not self._blocks:
                self._saved = self._read()
                self._write(self._value)
            self._blocks += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._blocks -= 1
            if not self._blocks:
                self._write(self._saved)


collector_paused = Override(gc.isenabled, lambda runs: gc.enable() if runs else gc.disable(), False)
"""This pauses the garbage collector. The engine makes millions of lists, but no cycles to find."""
