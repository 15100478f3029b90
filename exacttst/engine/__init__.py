"""A chain, to the graph of its beliefs, to thresholds. Lists of integers; no input or output."""
