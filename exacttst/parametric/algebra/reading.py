"""Read a formula from text, and compute its exact value at a horizon.

The text is read by this grammar, and the expression is built from its parts. Nothing is passed to
`eval` or `sympify`.

    sum       = product {("+" | "-") product}
    product   = signed {["*" | "/"] signed}            without a sign it multiplies: 2p, p(1 - p)
    signed    = {"+" | "-"} atom [("**" | "^") signed]
    atom      = decimal ["%"] | name | "(" sum ")" | "oo" | "I" | ("sqrt" | "√") atom
              | "Mod" pair | "Piecewise" "(" piece {"," piece} ")"
    pair      = "(" sum "," sum ")"
    piece     = "(" sum "," condition {"|" condition} ")"
    condition = "True" | ("Eq" | "Ne") pair | sum ("<" | "<=" | ">" | ">=") sum

Square and curly brackets serve as round ones.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from functools import reduce
from itertools import combinations
from typing import NamedTuple, TypeAlias, TypeGuard

import gmpy2
import sympy
from gmpy2 import mpq
from sympy import Expr

from exacttst.errors import InputError, choices, quoted
from exacttst.model.numbers import MAX_BITS, MAX_EXPONENT, MAX_NESTING, NAME, number
from exacttst.parametric.algebra.expressions import all_digits, expression
from exacttst.parametric.algebra.functions import Field, Function, RationalFunction
from exacttst.parametric.algebra.recurrence import KAPPA

MAX_POWER_BITS = 10**9
"""The largest power that is computed, as an estimate of the bits that it takes in memory."""

MAX_ROOTS = 8
"""The most independent square roots in a formula. Each one doubles the terms of a value."""


class DivisionByZero(InputError):
    """A formula has no value, because it divides by zero."""


class RootLeftOver(InputError):
    """The square roots of a formula do not cancel. If no name varies, it is not rational."""


def read_formula(text: str, symbols: Mapping[str, Expr]) -> Expr:
    """Return the SymPy expression that a text stands for.

    `symbols` says what each name stands for. A name may also be typed as in print: κ for kappa,
    ε for eps, p₀ or p_0 for p0, and pq for p·q. Decimals are read exactly.

    >>> read_formula("0.5(κ − 1)/p²", {"p": sympy.Symbol("p"), "kappa": KAPPA})
    (kappa - 1)/(2*p**2)
    """
    try:
        with all_digits:
            return _Parser(text, symbols).whole()
    except InputError as error:
        raise type(error)(f"cannot read {quoted(text)}: {error}") from None


def function_of(
    expr: Expr, over: Field, horizon: int, values: Mapping[str, mpq] | None = None
) -> Function:
    """Return the exact value of an expression at kappa = `horizon`.

    The value is a rational function of the parameters of `over`, or a number. `values` gives
    numbers for further names. Square roots must cancel, or else `RootLeftOver` is raised.

    >>> lucas = read_formula("((1 + √5)/2)^κ + ((1 - √5)/2)^κ", {"kappa": KAPPA})
    >>> print(function_of(lucas, Field((), ()), 10))
    123
    """
    known: dict[str, Function] = {name: over.variable(name) for name in over.names}
    evaluator = _Evaluator({KAPPA.name: mpq(horizon), **known, **(values or {})})
    return evaluator.rational(expr, "in the formula", RootLeftOver)


# Reading

_Condition: TypeAlias = "sympy.Rel | sympy.And | sympy.Or"
_DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?%?"
_TOKEN = re.compile(rf"(?P<decimal>{_DECIMAL})|(?P<name>{NAME.pattern})|\*\*|[<>]=|\S")
_TYPOGRAPHY = str.maketrans("−–‐‑×·⋅∗÷⁄∕", "----****///")
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_LOWERED = str.maketrans(_SUPERSCRIPTS, "0123456789-+")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_KEYWORDS = {"sqrt", "Mod", "Piecewise", "Eq", "Ne", "True", "I", "oo"}
_SYNONYMS = {"^": "**", "√": "sqrt", "∞": "oo", "inf": "oo", "≤": "<=", "≥": ">="}
_STARTS_A_FACTOR = {"name", "decimal", "sqrt", "Mod", "Piecewise", "I", *_CLOSING}
_LONGEST_RUN_OF_NAMES = 40


class _Token(NamedTuple):
    kind: str
    """It is "name", "decimal" or "end", or else the sign or keyword itself."""
    word: str


def _tokens(text: str, names: Collection[str]) -> Iterator[_Token]:
    text = unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda run: f"^({run[0].translate(_LOWERED)})", text)
    for found in _TOKEN.finditer(text):
        word = found[0]
        if found["decimal"]:
            yield _Token("decimal", word)
        elif word in names:
            yield _Token("name", word)
        elif not found["name"] or word in _KEYWORDS or word in _SYNONYMS:
            yield _Token(_SYNONYMS.get(word, word), word)
        else:
            yield from (_Token("name", name) for name in _names_meant(word, names))
    yield _Token("end", "")


def _names_meant(word: str, names: Collection[str]) -> list[str]:
    """Return the one name that a word spells in another way, or the names that it runs together."""

    def spelled_by(part: str) -> list[str]:
        return [part] if part in names else [x for x in names if _spelling(x) == _spelling(part)]

    readings = [[name] for name in spelled_by(word)]
    if not readings and len(word) <= _LONGEST_RUN_OF_NAMES:
        up_to: list[list[list[str]]] = [[[]]]  # For each prefix, at most two of its readings.
        for end in range(1, len(word) + 1):
            splits = ((up_to[start], spelled_by(word[start:end])) for start in range(end))
            up_to.append([[*x, y] for heads, last in splits for x in heads for y in last][:2])
        readings = up_to[-1]
    if len(readings) != 1:
        raise InputError(f"unknown name {quoted(word)}; {choices(word, names)}")
    return readings[0]


def _spelling(name: str) -> str:
    """Return what the ways to write a name have in common: ε₀, eps_0 and epsilon0 give eps0."""

    def in_latin(letter: re.Match[str]) -> str:
        word = unicodedata.name(letter[0]).split()[-1].replace("LAMDA", "LAMBDA")
        return word.title() if letter[0].isupper() else word.lower()

    name = re.sub("[Α-ΡΣ-Ωα-ω]", in_latin, unicodedata.normalize("NFKC", name))
    return re.sub("(?<=.)_(?=.)", "", name).replace("epsilon", "eps")


class _Parser:
    """It reads by recursive descent, with one method for each line of the grammar."""

    def __init__(self, text: str, symbols: Mapping[str, Expr]) -> None:
        self.symbols = symbols
        self.tokens = [*_tokens(text, symbols)]
        self.position = self.depth = 0

    @property
    def next(self) -> str:
        return self.tokens[self.position].kind

    def take(self, *kinds: str) -> _Token:
        """Move past the next token, which must be of one of these kinds."""
        token = self.tokens[self.position]
        if token.kind not in kinds:
            cause = f"unexpected {quoted(token.word)}" if token.word else "it ends too soon"
            raise InputError(cause)
        self.position += 1
        return token

    def skip(self, kind: str) -> bool:
        """Move past the next token if it is of this kind, and say whether it was."""
        found = self.next == kind
        self.position += found
        return found

    def whole(self) -> Expr:
        value = self.sum()
        self.take("end")
        if value != sympy.oo and value.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
            raise InputError("it computes with infinity")
        return value

    def sum(self) -> Expr:
        terms = [self.product()]
        while self.next in ("+", "-"):
            terms.append(self.product())
        return sympy.Add(*terms)

    def product(self) -> Expr:
        factors, divided = [self.signed()], False
        while self.next in ("*", "/") or self.next in _STARTS_A_FACTOR:
            if self.next in ("*", "/"):
                divided = self.take("*", "/").kind == "/"
            elif divided:
                raise InputError("a product without * after / is ambiguous; add brackets")
            elif self.next == self.tokens[self.position - 1].kind == "decimal":
                raise InputError("two numbers have no sign between them")
            factors.append(_power(self.signed(), sympy.Rational(-1)) if divided else self.signed())
        return sympy.Mul(*factors)

    def signed(self) -> Expr:
        negative = False
        while self.next in ("+", "-"):
            negative ^= self.take("+", "-").kind == "-"
        self.descend()
        value = self.atom()
        if self.skip("**"):
            value = _power(value, self.signed())
        self.depth -= 1
        return -value if negative else value

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING // 2:  # SymPy's own recursion needs the rest of the stack.
            raise InputError(f"it is nested more than {MAX_NESTING // 2} deep")

    def atom(self) -> Expr:
        kind, word = self.take("oo", *_STARTS_A_FACTOR)
        match kind:
            case "decimal":
                return expression(number(word))
            case "name":
                return self.symbols[word]
            case "oo":
                return sympy.oo
            case "I":
                return sympy.I
            case "sqrt":
                self.descend()
                root = _power(self.atom(), sympy.Rational(1, 2))
                self.depth -= 1
                return root
            case "Mod":
                dividend, divisor = self.pair()
                if divisor == 0:
                    raise DivisionByZero("it divides by zero")
                return sympy.Mod(dividend, divisor)
            case "Piecewise":
                self.take("(")
                pieces = [self.piece()]
                while self.skip(","):
                    pieces.append(self.piece())
                self.take(")")
                return sympy.Piecewise(*pieces)
        value = self.sum()
        self.take(_CLOSING[kind])
        return value

    def pair(self) -> tuple[Expr, Expr]:
        self.take("(")
        first = self.sum()
        self.take(",")
        second = self.sum()
        self.take(")")
        return first, second

    def piece(self) -> tuple[Expr, _Condition]:
        self.take("(")
        value = self.sum()
        self.take(",")
        conditions = [self.condition()]
        while self.skip("|"):
            conditions.append(self.condition())
        self.take(")")
        return value, sympy.Or(*conditions)

    def condition(self) -> _Condition:
        if self.skip("True"):
            return sympy.true
        if self.next in ("Eq", "Ne"):
            sign = "==" if self.take("Eq", "Ne").kind == "Eq" else "!="
            left, right = self.pair()
        else:
            left, sign, right = self.sum(), self.take("<", "<=", ">", ">=").kind, self.sum()
        try:
            return sympy.Rel(left, right, sign)
        except TypeError:
            raise InputError("it compares numbers that are not real") from None


def _power(base: Expr, exponent: Expr) -> Expr:
    """SymPy computes a power of numbers at once, so its size is checked first."""
    largest = max((abs(x.p) for x in exponent.atoms(sympy.Rational)), default=1)
    bits = max((max(abs(x.p), x.q).bit_length() for x in base.atoms(sympy.Rational)), default=1)
    if largest > MAX_EXPONENT or (largest > 1 and (bits - 1) * largest > MAX_BITS):
        raise InputError("a power in it is too large")
    if isinstance(exponent, sympy.Rational) and exponent.q > 2:
        raise InputError("an exponent must be an integer or half of one")
    if base == 0 and isinstance(exponent, sympy.Rational) and exponent.p < 0:
        raise DivisionByZero("it divides by zero")
    return sympy.Pow(base, exponent)


# Evaluating

_Roots: TypeAlias = frozenset[Function]
"""A product of square roots, given by what stands under each."""

_Value: TypeAlias = dict[_Roots, Function]
"""A sum of such products, with a coefficient for each that is not 0."""

_NO_ROOTS: _Roots = frozenset()


class _Evaluator:
    """It walks an expression, and computes with each square root as with a new variable.

    All that is used of √r is that its square is r. So a value in which no root is left is right
    whatever the signs of the roots are, and √(p²) is never taken for p.
    """

    def __init__(self, known: Mapping[str, Function]) -> None:
        self.known = known
        self.radicands: list[Function] = []

    def rational(self, expr: Expr, place: str, error: type[InputError] = InputError) -> Function:
        value = self.value(expr)
        if any(value):
            raise error(f"a square root {place} does not cancel")
        return value.get(_NO_ROOTS, mpq(0))

    def constant(self, expr: Expr, role: str) -> mpq:
        value = self.rational(expr, f"in {role}")
        if isinstance(value, RationalFunction):
            raise InputError(f"{role} may depend on kappa, but not on a parameter that varies")
        return value

    def value(self, expr: Expr) -> _Value:
        match expr:
            case sympy.Rational(p=top, q=bottom):
                return _plain(mpq(int(top), int(bottom)))
            case sympy.Symbol(name=name):
                if name not in self.known:
                    raise InputError(f"unknown name {quoted(name)}; {choices(name, self.known)}")
                return _plain(self.known[name])
            case sympy.Add(args=terms):
                return _collected(each for term in terms for each in self.value(term).items())
            case sympy.Mul(args=factors):
                return reduce(_times, map(self.value, factors))
            case sympy.Pow(base=base, exp=exponent):
                return self.power(base, self.constant(exponent, "an exponent"))
            case sympy.I:
                return self.root(mpq(-1))
            case sympy.Mod(args=operands):
                dividend, divisor = (self.constant(each, "a remainder") for each in operands)
                if divisor == 0:
                    raise DivisionByZero("the formula divides by zero")
                return _plain(dividend - divisor * math.floor(dividend / divisor))
            case sympy.Piecewise(args=cases):
                for piece, condition in (case.args for case in cases):
                    if self.holds(condition):
                        return self.value(piece)
                raise InputError("no case of the formula applies")
        raise InputError(f"{type(expr).__name__} is not allowed in an exact formula")

    def holds(self, condition: object) -> bool:
        match condition:
            case sympy.true:
                return True
            case sympy.Or(args=parts):
                return any(map(self.holds, parts))
            case sympy.And(args=parts):
                return all(map(self.holds, parts))
            case sympy.Rel(lhs=left, rhs=right, rel_op=sign):
                sides = (expression(self.constant(side, "a condition")) for side in (left, right))
                return bool(sympy.Rel(next(sides), next(sides), sign))
        raise InputError(f"{type(condition).__name__} is not allowed in a condition")

    def power(self, base: Expr, exponent: mpq) -> _Value:
        if exponent.denominator > 2:
            raise InputError(f"an exponent must be an integer or half of one, not {exponent}")
        if exponent.denominator == 1:
            value = self.value(base)
        else:
            value = self.root(self.rational(base, "under another root"))
        return _raised(value if exponent >= 0 else _inverse(value), abs(int(exponent.numerator)))

    def root(self, radicand: Function) -> _Value:
        """Return √radicand as a multiple of earlier roots if it is one, and else as a new root.

        √a·√b = √(ab) needs a or b to be positive, so at most one root of such a product may have
        anything but a positive number under it.
        """
        if radicand == 0:
            return {}
        if isinstance(radicand, mpq) and radicand < 0 and radicand != -1:
            return _times(self.root(mpq(-1)), self.root(-radicand))
        for count in range(len(self.radicands) + 1):
            for earlier in combinations(self.radicands, count):
                rest = radicand
                for each in earlier:
                    rest /= each
                if sum(not _is_positive(each) for each in earlier) <= 1 and _is_positive(rest):
                    root, remainder = gmpy2.isqrt_rem(rest.numerator * rest.denominator)
                    if remainder == 0:
                        return {frozenset(earlier): mpq(root, rest.denominator)}
        if len(self.radicands) == MAX_ROOTS:
            raise InputError(f"the formula has more than {MAX_ROOTS} different square roots")
        self.radicands.append(radicand)
        return {frozenset([radicand]): mpq(1)}


def _is_positive(value: Function) -> TypeGuard[mpq]:
    return isinstance(value, mpq) and value > 0


def _plain(value: Function) -> _Value:
    return {} if value == 0 else {_NO_ROOTS: value}


def _collected(terms: Iterator[tuple[_Roots, Function]]) -> _Value:
    total: _Value = {}
    for roots, coefficient in terms:
        total[roots] = total[roots] + coefficient if roots in total else coefficient
    return {roots: coefficient for roots, coefficient in total.items() if coefficient != 0}


def _times(left: _Value, right: _Value) -> _Value:
    def terms() -> Iterator[tuple[_Roots, Function]]:
        for these, a in left.items():
            for those, b in right.items():
                coefficient = a * b
                for radicand in these & those:
                    coefficient *= radicand
                yield these ^ those, coefficient

    return _collected(terms())


def _inverse(value: _Value) -> _Value:
    """Clear the roots from the denominator one by one, as (a + b√r)(a − b√r) = a² − b²r."""
    if not value:
        raise DivisionByZero("the formula divides by zero")
    above = _plain(mpq(1))
    while radicand := next((each for roots in value for each in roots), None):
        conjugate = {roots: -c if radicand in roots else c for roots, c in value.items()}
        above, value = _times(above, conjugate), _times(value, conjugate)
    if not value:
        raise RootLeftOver("the formula divides by a sum of square roots that may be zero")
    return _times(above, _plain(1 / value[_NO_ROOTS]))


def _raised(value: _Value, exponent: int) -> _Value:
    parts = [*value.values(), *(radicand for roots in value for radicand in roots)]
    if sum(_bits_of_power(part, exponent) for part in parts) > MAX_POWER_BITS:
        raise InputError("a power in the formula is too large")
    if set(value) == {_NO_ROOTS}:
        return _plain(value[_NO_ROOTS] ** exponent)
    power = _plain(mpq(1))
    for digit in f"{exponent:b}":
        power = _times(power, power)
        if digit == "1":
            power = _times(power, value)
    return power


def _bits_of_power(base: Function, exponent: int) -> int:
    """Estimate the size of a power, as its terms times the bits of its largest coefficient."""
    if not isinstance(base, RationalFunction):
        return exponent * max(base.numerator.bit_length(), base.denominator.bit_length())
    return sum(
        math.prod(int(degree) * exponent + 1 for degree in part.degrees())
        * exponent
        * sum(abs(int(c)) for c in part.coeffs()).bit_length()
        for part in (base.top, base.bottom)
    )
