"""Sets of values of one parameter, as lists of open intervals and single points.

A `Span` whose two ends are equal stands for that point. A list of spans is in rising order.
"""

import math
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from gmpy2 import mpq

from exacttst.parametric.algebra.algebraic import AlgebraicNumber, between, is_rational, rational
from exacttst.parametric.algebra.line import Line, Span

_MOST_SHOWN = 8


def is_point(span: Span) -> bool:
    return span.lower == span.upper


def inside(span: Span) -> AlgebraicNumber:
    """Return the point itself, or a rational inside an interval."""
    return span.lower if is_point(span) else rational(between(*span))


def as_rational(x: AlgebraicNumber) -> mpq | None:
    return x.interval()[0] if is_rational(x) else None


def cut(spans: Iterable[Span], marks: Iterable[AlgebraicNumber]) -> Iterator[Span]:
    """Yield the same set, with each mark that lies inside an interval as a point of its own."""
    ordered = sorted(set(marks))
    for span in spans:
        inner = ordered[bisect_right(ordered, span.lower) : bisect_left(ordered, span.upper)]
        for low, high in pairwise([span.lower, *inner, span.upper]):
            if low != span.lower:
                yield Span(low, low)
            yield Span(low, high)


def joined(spans: Iterable[Span]) -> list[Span]:
    """Return the same set, with two intervals and the point between them as one interval."""
    found: list[Span] = []
    for span in sorted(spans):
        if len(found) > 1 and found[-2].upper == found[-1].upper == span.lower != span.upper:
            found[-2:] = [Span(found[-2].lower, span.upper)]
        else:
            found.append(span)
    return found


def ends_around(spans: Sequence[Span], line: Line) -> tuple[mpq, mpq]:
    """Return the ends of an open interval of a line that is just wide enough to hold a set."""
    margin = mpq(1, 10**6)
    first, last = spans[0], spans[-1]
    low = first.lower.interval(6)[0] - (margin if is_point(first) else 0)
    high = last.upper.interval(6)[1] + (margin if is_point(last) else 0)
    return max(low, line.low.interval()[0]), min(high, line.high.interval()[0])


def inner_ends(span: Span) -> tuple[mpq, mpq]:
    """Return rationals just inside the ends of an interval. An end that is rational stays."""
    digits = 12
    while (low := span.lower.interval(digits)[1]) >= (high := span.upper.interval(digits)[0]):
        digits *= 2
    return low, high


def simplest(low: mpq, high: mpq) -> mpq:
    """Return a rational with the least denominator strictly between two others.

    Its continued fraction is what those of the two ends have in common, and one term more.
    """
    terms = []
    while (whole := math.floor(low)) + 1 >= high:
        terms.append(whole)
        # If `low` is whole, its reciprocal is infinite, and any large end will do.
        low, high = 1 / (high - whole), 1 / (low - whole) if low > whole else 1 / (high - whole) + 2
    value = mpq(whole + 1)
    for term in reversed(terms):
        value = term + 1 / value
    return value


def simple_points(span: Span) -> Iterator[mpq]:
    """Yield the rationals of a span, the simple ones first. An irrational point has none."""
    if is_point(span):
        if (x := as_rational(span.lower)) is not None:
            yield x
        return
    pending = deque([inner_ends(span)])
    while True:
        low, high = pending.popleft()
        yield (x := simplest(low, high))
        pending += [(low, x), (x, high)]


def described(spans: Sequence[Span], name: str) -> str:
    """Write a set as "0 < p ≤ 1/5 and p = 1/3"."""
    spans = joined(spans)
    points = {span.lower for span in spans if is_point(span)}
    ends = {x for span in spans if not is_point(span) for x in span}
    texts = []
    for low, high in spans:
        if low != high:
            first, second = ("≤" if x in points else "<" for x in (low, high))
            texts.append(f"{low} {first} {name} {second} {high}")
        elif low not in ends:
            texts.append(f"{name} {'= ' if is_rational(low) else ''}{low}".replace("≈", "≈ "))
    if len(texts) > _MOST_SHOWN:
        texts[_MOST_SHOWN - 1 :] = [f"{len(texts) - _MOST_SHOWN + 1} more parts"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))
