"""Sums of polynomial and geometric terms are the sequences that obey a linear recurrence."""

from collections.abc import Iterable, Sequence

import sympy
from gmpy2 import mpq

from exacttst.parametric.algebra.functions import Field, Function

KAPPA = sympy.Symbol("kappa")


def with_kappa(over: Field) -> Field:
    """Return the field with κ as one more variable. Its factors are positive at large κ."""
    return Field((*over.symbols, KAPPA), (*over.reference, mpq(10**6)))


def shortest_recurrence(terms: Sequence[Function]) -> list[Function]:
    """Return the shortest [1, c₁, …, c_L] with Σ cᵢ·terms[n − i] = 0 for all n ≥ L.

    This is the algorithm of Berlekamp and Massey.
    """
    current: list[Function] = [mpq(1)]
    previous = current
    previous_error: Function = mpq(1)
    shift = 1
    for n in range(len(terms)):
        error = _dot(current, terms[n::-1])
        if error != 0:
            updated = current + [mpq(0)] * (len(previous) + shift - len(current))
            for i, c in enumerate(previous, shift):
                updated[i] -= error / previous_error * c
            if len(updated) > len(current):
                previous, previous_error, shift = current, error, 0
            current = updated
        shift += 1
    return current


def _dot(left: Iterable[Function], right: Iterable[Function]) -> Function:
    total: Function = mpq(0)
    for a, b in zip(left, right):
        total += a * b
    return total
