"""The 3-D view: VTK draws a picture's meshes, and an overlay its text."""

from dataclasses import replace

import numpy as np
import pyvista as pv
from PySide6.QtCore import QEvent, QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget
from pyvistaqt import QtInteractor
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkLookupTable
from vtkmodules.vtkRenderingCore import vtkActor, vtkCellPicker, vtkPolyDataMapper

from rbfgui.core.arrays import Floats
from rbfgui.gui.theme import colours_of, current_theme
from rbfgui.gui.views.overlay import Overlay, Projection, frame_lines
from rbfgui.scene.camera import Camera
from rbfgui.scene.display import Display
from rbfgui.scene.picture import Layer, Picture, polylines

_VIEW_ANGLE = 16.0
_CLICK_PIXELS = 12
_JUST_IN_FRONT, _FAR_BEHIND = -80, 12_000
"""Depth offsets, in 65,000ths of the range: for lines on a surface, and for the floor."""


class Viewport(QWidget):
    moved = Signal(object)
    """The user has dragged to this `Camera`."""
    hovered = Signal(object)
    """The point of a surface under the cursor, in the data's units, or None."""
    clicked = Signal(int)
    """The site that was clicked, or -1."""

    def __init__(self) -> None:
        super().__init__(mouseTracking=True)
        self.setMinimumSize(200, 140)
        self.plotter = QtInteractor(self, auto_update=False, multi_samples=0)
        self.plotter.setAcceptDrops(False)
        self.plotter.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plotter.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.overlay = Overlay(self)
        self.picture: Picture | None = None
        self._display, self._camera = Display(), Camera()
        self._renderer = self.plotter.renderer
        self._actors: list[vtkActor] = []
        self._table = vtkLookupTable()
        self._picker = vtkCellPicker()
        self._per_pixel = 1.0
        self._pressed = self._cursor = QPointF()
        self._still = QTimer(self, singleShot=True, interval=400)
        self._still.timeout.connect(self.polish)
        self._hover = QTimer(self, singleShot=True, interval=50)
        self._hover.timeout.connect(lambda: self.hovered.emit(self.point_at(self._cursor)))

    def show_picture(self, picture: Picture | None, display: Display, camera: Camera) -> None:
        self.picture, self._display = picture, display
        theme = current_theme()
        self._renderer.SetBackground(*_rgb(theme.canvas))
        layers = [layer for layer in picture.layers if layer.mesh.n_points] if picture else []
        if picture is not None:
            layers.append(Layer(polylines(frame_lines(picture.axes)), "lines", "neutral"))
            if picture.scale is not None:
                self._table.SetTable(numpy_to_vtk(colours_of(picture.scale, display.palette), True))
                self._table.SetRange(picture.scale.low, picture.scale.high)
        while len(self._actors) < len(layers):
            self._actors.append(self._new_actor())
        for index, actor in enumerate(self._actors):
            actor.SetVisibility(index < len(layers))
            self._dress(actor, layers[index] if index < len(layers) else Layer(pv.PolyData()))
        if layers:
            frame = self._actors[len(layers) - 1]
            frame.GetProperty().SetColor(*_rgb(theme.line))
            frame.GetMapper().SetRelativeCoincidentTopologyLineOffsetParameters(0, _FAR_BEHIND)
        self.look(camera)

    def _new_actor(self) -> vtkActor:
        actor, mapper = vtkActor(), vtkPolyDataMapper()
        mapper.SetLookupTable(self._table)
        mapper.UseLookupTableScalarRangeOn()
        mapper.InterpolateScalarsBeforeMappingOn()
        mapper.SetResolveCoincidentTopologyToPolygonOffset()
        mapper.SelectColorArray("shade")
        actor.SetMapper(mapper)
        self._renderer.AddActor(actor)
        return actor

    def _dress(self, actor: vtkActor, layer: Layer) -> None:
        theme, mapper, look = current_theme(), actor.GetMapper(), actor.GetProperty()
        mapper.SetInputData(layer.mesh)
        mapper.SetScalarVisibility(layer.colour == "scale")
        mapper.SetRelativeCoincidentTopologyLineOffsetParameters(0, _JUST_IN_FRONT)
        mapper.SetRelativeCoincidentTopologyPointOffsetParameter(_JUST_IN_FRONT)
        if "shade" in layer.mesh.cell_data:
            mapper.SetScalarModeToUseCellFieldData()
        else:
            mapper.SetScalarModeToUsePointFieldData()
        colours = {
            "dark": "#10131a",
            "ink": theme.muted,
            "accent": theme.accent,
            "neutral": theme.neutral,
        }
        look.SetColor(*_rgb(colours.get(layer.colour, "#ffffff")))
        look.SetOpacity(layer.opacity)
        look.SetRepresentation({"points": 0, "lines": 1}.get(layer.style, 2))
        round_points = layer.style == "points" and layer.width >= 3
        look.SetRenderPointsAsSpheres(round_points)
        look.SetLighting(layer.style == "surface" or round_points)
        look.SetAmbient(0.55 if round_points else 0.22)
        look.SetDiffuse(0.5 if round_points else 0.85)
        look.SetSpecular(0.08)
        look.SetSpecularPower(30)
        look.SetPointSize(layer.width * self.devicePixelRatioF())
        look.SetLineWidth(layer.width * self.devicePixelRatioF())
        actor.SetPickable(layer.style in ("surface", "flat"))
        actor.SetScale(*self._stretch)

    @property
    def _stretch(self) -> Floats:
        raised = self.picture is not None and self.picture.axes.height_field
        return np.array([1, 1, self._display.relief if raised else 1.0])

    def look(self, camera: Camera) -> None:
        self._camera = camera
        if self.picture is not None:
            self._aim(self.picture, camera)
        else:
            self.overlay.clear()
        self._render(0)
        self._still.start()

    def _render(self, samples: int) -> None:
        """Multisampling triples the cost on software OpenGL, so only a still picture gets it."""
        self.plotter.render_window.SetMultiSamples(samples)
        self.plotter.update()

    def polish(self) -> None:
        self._still.stop()
        self._render(4)

    def _aim(self, picture: Picture, camera: Camera) -> None:
        size, window = picture.axes.size * self._stretch, np.array([self.width(), self.height()])
        left, top, right, bottom = self.overlay.margins(self._camera)
        room = np.maximum(window - [left + right, top + bottom], 0.4 * window)
        middle, reach = camera.framing(size, picture.axes.skyline * self._stretch)
        self._per_pixel = float((2 * reach / room).max() / camera.zoom)
        half_height = self._per_pixel * window[1] / 2
        across, up, back = camera.directions()
        focus = middle + camera.shift_right * across + camera.shift_up * up
        # Zooming narrows the lens and leaves the viewer outside the box.
        distance = half_height * camera.zoom / np.tan(np.radians(_VIEW_ANGLE / 2))
        lens = self._renderer.GetActiveCamera()
        lens.SetFocalPoint(*focus)
        lens.SetPosition(*(focus + distance * back))
        lens.SetViewUp(*up)
        lens.SetViewAngle(2 * np.degrees(np.arctan(half_height / distance)))
        lens.SetParallelProjection(camera.is_top)
        lens.SetParallelScale(half_height)
        lens.SetWindowCenter((right - left) / window[0], (top - bottom) / window[1])
        depth = float(np.linalg.norm(size))
        lens.SetClippingRange(max(distance - depth, 0.02 * distance), distance + 3 * depth)
        matrix = lens.GetCompositeProjectionTransformMatrix(window[0] / window[1], -1, 1)
        projection = Projection(pv.array_from_vtkmatrix(matrix) * np.r_[self._stretch, 1], window)
        self.overlay.annotate(picture, self._display.palette, camera, projection)

    def point_at(self, position: QPointF) -> Floats | None:
        ratio = self.devicePixelRatioF()
        x, y = position.x() * ratio, (self.height() - position.y()) * ratio
        if self.picture is None or not self._picker.Pick(x, y, 0, self._renderer):
            return None
        return self.picture.axes.locate(np.array(self._picker.GetPickPosition()) / self._stretch)

    def site_at(self, position: QPointF) -> int:
        """The drawn site under the cursor. Of several, the first: views list outliers first."""
        if self.picture is None or not len(self.picture.sites) or self.overlay.projection is None:
            return -1
        pixels = self.overlay.projection(self.picture.site_places)
        gaps = np.hypot(*(pixels - [position.x(), position.y()]).T)
        best = int(np.argmin(np.maximum(gaps, 4)))
        return int(self.picture.sites[best]) if gaps[best] <= _CLICK_PIXELS else -1

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = self._cursor = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        step, self._cursor = event.position() - self._cursor, event.position()
        if not event.buttons():
            if not self._hover.isActive():
                self._hover.start()
            return
        shift = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        if event.buttons() == Qt.MouseButton.LeftButton and not shift and not self._camera.is_top:
            self.moved.emit(self._camera.turned(-0.4 * step.x(), 0.4 * step.y()))
        else:
            self.moved.emit(
                self._camera.shifted(-step.x() * self._per_pixel, step.y() * self._per_pixel)
            )

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if (event.position() - self._pressed).manhattanLength() < 4:
            self.clicked.emit(self.site_at(event.position()))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.moved.emit(replace(self._camera, zoom=1.0, shift_right=0.0, shift_up=0.0))

    def wheelEvent(self, event: QWheelEvent) -> None:
        left, top, right, bottom = self.overlay.margins(self._camera)
        middle = QPointF(self.width() + left - right, self.height() + top - bottom) / 2
        offset = (event.position() - middle) * self._per_pixel
        self.moved.emit(
            self._camera.zoomed(1.0015 ** event.angleDelta().y(), offset.x(), -offset.y())
        )

    def leaveEvent(self, event: QEvent) -> None:
        self._hover.stop()
        self.hovered.emit(None)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.plotter.setGeometry(self.rect())
        self.overlay.setGeometry(self.rect())
        self.look(self._camera)

    def release(self) -> None:
        """Free the OpenGL context while the window still exists."""
        self._hover.stop()
        self._still.stop()
        self.picture = None
        self.plotter.close()


def _rgb(colour: str) -> tuple[float, float, float]:
    parsed = QColor(colour)
    return parsed.redF(), parsed.greenF(), parsed.blueF()
