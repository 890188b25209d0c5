"""The axes and the colour bar, as Qt paints them. Lengths are in lines of the painter's font."""

import itertools
import math
from functools import lru_cache

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QImage, QPainter, QPolygonF

from rbfgui.core.arrays import Floats
from rbfgui.gui.theme import current_theme
from rbfgui.gui.views.projection import ScreenProjection
from rbfgui.scene.axes import Axes
from rbfgui.scene.camera import Camera
from rbfgui.scene.palettes import ColourScale
from rbfgui.scene.ticks import axis_ticks, scale_texts

_TICKS = 5
_CENTRED = Qt.AlignmentFlag.AlignCenter
_axis_ticks = lru_cache(maxsize=16)(axis_ticks)


def veil() -> QColor:
    """What goes behind text that may lie over the picture."""
    colour = QColor(current_theme().canvas)
    colour.setAlpha(205)
    return colour


def widest(metrics: QFontMetricsF, texts: list[str]) -> float:
    return max(map(metrics.horizontalAdvance, texts), default=0.0)


def ticks_of(axes: Axes, axis: int, part: Floats | None = None) -> tuple[Floats, list[str]]:
    """How far along a drawn axis, or within `part` of it, its ticks are; and what they say."""
    start, end = axes.ends[:, axis]
    shown = axes.ends[:, axis] if part is None else start + part / axes.size[axis] * (end - start)
    values, texts = _axis_ticks(axes.labels[axis], shown.min(), shown.max(), _TICKS)
    return (values - start) / (end - start) * axes.size[axis], texts


def frame_lines(axes: Axes) -> Floats:
    """A ruled floor, and for a volume the other edges of its box; shape (L, 2, 3)."""
    width, depth, height = axes.size
    lines = [[(x, 0, 0), (x, depth, 0)] for x in (0, *ticks_of(axes, 0)[0], width)]
    lines += [[(0, y, 0), (width, y, 0)] for y in (0, *ticks_of(axes, 1)[0], depth)]
    if not axes.height_field:
        ring = [(0, 0), (width, 0), (width, depth), (0, depth), (0, 0)]
        for here, there in itertools.pairwise(ring):
            lines += [[(*here, 0), (*here, height)], [(*here, height), (*there, height)]]
    return np.array(lines, dtype=float)


def part_in_sight(axes: Axes, camera: Camera, project: ScreenProjection, room: QRectF) -> Floats:
    """The corners (2, 3) of the box, or seen along an axis those of as much as is in `room`."""
    box = np.array([np.zeros(3), axes.size])
    if camera.is_square:
        pixels = np.array([[room.left(), room.top()], [room.right(), room.bottom()]])
        edges = np.sort([project.ray(pixel)[0] for pixel in pixels], axis=0)
        across = np.abs(camera.directions()[2]) < 0.5
        box[:, across] = np.clip(edges, 0, axes.size)[:, across]
    return box


def paint_axes(
    painter: QPainter, axes: Axes, box: Floats, camera: Camera, project: ScreenProjection
) -> None:
    """Along the edges of `box`, which is the part that is in sight."""
    floor = np.array([[x, y, box[0, 2]] for x in box[:, 0] for y in box[:, 1]])
    across, up, back = camera.directions()
    taken: list[QRectF] = []
    painter.setPen(QColor(current_theme().muted))
    for axis in (0, 1):  # along the nearer of the two edges; from above, the lower or left
        starts = floor[floor[:, axis] == box[0, axis]]
        start = starts[np.argmax(starts @ (back - 1e-6))]
        outward = np.sign(start - box.mean(axis=0)) * (np.arange(3) == 1 - axis) - 1e-3 * up
        _paint_axis(painter, axes, axis, _edge(start, axis, box), outward, project, taken)
    if not camera.is_top and axes.size[2]:
        edge = _edge(floor[np.argmin(project(floor)[:, 0])], 2, box)
        foot, head = project(edge)
        painter.drawLine(QPointF(*foot), QPointF(*head))
        _paint_axis(painter, axes, 2, edge, -across, project, taken)


def _edge(start: Floats, axis: int, box: Floats) -> Floats:
    return np.where(np.arange(3) == axis, box, start)


def _paint_axis(
    painter: QPainter,
    axes: Axes,
    axis: int,
    edge: Floats,
    outward: Floats,
    project: ScreenProjection,
    taken: list[QRectF],
) -> None:
    """Tick labels that do not touch each other, and beyond them the axis's name."""
    metrics, clearance = QFontMetricsF(painter.font()), 0.0
    first, last = project(edge)
    length = float(np.hypot(*(last - first)))
    if length < 1.2 * metrics.height():
        return
    normal = np.array([last[1] - first[1], first[0] - last[0]]) / length
    normal *= np.sign(normal @ (project(edge[0] + 0.01 * outward) - first)) or 1
    offsets, texts = ticks_of(axes, axis, edge[:, axis])
    places = np.where(np.arange(3) == axis, offsets[:, None], edge[0])
    pixels = project(places)
    stride = _stride(pixels, np.array([widest(metrics, texts) + 6, metrics.height()]))
    for text, pixel in zip(texts[::stride], pixels[::stride], strict=True):
        half = np.array([metrics.horizontalAdvance(text) + 4, metrics.height()]) / 2
        reach = float(np.abs(normal) @ half)
        box = QRectF(*(pixel + normal * (reach + 4) - half), *(2 * half))
        if not any(box.intersects(other) for other in taken):
            taken.append(box)
            clearance = max(clearance, 2 * reach)
            painter.drawLine(QPointF(*pixel), QPointF(*(pixel + 3 * normal)))
            painter.drawText(box, _CENTRED, text)
    angle = (math.degrees(math.atan2(*(last - first)[::-1])) + 100) % 180 - 100
    middle = (first + last) / 2 + normal * (clearance + 5 + metrics.height() / 2)
    _paint_turned(
        painter, axes.labels[axis].name, middle, angle, max(length, 12 * metrics.height())
    )


def _stride(pixels: Floats, label: Floats) -> int:
    """Every how many ticks have room for a label of this width and height."""
    if len(pixels) < 2:
        return 1
    step = np.abs(np.diff(pixels, axis=0)).min(axis=0)
    return math.ceil((label / np.maximum(step, 1e-3)).min())


def _paint_turned(painter: QPainter, text: str, middle: Floats, angle: float, room: float) -> None:
    metrics = QFontMetricsF(painter.font())
    painter.save()
    painter.setPen(QColor(current_theme().ink))
    painter.translate(*middle)
    painter.rotate(angle if len(text) > 2 else 0)
    text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, room)
    painter.drawText(
        QRectF(-room, -metrics.height(), 2 * room, 2 * metrics.height()), _CENTRED, text
    )
    painter.restore()


@lru_cache(maxsize=8)
def _scale_ticks(scale: ColourScale) -> tuple[Floats, list[str]]:
    values = scale.ticks(8 if scale.steps else _TICKS)
    if scale.kind == "count" and np.count_nonzero(values == values.round()) > 1:
        values = values[values == values.round()]
    return values, scale_texts(scale, values)


def scale_width(metrics: QFontMetricsF, scale: ColourScale | None) -> float:
    """The room for a colour bar. Short numbers all get the same, so that the picture stays put."""
    texts = _scale_ticks(scale)[1] if scale else []
    return widest(metrics, [*texts, "−000"]) + 3.4 * metrics.height()


def paint_scale(painter: QPainter, scale: ColourScale, window: Floats) -> None:
    """An end beyond which something is drawn has a point, in the colour that all of that gets."""
    metrics, theme, (values, texts) = (
        QFontMetricsF(painter.font()),
        current_theme(),
        _scale_ticks(scale),
    )
    line, room = metrics.height(), scale_width(metrics, scale)
    height = min(0.62 * window[1], 20 * line)
    bar = QRectF(window[0] - room + 1.6 * line, (window[1] - height) / 2, 0.8 * line, height)
    painter.fillRect(bar.adjusted(-1.5 * line, -1.3 * line, room, 1.3 * line), veil())
    colours = np.ascontiguousarray(scale.table()[::-1])
    painter.drawImage(bar, QImage(colours.data, 1, len(colours), QImage.Format.Format_RGBA8888))
    painter.setPen(Qt.PenStyle.NoPen)
    for beyond, y, way, colour in (
        (scale.above, bar.top(), -1, colours[0]),
        (scale.below, bar.bottom(), 1, colours[-1]),
    ):
        if beyond:
            base, tip = y + 1.5 * way, QPointF(bar.center().x(), y + way * line)
            painter.setPen(QColor(theme.muted))
            painter.setBrush(QColor(*colour.tolist()))
            painter.drawPolygon(
                QPolygonF([QPointF(bar.left(), base), tip, QPointF(bar.right(), base)])
            )
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(QColor(theme.line))
    painter.drawRect(bar)
    painter.setPen(QColor(theme.ink))
    last = math.inf
    for share, text in zip(scale.shares(values), texts, strict=True):
        y = bar.bottom() - height * share
        if last - y >= 0.9 * line:
            painter.drawLine(QPointF(bar.right(), y), QPointF(bar.right() + 3, y))
            painter.drawText(QPointF(bar.right() + 6, y + metrics.capHeight() / 2), text)
            last = y
    middle = np.array([bar.left() - 0.75 * line, bar.center().y()])
    _paint_turned(painter, scale.title, middle, -90, window[1] - line)
