"""Decide an exact claim."""
