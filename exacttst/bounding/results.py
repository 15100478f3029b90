"""What `bounds` gives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from gmpy2 import mpq

from exacttst.arithmetic import Interval, interval_text
from exacttst.bounding.gaps import relative_gap
from exacttst.bounding.polygons import Vertex, falling_part, height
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
    """Proven bounds lower ≤ d(α) ≤ upper or, given λ, the same for the least J_λ.

    >>> found = bounds(load("line"), "5%")
    >>> 33.1 < found.lower <= found.upper < 33.2
    True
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

    @property
    def gap(self) -> mpq:
        return relative_gap(self.lower, self.upper)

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
    """Two convex polygons by rising α, with the curve d proven to lie between them.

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


def inequality(found: Bounds) -> str:
    if found.alpha is None:
        quantity = f"min (delay + {_place(found.lam or mpq(0))}·α)"
    else:
        quantity = f"d({_place(found.alpha)})"
    return (
        f"{decimal(found.lower, 17, up=False)} ≤ {quantity} ≤ {decimal(found.upper, 17, up=True)}"
    )


def _place(value: mpq) -> str:
    """The bounds need not hold at a rounded α or λ, so a decimal is either exact or marked."""
    rounded = decimal(value, 12)
    if number(rounded) == value:
        return rounded
    return exact(value) if is_short(value) else f"≈{rounded}"
