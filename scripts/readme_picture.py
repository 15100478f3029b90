"""Draw docs/picture.png, which the README shows."""

from pathlib import Path

from matplotlib.figure import Figure

import exacttst
from exacttst import plot

figure = Figure(figsize=(12, 4), layout="constrained")
left, right = figure.subplots(1, 2)
curve = exacttst.solve(exacttst.load("second-one", horizon=4))
plot.curve(curve, ax=left)
plot.tree(curve, 3, ax=right)
figure.savefig(Path(__file__).parent.parent / "docs" / "picture.png", dpi=110)
