"""The true values for the tests of `verify`, by enumeration in Fractions and with no solver."""

import math
import re
from collections import defaultdict
from fractions import Fraction
from functools import cache

from reference import next_law, view, weights
from symbolic import read

from exacttst import Problem


def in_numbers(problem, horizon=None, **values):
    """The model with each formula in its parameters replaced by its value."""
    model, values = problem.to_dict(), problem.values | values
    model.pop("parameters", None)
    is_formula = re.compile(rf"(?:[-+*/() 0-9]|{'|'.join([*values, 'p'])})+").fullmatch

    def numbers(part):
        if isinstance(part, dict):
            return {key: numbers(each) for key, each in part.items()}
        return str(read(part, **values)) if isinstance(part, str) and is_formula(part) else part

    return Problem(**numbers(model) | {"horizon": horizon or problem.horizon})


def enumerated_steps(problem, horizon=None, **values):
    """(λ, α, delay) of each step, by the paper's loop on the whole tree of histories."""
    own = weights(in_numbers(problem, horizon, **values))
    inner = {y[:-1] for y in own if y}

    def point(y):
        if y not in inner:
            return own[y]
        return tuple(map(sum, zip(*(point(z) for z in own if z and z[:-1] == y))))

    def g(y):
        (a, b), (alpha, delay) = own[y], point(y)
        return (delay - b) / (a - alpha) if a > alpha else math.inf if delay > b else 0

    steps = [(math.inf, *point(()))]
    while steps[-1][2] > 0:
        ratios = {y: g(y) for y in inner if y}
        lam = max(ratios.values())
        cut = [y for y, ratio in ratios.items() if ratio == lam]
        inner = {y for y in inner if not any(y[: len(top)] == top for top in cut)}
        steps.append((lam, *point(())))
    return steps


def first_finite_lambda(problem, horizon, **values):
    """The largest g in the tree for α = 0, if S counts the hits of a Markov source.

    Histories with proportional laws are followed once, which reaches some tens of steps.
    """
    model = in_numbers(problem, horizon, **values).to_dict()
    hits, times = model["stop"]["hit"], int(model["stop"].get("times", 1))
    ratios = [0]

    @cache
    def sums(n, law):
        """The delay that waiting adds, and the false alarms that it saves."""
        children = defaultdict(lambda: defaultdict(Fraction))
        c = h = 0
        for (last, count), mass in law:
            c += mass * (count == times)
            for x, chance in next_law(model["source"], last).items():
                after = min(count + (x in hits), times)
                h += (
                    mass
                    * Fraction(chance)
                    * (count < times and (after == times or n + 1 == horizon))
                )
                for y, seen in view(model["channel"], x).items():
                    children[y][x, after] += mass * Fraction(chance) * seen
        for child in children.values() if n + 1 < horizon else ():
            if total := sum(child.values()):
                shares = frozenset((state, mass / total) for state, mass in child.items() if mass)
                below_c, below_h = sums(n + 1, shares)
                c, h = c + total * below_c, h + total * below_h
        if n and h:
            ratios.append(c / h)
        return (c, h) if h else (0, 0)

    sums(0, frozenset([((None, 0), Fraction(1))]))
    return max(ratios)
