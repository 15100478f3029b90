"""Everything that only proposes. A fault here can make a bound worse, but never wrong."""
