"""Both sides of the parametric tests: a formula at a point, and the exact solver there."""

import math
from fractions import Fraction

import sympy

from exacttst import solve


def substituted(steps, **values):
    here = {sympy.Symbol(name): sympy.Rational(str(x)) for name, x in values.items()}

    def number(expr):
        return math.inf if expr == sympy.oo else Fraction(str(expr.xreplace(here)))

    return [(step.m, *map(number, step[1:])) for step in steps]


def solved(problem, **values):
    return list(solve(problem.replace(values=values)).steps)
