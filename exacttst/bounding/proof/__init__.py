"""Everything that a bound rests on. It takes only proposals from the search, and checks them.

`evidence` is the entry. It gathers lines under the curve from `lower`, and rules above it from
`upper`. docs/bounds.md has the argument.
"""
