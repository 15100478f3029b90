"""Decide exactly whether a claim about a curve is right."""
