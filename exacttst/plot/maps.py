"""Draw the regions of two parameters. Coordinates here run from 0 to 1 across their box."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import networkx as nx
import numpy as np
from gmpy2 import mpq
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D, Transform
from matplotlib.typing import RGBAColorType
from numpy.typing import NDArray

from exacttst.display import nearest_float
from exacttst.errors import expect
from exacttst.parametric.algebra.algebraic import AlgebraicNumber, approximation, is_root
from exacttst.parametric.algebra.plane import Arc, Vertical, curves_of, is_vertical
from exacttst.parametric.algebra.polynomials import dense
from exacttst.parametric.algebra.ranges import Box
from exacttst.parametric.maps import ParameterMap, Patch, geometry_of, heading
from exacttst.parametric.steps import conditions_of
from exacttst.plot.style import BLUE, canvas

Points: TypeAlias = NDArray[np.float64]
"""An array with one point (x, y) in each row."""

_POINTS_ACROSS = 160
"""The points of an arc that spans the box. More are smoother, but each costs an exact root."""
_FONT_SIZE = 7
_LABEL_BACKGROUND = {
    "boxstyle": "round, pad=0.12",
    "facecolor": "white",
    "linewidth": 0,
    "alpha": 0.85,
}


class _Outline(NamedTuple):
    """The lower and the upper arc of a patch, each from left to right."""

    floor: Points
    ceiling: Points


def parameter_map(result: ParameterMap, *, ax: Axes | None = None) -> Figure:
    """Draw the regions of two parameters in colours, and return the matplotlib figure.

    `result` comes from `exacttst.parameter_map`. Its regions are numbered from 1, as in its text.
    `ax` is the axes to draw on; by default a new figure is made.

    >>> found = exacttst.parameter_map(load("first-one", horizon=2), ["q", "p"])
    >>> exacttst.plot.parameter_map(found).savefig("map.png")
    """
    expect(ParameterMap, result, ", from parameter_map")
    is_own_figure = ax is None
    figure, ax = canvas(ax, [heading(result)], *result.parameters)
    if is_own_figure:
        figure.set_size_inches(7.5, 6.5)
    box, patches = geometry_of(result)
    (left, right), (bottom, top) = ([*map(nearest_float, side)] for side in box)
    ax.set(xlim=(left, right), ylim=(bottom, top))
    ax.spines[:].set_visible(True)
    frame = Affine2D().scale(right - left, top - bottom).translate(left, bottom) + ax.transData

    tracer = _Tracer(box)
    outlines: dict[int, list[_Outline]] = defaultdict(list)
    borders: list[Points] = []
    for patch in patches:
        outline = tracer.outline(patch)
        outlines[patch.region].append(outline)
        borders += [*outline, *_upright_borders(result, patch, outline)]
    for region, colour in sorted(_colours(patches).items()):
        shapes = [np.vstack([floor, ceiling[::-1]]) for floor, ceiling in outlines[region]]
        ax.add_collection(
            PolyCollection(shapes, color=colour, lw=0.3, transform=frame), autolim=False
        )
    ax.add_collection(LineCollection(borders, colors="0.2", lw=0.5, transform=frame), autolim=False)
    _label(ax, frame, {region: _roomiest_spot(own) for region, own in outlines.items()})
    return figure


class _Tracer:
    """Follows arcs by their exact roots, since floats would lose roots of a high degree."""

    def __init__(self, box: Box) -> None:
        self._across, self._up = box
        self._line = cache(lambda x: Vertical(box, x))

    def outline(self, patch: Patch) -> _Outline:
        xs = self._abscissas(patch.left, patch.right)
        floor, ceiling = (self._trace(arc, xs) for arc in (patch.floor, patch.ceiling))
        return _Outline(floor, ceiling)

    def _abscissas(self, left: AlgebraicNumber, right: AlgebraicNumber) -> list[mpq]:
        """Return the values of x at which to trace a patch, all strictly between its ends.

        They lie closer together near the ends, where an arc may turn upright.
        """
        whole = self._across.length
        error = whole
        while True:
            low, high = approximation(left, error) + error, approximation(right, error) - error
            if high - low > 10_000 * error:
                break
            error /= 1024
        count = 6 + int(_POINTS_ACROSS * (high - low) / whole)
        shares = ((1 - math.cos(math.pi * k / count)) / 2 for k in range(count + 1))
        return [low + (high - low) * mpq(round(share * 2**20), 2**20) for share in shares]

    def _trace(self, arc: Arc, xs: Sequence[mpq]) -> Points:
        across, up = self._across, self._up
        points = []
        for x in xs:
            line = self._line(x)
            if arc.branch is None:
                y = line.low if is_root(line.low, line.section(arc.curve)) else line.high
            else:
                y = line.crossings(arc.curve)[arc.branch]
            height = approximation(y, up.length / 2**16) - up.low
            points.append([(x - across.low) / across.length, height / up.length])
        return np.array([[*map(nearest_float, point)] for point in points])


def _upright_borders(result: ParameterMap, patch: Patch, outline: _Outline) -> Iterator[Points]:
    """Yield those sides of a patch that are borders of its region, and not mere seams within it."""
    curves = filter(is_vertical, curves_of(conditions_of(result.regions[patch.region])))
    for curve in curves:
        for x, end in ((patch.left, 0), (patch.right, -1)):
            if is_root(x, dense(curve.top)):
                yield np.array([outline.floor[end], outline.ceiling[end]])


def _colours(patches: Sequence[Patch]) -> dict[int, RGBAColorType]:
    """Colour the regions so that those which share an arc, or come one after another, differ."""
    touching: nx.Graph[int] = nx.Graph()
    touching.add_nodes_from(patch.region for patch in patches)
    above = defaultdict(list)
    for patch in patches:
        above[patch.floor].append(patch)
    for patch in patches:
        for other in above[patch.ceiling]:
            if other.left < patch.right and patch.left < other.right:
                touching.add_edge(patch.region, other.region)
    touching.add_edges_from(pairwise(touching))
    palette = colormaps["Pastel1"]
    return {region: palette(k % palette.N) for region, k in nx.greedy_color(touching).items()}


class _Spot(NamedTuple):
    """A place in a region at which to write its number."""

    room: float
    """Roughly the distance from the point to the nearest border."""
    point: Points


def _roomiest_spot(outlines: Sequence[_Outline]) -> _Spot:
    """Return the point on the middle line of a region that is furthest from its borders."""
    border = np.vstack([arc for outline in outlines for arc in outline])
    middles = np.vstack([(floor + ceiling) / 2 for floor, ceiling in outlines])
    rooms = np.linalg.norm(middles[:, None] - border[None], axis=2).min(axis=1)
    xs = middles[:, 0]
    rooms = np.minimum.reduce([rooms, xs - xs.min(), xs.max() - xs])
    return _Spot(float(rooms.max()), middles[rooms.argmax()])


def _label(ax: Axes, frame: Transform, spots: dict[int, _Spot]) -> None:
    """Number the regions. A number that has no room stands nearby, with a line to its region."""
    size = 2.2 * _FONT_SIZE * ax.figure.dpi / 72 / min(ax.bbox.width, ax.bbox.height)
    taken = [spot.point for spot in spots.values()]
    for region, (room, point) in sorted(spots.items(), key=lambda item: -item[1].room):
        place, is_apart = point, room < size / 3
        if is_apart:
            place = _free_place(point, np.array(taken), size)
            taken.append(place)
            toward = place + (point - place) * 0.4 * size / np.linalg.norm(point - place)
            xs, ys = np.array([point, toward]).T
            ax.plot(xs, ys, ".-", c=BLUE, lw=0.5, ms=2, markevery=[0], transform=frame)
        x, y = place
        number = ax.text(x, y, str(region + 1), ha="center", va="center", transform=frame)
        number.set(fontsize=_FONT_SIZE)
        if is_apart:  # It may lie across borders.
            number.set(fontstyle="italic", bbox=_LABEL_BACKGROUND)


def _free_place(point: Points, taken: Points, size: float) -> Points:
    """Return the nearest place in the box that is clear of those taken, or else the clearest.

    The candidates lie on a spiral around the point.
    """
    turns = np.arange(600)
    radii, angles = size * (1 + np.sqrt(turns) / 3), turns * math.pi * (3 - math.sqrt(5))
    places = point + np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])
    places = np.clip(places, size / 2, 1 - size / 2)
    clearances = np.linalg.norm(places[:, None] - taken[None], axis=2).min(axis=1)
    return np.array(places[np.minimum(clearances, 0.9 * size).argmax()])
