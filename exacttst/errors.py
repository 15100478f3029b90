"""The package's exceptions, and the means to make their messages precise."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


class ExactTSTError(Exception):
    """The base class of every error that this package raises on purpose.

    Its message names the cause, and the file, line or key where there is one.
    """


class InputError(ExactTSTError, ValueError):
    """A model, claim, rule or argument is not valid. This is also a `ValueError`."""


class LimitError(ExactTSTError):
    """The input is valid, but the job is larger than a limit allows.

    If the limit is one that `limits` can raise, the message names it.
    """


class TooDearToEvaluate(LimitError):
    """A rule's exact α and delay would cost too much work. Bounds on them may still be cheap."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file name, key or line before the message of any of our errors in the block."""
    try:
        yield
    except ExactTSTError as error:
        if place and not str(error).startswith(f"{place}: "):
            error.args = (f"{place}: {error}",)
        raise


def expect(kind: type[T], value: object, hint: str = "") -> T:
    """Return the value if it has this type, and else refuse it. `hint` follows the type's name."""
    if not isinstance(value, kind):
        raise InputError(f"expected a {kind.__name__}{hint}, not {quoted(value)}")
    return value


def quoted(value: object) -> str:
    """Write a user's value so that it is short enough, and safe, to show in a one-line message."""
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else f"{value[:40]}…{value[-15:]}")
    if value is None or isinstance(value, bool | float):
        return str(value)
    return f"a value of type {type(value).__name__}"


def choices(name: str, known: Iterable[str]) -> str:
    """Return advice on an unknown name: the nearest known one, or else all to choose from."""
    names = list(known)
    folded = {each.casefold(): each for each in names}
    if near := difflib.get_close_matches(name.casefold()[:100], folded, n=1):
        return f"did you mean {quoted(folded[near[0]])}?"
    if not names:
        return "there are none"
    more = ", …" if len(names) > 12 else ""
    return f"choose from {', '.join(map(quoted, names[:12]))}{more}"


def how_it_ended(status: int) -> str:
    """Put the return code of a process into words."""
    return f"signal {-status}" if status < 0 else f"exit status {status}"
