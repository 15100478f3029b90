"""Everything that a bound rests on."""
