"""What `bounds` gives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.arithmetic import Interval, interval_text
from exacttst.bounding.gaps import relative_gap, shared_digits
from exacttst.bounding.proof.polygons import Vertex, falling_part, height
from exacttst.display import decimal, exact, html_table, html_text, is_short, plural
from exacttst.errors import InputError
from exacttst.model.numbers import number
from exacttst.model.problem import Problem, title
from exacttst.results.steps import reachable_alpha
from exacttst.rules.bounded import BoundedRule

BAND_HEADER = ("α", "d(α) ≥", "d(α) ≤")

_ROUND_ALPHAS = [
    *(mpq(1, 10**power) for power in range(6, 1, -1)),
    *(mpq(percent, 100) for percent in (2, 5, 10, 20, 30, 50, 70, 90)),
]


@dataclass(frozen=True, repr=False)
class Bounds:
    """Proven bounds lower ≤ d(α) ≤ upper or, given λ, the same for the least delay + λ·α.

    `bounds` returns these. `lower` and `upper` are exact numbers, and one of `alpha` and `lam` is
    what was asked. `gap` says how far apart they are, and `reached` whether that is as close as was
    asked. `rule` is a rule that does at least as well as `upper`.

    >>> found = bounds(load("line"), "5%")
    >>> 33.1 < found.lower <= found.upper < 33.2
    True
    >>> found.reached, float(found.rule.alpha) <= 0.05
    (True, True)
    """

    problem: Problem
    alpha: mpq | None
    lam: mpq | None
    lower: mpq
    upper: mpq
    reached: bool
    """Whether the gap is as small as was asked."""
    _make_rule: Callable[[], BoundedRule] | None = field(default=None, compare=False)
    """It is None in a copy, which holds the rule itself."""
    _floor: mpq = field(default=mpq(0), compare=False)

    @property
    def gap(self) -> mpq:
        """(upper − lower)/upper. If `upper` is next to 0, a floor of at most 1e-6 divides."""
        return relative_gap(self.lower, self.upper, self._floor)

    @cached_property
    def rule(self) -> BoundedRule:
        """A rule with at most this α and a delay, or a cost, of at most `upper`."""
        assert self._make_rule is not None
        return self._make_rule()

    def __getstate__(self) -> dict[str, object]:
        """Keep the rule, and leave out the search's arrays from which it is made."""
        return vars(self) | {"rule": self.rule, "_make_rule": None}

    def __repr__(self) -> str:
        return f"<Bounds for {title(self.problem)}: {inequality(self)}>"

    def _repr_html_(self) -> str:
        return html_text(repr(self)[1:-1])


@dataclass(frozen=True, repr=False)
class Band:
    """Two convex polygons, with the whole curve d proven to lie between them.

    `bounds` returns a band if it is given neither α nor λ. `lower` and `upper` hold the corners
    (α, delay) by rising α, and `delay(alpha)` gives both ends at any α. `gap` is the largest share
    by which they differ, and `reached` says whether that is as small as was asked.

    >>> lower, upper = bounds(load("line"), gap="1e-2").delay("5%")
    >>> 32.8 < lower <= upper < 33.6
    True
    """

    problem: Problem
    lower: tuple[Vertex, ...]
    upper: tuple[Vertex, ...]
    gap: mpq
    reached: bool
    measured_from: mpq
    """The gap holds from this α on. Before it the bounds hold too, but may be further apart."""

    def delay(self, alpha: object) -> Interval[mpq | float]:
        """Return proven bounds on d(α), as `lower` and `upper`.

        The upper one is `math.inf` at an α so small that no rule was found for it.
        """
        place, least = reachable_alpha(alpha), self.lower[0].alpha
        if place < least:
            minimum = f"the reachable minimum P(S > κ) ≈ {decimal(least)}"
            raise InputError(f"alpha is {decimal(place)}, below {minimum}")
        upper = height(self.upper, place) if place >= self.upper[0].alpha else math.inf
        return Interval(height(self.lower, place), upper)

    def __repr__(self) -> str:
        sizes = f"{len(self.lower)} and {plural(len(self.upper), 'corner')}"
        return f"<Band for {title(self.problem)}: {sizes}, gap {decimal(self.gap, 2, up=True)}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], BAND_HEADER, band_rows(self))


class PerformanceBounds(NamedTuple):
    """Proven bounds on a rule's α and on its delay, each with `lower` and `upper`."""

    alpha: Interval
    delay: Interval[mpq | float]

    def __repr__(self) -> str:
        alpha, delay = interval_text(self.alpha), interval_text(self.delay)
        return f"<Proven bounds: α {alpha}, delay {delay}>"

    def _repr_html_(self) -> str:
        cells = [interval_text(self.alpha), interval_text(self.delay)]
        return html_table("Proven bounds on the performance", ("α", "delay"), [cells])


def band_rows(band: Band) -> Iterator[list[str]]:
    """Give the cells under `BAND_HEADER` at both ends of the curve, and at round α between."""
    first = band.upper[0].alpha
    last = falling_part(band.upper)[-1].alpha
    ends = {number(decimal(end, up=True)) for end in (first, last)}
    for alpha in sorted(ends.union(each for each in _ROUND_ALPHAS if first < each < last)):
        lower, upper = band.delay(alpha)
        yield [decimal(alpha), decimal(lower, up=False), decimal(upper, up=True)]


def so_far(found: Bounds | Band) -> str:
    """Return a few words on the bounds, for a line of progress."""
    if isinstance(found, Band):
        return f"A band of {plural(len(found.upper), 'corner')}"
    return inequality(found, digits=2 + math.ceil(shared_digits(found.gap)))


def inequality(found: Bounds, digits: int = 17) -> str:
    """Write the bounds as text, rounded outwards to so many digits."""
    if found.alpha is None:
        quantity = f"min (delay + {_place(found.lam or mpq(0))}·α)"
    else:
        quantity = f"d({_place(found.alpha)})"
    lower, upper = decimal(found.lower, digits, up=False), decimal(found.upper, digits, up=True)
    return f"{lower} ≤ {quantity} ≤ {upper}"


def _place(value: mpq) -> str:
    """Write an α or a λ. The bounds need not hold at a rounded one, so that is marked."""
    rounded = decimal(value, 12)
    if number(rounded) == value:
        return rounded
    return exact(value) if is_short(value) else f"≈{rounded}"
