"""Sums of polynomial and geometric terms are the sequences that obey a linear recurrence."""

from collections.abc import Sequence

from gmpy2 import mpq

from exacttst.model.numbers import Value


def shortest_recurrence(terms: Sequence[Value]) -> list[Value]:
    """The least [1, c₁, …, c_L] with Σ cᵢ·terms[n − i] = 0 for all n ≥ L (Berlekamp and Massey)."""
    current, previous = [mpq(1)], [mpq(1)]
    previous_error, shift = mpq(1), 1
    for n in range(len(terms)):
        error = sum((c * terms[n - i] for i, c in enumerate(current)), mpq(0))
        if error != 0:
            updated = current + [mpq(0)] * (len(previous) + shift - len(current))
            for i, c in enumerate(previous, shift):
                updated[i] -= error / previous_error * c
            if len(updated) > len(current):
                previous, previous_error, shift = current, error, 0
            current = updated
        shift += 1
    return current


def solve_linear(rows: list[list[Value]]) -> list[Value]:
    """Gauss and Jordan's elimination on a regular system, whose last column is the right side."""
    for column in range(len(rows)):
        rows[column:] = sorted(rows[column:], key=lambda row: row[column] == 0)
        pivot = [x / rows[column][column] for x in rows[column]]
        rows = [[x - row[column] * y for x, y in zip(row, pivot)] for row in rows]
        rows[column] = pivot
    return [row[-1] for row in rows]
