"""Immutable answers: the curve, its rules and their trees."""
