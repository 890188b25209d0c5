"""The axes and the colour bar, as Qt paints them. Lengths are in lines of the painter's font."""

import itertools
import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QImage, QPainter, QPolygonF

from rbfgui.core.arrays import Floats
from rbfgui.gui.theme import current_theme
from rbfgui.gui.views.projection import Projection
from rbfgui.scene.axes import Axes
from rbfgui.scene.camera import Camera
from rbfgui.scene.palettes import ColourScale
from rbfgui.scene.ticks import axis_ticks, power_of_ten, tick_texts

_TICKS = 5
_CENTRED = Qt.AlignmentFlag.AlignCenter


def veil() -> QColor:
    """What goes behind text that may lie over the picture."""
    colour = QColor(current_theme().canvas)
    colour.setAlpha(205)
    return colour


def widest(metrics: QFontMetricsF, texts: list[str]) -> float:
    return max(map(metrics.horizontalAdvance, texts), default=0.0)


def ticks_of(axes: Axes, axis: int) -> tuple[Floats, list[str]]:
    """How far along a drawn axis its ticks are, and what they say."""
    start, end = axes.ends[:, axis]
    values, texts = axis_ticks(axes.labels[axis], min(start, end), max(start, end), _TICKS)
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


def paint_axes(painter: QPainter, axes: Axes, camera: Camera, project: Projection) -> None:
    floor = np.array([[x, y, 0] for x in (0, 1) for y in (0, 1)]) * axes.size
    across, up, back = camera.directions()
    taken: list[QRectF] = []
    painter.setPen(QColor(current_theme().muted))
    for axis in (0, 1):  # along the nearer of the two edges; from above, the lower or left
        starts = floor[floor[:, axis] == 0]
        start = starts[np.argmax(starts @ (back - 1e-6))]
        outward = (start - axes.size / 2) * (np.arange(3) == 1 - axis)
        _paint_axis(painter, axes, axis, start, outward - 1e-3 * up, project, taken)
    if not camera.is_top and axes.size[2]:
        start = floor[np.argmin(project(floor)[:, 0])]
        ends = project(np.array([start, start + axes.size * [0, 0, 1]]))
        painter.drawLine(QPointF(*ends[0]), QPointF(*ends[1]))
        _paint_axis(painter, axes, 2, start, -across, project, taken)


def _paint_axis(
    painter: QPainter,
    axes: Axes,
    axis: int,
    start: Floats,
    outward: Floats,
    project: Projection,
    taken: list[QRectF],
) -> None:
    """Tick labels that do not touch each other, and beyond them the axis's name."""
    (offsets, texts), along = ticks_of(axes, axis), np.eye(3)[axis]
    metrics, clearance = QFontMetricsF(painter.font()), 0.0
    first, last = project(np.array([start, start + axes.size[axis] * along]))
    length = float(np.hypot(*(last - first)))
    if length < 1.2 * metrics.height():
        return
    normal = np.array([last[1] - first[1], first[0] - last[0]]) / length
    normal *= np.sign(normal @ (project(start + 0.01 * outward) - first)) or 1
    for text, pixel in zip(texts, project(start + offsets[:, None] * along), strict=True):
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


def _scale_ticks(scale: ColourScale) -> tuple[Floats, list[str]]:
    values = scale.ticks(8 if scale.steps else _TICKS)
    if scale.kind == "count" and np.count_nonzero(values == values.round()) > 1:
        values = values[values == values.round()]
    return values, list(map(power_of_ten, values)) if scale.log else tick_texts(values)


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
    for value, text in zip(values, texts, strict=True):
        y = bar.bottom() - height * (value - scale.low) / (scale.high - scale.low)
        if last - y >= 0.9 * line:
            painter.drawLine(QPointF(bar.right(), y), QPointF(bar.right() + 3, y))
            painter.drawText(QPointF(bar.right() + 6, y + metrics.capHeight() / 2), text)
            last = y
    middle = np.array([bar.left() - 0.75 * line, bar.center().y()])
    _paint_turned(painter, scale.title, middle, -90, window[1] - line)
