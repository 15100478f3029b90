"""Formulas in the horizon κ."""
