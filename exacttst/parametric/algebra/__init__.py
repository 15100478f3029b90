"""Polynomials, rational functions, algebraic numbers, signs and recurrences."""
