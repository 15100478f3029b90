"""Read what a user claims about a curve: a table, a few equations, or a saved result."""
