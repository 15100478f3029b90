"""Read and check a problem: its exact numbers, its process (X, Y) and its stopping time S."""
