"""Exact numbers and expressions, read by an explicit grammar and never by `eval`.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed | power}     a bare power multiplies: 2p, p(1 - p)
    signed  = {"+" | "-"} power
    power   = atom [("**" | "^") signed]
    atom    = (decimal | name | "(" sum ")") ["%"]

A name's value may be any field element that mixes with mpq, such as a rational function.
"""

import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, TypeAlias

from gmpy2 import mpq, mpz

from exacttst.errors import InputError, LimitError, located, quoted

Value: TypeAlias = mpq
"""A number of the model. In the parametric mode a rational function stands in for the mpq."""

Multiplier: TypeAlias = mpq | float
"""A multiplier λ is an exact number, or `math.inf`. It is never any other float."""

MAX_NESTING = 100
MAX_EXPONENT = 100_000
MAX_BITS = 1_000_000
MAX_DEGREE = 100

NOT_FINITE = ("nan", "na", "inf", "infinity")
NAME = re.compile(r"[^\W\d]\w*")
_DECIMAL = r"(?:[0-9]+(?:[.,][0-9]+|\.)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(rf"\s*+(?:(?P<decimal>{_DECIMAL})|(?P<name>{NAME.pattern})|(?P<sign>\*\*|.))")
_PLAIN = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*))?")
"""This matches an integer or a fraction, which needs no parser."""
_GROUPED = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
"""This matches a number such as 1,500, whose comma may mark either decimals or thousands."""
_THOUSANDS = re.compile(
    r"(?<![\w.,])(?P<whole>[1-9][0-9]{0,2}(?P<mark>[,.'’\s])[0-9]{3}(?:(?P=mark)[0-9]{3})*+)"
    r"(?:(?!(?P=mark))[.,](?P<decimals>[0-9]+))?(?![0-9.,])"
)
"""This matches digits in groups of three, with the decimals that follow them, if any."""
_LITERAL = re.compile(rf"[+-]?{_DECIMAL}(?: ?%| ?/ ?{_DECIMAL})?")
_TYPOGRAPHY = str.maketrans("−–‐‑×·⋅÷⁄∕", "----***///")
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWERED = str.maketrans(_SUPERSCRIPTS, "0123456789-")
_INFINITY = {"inf", "+inf", "infinity", "+infinity", "∞", "+∞", "oo"}


def as_text(value: object) -> str:
    """Write any Python or SymPy number in our grammar. A float stands for its shortest decimal."""
    if isinstance(value, str):
        return value.strip()
    if type(value).__module__.partition(".")[0] == "sympy":
        return _sympy_text(value, 0)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return str(mpq(int(value.numerator), int(value.denominator)))
    if isinstance(value, Decimal | numbers.Real) and not isinstance(value, bool):
        return str(value)
    raise InputError(f"expected a number, not {quoted(value)}")


def _sympy_text(term: Any, depth: int) -> str:
    if depth > MAX_NESTING:
        raise LimitError(f"the expression is nested more than {MAX_NESTING} deep")
    if getattr(term, "is_Symbol", False):
        if not NAME.fullmatch(term.name):
            raise InputError(f"{quoted(term.name)} cannot be the name of a parameter")
        return str(term.name)
    if getattr(term, "is_Rational", False):
        return str(mpq(int(term.p), int(term.q)))
    if getattr(term, "is_Float", False):
        is_double = term == type(term)(float(term))  # Equal Floats have equal precision.
        return repr(float(term)) if is_double else str(term)
    for kind, sign in (("is_Add", " + "), ("is_Mul", "*"), ("is_Pow", "**")):
        if getattr(term, kind, False):
            parts = (_sympy_text(part, depth + 1) for part in term.args)
            return sign.join(part if part.isalnum() else f"({part})" for part in parts)
    if getattr(term, "is_infinite", False):
        return str(term)
    raise InputError(f"{type(term).__name__} is not allowed in a rational expression")


def number(value: object, name: str = "") -> mpq:
    """Return the exact value of anything that the package takes for a constant.

    Any error message begins with `name`.
    """
    if isinstance(value, mpq):
        return value

    def no_names(word: str) -> Value:
        raise InputError(f"{quoted(as_text(value))} is not a number")

    with located(name):
        return evaluate(as_text(value), no_names)


def literal(text: str) -> mpq:
    """Read data, which is a decimal, a percentage or a fraction, but never an expression.

    As expressions, the date 2024-03-04 and the range 5-9 would be subtractions.
    """
    refuse_thousands(text)
    if not _LITERAL.fullmatch(text.translate(_TYPOGRAPHY)):
        raise InputError(f"{quoted(text)} is not a number, such as 12, 0.5 or 1/3")
    return number(text)


def refuse_thousands(text: str) -> None:
    """Refuse a number whose digits are surely grouped in thousands, and say how to write it."""
    for found in _THOUSANDS.finditer(text):
        groups = found["whole"].split(found["mark"])
        if len(groups) > 2 or found["decimals"] or found["mark"] not in ".,":
            plain = ".".join(filter(None, ["".join(groups), found["decimals"]]))
            raise InputError(f"{quoted(text)} has a thousands separator; write {plain}")


def integer(value: object, name: str) -> int:
    if (exact := number(value, name)).denominator != 1:
        raise InputError(f"{name} must be an integer, not {exact}")
    return int(exact)


def truth_as_number(value: object) -> object:
    """Turn True and False, NumPy's included, into 1 and 0, and leave any other value as it is."""
    return int(bool(value)) if type(value).__name__ in ("bool", "bool_") else value


def is_infinity(value: object) -> bool:
    return not isinstance(value, mpq) and as_text(value).casefold() in _INFINITY


def multiplier(value: object) -> Multiplier:
    """Return a user's λ, which must lie between 0 and infinity."""
    with located("lambda"):
        lam = math.inf if is_infinity(value) else number(value)
    if lam < 0:
        raise InputError(f"lambda must not be negative, but is {lam}")
    return lam


def finite(lam: Multiplier) -> mpq:
    """Tell the type checker that this λ is not infinite, which the caller must know."""
    assert isinstance(lam, mpq)
    return lam


def evaluate(text: str, lookup: Callable[[str], Value]) -> Value:
    """Return the value of an expression. `lookup` gives the value of each name in it."""
    if not text:
        raise InputError("expected a number, but the text is empty")
    # This number is no longer than its text, so it needs no limit on its size.
    if plain := _PLAIN.fullmatch(text):
        return mpq(mpz(plain[1], 10), mpz(plain[2] or "1", 10))
    refuse_thousands(text)
    return _NumberParser(text, lookup).whole()


def _tokens(text: str) -> Iterator[tuple[str, str]]:
    """Yield the kind and the text of each token. The kind of an operator is the operator itself."""
    text = unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY).strip()
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda run: f"^({run[0].translate(_LOWERED)})", text)
    for token in _TOKEN.finditer(text):
        kind = token.lastgroup or ""
        yield (token[kind].replace("^", "**") if kind == "sign" else kind), token[kind]


class _NumberParser:
    """A recursive-descent parser that computes as it goes, with a method for each grammar rule."""

    def __init__(self, text: str, lookup: Callable[[str], Value]) -> None:
        self.text, self.lookup, self.depth = text, lookup, 0
        self.tokens = _tokens(text)
        self.kind, self.word = next(self.tokens, ("end", ""))

    def take(self) -> str:
        word = self.word
        self.kind, self.word = next(self.tokens, ("end", ""))
        return word

    def fault(self, cause: str) -> InputError:
        return InputError(f"cannot read {quoted(self.text)}: {cause}")

    def unexpected(self) -> InputError:
        return self.fault(f"unexpected {quoted(self.word)}" if self.word else "it ends too soon")

    def bounded(self, value: Value, exponent: int = 1) -> Value:
        """Return the value, and refuse it if its power `exponent` would be too large to compute."""
        if isinstance(value, mpq):
            bits = max(value.numerator.bit_length(), value.denominator.bit_length())
            if (bits - 1) * abs(exponent) > MAX_BITS:
                raise LimitError(f"{quoted(self.text)} needs more than {MAX_BITS:,} bits")
        elif value.degree * abs(exponent) > MAX_DEGREE:
            raise LimitError(f"{quoted(self.text)} has a degree beyond {MAX_DEGREE}")
        return value

    def whole(self) -> Value:
        value = self.sum()
        if self.kind != "end":
            raise self.unexpected()
        return value

    def sum(self) -> Value:
        value = self.product()
        while self.kind in ("+", "-"):
            plus = self.take() == "+"
            value = self.bounded(value + self.product() if plus else value - self.product())
        return value

    def product(self) -> Value:
        value, divided = self.signed(), False
        while self.kind in ("*", "/", "name", "("):
            if self.kind in ("*", "/"):
                divided = self.take() == "/"
            elif divided:
                raise self.fault("a product without * after / is ambiguous; add brackets")
            factor = self.signed()
            value = self.bounded(value * (self.raised(factor, mpq(-1)) if divided else factor))
        return value

    def signed(self) -> Value:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise LimitError(f"{quoted(self.text)} is nested more than {MAX_NESTING} deep")
        negative = False
        while self.kind in ("+", "-"):
            negative ^= self.take() == "-"
        value = self.power()
        self.depth -= 1
        return -value if negative else value

    def power(self) -> Value:
        base = self.atom()
        if self.kind != "**":
            return base
        self.take()
        return self.raised(base, self.signed())

    def raised(self, base: Value, exponent: Value) -> Value:
        if not isinstance(exponent, mpq) or exponent.denominator != 1:
            raise self.fault("an exponent must be a fixed integer")
        if abs(exponent) > MAX_EXPONENT:
            raise LimitError(f"{quoted(self.text)} has an exponent beyond {MAX_EXPONENT:,}")
        if exponent < 0 and base == 0:
            raise self.fault("it divides by zero")
        return self.bounded(base, int(exponent)) ** int(exponent)

    def atom(self) -> Value:
        if self.kind == "decimal":
            value = self.decimal(self.take())
        elif self.kind == "name":
            value = self.lookup(self.take())
        elif self.kind == "(":
            self.take()
            value = self.sum()
            if self.kind != ")":
                raise self.unexpected()
            self.take()
        else:
            raise self.unexpected()
        if self.kind == "%":
            self.take()
            return value * mpq(1, 100)
        return value

    def decimal(self, word: str) -> mpq:
        if _GROUPED.fullmatch(word):
            readings = f"{word.replace(',', '.')} or {word.replace(',', '')}"
            raise self.fault(f"the comma is ambiguous; write {readings}")
        mantissa, _, exponent = word.lower().replace(",", ".").partition("e")
        whole, _, fraction = mantissa.partition(".")
        scale = self.raised(mpq(10), mpq(mpz(exponent.lstrip("+") or "0", 10)))
        return mpq(mpz(whole + fraction, 10), mpz(10) ** len(fraction)) * scale
