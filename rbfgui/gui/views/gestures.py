"""What the mouse does in a picture: select sites, draw lines, move the section."""

import math
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QMouseEvent

from rbfgui.core.arrays import Flags, Floats
from rbfgui.gui.views.barrier_tool import BarrierTool
from rbfgui.gui.views.marks import NORMAL_LENGTH
from rbfgui.gui.views.viewport import REACH, Gesture, Tool, Viewport
from rbfgui.gui.workbench import Workbench
from rbfgui.scene.section import Section
from rbfgui.studies.rows import excluded_sites

_CONTROL, _SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier


class Pointer(QObject):
    armed_changed = Signal()

    def __init__(self, bench: Workbench, is_current: Callable[[], bool]) -> None:
        """`is_current` says whether the picture is of the workbench's data."""
        super().__init__()
        self._bench, self._is_current = bench, is_current
        self.armed = ""
        """What the next drag does in place of turning the view: "lasso", "line" or "barrier"."""
        self.barriers = BarrierTool(bench, _position_at)
        self.tools: list[Tool] = [
            self._barrier,
            self._new_line,
            self._lasso,
            self._handle,
            self._look_or_click,
        ]

    def arm(self, tool: str) -> None:
        if tool != self.armed:
            self.armed = tool
            self.armed_changed.emit()

    # Selecting

    def _look_or_click(self, viewport: Viewport, start: Floats, event: QMouseEvent) -> Gesture:
        add = bool(event.modifiers() & (_CONTROL | _SHIFT))
        selects = event.button() == Qt.MouseButton.LeftButton

        def ended(pixel: Floats, dragged: bool) -> None:
            if selects and not dragged:
                self._click(viewport, pixel, add)

        return Gesture(viewport.navigation(start, event), ended)

    def _click(self, viewport: Viewport, pixel: Floats, add: bool) -> None:
        data, project = self._bench.data, viewport.overlay.projection
        if not (data and project and self._is_current()):
            return
        site, gap = viewport.site_near(pixel)
        crosses = np.hypot(*(project(viewport.overlay.marks.excluded) - pixel).T) - 3
        if len(crosses) and crosses.min() <= min(gap, REACH):
            row = excluded_sites(data).rows[crosses.argmin()]
            self._bench.select_sites([], add, excluded=[row])
        else:
            self._bench.select_sites([site] if site >= 0 else [], add)

    def _lasso(self, viewport: Viewport, start: Floats, event: QMouseEvent) -> Gesture | None:
        wanted = self.armed == "lasso" or event.modifiers() & _CONTROL
        if not wanted or event.button() != Qt.MouseButton.LeftButton:
            return None
        add, overlay = bool(event.modifiers() & (_CONTROL | _SHIFT)), viewport.overlay
        path = [start]

        def moved(pixel: Floats) -> None:
            path.append(pixel)
            overlay.lasso = np.array(path)
            overlay.update()

        def ended(pixel: Floats, dragged: bool) -> None:
            overlay.lasso = np.empty((0, 2))
            overlay.update()
            if dragged:
                self.arm("")
                self._select_inside(viewport, np.array(path), add)
            else:
                self._click(viewport, pixel, add)

        return Gesture(moved, ended)

    def _select_inside(self, viewport: Viewport, outline: Floats, add: bool) -> None:
        """All sites count, drawn or not: one that stayed behind would go on steering the fit."""
        data, picture, project = self._bench.data, viewport.picture, viewport.overlay.projection
        if not (data and picture and project and self._is_current()):
            return
        count = data.on_surface or len(data.values)
        sites = _inside(outline, project(picture.places_of(data.positions, data.values)[:count]))
        crosses = np.flatnonzero(_inside(outline, project(viewport.overlay.marks.excluded)))
        rows = excluded_sites(data).rows[crosses]
        self._bench.select_sites(np.flatnonzero(sites), add, excluded=rows)

    # Handles

    def _edit(self, moved: Callable[[Floats], object]) -> Gesture:
        """A drag that is one step to undo."""
        self._bench.set_dragging(True)
        return Gesture(moved, lambda pixel, dragged: self._bench.set_dragging(False))

    def _barrier(self, viewport: Viewport, start: Floats, event: QMouseEvent) -> Gesture | None:
        if self.armed != "barrier" or not _shows_map(viewport):
            return None
        return self.barriers.gesture(viewport, start, event)

    def _new_line(self, viewport: Viewport, start: Floats, event: QMouseEvent) -> Gesture | None:
        is_left = event.button() == Qt.MouseButton.LeftButton
        if self.armed != "line" or not is_left or not _shows_map(viewport):
            return None
        first = _on_map(viewport, start, 0.0)

        def moved(pixel: Floats) -> None:
            self.arm("")
            self._set_profile([first, _on_map(viewport, pixel, 0.0)])

        return self._edit(moved)

    def _set_profile(self, ends: list[Floats]) -> None:
        if (ends[0] != ends[1]).any():
            self._bench.restyle(profile=np.array(ends))

    def _handle(self, viewport: Viewport, start: Floats, event: QMouseEvent) -> Gesture | None:
        handle, marks = viewport.handle_at(start), viewport.overlay.marks
        if handle is None or event.button() != Qt.MouseButton.LeftButton:
            return None
        if marks.section is not None:
            move = _turning if handle else _pushing
            section_at = move(viewport, marks.section, start)
            return self._edit(lambda pixel: self._set_section(section_at(pixel)))
        ends = list(np.array(self._bench.viewing.display.profile))

        def moved(pixel: Floats) -> None:
            ends[handle] = _on_map(viewport, pixel, marks.handles[handle, 2])
            self._set_profile(ends)

        return self._edit(moved)

    def _set_section(self, section: Section) -> None:
        self._bench.restyle(
            section_dip=round(section.dip, 1),
            section_direction=round(section.direction, 1),
            section_at=section.share,
        )


def _shows_map(viewport: Viewport) -> bool:
    """A section is drawn like a map, but takes no lines."""
    return bool(viewport.picture and viewport.picture.map and not viewport.picture.plane)


def _inside(outline: Floats, pixels: Floats) -> Flags:
    import shapely

    if len(outline) < 3:
        return np.zeros(len(pixels), dtype=bool)
    return shapely.contains_xy(shapely.make_valid(shapely.Polygon(outline)), *pixels.T)


def _position_at(viewport: Viewport, pixel: Floats, height: float = 0.0) -> Floats:
    """The position at a pixel, free of digits that no pixel can show."""
    assert viewport.picture is not None
    point = None if viewport.camera.is_top else viewport.point_at(pixel)
    position = (viewport.point_on_level(pixel, height) if point is None else point)[:2]
    low, high = viewport.picture.axes.ends[:, :2]
    digits = [4 - math.floor(math.log10(side / viewport.camera.zoom)) for side in high - low]
    return np.array([round(x, n) for x, n in zip(position, digits, strict=True)])


def _on_map(viewport: Viewport, pixel: Floats, height: float) -> Floats:
    """The same, kept inside the map."""
    assert viewport.picture is not None
    return np.clip(_position_at(viewport, pixel, height), *viewport.picture.axes.ends[:, :2])


def _pushing(viewport: Viewport, section: Section, start: Floats) -> Callable[[Floats], Section]:
    """Along its normal, as far as the mouse has gone that way; seen face on, upwards."""
    project = viewport.overlay.projection
    assert project is not None
    steps = [np.zeros(3), section.normal, viewport.camera.directions()[1]]
    here, ahead, above = project(section.centre + 0.01 * np.array(steps))
    way = ahead - here if math.dist(ahead, here) > 0.2 * math.dist(above, here) else above - here

    def moved(pixel: Floats) -> Section:
        distance = 0.01 * (pixel - start) @ way / (way @ way)
        return Section.through(
            section.axes, section.centre + distance * section.normal, section.normal
        )

    return moved


def _turning(viewport: Viewport, section: Section, start: Floats) -> Callable[[Floats], Section]:
    """About its middle, so that the tip of its arrow stays under the mouse, on a ball."""
    project = viewport.overlay.projection
    assert project is not None
    far_side = np.sign(section.normal @ project.ray(start)[1]) or -1.0
    grip = project(section.centre + NORMAL_LENGTH * section.normal) - start

    def moved(pixel: Floats) -> Section:
        origin, away = project.ray(pixel + grip)
        across = origin - section.centre - away * ((origin - section.centre) @ away)
        along = math.sqrt(max(NORMAL_LENGTH**2 - float(across @ across), 0.0))
        return Section.through(section.axes, section.centre, across + far_side * along * away)

    return moved
