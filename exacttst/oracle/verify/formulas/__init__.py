"""Decide claims that are formulas, over whole ranges of parameters and horizons."""
