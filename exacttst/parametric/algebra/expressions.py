"""Formulas as SymPy expressions. They are built from parts, never parsed from text."""

import sys
from functools import lru_cache

import sympy
from gmpy2 import mpq
from sympy import Expr
from sympy.core.sympify import converter

from exacttst.parametric.algebra.functions import Field, Function, RationalFunction
from exacttst.parametric.algebra.polynomials import terms
from exacttst.resources import Override


def expression(value: "Function | float") -> Expr:
    """Return a function in factored form. The only float that it takes is `math.inf`."""
    if isinstance(value, RationalFunction):
        return _factored(value.field, value)
    if isinstance(value, float):
        return sympy.oo
    return sympy.Rational(int(value.numerator), int(value.denominator))


@lru_cache(maxsize=2**14)
def _factored(field: Field, function: RationalFunction) -> Expr:
    """The field is part of the cache's key, as equal functions may differ in their symbols."""
    constant, powers = function.factored
    product = sympy.Mul(*(polynomial(factor) ** power for factor, power in powers.items()))
    if isinstance(product, sympy.Add) and constant != 1:  # SymPy would multiply out 3*(1 - p).
        return sympy.Mul(expression(constant), product, evaluate=False)
    return expression(constant) * product


def polynomial(function: RationalFunction) -> Expr:
    """Return a polynomial, multiplied out."""
    symbols = function.field.symbols
    return sympy.Add(
        *(
            sympy.Mul(coefficient, *(x**k for x, k in zip(symbols, powers) if k))
            for powers, coefficient in terms(function.top)
        )
    )


all_digits = Override(sys.get_int_max_str_digits, sys.set_int_max_str_digits, 0)
"""SymPy sorts and prints by `str` of an int, which Python refuses beyond 4,300 digits."""


class ComplexRootOf(sympy.CRootOf):
    """A CRootOf that `lambdify` and `plot` can write as code, which they cannot do for SymPy's own.

    In all else it is SymPy's class. It has the same name, because SymPy hashes, sorts and prints
    by the name, and it equals SymPy's own root of the same polynomial.
    """

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, sympy.CRootOf):
            return False
        return (self.poly, self.index) == (other.poly, other.index)

    def __hash__(self) -> int:
        return super().__hash__()

    def _pythoncode(self, printer: object) -> str:
        """SymPy's code printers ask an object how it is written, each under a name of its own."""
        return str(self.evalf(30))

    _numpycode = _lambdacode = _mpmathcode = _pythoncode


# With FLINT installed, SymPy no longer knows mpq, and `subs(p, mpq(1, 10))` would round to a float.
# The manual promises that it is exact, so mpq is entered in SymPy's table of converters.
converter.setdefault(mpq, expression)
