"""What a printed map has over its colours: overlays, labels at the sites, a north arrow, a key.

Lengths are in inches, and sizes of type in points.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Polygon
from matplotlib.patheffects import Normal, Stroke
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Transform

from rbfgui.core.arrays import Floats
from rbfgui.scene.map import Map
from rbfgui.scene.map.north import ARROW_REACH, north_arrow
from rbfgui.scene.map.site_labels import label_middles, worth_trying
from rbfgui.scene.overlays import joined

INK, MUTED = "#1d2129", "#656c78"
_LABEL_TEXT = 5.5
_ARROW = 0.3
_DOT_RADIUS = 0.03
_NON_DETECT: dict[str, Any] = {
    "linestyle": "",
    "marker": "v",
    "markersize": 4.5,
    "markerfacecolor": "white",
    "markeredgecolor": INK,
    "markeredgewidth": 0.6,
}


class KeyEntry(NamedTuple):
    text: str
    look: dict[str, Any]
    """The arguments of matplotlib's `Line2D`."""


def text_width(text: str, points: float) -> float:
    font = FontProperties(size=points)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def map_inches(axes: Axes, size: Floats) -> Transform:
    """From the lower left corner of a map of this size."""
    return Affine2D().scale(*1 / size) + axes.transAxes


def inches_of(map_: Map, positions: Floats, size: Floats) -> Floats:
    """Where positions (N, 2) are, in `map_inches`."""
    shares = (positions - map_.grid.bounds[0]) / np.ptp(map_.grid.bounds, axis=0)
    return size * (shares * [1, -1] + [0, 1] if map_.downwards else shares)


def draw_strokes(axes: Axes, map_: Map) -> None:
    edged = [Stroke(linewidth=2.0, foreground="white", alpha=0.85), Normal()]
    for each in map_.strokes:
        axes.plot(*joined(each.lines).T, **_line(each.colour), path_effects=edged, zorder=3)
        axes.plot(*each.points.T, **_points(each.colour), zorder=4)
    size = float(np.clip(60 / max(len(map_.non_detects), 1) ** 0.5, 1.6, 4.5))
    look: dict[str, Any] = _NON_DETECT | {"markersize": size, "markeredgewidth": size / 7.5}
    axes.plot(*map_.non_detects.T, **look, zorder=4.5)


def _line(colour: str) -> dict[str, Any]:
    return {"color": colour, "linewidth": 1.1}


def _points(colour: str) -> dict[str, Any]:
    edge = {"markeredgecolor": "white", "markeredgewidth": 0.5}
    return {"color": colour, "linestyle": "", "marker": "o", "markersize": 4.5, **edge}


def key_of(map_: Map) -> list[KeyEntry]:
    entries = [
        KeyEntry(each.name, _line(each.colour) if each.lines else _points(each.colour))
        for each in map_.strokes
        if each.name
    ]
    return entries + [KeyEntry("non-detect", _NON_DETECT)] * bool(len(map_.non_detects))


def draw_north_arrow(axes: Axes, map_: Map, size: Floats) -> Floats:
    """Returns the box (0 or 1, 4) that it takes: its middle and its size."""
    if map_.north is None:
        return np.empty((0, 4))
    length, inches = min(_ARROW, 0.3 * size.min()), map_inches(axes, size)
    reach = ARROW_REACH * length
    middle = reach + map_.emptiest_corner * (size - 2 * reach)
    dark, pale, letter = (middle + length * part for part in north_arrow(map_.north))
    edged = [Stroke(linewidth=1.8, foreground="white"), Normal()]
    for half, effects, colour in ((np.r_[dark, pale], edged, INK), (pale, [], "white")):
        look: dict[str, Any] = {"facecolor": colour, "edgecolor": INK, "linewidth": 0.5}
        axes.add_artist(Polygon(half, transform=inches, path_effects=effects, zorder=7, **look))
    _write(axes, inches, letter, "N", 28 * length)
    return np.array([[*middle, 2 * reach, 2 * reach]])


def draw_site_labels(axes: Axes, map_: Map, size: Floats, taken: Floats) -> str:
    """Returns what the foot of the page says of them: their column, and how many found room."""
    anchors, room = inches_of(map_, map_.site_labels.positions, size), np.array([[0, 0], size])
    tried = worth_trying(anchors, room)
    texts = [map_.site_labels.texts[index] for index in tried]
    sizes = np.array([[text_width(x, _LABEL_TEXT) + 0.025, _LABEL_TEXT / 72] for x in texts])
    dots = inches_of(map_, map_.dot_positions, size)
    middles = label_middles(anchors[tried], sizes, room, dots, _DOT_RADIUS, taken)
    placed = np.flatnonzero(np.isfinite(middles[:, 0]))
    for index in placed:
        _write(axes, map_inches(axes, size), middles[index], texts[index], _LABEL_TEXT)
    wanted = np.count_nonzero(((anchors > -1e-6) & (anchors < size + 1e-6)).all(axis=1))
    named = f"Labels: {map_.site_labels.column}." if wanted else ""
    if len(placed) == wanted:
        return named
    return f"{named} {len(placed):,} of {wanted:,} sites have room for their labels."


def _write(axes: Axes, inches: Transform, middle: Floats, text: str, points: float) -> None:
    """The pale edge is drawn apart, since with it the text would be outlines, and not be found."""
    look: dict[str, Any] = {"ha": "center", "va": "center_baseline", "fontsize": points}
    edge = [Stroke(linewidth=1.3, foreground="white")]
    x, y = middle
    axes.text(x, y, text, transform=inches, color="white", path_effects=edge, zorder=6, **look)
    axes.text(x, y, text, transform=inches, color=INK, zorder=6.1, **look)
