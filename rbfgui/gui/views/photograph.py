"""The view at any size. OpenGL needs the window's thread, so it draws a tile between events."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QObject, QPoint, QRect, Qt, QTimer
from PySide6.QtGui import QImage, QPainter, QResizeEvent
from PySide6.QtWidgets import QWidget

from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.gui.views.viewport import Viewport

SMALLEST_SIDE, LARGEST_SIDE = 100, 8192
_TILE = 640
_DOT_RADIUS = 8
"""Tiles overlap by this, since OpenGL drops a dot whose middle is outside."""


class Photograph(QObject):
    """Of the pictures as they are now, side by side. Text and dots keep their proportions."""

    def __init__(self, viewports: Sequence[Viewport], width: int, height: int) -> None:
        shown = [viewport for viewport in viewports if viewport.picture is not None]
        if not shown:
            raise InputError("There is no picture yet. Open data with at least two axes.")
        super().__init__(shown[0])
        edges = np.cumsum([0, *(viewport.width() for viewport in shown)])
        magnification = min(width / edges[-1], height / shown[0].height())
        edges = (edges * width // edges[-1]).tolist()
        self._twins = [
            _Twin(viewport, QRect(left, 0, right - left, height), magnification)
            for viewport, left, right in zip(shown, edges, edges[1:], strict=False)
        ]
        self._image = QImage(width, height, QImage.Format.Format_RGB32)
        self._share_drawn, self._is_wanted, self._ended = 0.0, True, threading.Event()
        self._steps = self._draw()
        self._timer = QTimer(self)
        self._timer.timeout.connect(lambda: next(self._steps, None))
        self._timer.start()

    def wait(self, progress: Progress) -> QImage:
        """For another thread. Cancelling it stops the drawing."""
        try:
            while not self._ended.wait(0.05):
                progress.update(self._share_drawn)
        finally:
            self._is_wanted = False
        if self._share_drawn < 1:
            raise InputError("The view could not be drawn at this size. Choose a smaller one.")
        return self._image

    def _draw(self) -> Iterator[None]:
        tiles = [(twin, tile) for twin in self._twins for tile in twin.tiles()]
        try:
            for done, (twin, tile) in enumerate(tiles, 1):
                if not self._is_wanted:
                    break
                with QPainter(self._image) as painter:
                    twin.draw(painter, tile)
                self._share_drawn = done / len(tiles)
                yield
        finally:
            self._timer.stop()
            self._ended.set()
            for twin in self._twins:
                twin.release()
                twin.close()
                twin.deleteLater()
            self.deleteLater()


class _Twin(Viewport):
    """Unseen, and the size of a tile. Its overlay has the size of its `part` of the image."""

    def __init__(self, original: Viewport, part: QRect, magnification: float) -> None:
        super().__init__([])
        self._part, ratio, theirs = part, original.devicePixelRatioF(), original.overlay
        self._overlap = math.ceil(_DOT_RADIUS * magnification * theirs.mark_size)
        self.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        self.setFixedSize(*[math.ceil((_TILE + 2 * self._overlap) / ratio)] * 2)
        self.overlay.hide()
        self.overlay.resize(math.ceil(part.width() / ratio), math.ceil(part.height() / ratio))
        self.overlay.setFont(theirs.font())
        self.overlay.magnification = magnification / ratio
        self.overlay.has_scale, self.overlay.is_paired = theirs.has_scale, theirs.is_paired
        marks = replace(theirs.marks, selected=np.empty((0, 3)), section=None)
        self.show_picture(original.picture, original.display, original.camera, marks)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.plotter.setGeometry(self.rect())

    def tiles(self) -> list[QRect]:
        part = self._part
        return [
            QRect(left, top, _TILE, _TILE) & part
            for top in range(0, part.height(), _TILE)
            for left in range(part.left(), part.right() + 1, _TILE)
        ]

    def draw(self, painter: QPainter, tile: QRect) -> None:
        self.show()
        corner, ratio = tile.topLeft() - QPoint(*[self._overlap] * 2), self.devicePixelRatioF()
        self._narrow_lens(corner - self._part.topLeft())
        self.polish()
        meshes = self.plotter.grab().toImage()
        meshes.setDevicePixelRatio(1)
        painter.setClipRect(tile)
        painter.drawImage(corner, meshes)
        painter.translate(self._part.topLeft())
        painter.scale(ratio, ratio)
        self.overlay.render(painter, QPoint(), renderFlags=QWidget.RenderFlag.DrawChildren)

    def _narrow_lens(self, corner: QPoint) -> None:
        """From the whole picture to the square that has this pixel at its top left."""
        self.look(self.camera)
        lens, ratio = self._renderer.GetActiveCamera(), self.devicePixelRatioF()
        whole = ratio * np.array([self.overlay.width(), self.overlay.height()])
        side = round(ratio * self.width())
        middle = ((2 * np.array([corner.x(), corner.y()]) + side) / whole - 1) * [1, -1]
        lens.SetWindowCenter(*((lens.GetWindowCenter() + middle) * whole / side))
        lens.SetParallelScale(lens.GetParallelScale() * side / whole[1])
        slope = np.tan(np.radians(lens.GetViewAngle() / 2)) * side / whole[1]
        lens.SetViewAngle(2 * np.degrees(np.arctan(slope)))
