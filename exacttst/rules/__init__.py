"""Stopping times on Y: exact, bounded and written ones, and how they are run and scored."""
