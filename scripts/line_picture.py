"""Draw docs/line.png, which the guide to scoring a detector shows."""

from pathlib import Path

import exacttst
from exacttst import plot

rules = {
    "CUSUM": {"cusum": 40, "score": {"ok": -1, "defect": 19}},
    "2 defects in 5": {"hit": ["defect"], "times": 2, "within": 5},
}
figure = plot.curve(exacttst.bounds(exacttst.load("line"), gap="1e-2"), rules=rules)
figure.axes[0].set(xlim=(0, 0.3), ylim=(0, 60))
figure.savefig(Path(__file__).parent.parent / "docs" / "line.png", dpi=110)
