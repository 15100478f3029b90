"""Grids of problems, solved in parallel into one file that can be resumed."""

from exacttst.sweeps.grid import sweep

__all__ = ["sweep"]
