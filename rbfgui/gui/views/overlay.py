"""The text and marks over the 3-D view.

Qt paints them, because VTK's text is blurred on high-DPI screens, lacks most of Unicode, and reads
a column name with dollar signs as a formula.
"""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from rbfgui.core.arrays import Floats
from rbfgui.gui.theme import current_theme
from rbfgui.gui.views.lettering import (
    paint_axes,
    paint_scale,
    part_in_sight,
    scale_width,
    ticks_of,
    veil,
    widest,
)
from rbfgui.gui.views.map_marks import (
    map_in_sight,
    paint_contour_labels,
    paint_north_arrow,
    paint_scale_bar,
    paint_site_labels,
)
from rbfgui.gui.views.marks import Marks, paint_lasso, paint_marks
from rbfgui.gui.views.projection import ScreenProjection
from rbfgui.scene.camera import Camera
from rbfgui.scene.picture import Picture

_USUAL_LINE = 17.0
_WRAPPED = Qt.TextFlag.TextWordWrap.value


class Overlay(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.picture: Picture | None = None
        self.camera = Camera()
        self.projection: ScreenProjection | None = None
        self.marks = Marks()
        self.lasso: Floats = np.empty((0, 2))
        self.title = ""
        self.has_scale = True
        self.is_paired = False
        """Two pictures side by side keep one line for their captions, and so stay equally large."""
        self.hint = ""
        """What to say while there is no picture."""
        self.magnification = 1.0
        """How many of the widget's pixels make one of those in which everything is laid out."""

    @property
    def extent(self) -> Floats:
        return np.array([self.width(), self.height()]) / self.magnification

    @property
    def mark_size(self) -> float:
        """Dots and lines grow with the font."""
        return max(QFontMetricsF(self.font()).height() / _USUAL_LINE, 1.0)

    @property
    def scale_width(self) -> float:
        scale = self.picture.scale if self.picture else None
        return scale_width(QFontMetricsF(self.font()), scale) if self.has_scale else 0.0

    def margins(self) -> tuple[float, float, float, float]:
        """The pixels kept free of the picture: left, top, right, bottom."""
        left, top, right, bottom = self._lettering_margins()
        if self.is_paired:
            top += 1.2 * QFontMetricsF(self.font()).height()
        elif self.caption and self.camera.is_square and not self._side_room():
            top = self._caption_boxes()[-1].bottom() + 8  # the picture fills its corners
        return left, top, right, bottom

    def _lettering_margins(self) -> tuple[float, float, float, float]:
        metrics = QFontMetricsF(self.font())
        line, upright = metrics.height(), 1 if self.camera.is_top else 2
        texts = ticks_of(self.picture.axes, upright)[1] if self.picture else []
        left = widest(metrics, [*texts, "−000"]) + 2 * line
        return left, self._title_box().bottom() + 0.7 * line, self.scale_width + line, 2.7 * line

    def _side_room(self) -> float:
        """The width beside a map, if that is enough for the caption; else 0."""
        if self.picture is None or not self.camera.is_square:
            return 0.0
        left, top, right, bottom = self._lettering_margins()
        width, height = np.maximum(
            np.abs(self.camera.directions()[:2]) @ self.picture.axes.size, 1e-3
        )
        room = (
            self.extent[0] - left - right - (self.extent[1] - top - bottom) * width / height
        ) / 2
        return float(room) if room > 10 * QFontMetricsF(self.font()).height() else 0.0

    def _title_font(self) -> QFont:
        font = QFont(self.font())
        font.setPixelSize(round(1.05 * QFontMetricsF(font).height()))
        font.setWeight(QFont.Weight.DemiBold)
        return font

    def _title_box(self) -> QRectF:
        height = 1.4 * QFontMetricsF(self._title_font()).height() if self.title else 0.0
        return QRectF(10, 0, self.extent[0] - 20, height)

    @property
    def caption(self) -> str:
        lines = [self.picture.caption if self.picture else "", self.marks.legend]
        return "\n".join(filter(None, [*lines, *(text for text, _ in self._key)]))

    @property
    def _key(self) -> list[tuple[str, str]]:
        """The last lines of the caption, which name a map's overlays, each with its colour."""
        strokes = self.picture.map.strokes if self.picture and self.picture.map else []
        signs = [(f"{'━' if x.lines else '●'}  {x.name}", x.colour) for x in strokes if x.name]
        return [] if self.is_paired else signs

    def _caption_boxes(self) -> list[QRectF]:
        """One for each of its paragraphs."""
        metrics, width = QFontMetricsF(self.font()), (self._side_room() or self.extent[0]) - 20
        boxes, top = [], self._title_box().bottom() + 6
        for paragraph in self.caption.splitlines():
            boxes.append(metrics.boundingRect(QRectF(10, top, width, 1e4), _WRAPPED, paragraph))
            top = boxes[-1].bottom() + 2
        return boxes

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, picture, project = current_theme(), self.picture, self.projection
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if picture is None or project is None:
                painter.setPen(QColor(theme.muted))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.hint)
                return
            painter.scale(self.magnification, self.magnification)
            taken = np.empty((0, 4))
            if picture.map is not None:
                taken = paint_contour_labels(painter, picture, project)
            paint_marks(painter, self.marks, project, self.mark_size)
            self._paint_frame(painter, picture, project, taken)
            if picture.scale is not None and self.has_scale:
                paint_scale(painter, picture.scale, self.extent)
            self._paint_words(painter)
            if len(self.lasso):
                paint_lasso(painter, self.lasso)

    def _paint_frame(
        self, painter: QPainter, picture: Picture, project: ScreenProjection, taken: Floats
    ) -> None:
        """Where a map runs out of its room, the axes stay at the edge, on a veil."""
        (left, top, right, bottom), (width, height) = self.margins(), self.extent
        room = QRectF(left - 1, top - 1, width - left - right + 2, height - top - bottom + 2)
        box = part_in_sight(picture.axes, self.camera, project, room)
        if (box[0] > 0).any() or (box[1] < picture.axes.size).any():
            painter.fillRect(QRectF(0, 0, room.left(), room.bottom()), veil())
            painter.fillRect(QRectF(0, room.bottom(), width, bottom), veil())
        if (box[1] > box[0])[:2].all():
            paint_axes(painter, picture.axes, box, self.camera, project)
        if picture.map is not None and self.camera.is_top:
            bar = paint_scale_bar(painter, picture, project, room)
            taken = np.r_[taken, bar, paint_north_arrow(painter, picture, project, room)]
            room = map_in_sight(picture, project, room)  # or labels would cover the axes' numbers
        if picture.map is not None and not picture.on_floor:
            paint_site_labels(painter, picture, project, room, taken)

    def _paint_words(self, painter: QPainter) -> None:
        painter.setPen(QColor(current_theme().ink))
        for paragraph, box in zip(self.caption.splitlines(), self._caption_boxes(), strict=True):
            painter.fillRect(box.adjusted(-4, -1, 4, 1), veil())
            painter.drawText(box.adjusted(0, 0, 1, box.height()), _WRAPPED, paragraph)
        for (text, colour), box in zip(self._key[::-1], self._caption_boxes()[::-1], strict=False):
            sign = painter.boundingRect(box, _WRAPPED, text[0])
            painter.fillRect(sign.adjusted(-2, 3, 2, -3), QColor("#ffffff"))
            painter.setPen(QColor(colour))
            painter.drawText(box, _WRAPPED, text[0])
        painter.setPen(QColor(current_theme().ink))
        if self.title:
            box, metrics = self._title_box(), QFontMetricsF(self._title_font())
            left, _, right, _ = self.margins()
            title = metrics.elidedText(self.title, Qt.TextElideMode.ElideRight, box.width())
            spare = (box.width() - metrics.horizontalAdvance(title)) / 2
            box.translate(float(np.clip((left - right) / 2, -spare, spare)), 2)
            painter.setFont(self._title_font())
            painter.fillRect(painter.boundingRect(box, Qt.AlignmentFlag.AlignCenter, title), veil())
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, title)
