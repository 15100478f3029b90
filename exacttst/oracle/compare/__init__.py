"""Judge the output of a float implementation."""
