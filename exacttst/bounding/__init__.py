"""Proven bounds on d(α) where the exact answer is out of reach. docs/bounds.md has the proof."""
