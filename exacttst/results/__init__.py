"""The exact solution of a problem: its curve d(α), and the steps that make it up."""
