"""Generate problems that are hard on float code, and try a user's program on them."""
