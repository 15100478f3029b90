"""Exact certificates that a polynomial keeps its sign on an open box.

Put x = (low·u + high·v)/(u + v) for each variable and clear the denominators. Inside the box u and
v are positive, so if all the coefficients have one sign, the polynomial has it too.
"""

from collections.abc import Iterable, Sequence
from math import prod

from flint import fmpz_mpoly_ctx
from gmpy2 import lcm, mpq

from exacttst.model.numbers import Value
from exacttst.parametric.functions import RationalFunction

Box = Sequence[tuple[mpq, mpq]]

_ELEVATION = 6  # A degree higher than needed lets more true signs show in the coefficients.


def _coefficients(f: RationalFunction, box: Box, degrees: Sequence[int]) -> dict[object, int]:
    context = fmpz_mpoly_ctx.get(("t", 2 * len(box)), "lex")
    homogeneous = {
        tuple(k for power, degree in zip(powers, degrees) for k in (power, degree - power)): c
        for powers, c in f.top.terms()
    }
    images = []
    for index, (low, high) in enumerate(box):
        u, v = context.gen(2 * index), context.gen(2 * index + 1)
        unit = lcm(low.denominator, high.denominator)
        images += [int(low * unit) * u + int(high * unit) * v, int(unit) * (u + v)]
    return {k: int(c) for k, c in context.from_dict(homogeneous).compose(*images).terms()}


def _degrees(*polynomials: RationalFunction) -> list[int]:
    columns = zip(*(each.top.degrees() for each in polynomials))
    return [int(most) + _ELEVATION if (most := max(column)) else 0 for column in columns]


def certain_sign(f: RationalFunction, box: Box) -> int:
    """1 or −1 if the polynomial is shown to have that sign on the whole box, else 0."""
    signs = {1 if c > 0 else -1 for c in _coefficients(f, box, _degrees(f)).values()}
    return signs.pop() if len(signs) == 1 else 0


def inequalities(positive: Iterable[Value], box: Box) -> list[RationalFunction]:
    """Few polynomials whose being positive in the box makes all these functions positive."""
    found: dict[RationalFunction, None] = {}
    for function in positive:
        if not isinstance(function, RationalFunction):
            continue
        constant, factors = function.factors
        sign, doubtful = 1 if constant > 0 else -1, []
        for factor, power in factors:
            if known := certain_sign(factor, box):
                sign *= known ** abs(power)
            elif power % 2:
                doubtful.append(factor)
            else:
                found[factor**2] = None
        if doubtful:
            found[prod(doubtful, start=mpq(sign))] = None

    kept = sorted(found, key=lambda f: (f.degree, len(f.top)))
    degrees = _degrees(*kept)
    tables = {f: _coefficients(f, box, degrees) for f in kept}
    for f in kept[::-1]:
        if any(g is not f and _implies(tables[g], tables[f]) for g in kept):
            kept.remove(f)
    return kept


def _implies(g: dict[object, int], f: dict[object, int]) -> bool:
    """Whether f − c·g has no negative coefficient for some c > 0, so that g > 0 gives f > 0."""
    if any(value < 0 and g.get(key, 0) >= 0 for key, value in f.items()):
        return False
    most = min((mpq(f.get(key, 0), value) for key, value in g.items() if value > 0), default=0)
    least = max((mpq(f.get(key, 0), value) for key, value in g.items() if value < 0), default=0)
    return bool(most > 0 and most >= least)
