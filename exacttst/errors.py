"""The package's exceptions, and the means to make their messages precise."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


class ExactTSTError(Exception):
    """The root of every error that this package raises on purpose."""


class InputError(ExactTSTError, ValueError):
    """A model, claim, rule or argument is not valid."""


class LimitError(ExactTSTError):
    """The input is valid, but larger than a limit allows."""


class TooDearToEvaluate(LimitError):
    """A rule's exact α and delay cost more than a limit allows, where bounds on them may not."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file name, key or line before the message of any error of ours."""
    try:
        yield
    except ExactTSTError as error:
        if place and not str(error).startswith(f"{place}: "):
            error.args = (f"{place}: {error}",)
        raise


def expect(kind: type[T], value: object, hint: str = "") -> T:
    """An argument, once it is seen to be of the right type."""
    if not isinstance(value, kind):
        raise InputError(f"expected a {kind.__name__}{hint}, not {quoted(value)}")
    return value


def quoted(value: object) -> str:
    """A user's value, short enough and safe to echo on one line."""
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else f"{value[:40]}…{value[-15:]}")
    if value is None or isinstance(value, bool | float):
        return str(value)
    return f"a value of type {type(value).__name__}"


def choices(name: str, known: Iterable[str]) -> str:
    """The nearest known name as a question, or else the names to choose from."""
    names = list(known)
    folded = {each.casefold(): each for each in names}
    if near := difflib.get_close_matches(name.casefold()[:100], folded, n=1):
        return f"did you mean {quoted(folded[near[0]])}?"
    if not names:
        return "there are none"
    more = ", …" if len(names) > 12 else ""
    return f"choose from {', '.join(map(quoted, names[:12]))}{more}"


def how_it_ended(status: int) -> str:
    """A process's return code, in words."""
    return f"signal {-status}" if status < 0 else f"exit status {status}"
