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
    """Change limits for the length of a `with` block.

    `max_memory` is the estimated memory for belief states, in MiB. `max_nodes` bounds a DiGraph.
    `max_size` bounds a parametric run, in belief states times the square of their degree.
    `max_file_size` bounds a claim or rule file, in MiB. `max_work` bounds the search for bounds,
    the evaluation of a rule and a parametric run, in millions of operations. `max_states` bounds a
    written rule.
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
"""The engine makes millions of lists and no cycles, so looking for cycles only costs time."""
