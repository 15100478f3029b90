"""What `bounds` gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from gmpy2 import mpq

from exacttst.bounding.gaps import relative_gap
from exacttst.bounding.polygons import Vertex
from exacttst.bounding.rule import BoundedRule
from exacttst.display import decimal, html_text, plural
from exacttst.model.problem import Problem, title


@dataclass(frozen=True, repr=False)
class Bounds:
    """lower ≤ d(α) ≤ upper or, given λ, the same for the least J_λ. Both are proven."""

    problem: Problem
    alpha: mpq | None
    lam: mpq | None
    lower: mpq
    upper: mpq
    reached: bool
    """Whether the gap is as small as was asked."""
    _make_rule: Callable[[], BoundedRule] = field(compare=False)

    @property
    def gap(self) -> mpq:
        return relative_gap(self.lower, self.upper)

    @cached_property
    def rule(self) -> BoundedRule:
        """A rule with at most this α and a delay, or a cost, of at most `upper`."""
        return self._make_rule()

    def __repr__(self) -> str:
        return f"<Bounds for {title(self.problem)}: {inequality(self)}>"

    def _repr_html_(self) -> str:
        return html_text(repr(self)[1:-1])


@dataclass(frozen=True, repr=False)
class Band:
    """Two convex polygons by rising α, with the curve d between them. Both are proven."""

    problem: Problem
    lower: tuple[Vertex, ...]
    upper: tuple[Vertex, ...]
    gap: mpq
    reached: bool
    measured_from: mpq
    """The gap holds from this α on. Before it the bounds hold too, but may be further apart."""

    def __repr__(self) -> str:
        sizes = f"{len(self.lower)} and {plural(len(self.upper), 'corner')}"
        return f"<Band for {title(self.problem)}: {sizes}, gap {decimal(self.gap, 2, up=True)}>"


def inequality(found: Bounds) -> str:
    if found.alpha is None:
        quantity = f"min (delay + {decimal(found.lam or mpq(0), 12)}·α)"
    else:
        quantity = f"d({decimal(found.alpha, 12)})"
    return (
        f"{decimal(found.lower, 17, up=False)} ≤ {quantity} ≤ {decimal(found.upper, 17, up=True)}"
    )
