"""For which values of the parameters, and for which horizons, a claim is made."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from exacttst.errors import InputError, located, quoted
from exacttst.model.numbers import as_text, integer, is_infinity
from exacttst.model.problem import Problem, known_parameter
from exacttst.model.processes import MAX_HORIZON


class Horizons(NamedTuple):
    """Each horizon from `first` to `last`, which may be `math.inf`."""

    first: int
    last: int | float

    @classmethod
    def read(cls, given: object) -> "Horizons":
        """Read (2, 12), "2:12", "4:inf", range(2, 13) or a single horizon."""
        ends: Sequence[object]
        if isinstance(given, range) and given.step == 1:
            ends = (given.start, given.stop - 1)
        elif isinstance(given, str):
            ends = given.split(":")
        else:
            ends = given if isinstance(given, tuple | list) else [given]
        if len(ends) not in (1, 2):
            raise InputError("horizons must be first:last, such as 2:12 or 4:inf")
        first = integer(ends[0], "the first horizon")
        last = math.inf if is_infinity(ends[-1]) else integer(ends[-1], "the last horizon")
        for place, end in (("first", first), ("last", last)):
            if not 1 <= end <= MAX_HORIZON and end != math.inf:
                raise InputError(f"the {place} horizon must be from 1 to {MAX_HORIZON:,}")
        if last < first:
            raise InputError(f"there are no horizons from {first} to {last}")
        return cls(first, last)

    def each(self) -> Iterator[int]:
        return (
            count(self.first)
            if self.last == math.inf
            else iter(range(self.first, int(self.last) + 1))
        )

    def __str__(self) -> str:
        if self.last == math.inf:
            return f"every κ ≥ {self.first}"
        return f"κ = {self.first}" + (f" to {int(self.last)}" if self.last > self.first else "")


class Extent(NamedTuple):
    """What the user has said about where a claim holds."""

    varied: tuple[str, ...]
    ranges: Mapping[str, tuple[str, str]]
    """The ends of each range that takes the place of the model's, as expressions."""
    horizons: Horizons | None

    @classmethod
    def of(cls, problem: Problem, vary: object, ranges: object, horizons: object) -> "Extent":
        """Check the arguments of `verify` that have these names."""
        values = problem.values
        names = vary if isinstance(vary, list | tuple) else [] if vary is None else [vary]
        varied = [known_parameter(values, name) for name in names]
        if not isinstance(ranges, Mapping | None):
            raise InputError(
                f"ranges must be a dict such as {{'p': (0, '1/5')}}, not {quoted(ranges)}"
            )
        ends = {}
        for given, span in (ranges or {}).items():
            name = known_parameter(values, given)
            pair = span.split(":") if isinstance(span, str) else span
            with located(f"the range of {name}"):
                if not isinstance(pair, tuple | list) or len(pair) != 2:
                    raise InputError("it needs two ends, such as 0:1/5")
                ends[name] = as_text(pair[0]), as_text(pair[1])
        all_varied = tuple(dict.fromkeys([*varied, *ends]))
        return cls(all_varied, ends, None if horizons is None else Horizons.read(horizons))

    @property
    def is_default(self) -> bool:
        """Tell whether the user has named neither a parameter nor any horizons."""
        return not self.varied and self.horizons is None
