"""Results as tables, files, LaTeX, DOT and pictures."""
