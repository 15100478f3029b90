"""The same problems over rational functions: formulas, and exactly where they hold."""
