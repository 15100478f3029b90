"""Count the work and estimate the memory of a search, and hold both to their limits."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from exacttst.errors import LimitError
from exacttst.resources import MIB, current_limits, how_to_raise

_CALL = 5000
"""The operations that a few calls of NumPy on small arrays are worth."""


class Exhausted(LimitError):
    """The search has come to a limit. The message says how to raise it."""


class Effort:
    """An operation takes about a nanosecond, but no clock is read, so every machine counts alike.

    The factors that callers pass are measured ones.
    """

    def __init__(self) -> None:
        self.work = 0
        self.memory = 0
        """The largest estimate so far, in bytes."""
        self._most_work = self._most_memory = math.inf

    def add(self, operations: float, *, calls: int = 1) -> None:
        self.work += int(operations) + _CALL * calls
        if self.work > self._most_work:
            raise Exhausted(how_to_raise("max_work"))

    def has_room(self, size: float) -> bool:
        """Say whether so many bytes fit the limit, and if they do, note that they will be taken."""
        if size <= self._most_memory:
            self.memory = max(self.memory, int(size))
        return size <= self._most_memory

    @contextmanager
    def within_limits(self) -> Iterator[None]:
        """Apply the limits in this block. What a result cannot do without is done outside it."""
        limits = current_limits()
        self._most_work, self._most_memory = limits.max_work * 10**6, limits.max_memory * MIB
        try:
            yield
        finally:
            self._most_work = self._most_memory = math.inf
