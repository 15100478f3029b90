"""How large each kind of run may be by default, in belief states × degree²."""

from collections.abc import Iterator
from contextlib import contextmanager

from exacttst.errors import LimitError

FOR_NUMBERS = 400_000
"""A run with no parameter left open, as `formula` makes them."""


def for_range(last_step: int | None) -> int:
    """Every region of one parameter."""
    return _allowance(40_000, 4_000_000, last_step)


def for_region(last_step: int | None) -> int:
    """The region around one value of one parameter."""
    return _allowance(400_000, 4_000_000, last_step)


def for_neighbourhood(last_step: int | None) -> int:
    """The region around given values, in any number of parameters."""
    return _allowance(400_000, 1_000_000, last_step)


def for_map(last_step: int | None) -> int:
    """Every region of two parameters."""
    return _allowance(1_900, 60_000, last_step)


def _allowance(all_steps: int, first_step: int, last_step: int | None) -> int:
    """Each further step brings more regions, and more work in each."""
    if last_step is None:
        return all_steps
    return max(all_steps, first_step // max(last_step, 1) ** 2)


@contextmanager
def naming_last_step(last_step: int | None) -> Iterator[None]:
    """A refusal for size says that fewer steps cost less."""
    try:
        yield
    except LimitError as error:
        if "--max-size" not in str(error) or last_step in (0, 1):
            raise
        advice = "or ask for fewer steps with --last-step (in Python, last_step=…)"
        raise LimitError(f"{error}, {advice}") from None
