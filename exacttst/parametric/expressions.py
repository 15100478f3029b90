"""Formulas as SymPy expressions. They are built from parts, never parsed from text."""

import math
from functools import lru_cache
from typing import Any, TypeAlias

import sympy
from gmpy2 import mpq
from sympy.core.sympify import converter

from exacttst.model.numbers import Value
from exacttst.parametric.functions import Field, RationalFunction
from exacttst.results.steps import Step

Expr: TypeAlias = Any
"""A sympy.Expr."""


def expression(value: Value) -> Expr:
    """Factored, in plain symbols that have the parameters' names and no assumptions."""
    if isinstance(value, RationalFunction):
        return _factored(value.field, value)
    if value == math.inf:
        return sympy.oo
    return sympy.Rational(int(value.numerator), int(value.denominator))


# With FLINT installed, SymPy no longer knows mpq, and `formula.subs(p, mpq(1, 10))` gives floats.
converter.setdefault(mpq, expression)


@lru_cache(maxsize=2**14)
def _factored(field: Field, function: RationalFunction) -> Expr:
    constant, factors = function.factors
    product = sympy.Mul(*(polynomial(factor) ** power for factor, power in factors))
    if product.is_Add and constant != 1:  # SymPy would multiply out 3*(1 - p).
        return sympy.Mul(expression(constant), product, evaluate=False)
    return expression(constant) * product


def polynomial(function: RationalFunction) -> Expr:
    """Multiplied out."""
    symbols = [sympy.Symbol(name) for name in function.field.names]
    return sympy.Add(
        *(
            sympy.Mul(sympy.Integer(int(c)), *(x ** int(k) for x, k in zip(symbols, powers) if k))
            for powers, c in function.top.terms()
        )
    )


def symbolic_steps(formulas: tuple[Step, ...]) -> tuple[Step, ...]:
    return tuple(Step(step.m, *map(expression, step[1:])) for step in formulas)
