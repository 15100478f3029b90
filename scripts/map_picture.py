"""Draw docs/map.png, which docs/closed-form.md shows."""

from pathlib import Path

import exacttst
from exacttst import plot

found = exacttst.parameter_map(exacttst.load("first-one", horizon=4), ["q", "p"])
plot.parameter_map(found).savefig(Path(__file__).parent.parent / "docs" / "map.png", dpi=100)
