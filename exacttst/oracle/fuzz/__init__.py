"""Generate problems, and try a program on them."""
