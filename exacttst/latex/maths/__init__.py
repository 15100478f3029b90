"""Numbers, names and formulas as LaTeX."""
