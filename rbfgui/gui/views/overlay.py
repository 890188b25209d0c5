"""The text of the 3-D view: axis labels, colour bar and caption.

Qt paints it, because VTK's text is blurred on high-DPI screens, lacks most of Unicode, and reads
a column name with dollar signs as a formula.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from rbfgui.core.arrays import Floats
from rbfgui.gui.theme import colours_of, current_theme
from rbfgui.gui.views.ticks import power_of_ten, tick_texts
from rbfgui.scene.camera import Camera
from rbfgui.scene.fields import round_steps
from rbfgui.scene.picture import Axes, ColourScale, Picture

SCALE_WIDTH = 56
_TICKS = 5


@dataclass(frozen=True)
class Projection:
    """From placed points (N, 3) to pixels (N, 2)."""

    matrix: Floats
    window: Floats

    def __call__(self, places: Floats) -> Floats:
        clip = places @ self.matrix[:, :3].T + self.matrix[:, 3]
        return (clip[..., :2] / clip[..., 3:] * [1, -1] + 1) / 2 * self.window


def _ticks(axes: Axes, axis: int) -> tuple[Floats, Floats]:
    """Round values along an axis, and where they are placed."""
    low, high = axes.bounds[:, axis]
    values = round_steps(low, high, _TICKS)
    return values, (values - low) * axes.stretch[axis]


def frame_lines(axes: Axes) -> Floats:
    """A ruled floor, and for a volume the other edges of its box; shape (L, 2, 3)."""
    width, depth, height = axes.size
    lines = [[(x, 0, 0), (x, depth, 0)] for x in (0, *_ticks(axes, 0)[1], width)]
    lines += [[(0, y, 0), (width, y, 0)] for y in (0, *_ticks(axes, 1)[1], depth)]
    if not axes.height_field:
        ring = [(0, 0), (width, 0), (width, depth), (0, depth), (0, 0)]
        for here, there in itertools.pairwise(ring):
            lines += [[(*here, 0), (*here, height)], [(*here, height), (*there, height)]]
    return np.array(lines, dtype=float) - [0, 0, 8e-3]


class Overlay(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.projection: Projection | None = None
        self.marker: Floats | None = None
        """A placed point to ring."""
        self.has_scale = True
        self.hint = ""
        """What to say while there is no picture."""
        self._picture: Picture | None = None
        self._palette, self._camera = "", Camera()

    def margins(self, camera: Camera) -> tuple[int, int, int, int]:
        """The pixels kept free of the picture: left, top, right, bottom."""
        return 62, 30 if camera.is_top else 10, 40 + SCALE_WIDTH * self.has_scale, 42

    def annotate(
        self, picture: Picture, palette: str, camera: Camera, projection: Projection
    ) -> None:
        self._picture, self._palette, self._camera = picture, palette, camera
        self.projection = projection
        self.update()

    def clear(self) -> None:
        self._picture = self.projection = None
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, picture, project = current_theme(), self._picture, self.projection
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.muted))
            if picture is None or project is None:
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.hint)
                return
            self._paint_axes(painter, picture.axes, project)
            painter.setPen(QColor(theme.ink))
            if picture.scale is not None and self.has_scale:
                self._paint_scale(painter, picture.scale)
            self._paint_caption(painter, picture.caption)
            if self.marker is not None:
                for colour, width in ((theme.canvas, 5), (theme.error, 2.5)):
                    painter.setPen(QPen(QColor(colour), width))
                    painter.drawEllipse(QPointF(*project(self.marker)), 10, 10)

    def _paint_axes(self, painter: QPainter, axes: Axes, project: Projection) -> None:
        floor = np.array([[x, y, 0] for x in (0, 1) for y in (0, 1)]) * axes.size
        across, _, back = self._camera.directions()
        taken: list[QRectF] = []
        for axis in (0, 1):  # along the nearer of the two edges; from above, the lower or left
            starts = floor[floor[:, axis] == 0]
            start = starts[np.argmax(starts @ (back - 1e-6))]
            outward = (start - axes.size / 2) * (np.arange(3) == 1 - axis)
            self._paint_axis(painter, axes, axis, start, outward, project, taken)
        if not self._camera.is_top:
            start = floor[np.argmin(project(floor)[:, 0])]
            ends = project(np.array([start, start + axes.size * [0, 0, 1]]))
            painter.drawLine(QPointF(*ends[0]), QPointF(*ends[1]))
            self._paint_axis(painter, axes, 2, start, -across, project, taken)

    def _paint_axis(
        self,
        painter: QPainter,
        axes: Axes,
        axis: int,
        start: Floats,
        outward: Floats,
        project: Projection,
        taken: list[QRectF],
    ) -> None:
        """Tick labels that do not touch each other, and beyond them the axis's name."""
        values, offsets = _ticks(axes, axis)
        along = np.eye(3)[axis]
        first, last = project(np.array([start, start + axes.size[axis] * along]))
        length = float(np.hypot(*(last - first)))
        if length < 30:
            return
        normal = np.array([last[1] - first[1], first[0] - last[0]]) / length
        normal *= np.sign(normal @ (project(start + 0.01 * outward) - first)) or 1
        metrics, clearance = painter.fontMetrics(), 0.0
        for text, pixel in zip(
            tick_texts(values), project(start + offsets[:, None] * along), strict=True
        ):
            half = np.array([metrics.horizontalAdvance(text) + 4, metrics.height()]) / 2
            reach = float(np.abs(normal) @ half)
            box = QRectF(*(pixel + normal * (reach + 4) - half), *(2 * half))
            if not any(box.intersects(other) for other in taken):
                taken.append(box)
                clearance = max(clearance, 2 * reach)
                painter.drawLine(QPointF(*pixel), QPointF(*(pixel + 3 * normal)))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
        angle = (math.degrees(math.atan2(*(last - first)[::-1])) + 100) % 180 - 100
        middle = (first + last) / 2 + normal * (clearance + 5 + metrics.height() / 2)
        self._paint_turned(painter, axes.names[axis], middle, angle, max(length, 120))

    def _paint_turned(
        self, painter: QPainter, text: str, middle: Floats, angle: float, room: float
    ) -> None:
        painter.save()
        painter.setPen(QColor(current_theme().ink))
        painter.translate(*middle)
        painter.rotate(angle if len(text) > 2 else 0)
        text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(room))
        painter.drawText(QRectF(-room / 2, -20, room, 40), Qt.AlignmentFlag.AlignCenter, text)
        painter.restore()

    def _paint_scale(self, painter: QPainter, scale: ColourScale) -> None:
        values = round_steps(scale.low, scale.high, _TICKS)
        if (scale.log or scale.kind == "count") and np.count_nonzero(values == values.round()) > 1:
            values = values[values == values.round()]
        texts = list(map(power_of_ten, values)) if scale.log else tick_texts(values)
        metrics = painter.fontMetrics()
        width = max(map(metrics.horizontalAdvance, texts), default=0)
        height = min(0.62 * self.height(), 320)
        bar = QRectF(self.width() - width - 28, (self.height() - height) / 2, 12, height)
        ground = QColor(current_theme().canvas)
        ground.setAlpha(200)
        painter.fillRect(bar.adjusted(-24, -10, width + 16, 10), ground)
        colours = np.ascontiguousarray(colours_of(scale, self._palette)[::-1])
        painter.drawImage(bar, QImage(colours.data, 1, len(colours), QImage.Format.Format_RGBA8888))
        for value, text in zip(values, texts, strict=True):
            y = bar.bottom() - height * (value - scale.low) / (scale.high - scale.low)
            painter.drawLine(QPointF(bar.right(), y), QPointF(bar.right() + 3, y))
            painter.drawText(QPointF(bar.right() + 6, y + metrics.capHeight() / 2), text)
        middle = np.array([bar.left() - 12, bar.center().y()])
        self._paint_turned(painter, scale.title, middle, -90, self.height() - 20)

    def _paint_caption(self, painter: QPainter, caption: str) -> None:
        if caption:
            room = QRectF(self.rect()).adjusted(10, 6, -self.margins(self._camera)[2], 0)
            flags = Qt.TextFlag.TextWordWrap.value
            ground = QColor(current_theme().canvas)
            ground.setAlpha(200)
            painter.fillRect(
                painter.boundingRect(room, flags, caption).adjusted(-4, -2, 4, 2), ground
            )
            painter.drawText(room, flags, caption)
