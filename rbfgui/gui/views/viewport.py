"""The 3-D view: VTK draws a picture's meshes, and an overlay its text."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyvista as pv
from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget
from pyvistaqt import QtInteractor
from vtkmodules.vtkRenderingCore import vtkCellPicker

from rbfgui.core.arrays import Floats
from rbfgui.gui.theme import current_theme
from rbfgui.gui.views.actors import Actors, Appearance
from rbfgui.gui.views.lettering import frame_lines
from rbfgui.gui.views.marks import Marks
from rbfgui.gui.views.overlay import Overlay
from rbfgui.gui.views.projection import ScreenProjection
from rbfgui.scene.camera import Camera
from rbfgui.scene.display import Display
from rbfgui.scene.picture import Layer, Picture, polylines

REACH = 12
"""Within how many pixels a click finds a site or a handle."""

_VIEW_ANGLE = 16.0
_LEAST_DRAG = 4
"""A mouse that moves fewer pixels than this between press and release has clicked."""
_STILL_MS = 400
"""A picture that has not moved for this long is drawn again with smooth edges."""


@dataclass(frozen=True)
class Gesture:
    """What the mouse does from a press to its release. Pixels are arrays (2,)."""

    moved: Callable[[Floats], object]
    ended: Callable[[Floats, bool], object]
    """It is told whether the mouse was dragged, or only clicked."""


Tool = Callable[["Viewport", Floats, QMouseEvent], Gesture | None]
"""Asked at each press of the mouse; it answers None if the press is not for it."""


class Viewport(QWidget):
    moved = Signal(object)
    """The user has dragged to this `Camera`."""
    hovered = Signal(object)
    """The point of a surface under the cursor, in the data's units, or None."""

    def __init__(self, tools: list[Tool]) -> None:
        super().__init__(mouseTracking=True, focusPolicy=Qt.FocusPolicy.ClickFocus)
        self.setMinimumSize(200, 140)
        self.plotter = QtInteractor(self, auto_update=False, multi_samples=0)
        self.plotter.setAcceptDrops(False)
        self.plotter.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plotter.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.overlay = Overlay(self)
        self._tools, self.display = tools, Display()
        self._renderer = self.plotter.renderer
        self._actors = Actors(self._renderer)
        self._styled: tuple[Picture | None, Appearance] | None = None
        self._picker = vtkCellPicker()
        self._per_pixel = 1.0
        self._gesture: Gesture | None = None
        self._pressed: Floats | None = None
        """Where the button went down, until the mouse has moved enough to be dragging."""
        self._cursor = np.zeros(2)
        self._still = QTimer(self, singleShot=True, interval=_STILL_MS)
        self._still.timeout.connect(self.polish)
        self._refont = QTimer(self, singleShot=True)
        self._refont.timeout.connect(lambda: self.look(self.camera))
        self._hover = QTimer(self, singleShot=True, interval=50)
        self._hover.timeout.connect(lambda: self.hovered.emit(self.point_at(self._cursor)))

    # Drawing

    @property
    def picture(self) -> Picture | None:
        return self.overlay.picture

    @property
    def camera(self) -> Camera:
        return self.overlay.camera

    def show_picture(
        self, picture: Picture | None, display: Display, camera: Camera, marks: Marks
    ) -> None:
        self.overlay.picture, self.overlay.title, self.overlay.marks = picture, display.title, marks
        self.display = display
        self.look(camera)

    def show_marks(self, marks: Marks) -> None:
        """This leaves OpenGL alone, unless the caption needs other room."""
        margins, self.overlay.marks = self.overlay.margins(), marks
        if margins != self.overlay.margins():
            self.look(self.camera)
        self.overlay.update()

    def look(self, camera: Camera) -> None:
        self.overlay.camera = camera
        if self.plotter.render_window is None:  # it has been released
            return
        self._style_actors()
        self.overlay.projection = self._aim(self.picture, camera) if self.picture else None
        self.overlay.update()
        self._render(0)
        self._still.start()

    @property
    def _stretch(self) -> Floats:
        raised = self.picture is not None and self.picture.axes.height_field
        return np.array([1, 1, self.display.relief if raised else 1.0])

    def _style_actors(self) -> None:
        picture, theme = self.picture, current_theme()
        appearance = Appearance(
            theme,
            picture.scale if picture else None,
            tuple(self._stretch),
            bool(picture and picture.axes.height_field and self.camera.is_top),
            self.overlay.mark_size,
            self.devicePixelRatioF() * self.overlay.magnification,
        )
        if (picture, appearance) != self._styled:
            self._styled = picture, appearance
            floor = frame_lines(picture.axes) if picture else np.empty((0, 2, 3))
            frame = Layer(polylines(floor), "lines", theme.line)
            self._actors.show(picture.layers if picture else [], frame, appearance)

    def _render(self, samples: int) -> None:
        """Multisampling triples the cost on software OpenGL, so only a still picture gets it."""
        self.plotter.render_window.SetMultiSamples(samples)
        self.plotter.update()

    def polish(self) -> None:
        self._still.stop()
        self._render(4)

    def _aim(self, picture: Picture, camera: Camera) -> ScreenProjection:
        size, window = picture.axes.size * self._stretch, np.maximum(self.overlay.extent, 1)
        left, top, right, bottom = self.overlay.margins()
        room = np.maximum(window - [left + right, top + bottom], 0.4 * window)
        middle, reach = camera.framing(size, picture.axes.skyline * self._stretch)
        self._per_pixel = float((2 * reach / room).max() / camera.zoom)
        half_height = self._per_pixel * window[1] / 2
        across, up, back = camera.directions()
        focus = middle + camera.shift_right * across + camera.shift_up * up
        # Zooming narrows the lens and leaves the viewer outside the box.
        depth = float(np.linalg.norm(size))
        distance = max(half_height * camera.zoom / np.tan(np.radians(_VIEW_ANGLE / 2)), 1.5 * depth)
        lens = self._renderer.GetActiveCamera()
        lens.SetFocalPoint(*focus)
        lens.SetPosition(*(focus + distance * back))
        lens.SetViewUp(*up)
        lens.SetViewAngle(2 * np.degrees(np.arctan(half_height / distance)))
        lens.SetParallelProjection(camera.is_square)
        lens.SetParallelScale(half_height)
        lens.SetWindowCenter((right - left) / window[0], (top - bottom) / window[1])
        lens.SetClippingRange(distance - 1.2 * depth, distance + 3 * depth)
        matrix = lens.GetCompositeProjectionTransformMatrix(window[0] / window[1], -1, 1)
        return ScreenProjection(pv.array_from_vtkmatrix(matrix) * np.r_[self._stretch, 1], window)

    # What is where

    def point_at(self, pixel: Floats) -> Floats | None:
        """The point of a surface that is drawn at a pixel."""
        x, y = self.devicePixelRatioF() * np.array([pixel[0], self.height() - pixel[1]])
        if self.picture is None or not self._picker.Pick(x, y, 0, self._renderer):
            return None
        return self.picture.axes.locate(np.array(self._picker.GetPickPosition()) / self._stretch)

    def point_on_level(self, pixel: Floats, place_z: float = 0.0) -> Floats:
        """The point at a pixel of the level plane that is this high in the drawn box."""
        assert self.picture is not None and self.overlay.projection is not None
        return self.picture.axes.locate(self.overlay.projection.on_level(pixel, place_z))

    def site_near(self, pixel: Floats) -> tuple[int, float]:
        """The site seen at a pixel, or the nearest within reach, or -1; and how far its dot is."""
        picture, project = self.picture, self.overlay.projection
        if picture is None or project is None:
            return -1, math.inf
        in_turn = picture.axes.height_field and self.camera.is_top
        best = -1, math.inf
        for layer in reversed(picture.layers):
            if layer.sites is None or not len(layer.sites):
                continue
            places = np.asarray(layer.mesh.points)
            gaps = np.hypot(*(project(places) - pixel).T) - layer.width * self.overlay.mark_size / 2
            if len(under := np.flatnonzero(gaps <= 0)):
                uppermost = (
                    -1 if in_turn or layer.on_top else np.argmin(project.depth(places[under]))
                )
                return int(layer.sites[under[uppermost]]), 0.0
            if gaps.min() < min(best[1], REACH):
                best = int(layer.sites[gaps.argmin()]), float(gaps.min())
        return best

    def handle_at(self, pixel: Floats) -> int | None:
        """Which of the marks' handles is at a pixel."""
        project, handles = self.overlay.projection, self.overlay.marks.handles
        if project is None or not len(handles):
            return None
        gaps = np.hypot(*(project(handles) - pixel).T)
        return int(np.argmin(gaps - [0, 1e-6])) if gaps.min() <= REACH else None

    # The mouse

    def navigation(self, pixel: Floats, event: QMouseEvent) -> Callable[[Floats], None]:
        """What dragging from a pixel does when no tool has a use for it: turn, or move."""
        shift = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        turns = event.button() == Qt.MouseButton.LeftButton and not (shift or self.camera.is_top)
        start = self.camera

        def moved(to: Floats) -> None:
            right, down = (to - pixel).tolist()
            if turns:
                self.moved.emit(start.turned(-0.4 * right, 0.4 * down))
            else:
                self.moved.emit(start.shifted(-right * self._per_pixel, down * self._per_pixel))

        return moved

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._gesture is None and self.picture is not None:
            self._pressed = pixel = _pixel(event)
            answers = (tool(self, pixel, event) for tool in self._tools)
            self._gesture = next(filter(None, answers), None)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._cursor = _pixel(event)
        if self._gesture is None:
            if self.handle_at(self._cursor) is None:
                self.unsetCursor()
            else:
                self.setCursor(Qt.CursorShape.OpenHandCursor)
            if not self._hover.isActive():
                self._hover.start()
        elif self._pressed is None or np.abs(self._cursor - self._pressed).sum() >= _LEAST_DRAG:
            if self._pressed is not None:
                self._pressed = None
                self.leaveEvent(event)  # what was under the cursor no longer is
            if self.picture is not None:
                self._gesture.moved(self._cursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._gesture is not None and not event.buttons():
            gesture, self._gesture = self._gesture, None
            gesture.ended(_pixel(event), self._pressed is None)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.modifiers() or self.site_near(_pixel(event))[0] >= 0:
            self.mousePressEvent(event)  # two quick clicks on sites must not lose the zoom
        else:
            self.moved.emit(replace(self.camera, zoom=1.0, shift_right=0.0, shift_up=0.0))

    def wheelEvent(self, event: QWheelEvent) -> None:
        left, top, right, bottom = self.overlay.margins()
        middle = (self.overlay.extent + np.array([left - right, top - bottom])) / 2
        x, y = ((_pixel(event) - middle) * self._per_pixel).tolist()
        self.moved.emit(self.camera.zoomed(1.0015 ** event.angleDelta().y(), x, -y))

    def leaveEvent(self, event: QEvent) -> None:
        self._hover.stop()
        self.hovered.emit(None)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.plotter.setGeometry(self.rect())
        self.overlay.setGeometry(self.rect())
        self.look(self.camera)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange and hasattr(self, "_hover"):
            self._refont.start()  # the overlay has yet to get the new font

    def release(self) -> None:
        """Free the OpenGL context while the window still exists."""
        for timer in (self._hover, self._still, self._refont):
            timer.stop()
        self.overlay.picture = None
        self.plotter.close()


def _pixel(event: QMouseEvent | QWheelEvent) -> Floats:
    return np.array([event.position().x(), event.position().y()])
