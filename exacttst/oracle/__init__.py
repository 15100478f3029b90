"""Independent checks: the loop of the paper, exact and float claims, and generated test cases."""
