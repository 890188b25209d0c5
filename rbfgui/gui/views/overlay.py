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
from rbfgui.gui.views.lettering import paint_axes, paint_scale, scale_width, ticks_of, veil, widest
from rbfgui.gui.views.marks import (
    Marks,
    paint_contour_labels,
    paint_lasso,
    paint_marks,
    paint_scale_bar,
)
from rbfgui.gui.views.projection import Projection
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
        self.projection: Projection | None = None
        self.marks = Marks()
        self.lasso: Floats = np.empty((0, 2))
        self.title = ""
        self.has_scale = True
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
        metrics, square = QFontMetricsF(self.font()), self.camera.is_square
        line, upright = metrics.height(), 1 if self.camera.is_top else 2
        texts = ticks_of(self.picture.axes, upright)[1] if self.picture else []
        left = widest(metrics, [*texts, "0000"]) + 2 * line
        top = self._title_box().bottom() + 0.6 * line
        if square:  # from the top or the side, the picture fills its corners
            top = max(self._caption_box().bottom(), top + 0.6 * line) + 0.4 * line
        return left, top, self.scale_width + (1 if square else 1.5) * line, 2.7 * line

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
        return "\n".join(filter(None, lines))

    def _caption_box(self) -> QRectF:
        room = QRectF(10, self._title_box().bottom() + 5, self.extent[0] - 20, self.extent[1])
        return QFontMetricsF(self.font()).boundingRect(room, _WRAPPED, self.caption)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, picture, project = current_theme(), self.picture, self.projection
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if picture is None or project is None:
                painter.setPen(QColor(theme.muted))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.hint)
                return
            painter.scale(self.magnification, self.magnification)
            paint_axes(painter, picture.axes, self.camera, project)
            if picture.map is not None:
                paint_contour_labels(painter, picture, project)
            if picture.map is not None and self.camera.is_top:
                room = QRectF(0, 0, self.extent[0] - self.scale_width, self.extent[1])
                paint_scale_bar(painter, picture, project, room)
            paint_marks(painter, self.marks, project, self.mark_size)
            if picture.scale is not None and self.has_scale:
                paint_scale(painter, picture.scale, self.extent)
            self._paint_words(painter)
            if len(self.lasso):
                paint_lasso(painter, self.lasso)

    def _paint_words(self, painter: QPainter) -> None:
        painter.setPen(QColor(current_theme().ink))
        if self.caption:
            box = self._caption_box()
            painter.fillRect(box.adjusted(-4, -2, 4, 2), veil())
            painter.drawText(box.adjusted(0, 0, 2, 40), _WRAPPED, self.caption)
        if self.title:
            box, metrics = self._title_box(), QFontMetricsF(self._title_font())
            left, _, right, _ = self.margins()
            title = metrics.elidedText(self.title, Qt.TextElideMode.ElideRight, box.width())
            spare = (box.width() - metrics.horizontalAdvance(title)) / 2
            box.translate(float(np.clip((left - right) / 2, -spare, spare)), 2)
            painter.setFont(self._title_font())
            painter.fillRect(painter.boundingRect(box, Qt.AlignmentFlag.AlignCenter, title), veil())
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, title)
