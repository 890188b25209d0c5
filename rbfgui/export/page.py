"""A map, or a curve, as a page for a report. It needs no display."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import Affine2D, Bbox, Transform

from rbfgui.charts import Chart
from rbfgui.charts.saving import draw_chart
from rbfgui.core.arrays import Floats
from rbfgui.core.files import PathLike, atomic_path
from rbfgui.core.progress import Progress
from rbfgui.data.crs import crs_title
from rbfgui.data.table import printable
from rbfgui.export.page_marks import (
    INK,
    MUTED,
    KeyEntry,
    draw_north_arrow,
    draw_site_labels,
    draw_strokes,
    inches_of,
    key_of,
    text_width,
)
from rbfgui.export.paper import MM_PER_INCH, Paper, drawing, save_document, save_figure
from rbfgui.scene.display import Display
from rbfgui.scene.map import Map
from rbfgui.scene.palettes import ColourScale, is_dark
from rbfgui.scene.ticks import axis_ticks, scale_texts

_TEXT, _SMALL, _TITLE, _CONTOUR_TEXT = 8.0, 6.5, 11.0, 6.0
"""Sizes of type, in points."""

# Lengths on the page, in inches.
_MARGIN = 0.12
_AXIS = 0.42
"""The room for an axis's ticks and name."""
_SHORT_NUMBER = 0.25
_FOOT = 0.2
_NOTE = 0.14
"""A line of the key or of the remarks."""
_SAMPLE = 0.24
"""The room for a line or a marker in the key."""
_BAR_GAP, _BAR_WIDTH, _BAR_LENGTHS = 0.16, 0.13, (1.3, 3.6)

_MOST_EMBEDDED = 2400
"""The pixels along the longer side of the image inside a PDF or SVG page."""
_MOST_VECTOR_DOTS = 3000
_PIXELS_AT_ONCE = 200_000
_OVERLAP = 4
"""The image is drawn in bands, to be cancelled between. They share rows, or a seam would show."""


def write_page(map_: Map, path: PathLike, paper: Paper, progress: Progress) -> None:
    write_figure(page_of(map_, paper, progress), path, progress)


def write_figure(figure: Figure, path: PathLike, progress: Progress) -> None:
    with atomic_path(path) as scratch:
        save_figure(figure if scratch.suffix == ".png" else _embedding(figure), scratch, progress)


def write_pages(figures: Iterable[Figure], path: PathLike, progress: Progress) -> None:
    with atomic_path(path) as scratch:
        save_document(map(_embedding, figures), scratch, progress)


def _embedding(figure: Figure) -> Figure:
    figure.set_dpi(min(figure.dpi, _MOST_EMBEDDED / figure.get_size_inches().max()))
    return figure


def chart_page(chart: Chart, display: Display, paper: Paper) -> Figure:
    """A 1-D fit or a profile, under the display's title and labels."""
    chart = replace(
        chart,
        title=_plain(display.title or chart.title),
        x_label=_plain(display.x_label or chart.x_label),
        y_label=_plain(display.value_label or chart.y_label),
    )
    size = np.array([paper.width, paper.height or 0.55 * paper.width]) / MM_PER_INCH
    with drawing():
        figure = Figure(tuple(size), paper.dpi, layout="constrained", label=chart.title)
        draw_chart(figure.subplots(), chart)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # each strip of a PNG would get a layout of its own
    return figure


def page_of(map_: Map, paper: Paper, progress: Progress) -> Figure:
    """The page: the map true to scale and as large as fits, with its colour bar to the right."""
    with drawing():
        width, marks = paper.width / MM_PER_INCH, _bar_ticks(map_.scale)
        titles = _wrapped(_plain(map_.title), _TITLE, width - 2 * _MARGIN)
        left = _MARGIN + _AXIS + 0.08
        key = _key_rows(key_of(map_), width - left - _MARGIN)
        remarks = _wrapped(printable(map_.remark, 1000), _SMALL, width - left - _MARGIN)
        rule = _FOOT * bool(map_.has_scale_bar or map_.coordinates.crs)
        notes = len(key) + len(remarks) + bool(map_.site_labels.texts)
        bottom = _MARGIN + _AXIS + rule + _NOTE * notes
        top = _MARGIN + 0.06 + (0.2 * len(titles) + 0.04 if titles else 0)
        right = _MARGIN + _BAR_GAP + _BAR_WIDTH + 0.3 + max(text_width(x, _TEXT) for x in marks[1])
        sides = np.ptp(map_.grid.bounds, axis=0) * [1, map_.aspect]
        height = paper.height / MM_PER_INCH if paper.height else 1.35 * width
        room = np.maximum([width - left - right, height - bottom - top], 0.3)
        size = sides * (room / sides).min()
        bar = float(np.clip(0.8 * size[1], *np.minimum(_BAR_LENGTHS, room[1])))
        if not paper.height:
            room[1] = max(size[1], bar)
            height = bottom + room[1] + top
        corner = [left, bottom] + (room - size) / 2
        figure = Figure((width, height), paper.dpi, label=_plain(map_.title))

        def add_axes(*box: float) -> Axes:
            return figure.add_axes(tuple(np.divide(box, [width, height] * 2)))

        axes = add_axes(*corner, *size)
        _draw_frame(axes, map_, size)
        axes.add_artist(_Ground(map_, progress))
        taken = np.r_[_draw_contours(axes, map_, size), draw_north_arrow(axes, map_, size)]
        _draw_dots(axes, map_, size)
        draw_strokes(axes, map_)
        remarks += filter(None, [draw_site_labels(axes, map_, size, taken)])
        x, y = corner[0] + size[0] + _BAR_GAP, corner[1] + (size[1] - bar) / 2
        _draw_bar(add_axes(x, y, _BAR_WIDTH, bar), map_.scale, *marks)
        _draw_title(figure, titles, corner[0], corner[1] + (size[1] + max(size[1], bar)) / 2)
        _draw_foot(figure, map_, corner[0], corner[1] - _AXIS - _FOOT, size[0], width - _MARGIN)
        _draw_notes(figure, key, remarks, corner[0], corner[1] - _AXIS - rule + 0.02)
    return figure


class _Ground(Artist):
    """The map's colours, worked out for just the pixels that are being drawn."""

    def __init__(self, map_: Map, progress: Progress) -> None:
        super().__init__()
        self._map, self._progress = map_, progress

    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        if (box := Bbox.intersection(axes.bbox, axes.figure.bbox)) is None:
            return
        zoom = renderer.get_image_magnification()
        left, low, right, high = np.round(box.extents * zoom).astype(int)
        if left == right or low == high:
            return
        (x0, y0), (x1, y1) = axes.bbox.get_points() * zoom
        (west, south), (east, north) = self._map.grid.bounds
        x = np.interp(np.arange(left, right) + 0.5, [x0, x1], [west, east])
        ends = [north, south] if self._map.downwards else [south, north]
        y = np.interp(np.arange(low, high) + 0.5, [y0, y1], ends)
        context, step = renderer.new_gc(), max(_PIXELS_AT_ONCE // len(x), 1)
        for start in range(0, len(y), step):
            self._progress.check()
            band = self._map.colours_at(x, y[start : start + step + _OVERLAP])
            renderer.draw_image(context, left / zoom, (low + start) / zoom, band)
        context.restore()


def _plain(text: str) -> str:
    """Without control characters, which no font has and SVG forbids."""
    return printable(text, 300)


def _inches(figure: Figure) -> Transform:
    """Inches from the page's corner. Unlike `dpi_scale_trans`, this holds in a strip of it too."""
    return Affine2D().scale(*1 / figure.get_size_inches()) + figure.transFigure


def _wrapped(text: str, points: float, room: float) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and text_width(f"{lines[-1]} {word}", points) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _draw_frame(axes: Axes, map_: Map, size: Floats) -> None:
    """Long numbers on the second axis, such as northings, run along it as on a printed map."""
    for k, (axis, name) in enumerate([(axes.xaxis, map_.x_label), (axes.yaxis, map_.y_label)]):
        low, high = map_.grid.bounds[:, k]
        for about in range(max(int(size[k] / 0.8), 4), 0, -1):
            ticks, texts = axis_ticks(map_.coordinates.axes[k], low, high, about)
            widest = max((text_width(text, _TEXT) for text in texts), default=0)
            across = k == 1 and widest < _SHORT_NUMBER
            gap = size[k] * np.diff(ticks).min(initial=high - low) / (high - low)
            if gap > 0.1 + (0.1 if across else widest):
                break
        look: dict[str, Any] = {"va": "center", "rotation": 90} if k and not across else {}
        axis.set_ticks(ticks, texts, **look)
        axis.set_label_text(_plain(name), fontsize=_TEXT + 0.5, color=INK)
    axes.set(xlim=map_.grid.bounds[:, 0], ylim=map_.grid.bounds[:, 1], autoscale_on=False)
    axes.yaxis.set_inverted(map_.downwards)
    axes.tick_params(labelsize=_TEXT, colors=INK, length=2.5, width=0.6, pad=2.5)
    axes.spines[:].set(linewidth=0.6, color=INK, zorder=9)


def _is_dark(map_: Map, positions: Floats) -> np.ndarray:
    """Whether the ground at each position is too dark for dark ink."""
    last, (lower, upper) = 199, map_.grid.bounds
    i, j = np.clip((positions - lower) / (upper - lower) * last + 0.5, 0, last).astype(int).T
    pixels = replace(map_, light=None, excess=None).image(last + 1, last + 1)[j, i]
    return is_dark(pixels)


def _draw_contours(axes: Axes, map_: Map, size: Floats) -> Floats:
    """Lines are broken under the labels, and both are pale where the ground is dark.

    Returns the boxes (K, 4) of the labels: their middles and sizes.
    """
    taken = np.empty((0, 4))
    if not (lines := map_.contours):
        return taken
    per_unit = size / np.ptp(map_.grid.bounds, axis=0) * [1, -1 if map_.downwards else 1]
    points = np.concatenate([part for line in lines for part in (line.points, [[np.nan] * 2])])
    on_dark = _is_dark(map_, np.array([label.position for label in map_.labels]).reshape(-1, 2))
    for label, dark in zip(map_.labels, on_dark, strict=True):
        angle = np.arctan2(*(label.direction * per_unit)[::-1])
        angle = (angle + np.pi / 2) % np.pi - np.pi / 2  # never upside down
        reach = np.array([text_width(label.text, _CONTOUR_TEXT) / 2 + 0.015, _CONTOUR_TEXT / 150])
        near = np.flatnonzero(np.abs(points[:, 0] - label.position[0]) < reach.sum() / per_unit[0])
        turn = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        under = np.abs((points[near] - label.position) * per_unit @ turn) < reach
        points[near[under.all(axis=1)]] = np.nan
        middle = inches_of(map_, label.position, size)
        taken = np.r_[taken, [[*middle, *(2 * np.abs(turn) @ reach)]]]
        axes.text(
            label.position[0],
            label.position[1],
            label.text,
            fontsize=_CONTOUR_TEXT,
            color="white" if dark else INK,
            rotation=np.degrees(angle),
            rotation_mode="anchor",
            ha="center",
            va="center_baseline",
            zorder=5,
        )
    lengths = [len(line.points) + 1 for line in lines]
    # Contours may cross the colours, as on a map of differences, so most of a line decides.
    is_on_dark = _is_dark(map_, np.concatenate([line.points for line in lines]))
    parts = np.split(is_on_dark, np.cumsum([len(line.points) for line in lines])[:-1])
    pale = np.repeat([part.mean() > 0.5 for part in parts], lengths)
    major = np.repeat([line.major for line in lines], lengths)
    for is_pale, colour in ((False, INK), (True, "white")):
        for is_major, thickness, opacity in ((False, 0.3, 0.5), (True, 0.55, 0.7)):
            chosen = points[(pale == is_pale) & (major == is_major)]
            axes.plot(*chosen.T, color=colour, linewidth=thickness, alpha=opacity)
    return taken


def _draw_dots(axes: Axes, map_: Map, size: Floats) -> None:
    """The more sites there are, the smaller and fainter, so that they do not hide the map."""
    if not (count := len(map_.dot_positions)):
        return
    painted = size.prod() * (1 if map_.excess is None else np.mean(map_.excess <= 0))
    largest = 3.2 if map_.dots.shades is None else 6.0
    diameter = float(np.clip(14 * np.sqrt(painted / count), 0.7, largest))
    look: dict[str, Any] = {"rasterized": count > _MOST_VECTOR_DOTS, "zorder": 4}
    if map_.dots.shades is not None:
        colours, rim = map_.scale.colours(map_.dots.shades) / 255, 0.25 * (diameter > 1.5)
        area = (diameter + 1.4) ** 2
        x, y = map_.dot_positions.T
        if map_.shades is not None:  # all rims go first, to show on ground of the dots' own colours
            rims = np.where(is_dark(map_.scale.colours(map_.dots.shades)), "#d3d7de", INK)
            axes.scatter(x, y, (diameter + 1.2) ** 2, rims, linewidths=0, **look)
            area, rim = (diameter + 0.3) ** 2, 0
        axes.scatter(x, y, area, colours, edgecolors=INK, linewidths=rim, **look)
        return
    look |= {"markersize": diameter, "alpha": float(np.clip(6000 / count, 0.35, 0.9))}
    look |= {"markeredgewidth": 0.3 * (diameter > 2)}
    dark = _is_dark(map_, map_.dot_positions) & (diameter <= 2)  # larger ones have a rim
    axes.plot(*map_.dot_positions[~dark].T, "o", color=INK, markeredgecolor="white", **look)
    axes.plot(*map_.dot_positions[dark].T, "o", color="#d3d7de", **look)


def _bar_ticks(scale: ColourScale) -> tuple[Floats, list[str]]:
    ticks = scale.ticks(7)
    return ticks, scale_texts(scale, ticks)


def _draw_bar(axes: Axes, scale: ColourScale, ticks: Floats, texts: Sequence[str]) -> None:
    """An end is pointed where the colours saturate."""
    colours = ScalarMappable(Normalize(0, 1), ListedColormap(scale.table() / 255))
    ends = ("neither", "min", "max", "both")[scale.below + 2 * scale.above]
    bar = axes.figure.colorbar(colours, cax=axes, extend=ends, extendfrac=0.04)
    bar.set_ticks(np.clip(scale.shares(ticks), 0, 1).tolist(), labels=list(texts))
    bar.set_label(_plain(scale.title), fontsize=_TEXT + 0.5, color=INK)
    axes.spines["outline"].set(linewidth=0.6, edgecolor=INK)
    axes.tick_params(labelsize=_TEXT, colors=INK, length=2.5, width=0.6, pad=2.5)


def _draw_title(figure: Figure, lines: list[str], left: float, base: float) -> None:
    """Flush with the map, or further left if it needs the room."""
    widest = max((text_width(line, _TITLE) for line in lines), default=0)
    left = min(left, figure.get_figwidth() - _MARGIN - widest)
    for above, line in enumerate(reversed(lines)):
        place = left, base + 0.12 + 0.2 * above
        figure.text(*place, line, transform=_inches(figure), fontsize=_TITLE, color=INK)


def _entry_width(entry: KeyEntry) -> float:
    return 1.6 * _SAMPLE + text_width(_plain(entry.text), _SMALL)


def _key_rows(entries: list[KeyEntry], room: float) -> list[list[KeyEntry]]:
    rows: list[list[KeyEntry]] = []
    for entry in entries:
        if rows and sum(map(_entry_width, [*rows[-1], entry])) <= room:
            rows[-1].append(entry)
        else:
            rows.append([entry])
    return rows


def _draw_notes(
    figure: Figure, key: list[list[KeyEntry]], remarks: list[str], left: float, y: float
) -> None:
    """The key and then the remarks, flush with the map unless they need more room."""
    widths = [sum(map(_entry_width, row)) for row in key] + [text_width(x, _SMALL) for x in remarks]
    left = min(left, figure.get_figwidth() - _MARGIN - max(widths, default=0))
    inches: dict[str, Any] = {"transform": _inches(figure)}
    for row in key:
        x, y = left, y - _NOTE
        for entry in row:
            along = x + _SAMPLE * np.array([0, 0.4, 0.8])
            figure.add_artist(Line2D(along, [y + 0.03] * 3, markevery=[1], **entry.look, **inches))
            figure.text(x + _SAMPLE, y, _plain(entry.text), fontsize=_SMALL, color=INK, **inches)
            x += _entry_width(entry)
    for line in remarks:
        y -= _NOTE
        figure.text(left, y, line, fontsize=_SMALL, color=MUTED, **inches)


def _draw_foot(figure: Figure, map_: Map, x: float, y: float, width: float, edge: float) -> None:
    """The scale bar under the map's left end, and the coordinate system at its right."""
    inches: dict[str, Any] = {"transform": _inches(figure)}
    per_unit, right = width / np.ptp(map_.grid.bounds[:, 0]), x + width
    if bar := map_.scale_bar(max(0.3 * width, 0.7) / per_unit):
        parts = 4 if bar.text.lstrip("0.").startswith("2") else 5
        part = bar.length * per_unit / parts
        for k in range(parts):
            piece = Rectangle((x + k * part, y + 0.04), part, 0.045, **inches)
            piece.set(facecolor="white" if k % 2 else INK, edgecolor=INK, linewidth=0.5)
            figure.add_artist(piece)
        x += parts * part + 0.06
        figure.text(x, y + 0.025, bar.text, fontsize=_TEXT, color=INK, **inches)
        x += text_width(bar.text, _TEXT) + 0.15
    if crs := map_.coordinates.crs:
        names = [crs_title(crs)] + [crs] * ("[" not in crs)
        if text := next((name for name in names if x + text_width(name, _SMALL) <= edge), ""):
            x = max(x, right - text_width(text, _SMALL))
            figure.text(x, y + 0.025, text, fontsize=_SMALL, color=MUTED, **inches)
