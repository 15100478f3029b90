"""What the pictures have in common."""

import io
import math
from collections.abc import Sequence
from typing import cast

from gmpy2 import mpq
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from exacttst.display import printable

BLUE, ORANGE, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#777777"
_LOOKS = {
    "wait": (BLUE, "o"),
    "goes on": (BLUE, ">"),
    "stop": (GREEN, "s"),
    "randomize": (ORANGE, "D"),
    "cut here": (ORANGE, "s"),
    "removed": (ORANGE, "."),
}
"""The colour and the marker for each kind of point, in the order of the legend."""


class _Picture(Figure):
    """A figure that a notebook can show. Jupyter shows a plain one only after pyplot is used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def canvas(ax: Axes | None, heading: Sequence[str], x: str, y: str) -> tuple[Figure, Axes]:
    """Return a figure and its axes, with a heading and the labels `x` and `y`.

    If `ax` is None, the figure is a new one. No label is read as mathematics, since users choose
    the names of models and symbols.
    """
    ax = ax or _Picture(figsize=(7.5, 4.5), layout="constrained").subplots()
    ax.set_title("\n".join(map(printable, heading)), parse_math=False, fontsize=10)
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return cast(Figure, ax.figure), ax


def legend_beside(ax: Axes) -> None:
    """Put the legend to the right of the axes, if anything on them has a label."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def whole_numbers(axis: Axis) -> None:
    """Put the ticks of an axis only at whole numbers."""
    axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def log10(value: mpq) -> float:
    """Return the logarithm of a positive number, even of one beyond the range of doubles.

    The pictures use it in place of matplotlib's logarithmic axes, which could not take such a
    number.
    """
    return math.log10(int(value.numerator)) - math.log10(int(value.denominator))


def powers_of_ten(axis: Axis) -> None:
    """Label an axis whose coordinates are `log10` of the values."""

    def label(power: float, position: int) -> str:
        return f"$10^{{{power:g}}}$" if power == round(power) or power < -9 else f"{10**power:.3g}"

    axis.set_major_locator(MaxNLocator(8, integer=True))
    axis.set_major_formatter(FuncFormatter(label))


def scatter(ax: Axes, groups: dict[str, set[tuple[int, float]]], size: float) -> None:
    """Draw groups of points (time, height), each with the look of its kind in `_LOOKS`."""
    for kind, (color, marker) in _LOOKS.items():
        if kind in groups:
            scale = 6 if kind == "randomize" else size
            ax.plot(*zip(*sorted(groups[kind])), marker, color=color, ms=scale, label=kind)
    whole_numbers(ax.xaxis)
    legend_beside(ax)
