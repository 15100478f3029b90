"""Pictures of curves, trees, rules and formulas. They need matplotlib, from the `plot` extra.

Each function draws on the axes given as `ax`, or else on a new figure, and returns the figure.
Floats appear here only as coordinates.
"""

from importlib.util import find_spec

from exacttst.errors import ExactTSTError

if find_spec("matplotlib") is None:
    raise ExactTSTError("pictures need matplotlib: install the plot extra")

from exacttst.plot.curves import curve
from exacttst.plot.maps import parameter_map
from exacttst.plot.parameters import parametric
from exacttst.plot.rules import regions
from exacttst.plot.trees import tree

__all__ = ["curve", "parameter_map", "parametric", "regions", "tree"]
