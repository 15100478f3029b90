"""Formulas as a person writes them.

Factoring can hide the shape of a formula: ((1 + a − b)/a)⁵ − 1 has a factor with 15 terms. So a
few other ways to write a function are tried:

- A simple summand is split off, and the rest is factored.
- Factors in the same variables are multiplied out, as in 1 − x⁶.
- A polynomial is written in 1 − x in place of x.
- Powers with one exponent are collected into one power.

The search works on FLINT's polynomials, and only its winner becomes a SymPy expression.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import sympy
from flint import fmpq_mpoly, fmpz_mpoly
from gmpy2 import iroot, mpq, remove
from sympy import Expr

from exacttst.display import exact
from exacttst.parametric.algebra.expressions import all_digits, expression, polynomial
from exacttst.parametric.algebra.functions import Factored, Field, Function, RationalFunction
from exacttst.parametric.algebra.ordering import Power, Summand, summands
from exacttst.parametric.algebra.polynomials import irreducible_factors, terms

_CLEARLY_SHORTER, _LEAST_SAVING = 0.75, 3
"""Another form must have at most this share of the marks, and save this many.

The factored form shows zeros and signs at a glance, so it is not given up for a small gain."""
_MOST_SPLITS = 2
"""How often a summand may be split off, one inside another. More find little, and take longer."""
_SMALL_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47)
"""A constant is searched for these one by one. What is left of it must be an exact power."""


def short_form(value: "Function | float") -> Expr:
    """Return the factored form of a function, or an equal form that is clearly shorter.

    A shorter form is multiplied out again and compared with the function before it is returned.
    It divides by nothing that the function does not divide by. It is built unevaluated, as SymPy
    would take ((1 + a)/a)⁵ apart; `paper_text` prints it.
    """
    if not isinstance(value, RationalFunction):
        return expression(value)
    if (shorter := _shorter(value.field, value)) is not None:
        return shorter
    return polynomial(value) if value.is_irreducible else expression(value)


def short_text(value: "Function | float") -> str:
    """Return the short form as text. Where that is the factored form, SymPy is not needed."""
    return _short_text(value.field, value) if isinstance(value, RationalFunction) else exact(value)


@lru_cache(maxsize=2**14)
def _short_text(over: Field, value: RationalFunction) -> str:
    shorter = _shorter(over, value)
    return str(value) if shorter is None else paper_text(shorter)


@lru_cache(maxsize=2**14)
def _shorter(over: Field, value: RationalFunction) -> Expr | None:
    """The field is part of the cache's key, as equal functions may differ in their symbols."""
    factored, best = _factored(value), _shortest(value, _MOST_SPLITS)
    if not _is_clearly_shorter(best, factored):
        return None
    with all_digits:
        expr = best.expr()
    return expr if _function_of(expr, over) == value else None


def _function_of(expr: Expr, over: Field) -> Function:
    if isinstance(expr, sympy.Rational):
        return mpq(expr.p, expr.q)
    if isinstance(expr, sympy.Symbol):
        return over.variable(expr.name)
    if isinstance(expr, sympy.Pow):
        return _function_of(expr.base, over) ** int(expr.exp)
    parts: list[Function] = [_function_of(part, over) for part in expr.args]
    total, *others = parts
    for part in others:
        total = total + part if isinstance(expr, sympy.Add) else total * part
    return total


# The forms. Each counts its `marks`: the digits, names, exponents, signs, bars and brackets.
# So 1 − x in brackets has four.

_Form: TypeAlias = "_Expanded | _Sum | _Product"


@dataclass(frozen=True)
class _Expanded:
    """A polynomial that is multiplied out."""

    over: Field
    polynomial: fmpz_mpoly
    complements: tuple[int, ...] = ()
    """The positions of the variables that stand for 1 − x, and not for x."""

    @cached_property
    def marks(self) -> int:
        f = self.polynomial
        written = [text for c in f.coeffs() if (text := str(abs(c))) != "1"]
        has_lone_one = abs(f(*[0] * len(self.over.names))) == 1
        total = len(f) - 1 + sum(map(len, written)) + has_lone_one
        for x in range(len(self.over.names)):
            # The terms that survive one derivative hold x; those that survive two, a power of it.
            first = f.derivative(x)
            total += len(first) * (4 if x in self.complements else 1) + len(first.derivative(x))
        return total

    def expr(self) -> Expr:
        bases = [
            sympy.Add(1, -x) if position in self.complements else x
            for position, x in enumerate(self.over.symbols)
        ]
        return _added(
            [
                _multiplied(mpq(coefficient), zip(bases, powers))
                for powers, coefficient in terms(self.polynomial)
            ]
        )


@dataclass(frozen=True)
class _Sum:
    first: _Form
    second: _Form

    @property
    def marks(self) -> int:
        return self.first.marks + 1 + self.second.marks

    def expr(self) -> Expr:
        return _added([self.first.expr(), self.second.expr()])


@dataclass(frozen=True)
class _Product:
    constant: mpq
    powers: Sequence[tuple[_Form, int]] = ()

    @cached_property
    def marks(self) -> int:
        total = _digits(self.constant.numerator) + _digits(self.constant.denominator)
        total += self.constant.denominator > 1 or any(power < 0 for _, power in self.powers)
        for base, power in self.powers:
            total += base.marks + (base.marks > 1) + (abs(power) > 1)
        return max(total, 1)

    def expr(self) -> Expr:
        return _multiplied(self.constant, ((base.expr(), power) for base, power in self.powers))


def _digits(factor: int) -> int:
    """A factor of ±1 is not written."""
    return 0 if abs(factor) == 1 else len(exact(abs(factor)))


def _added(parts: Sequence[Expr]) -> Expr:
    return sympy.Add(*parts, evaluate=False)


def _multiplied(constant: mpq, powers: Iterable[tuple[Expr, int]]) -> Expr:
    factors = [] if constant == 1 else [expression(constant)]
    factors += [x if k == 1 else sympy.Pow(x, k, evaluate=False) for x, k in powers if k]
    return sympy.Mul(*factors, evaluate=False)


def _is_clearly_shorter(form: _Form, usual: _Form) -> bool:
    return form.marks <= min(_CLEARLY_SHORTER * usual.marks, usual.marks - _LEAST_SAVING)


def _fewest_marks(forms: Iterable[_Form]) -> _Form:
    return min(forms, key=lambda form: form.marks)


# The search.


def _factors(value: RationalFunction) -> Factored:
    """A lone factor takes the sign in, as p + q − 1 is written without brackets."""
    return Factored(mpq(1), {value: 1}) if value.is_irreducible else value.factored


def _factored(value: RationalFunction) -> _Product:
    constant, powers = _factors(value)
    return _Product(constant, [(_Expanded(value.field, f.top), k) for f, k in powers.items()])


def _shortest(value: Function, splits: int) -> _Form:
    if not isinstance(value, RationalFunction):
        return _Product(value)
    constant, powers = _factors(value)
    factors = []
    for f, k in _regrouped(powers).items():
        form = _shortest_polynomial(f, splits)
        if (unit := _common_denominator(form)) > 1:  # No fraction is left inside the brackets.
            form = _shortest_polynomial(f.field.polynomial(f.top * unit), splits)
            constant /= mpq(unit) ** k
        factors.append((form, k))
    product = _Product(constant, factors)
    return _fewest_marks([*_collected(product), product, *_sums(value, splits)])


def _common_denominator(form: _Form) -> int:
    if isinstance(form, _Sum):
        return math.lcm(_common_denominator(form.first), _common_denominator(form.second))
    return form.constant.denominator if isinstance(form, _Product) else 1


def _regrouped(powers: dict[RationalFunction, int]) -> dict[RationalFunction, int]:
    """Multiply out the factors with the same variables and power, if that gives fewer terms."""
    groups: dict[tuple[object, ...], list[RationalFunction]] = defaultdict(list)
    for f, k in powers.items():
        groups[k, len(f.top) > 1, *(degree > 0 for degree in f.top.degrees())].append(f)
    found = {}
    for first, *others in groups.values():
        product = math.prod((f.top for f in others), start=first.top)
        if others and 1 < len(product) <= max(len(f.top) for f in (first, *others)):
            found[first.field.polynomial(product)] = powers[first]
        else:
            found |= {f: powers[f] for f in (first, *others)}
    return found


def _shortest_polynomial(f: RationalFunction, splits: int) -> _Form:
    expanded = _Expanded(f.field, f.top)
    if len(f.top) < 3:
        return expanded
    best = _fewest_marks([_in_complements(expanded), *_sums(f, splits)])
    return best if _is_clearly_shorter(best, expanded) else expanded


def _in_complements(form: _Expanded) -> _Expanded:
    """Write a polynomial in 1 − x for each variable x where that gives fewer terms."""
    variables = form.over.context.gens()
    for position, x in enumerate(variables):
        other = form.polynomial.compose(*(-y + 1 if y == x else y for y in variables))
        if len(other) < len(form.polynomial):
            form = _Expanded(form.over, other, (*form.complements, position))
    return form


def _collected(product: _Product) -> Iterator[_Product]:
    """For each exponent, yield the product with all the powers of that exponent in one."""
    for n in sorted({abs(k) for _, k in product.powers} - {1}):
        inside = [(base, k // n) for base, k in product.powers if abs(k) == n]
        outside = [(base, k) for base, k in product.powers if abs(k) != n]
        side = max(k for _, k in inside)  # It is −1 if all of them are below the bar.
        top, bottom = abs(product.constant.numerator), product.constant.denominator
        for root in (mpq(_near_root(top, n), _near_root(bottom, n)), mpq(1)):
            base = _Product(root**side, [(base, k * side) for base, k in inside])
            yield _Product(product.constant / root**n, [*outside, (base, n * side)])


def _near_root(whole: int, n: int) -> int:
    """Return an r that makes whole/rⁿ a simple fraction: for 2¹¹ and n = 6 it is 4."""
    root = 1
    for prime in _SMALL_PRIMES:
        whole, count = remove(whole, prime)
        root *= prime ** ((2 * count + n) // (2 * n))
    rest, is_exact = iroot(whole, n)
    return root * rest if is_exact else root


def _sums(value: RationalFunction, splits: int) -> Iterator[_Sum]:
    if splits:
        for part in dict.fromkeys(_simple_summands(value)):
            if part not in (0, value) and _divides(value.field.parts(part)[1], value.bottom):
                yield _Sum(_shortest(value - part, splits - 1), _shortest(part, splits - 1))


def _simple_summands(value: RationalFunction) -> Iterator[Function]:
    """Yield each summand whose removal leaves a power, or a numerator with far fewer terms."""
    over = value.field
    for part in (mpq(-1), mpq(1), _polynomial_part(value)):
        rest = over.top(value - part)
        if 2 * len(rest) <= len(value.top) or _repeated_factors(rest):
            yield part
    for x, name in enumerate(over.names):
        yield from _summands_free_of(x, value)
        if (n := int(value.top.degrees()[x])) > 3 and value.bottom.is_constant():
            # A summand c·xⁿ is the summand n·c of the derivative over xⁿ⁻¹.
            variable = over.variable(name)
            lowered = _derivative(value, x) / variable ** (n - 1)
            yield from (part * variable**n / n for part in _summands_free_of(x, lowered))


def _summands_free_of(x: int, value: Function) -> Iterator[Function]:
    """Yield each r that is free of variable number x, such that value = r + Aⁿ·B with n ≥ 3.

    Then Aⁿ⁻¹ divides the derivative in x, which reveals A. If A is linear in x, r is the value at
    its root.
    """
    if not isinstance(value, RationalFunction):
        return
    over = value.field
    for factor in _repeated_factors(over.top(_derivative(value, x))):
        if factor.degrees()[x] == 1:
            top, bottom = (_at_root(f, factor, x, over) for f in (value.top, value.bottom))
            yield top / bottom


def _derivative(value: RationalFunction, x: int) -> Function:
    top, bottom = value.top, value.bottom
    return value.field.ratio(top.derivative(x) * bottom - top * bottom.derivative(x), bottom**2)


def _polynomial_part(value: RationalFunction) -> Function:
    quotient = fmpq_mpoly(value.top) // fmpq_mpoly(value.bottom)
    unit = math.lcm(*(int(c.q) for c in quotient.coeffs()))
    whole = {powers: (c * unit).p for powers, c in quotient.terms()}
    context = value.field.context
    return value.field.ratio(context.from_dict(whole), context.constant(unit))


def _repeated_factors(f: fmpz_mpoly) -> list[fmpz_mpoly]:
    """Return the irreducible factors whose square divides f, apart from the variables."""
    common = f
    for x in range(f.context().nvars()):
        common = common.gcd(f.derivative(x))
    if len(common) < 2:
        return []
    return [factor for factor, _ in irreducible_factors(common) if len(factor) > 1]


def _at_root(f: fmpz_mpoly, linear: fmpz_mpoly, x: int, over: Field) -> Function:
    """Return f at the value of variable number x that makes `linear` zero."""
    return over.ratio(linear.resultant(f, x), linear.derivative(x) ** f.degrees()[x])


def _divides(divisor: fmpz_mpoly, f: fmpz_mpoly) -> bool:
    """Constant factors do not count."""
    return (divisor / divisor.gcd(f)).is_constant()


# The text.


def paper_text(expr: Expr) -> str:
    """Return text that SymPy reads back, with its parts in the order in which a person writes.

    >>> import sympy
    >>> from exacttst.parametric.algebra.shortening import paper_text
    >>> p, kappa = sympy.symbols("p kappa")
    >>> paper_text(((3 * p + 1) / (4 * p)) ** (kappa - 1) - 1)
    '((3*p + 1)/(4*p))**(kappa - 1) - 1'
    >>> paper_text((1 - p) / p * (kappa - 1))
    '(kappa - 1)*(1 - p)/p'
    """
    with all_digits:
        return _sum_text(expr)


def _sum_text(expr: Expr) -> str:
    first, *rest = map(_summand_text, summands(expr))
    signed = (f"- {text[1:]}" if text.startswith("-") else f"+ {text}" for text in rest)
    return " ".join([first, *signed])


def _summand_text(summand: Summand) -> str:
    constant, above, below = summand.constant, *([*map(_power_text, side)] for side in summand[1:])
    if abs(constant.numerator) != 1 or not above:
        above.insert(0, exact(abs(constant.numerator)))
    if constant.denominator != 1:
        below.insert(0, exact(constant.denominator))
    text = "*".join(above)
    if below:
        text += f"/{below[0]}" if len(below) == 1 else f"/({'*'.join(below)})"
    return f"-{text}" if constant < 0 else text


def _power_text(power: Power) -> str:
    base, exponent = power
    if exponent == sympy.Rational(1, 2):
        return f"sqrt({_sum_text(base)})"
    return _operand_text(base) + ("" if exponent == 1 else f"**{_operand_text(exponent)}")


def _operand_text(expr: Expr) -> str:
    if isinstance(expr, sympy.Symbol):
        return expr.name
    if isinstance(expr, sympy.Add | sympy.Mul | sympy.Pow):
        return f"({_sum_text(expr)})"
    if isinstance(expr, sympy.Piecewise):
        cases = (f"({_sum_text(case.args[0])}, {case.args[1]})" for case in expr.args)
        return f"Piecewise({', '.join(cases)})"
    text = str(expr)
    is_compound = isinstance(expr, sympy.Rational) and not text.isdigit()
    return f"({text})" if is_compound else text
