"""A small picture of a data set's sites, from which a wrong choice of columns shows at once."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from rbfgui.core.arrays import Floats, bounds_of
from rbfgui.data.dataset import Dataset
from rbfgui.gui.theme import current_theme
from rbfgui.scene.palettes import ColourScale

_MOST_SITES = 4000
_LONGEST_MAP = 20
"""Sites that are spread this many times farther along one axis are stretched to fill the frame."""


class SiteMap(QWidget):
    """The first two coordinates, coloured by value; in 1-D, the value against the coordinate."""

    def __init__(self) -> None:
        super().__init__(accessibleName="Map of the sites")
        self.setMinimumSize(230, 190)
        self.points: Floats = np.empty((0, 2))
        self._colours: list[QColor] = []
        self._titles: tuple[str, ...] = ()
        self._is_map = False

    def show_data(self, data: Dataset | None) -> None:
        self.points = np.empty((0, 2))
        if data is not None:
            count = data.on_surface or len(data.values)
            shown = np.random.default_rng(0).choice(count, min(count, _MOST_SITES), replace=False)
            positions, values = data.positions[shown], data.values[shown]
            scale = data.coordinates.ground_scale(data.bounds.mean(axis=0, keepdims=True))
            self.points = np.column_stack([positions * scale, values])[:, :2]
            self._titles = (*data.axis_names, data.value_name)[:2]
            sides = np.ptp(self.points, axis=0)
            self._is_map = data.dim > 1 and sides.max() < _LONGEST_MAP * sides.min()
            values = positions[:, 2] if data.on_surface else values
            low, high = np.quantile(values, [0.02, 0.98]).tolist()
            shares = np.clip((values - low) / (high - low or 1), 0, 1)
            colours = ColourScale("", -0.2, 1.05).colours(shares)  # its ends fade into a canvas
            self._colours = [QColor(*colour) for colour in colours.tolist()]
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, line = current_theme(), self.fontMetrics().height() + 2
        frame = QRectF(self.rect()).adjusted(line + 0.5, 0.5, -0.5, -line - 0.5)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.line))
            painter.setBrush(QColor(theme.canvas))
            painter.drawRect(frame)
            if len(self.points):
                self._draw_sites(painter, frame.adjusted(8, 8, -8, -8))
                painter.setPen(QColor(theme.muted))
                under = QRectF(frame.left(), frame.bottom(), frame.width(), line)
                self._write(painter, under, self._titles[0])
                painter.rotate(-90)
                self._write(
                    painter, QRectF(-frame.bottom(), 0, frame.height(), line), self._titles[1]
                )

    def _draw_sites(self, painter: QPainter, room: QRectF) -> None:
        low, high = bounds_of(self.points)
        zoom = np.array([room.width(), room.height()]) / np.where(high > low, high - low, 1)
        zoom = np.full(2, zoom.min()) if self._is_map else zoom
        pixels = (self.points - (low + high) / 2) * zoom * [1, -1]
        radius = 3.0 if len(pixels) < 300 else 1.6
        painter.setPen(Qt.PenStyle.NoPen)
        for (x, y), colour in zip(pixels.tolist(), self._colours, strict=True):
            painter.setBrush(colour)
            painter.drawEllipse(room.center() + QPointF(x, y), radius, radius)

    def _write(self, painter: QPainter, box: QRectF, text: str) -> None:
        text = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
