"""The board on which sites are placed by hand: a curve in 1-D, a map in 2-D."""

import numpy as np
from contourpy import contour_generator
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QImage,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPolygonF,
    QWheelEvent,
)
from PySide6.QtWidgets import QSizePolicy, QWidget

from rbfgui.core.arrays import Floats
from rbfgui.gui.theme import current_theme
from rbfgui.lessons.sketch import CHOSEN_COLOUR, FIT_COLOUR
from rbfgui.scene.palettes import ColourScale

_SCALE = ColourScale("", -1.0, 1.0, "signed")
_LEVELS = np.linspace(-1, 1, 11)
_HEADROOM = 1.5
"""The curve is drawn up to this, so that overshoot shows."""
_VALUE_TICKS = {-1.0: "−1", 0.0: "0", 1.0: "1"}
_PLACE_TICKS = {0.0: "0", 0.5: "0.5", 1.0: "1"}
_CENTRED = Qt.AlignmentFlag.AlignCenter


class Board(QWidget):
    """A place on it is (x, value) in 1-D, and (x, y) in 2-D."""

    grabbed = Signal(object, object)
    """The site under a press, or None; and the place."""
    dragged = Signal(object)
    released = Signal()
    struck = Signal(int)
    """This site was clicked with the right button."""
    wheeled = Signal(float)
    """By this many notches."""

    def __init__(self, dim: int, title: str) -> None:
        super().__init__(mouseTracking=True, accessibleName=title)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(200, 180)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._dim, self._title = dim, title
        self._low = np.array([0.0, -_HEADROOM if dim == 1 else 0.0])
        self._high = np.array([1.0, _HEADROOM if dim == 1 else 1.0])
        self._places, self._values = np.empty((0, 2)), np.empty(0)
        self._chosen: int | None = None
        self._line_y: float | None = None
        self._lines: list[Floats] = []
        self._image = QImage()
        self._grip: Floats | None = None
        """While a site is held: from the cursor to it, so that it does not jump."""

    def show_sites(self, points: Floats, values: Floats, chosen: int | None) -> None:
        self._places = np.column_stack([points, values])[:, :2]
        self._values, self._chosen = values, chosen
        self.update()

    def show_field(self, field: Floats | None, line_y: float | None = None) -> None:
        """`field` is on an even grid of the unit interval, or of the square as [y, x]."""
        self._lines, self._image, self._line_y = [], QImage(), line_y
        if field is not None:
            x = np.linspace(0, 1, len(field))
            if self._dim == 1:
                self._lines = [np.column_stack([x, np.nan_to_num(field).clip(-100, 100)])]
            else:
                tracer = contour_generator(x, x, field)
                self._lines = [np.asarray(c) for level in _LEVELS for c in tracer.lines(level)]
                self._image = _image_of(field)
        self.update()

    def _frame(self) -> QRectF:
        line = self.fontMetrics().height()
        frame = QRectF(self.rect()).adjusted(2.2 * line, 1.6 * line, -line, -1.6 * line)
        if self._dim == 2:  # square, with room for the colour bar
            frame.adjust(0, 0, -2.5 * line, 0)
            middle, side = frame.center(), min(frame.width(), frame.height())
            frame = QRectF(middle.x() - side / 2, middle.y() - side / 2, side, side)
        return frame

    def pixels_of(self, places: Floats) -> Floats:
        frame, shares = self._frame(), (places - self._low) / (self._high - self._low)
        return shares * [frame.width(), -frame.height()] + [frame.left(), frame.bottom()]

    def _place_at(self, pixel: QPointF) -> Floats:
        low, high = self.pixels_of(np.array([self._low, self._high]))
        return self._low + ([pixel.x(), pixel.y()] - low) / (high - low) * (self._high - self._low)

    def _site_at(self, pixel: QPointF) -> int | None:
        gaps = np.hypot(*(self.pixels_of(self._places) - [pixel.x(), pixel.y()]).T)
        return int(gaps.argmin()) if (gaps < 0.8 * self.fontMetrics().height()).any() else None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        site, place = self._site_at(event.position()), self._place_at(event.position())
        if self._grip is not None:
            return
        if event.button() == Qt.MouseButton.RightButton and site is not None:
            self.struck.emit(site)
        elif event.button() == Qt.MouseButton.LeftButton and (
            site is not None or self._frame().contains(event.position())
        ):
            self._grip = np.zeros(2) if site is None else self._places[site] - place
            self.grabbed.emit(site, place)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grip is not None:
            self.dragged.emit(self._place_at(event.position()) + self._grip)
        else:
            free = self._site_at(event.position()) is None
            self.setCursor(Qt.CursorShape.CrossCursor if free else Qt.CursorShape.OpenHandCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._grip is not None and event.button() == Qt.MouseButton.LeftButton:
            self._grip = None
            self.released.emit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.wheeled.emit(event.angleDelta().y() / 120)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, frame, line = current_theme(), self._frame(), self.fontMetrics().height()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.fillRect(self.rect(), QColor(theme.canvas))
            painter.setPen(QColor(theme.ink))
            heading = QRectF(0, frame.top() - 1.5 * line, 2 * frame.center().x(), 1.3 * line)
            painter.drawText(heading, _CENTRED, self._title)
            self._paint_axes(painter, frame, line)
            painter.save()
            painter.setClipRect(frame)
            self._paint_field(painter, frame, line)
            painter.restore()
            self._paint_sites(painter, line)

    def _paint_axes(self, painter: QPainter, frame: QRectF, line: int) -> None:
        theme = current_theme()

        def write(x: float, y: float, text: str) -> None:
            painter.setPen(QColor(theme.muted))
            painter.drawText(QRectF(x - line, y - line, 2 * line, 2 * line), _CENTRED, text)

        for x, text in _PLACE_TICKS.items():
            write(frame.left() + x * frame.width(), frame.bottom() + 0.8 * line, text)
        for y, text in (_VALUE_TICKS if self._dim == 1 else _PLACE_TICKS).items():
            height = self.pixels_of(np.array([0, y]))[1]
            write(frame.left() - 1.2 * line, height, text)
            painter.setPen(QColor(theme.line))
            painter.drawLine(QPointF(frame.left(), height), QPointF(frame.right(), height))
        painter.drawRect(frame)
        if self._dim == 2:
            bar = QRectF(frame.right() + line, frame.top(), 0.6 * line, frame.height())
            painter.drawImage(bar, _image_of(np.linspace(-1, 1, 64)[:, None]))
            for value, text in _VALUE_TICKS.items():
                write(bar.right() + 0.9 * line, bar.center().y() - value * bar.height() / 2, text)

    def _paint_field(self, painter: QPainter, frame: QRectF, line: int) -> None:
        painter.drawImage(frame, self._image)
        curve, contour = QPen(QColor(FIT_COLOUR), line / 6), QPen(QColor(0, 0, 0, 70), 1)
        painter.setPen(curve if self._dim == 1 else contour)
        for places in self._lines:
            painter.drawPolyline(self._polygon(places))
        if self._line_y is not None:
            painter.setPen(QPen(QColor("black"), 1, Qt.PenStyle.DashLine))
            painter.drawPolyline(self._polygon(np.array([[0, self._line_y], [1, self._line_y]])))

    def _paint_sites(self, painter: QPainter, line: int) -> None:
        ink = QColor(current_theme().ink if self._dim == 1 else "black")
        fills = _SCALE.colours(self._values).tolist()
        for site, pixel in enumerate(self.pixels_of(self._places).tolist()):
            painter.setPen(QPen(ink, 1.5))
            painter.setBrush(ink if self._dim == 1 else QColor(*fills[site]))
            painter.drawEllipse(QPointF(*pixel), line / 3, line / 3)
            if site == self._chosen:
                painter.setPen(QPen(QColor(CHOSEN_COLOUR), line / 5))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawEllipse(QPointF(*pixel), 0.6 * line, 0.6 * line)

    def _polygon(self, places: Floats) -> QPolygonF:
        return QPolygonF([QPointF(x, y) for x, y in self.pixels_of(places).tolist()])


def _image_of(field: Floats) -> QImage:
    pixels = _SCALE.colours(field[::-1]).tobytes()
    return QImage(pixels, field.shape[1], len(field), QImage.Format.Format_RGBA8888).copy()
