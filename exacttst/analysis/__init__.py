"""The conditions, bound and lookahead rule of the paper; rules in words; simulation."""
