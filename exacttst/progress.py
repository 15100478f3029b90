"""Long computations say how far they are; whoever runs them may listen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float, float], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(task: str, done: float, total: float) -> None:
    """Tell the listener, if there is one, what is being done and how much of it is done."""
    if listener := _listener.get():
        listener(task, done, total)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the reports of a `with` block to this listener. None silences them."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
