"""Claims about a curve, as users give them in files and from Python."""
