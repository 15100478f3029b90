"""A theorem in words. Each sentence is written once, and a notation makes it text or LaTeX."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy
from gmpy2 import mpq
from sympy import Expr

from exacttst.display import decimal, joined, printable
from exacttst.latex.maths.measure import decimal_tex
from exacttst.latex.maths.typeset import Typesetter
from exacttst.model.problem import Problem
from exacttst.parametric.algebra.algebraic import (
    AlgebraicNumber,
    is_quadratic,
    is_rational,
    minimal_polynomial,
    telling_decimal,
)
from exacttst.parametric.algebra.expressions import expression, polynomial
from exacttst.parametric.algebra.functions import Field, Function
from exacttst.parametric.algebra.recurrence import KAPPA
from exacttst.parametric.algebra.shortening import paper_text, short_form
from exacttst.parametric.horizon.checker.proof import (
    WAIT,
    NodeFamily,
    Recurrence,
    TheoremStatement,
    Word,
)
from exacttst.parametric.symbolic import open_setting

_COUNTS = ("one step", "two steps", "three steps", "four steps", "five steps")


class End(NamedTuple):
    value: AlgebraicNumber
    is_included: bool
    """It is not if the range ends here, or a probability vanishes."""
    rival: NodeFamily | None


class Facts(NamedTuple):
    """All that is said about a theorem."""

    problem: Problem
    over: Field
    statement: TheoremStatement
    expr: Expr | None
    ranges: Sequence[Sequence[Function]]
    leaders: Sequence[NodeFamily]
    ends: Sequence[End]
    starts_at_zero: bool
    poles: Sequence[AlgebraicNumber]
    """The values in the interval at which the formula divides by zero at every horizon."""


class TextNotation:
    """Mathematics as it is typed in a letter. `read_formula` reads its formulas back."""

    at_most, at_least, dots, minus = "≤", "≥", "…", "−"

    def __init__(self, names: Iterable[str]) -> None:
        self.kappa = KAPPA.name if "κ" in names else "κ"  # A parameter may have taken the letter.

    def math(self, text: str) -> str:
        return text

    def formula(self, expr: Expr) -> str:
        text = re.sub(rf"\b{KAPPA.name}\b", self.kappa, paper_text(expr)).replace("**", "^")
        # A sign of multiplication is left out only where no one could misread the result.
        text = re.sub(r"(?<![\w^])(\d+)\*(?=\(|[a-df-zκ]\b)", r"\1", text).replace(")*(", ")(")
        text = re.sub(r"\bsqrt(?:\((\d+)\)|(?=\())", r"√\1", text)
        return text.replace("*", "·").replace("-", "−")

    def name(self, name: str) -> str:
        return name

    def quantity(self, step: int | None) -> str:
        return "d(0)" if step is None else f"λ{step}"

    def indexed(self, letter: str, index: str) -> str:
        return f"{letter}({index})"

    def approximately(self, digits: str) -> str:
        return f"≈ {digits}"

    def end(self, variable: str, side: int) -> str:
        return variable + "⁻⁺"[side]

    def history(self, symbols: Iterable[str]) -> str:
        return printable(" ".join(symbols))


class LatexNotation(TextNotation):
    """Mathematics for pdflatex with amsmath, or for a notebook."""

    at_most, at_least, dots, minus = r"\le", r"\ge", r"\dots", "-"

    def __init__(self, names: Iterable[str]) -> None:
        self.setter = Typesetter([KAPPA.name, *names])
        self.kappa = self.setter.names[KAPPA.name]

    def math(self, text: str) -> str:
        return f"${text}$"

    def formula(self, expr: Expr) -> str:
        return self.setter.formula(expr)

    def name(self, name: str) -> str:
        return self.setter.names[name]

    def quantity(self, step: int | None) -> str:
        return "d(0)" if step is None else rf"\lambda_{{{step}}}"

    def indexed(self, letter: str, index: str) -> str:
        return f"{letter}_{{{index}}}"

    def approximately(self, digits: str) -> str:
        return rf"\approx {decimal_tex(digits)}"

    def end(self, variable: str, side: int) -> str:
        return f"{{{variable}}}^{{{'-+'[side]}}}"

    def history(self, symbols: Iterable[str]) -> str:
        return " ".join(x if x in ("(", ")") else self.math(self._symbol(x)) for x in symbols)

    def _symbol(self, symbol: str) -> str:
        """A character that TeX would take for a command, or has no letter for, is given by code."""
        if symbol == self.dots or (symbol.isascii() and symbol.isdigit()):
            return symbol
        safe = re.sub(r"[^A-Za-z0-9?+./-]", lambda each: f"U{ord(each[0]):04X}", symbol)
        return rf"\text{{{safe}}}"


class Display(NamedTuple):
    """A formula that is displayed, and the words after it."""

    formula: str
    words: str = ""


class Wording:
    """The sentences of one theorem in one notation."""

    def __init__(self, facts: Facts, notation: TextNotation) -> None:
        self._facts, self._notation = facts, notation
        self._math, self._formula = notation.math, notation.formula
        self._quantity = notation.quantity(facts.statement.step)

    def scope(self) -> str:
        """Return the words from "For every" to the comma before the formula."""
        facts, notation = self._facts, self._notation
        parts = [f"{notation.kappa} {notation.at_least} {facts.statement.start}"]
        if facts.ends:
            first, second = (notation.at_most if end.is_included else "<" for end in facts.ends)
            lower, upper = map(self._end_name, (0, 1))
            parts.append(f"{lower} {first} {self._variable} {second} {upper}")
        else:
            for name, ends in zip(facts.over.names, facts.ranges):
                low, high = (self._formula(expression(end)) for end in ends)
                parts.append(f"{low} < {notation.name(name)} < {high}")
        text = f"For every {joined(map(self._math, parts))}"
        conditions = (self._formula(short_form(f)) for f in facts.statement.conditions)
        relations = [self._math(f"{each} {notation.at_least} 0") for each in conditions]
        return f"{text} with {joined(relations)}," if relations else f"{text},"

    def equations(self) -> list[Display]:
        """Return the value, as one formula, one for each remainder of κ, or by recurrences."""
        expr, value = self._facts.expr, self._facts.statement.value
        if not isinstance(value, str):
            top, bottom = (self._notation.indexed(x, self._notation.kappa) for x in "UV")
            if self._facts.statement.step is None:
                return [Display(f"{self._quantity} = {top}", "where"), *self._rules(U=value.top)]
            quotient = Display(f"{self._quantity} = {top}/{bottom}", "where")
            return [quotient, *self._rules(U=value.top, V=value.bottom)]
        assert expr is not None
        if not isinstance(expr, sympy.Piecewise):
            return [Display(f"{self._quantity} = {self._formula(expr)}")]
        return [
            Display(f"{self._quantity} = {self._formula(piece)}", self._when(condition))
            for piece, condition in (case.args for case in expr.args)
        ]

    def _when(self, condition: object) -> str:
        match condition:
            case sympy.Rel(lhs=sympy.Mod(args=(_, period)), rhs=remainder, rel_op="=="):
                return f"if {self._remainder(int(remainder), int(period))}"
            case sympy.Or(args=parts):
                return " or ".join(map(self._when, parts))
        return "otherwise"

    def _remainder(self, remainder: int, period: int) -> str:
        kappa = self._math(self._notation.kappa)
        if period == 2:
            return f"{kappa} is {'odd' if remainder else 'even'}"
        return f"{kappa} is {remainder} modulo {period}"

    def _rules(self, **sequences: Recurrence) -> Iterator[Display]:
        """Yield each recurrence, and then its first terms."""
        notation, start = self._notation, self._facts.statement.start
        for letter, (coefficients, first_terms) in sequences.items():
            summands = []
            for lag, c in enumerate(coefficients, 1):
                is_negative = isinstance(c, mpq) and c < 0
                factor = self._formula(short_form(-c if is_negative else c))
                is_plain = re.fullmatch(r"\d+|\\frac\{\d+\}\{\d+\}", factor)
                factor = "" if factor == "1" else factor if is_plain else f"({factor})"
                earlier = notation.indexed(letter, f"{notation.kappa} {notation.minus} {lag}")
                if c != 0:
                    summands.append(f"{notation.minus if is_negative else '+'} {factor}{earlier}")
            later = self._math(f"{notation.kappa} {notation.at_least} {start + len(first_terms)}")
            left = notation.indexed(letter, notation.kappa)
            yield Display(f"{left} = {' '.join(summands).removeprefix('+ ') or 0}", f"for {later}")
            for horizon, term in enumerate(first_terms, start):
                left = notation.indexed(letter, str(horizon))
                yield Display(f"{left} = {self._formula(short_form(term))}")

    def remarks(self) -> list[str]:
        """Return the sentences on the history, on the ends and on special values."""
        facts = self._facts
        found = [] if facts.statement.step is None else [self._leaders()]
        found += (self._beyond(side) for side, end in enumerate(facts.ends) if end.is_included)
        if facts.statement.conditions:
            found.append("The conditions suffice; it is not known whether they are needed.")
        if facts.starts_at_zero:
            first = self._math(f"{self._notation.kappa} = {facts.statement.start}")
            found.append(f"At {first} it gives 0, as there is no step {facts.statement.step}.")
        for pole in facts.poles:
            value = self._formula(pole.expr) if is_rational(pole) else telling_decimal(pole)
            place = self._math(f"{self._variable} = {value}")
            found.append(f"At {place} the formula stands for its limit.")
        return found

    def definitions(self) -> list[str]:
        """Return the sentences that give the fixed values, and the ends that are not rational."""
        facts = self._facts
        found = [values_sentence(open_setting(facts.problem, facts.over).fixed, self._notation)]
        for side, (x, *_) in enumerate(facts.ends):
            if not is_rational(x):
                radical = f" = {self._formula(x.expr)}" if is_quadratic(x) else ""
                near = self._notation.approximately(telling_decimal(x))
                zero = self._formula(polynomial(minimal_polynomial(x, facts.over)))
                end = self._math(f"{self._end_name(side)}{radical} {near}")
                found.append(f"The end {end} is a root of {self._math(zero)}.")
        return [*filter(None, found)]

    @property
    def _variable(self) -> str:
        return self._notation.name(self._facts.over.names[0])

    def _end_name(self, side: int) -> str:
        """A rational end is written out, as a decimal if it is a long fraction with a short one."""
        x = self._facts.ends[side].value
        if not is_rational(x):
            return self._notation.end(self._variable, side)
        value = x.interval()[0]
        digits = decimal(value, 8)
        if value.denominator > 100 and "e" not in digits and mpq(digits) == value:
            return digits
        return self._formula(expression(value))

    def _beyond(self, side: int) -> str:
        place = self._math(f"{self._variable} = {self._end_name(side)}")
        rival, kappa = self._facts.ends[side].rival, self._notation.kappa
        if rival is None:
            return f"The proof ends at {place}; it is not known whether the formula does."
        horizon = f"large {self._math(kappa)}"
        horizon = horizon if rival.cycle else self._math(f"{kappa} = {rival.horizon()}")
        return f"Just {'beyond' if side else 'below'} {place} it fails at {horizon}."

    def _leaders(self) -> str:
        leaders = self._facts.leaders
        described = {self._history(leader): leader for leader in leaders}
        if len(described) == 1:
            return f"It belongs to the history {next(iter(described))}."
        turns = (
            f"the history {text}, if {self._remainder(each.horizon() % len(leaders), len(leaders))}"
            for text, each in described.items()
        )
        return f"It belongs to {'; and to '.join(turns)}."

    def _history(self, leader: NodeFamily) -> str:
        head, cycle, tail = leader.shortest()
        if WAIT in cycle:
            return self._notation.history(_symbols(head))
        group = _symbols(cycle) if len(cycle) == 1 else ["(", *_symbols(cycle), ")"]
        repeated = [*group * (1 if len(cycle) > 1 else 2), self._notation.dots, *group]
        text = self._notation.history([*_symbols(head), *repeated, *_symbols(tail)])
        waits = tail.count(WAIT)
        steps = _COUNTS[waits - 1] if waits <= len(_COUNTS) else f"{waits} steps"
        return f"{text.replace('( ', '(').replace(' )', ')')}, {steps} before the deadline"


def _symbols(word: Word) -> list[str]:
    return [move for move in word if move is not None]


def values_sentence(values: Mapping[str, mpq], notation: TextNotation) -> str:
    """Return a sentence such as "Here q = 1/5.", or nothing if there are no values."""
    equations = [
        notation.math(f"{notation.name(name)} = {notation.formula(expression(value))}")
        for name, value in values.items()
    ]
    return f"Here {joined(equations)}." if equations else ""


def punctuated(equations: Sequence[Display]) -> Iterator[Display]:
    """Give each equation the comma or full stop that ends its line."""
    for number, (formula, words) in enumerate(equations, 1):
        mark = "." if number == len(equations) else ","
        yield Display(formula, ", where" if words == "where" else f" {words}".rstrip() + mark)


def text_lines(facts: Facts) -> list[str]:
    """Return the theorem as the command `formula` prints it."""
    wording = Wording(facts, TextNotation(facts.problem.values))
    equations = ["".join(each) for each in punctuated(wording.equations())]
    opening = f"Theorem. {wording.scope()}"
    if len(equations) == 1:
        lines = [f"{opening}  {equations[0]}"]
    else:
        lines = [opening, *(f"  {each}" for each in equations)]
    return [*lines, *filter(None, map(" ".join, (wording.remarks(), wording.definitions())))]


def for_notebook(facts: Facts) -> str:
    """Return the theorem as text with formulas between dollars, which a notebook typesets."""
    wording = Wording(facts, LatexNotation(facts.problem.values))
    shown = (rf"$\displaystyle {x}${words}" for x, words in punctuated(wording.equations()))
    parts = ["Theorem.", wording.scope(), *shown, *wording.remarks(), *wording.definitions()]
    return " ".join(parts).replace(r"\allowbreak ", "")
