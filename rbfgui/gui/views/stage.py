"""The main view. It keeps the last good picture up while the next is made in the background."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QStackedWidget

from rbfgui.charts import Chart
from rbfgui.core.arrays import Floats, Ints
from rbfgui.gui.jobs import Job
from rbfgui.gui.views.chart import ChartRow
from rbfgui.gui.views.drawing import Drawn, Pictures
from rbfgui.gui.views.gestures import Pointer
from rbfgui.gui.views.marks import Marks
from rbfgui.gui.views.viewport import Viewport
from rbfgui.gui.widgets import container, row
from rbfgui.gui.workbench import Workbench
from rbfgui.scene.camera import Camera
from rbfgui.scene.map import MOST_DOTS, drawn_sites, non_detects_among
from rbfgui.scene.picture import Picture
from rbfgui.scene.section import Section
from rbfgui.scene.subject import Subject
from rbfgui.studies.rows import excluded_sites


class Stage(QStackedWidget):
    drawn = Signal(object)
    """The `Subject` that has just gone up."""
    looked = Signal()
    """The camera has gone to the top, or left it."""
    figure_shown = Signal(bool)
    """Whether a figure has taken the place of the view."""
    outdated = Signal(str)
    """Why the picture is not the one asked for; empty once it is."""
    probed = Signal(str)
    """What is under the cursor."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self.pointer = Pointer(bench, lambda: self._is_current)
        self.viewports = [Viewport(self.pointer.tools) for _ in range(2)]
        self.curves = ChartRow()
        self._pair = row(*self.viewports)
        self._pair.setSpacing(1)
        self.addWidget(container(self._pair))
        self.addWidget(self.curves)
        self.viewports[1].hide()
        self._up: Drawn | None = None
        self._figure: list[Chart] = []
        self._face_on = Camera.top()
        """A section's own camera, which leaves that of the volume where it was."""
        self._pictures = Pictures(bench, self)
        self._pictures.arrived.connect(self._put_up)
        self._pictures.outdated.connect(self.outdated)
        self._pictures.left.connect(self._leave)
        for viewport in self.viewports:
            viewport.moved.connect(self.look)
            viewport.hovered.connect(self._probe)
        self.curves.picked.connect(self._picked)
        self.pointer.armed_changed.connect(self._show_tool)
        self.pointer.barriers.edited.connect(self._show_barriers)
        bench.changed.connect(self._show_barriers)
        bench.restyled.connect(self._restyle)
        bench.selection_changed.connect(self._show_marks)
        bench.jobs.changed.connect(self._explain_emptiness)
        self._explain_emptiness()

    @property
    def subject(self) -> Subject | None:
        """What the picture that is up shows."""
        return self._up.subject if self._up else None

    @property
    def settled(self) -> bool:
        return not (self._pictures.pending or self._bench.jobs.active())

    @property
    def playing(self) -> bool:
        """Whether the picture is still catching up with the levels of a fit."""
        return self._pictures.schedule.playing

    @property
    def _is_current(self) -> bool:
        """Whether the picture's sites are those that the selection counts."""
        return self.subject is not None and self.subject.data is self._bench.data

    @property
    def _is_section(self) -> bool:
        """Whether a section is up, and is to stay."""
        is_wanted = self._bench.viewing.display.section_view != "none"
        return is_wanted and self.subject is not None and self.subject.plane is not None

    def show_figure(self, charts: list[Chart]) -> None:
        """Put charts in place of the view; with none, bring the view back."""
        self._figure = charts
        self.repaint_drawing()
        self.figure_shown.emit(bool(charts))

    def look(self, camera: Camera) -> None:
        if self._is_section:
            self._face_on = replace(camera, azimuth=0.0, elevation=90.0)
            for viewport in self.viewports:
                viewport.look(self._face_on)
            return
        was_top, self._bench.viewing.camera = self.viewports[0].camera.is_top, camera
        for viewport in self.viewports:
            if not (viewport.picture and viewport.picture.plane):
                viewport.look(camera)
        if camera.is_top != was_top:
            self.looked.emit()

    def draw_line(self) -> None:
        """Let the next drag draw the profile's line, on the map from the top."""
        self._show_map()
        self.pointer.arm("line")

    def draw_barriers(self) -> None:
        """Let the mouse draw and edit the fit's barriers, until the tool is put down."""
        self._show_map()
        self.pointer.barriers.begin()
        self.pointer.arm("barrier")

    def _show_map(self) -> None:
        if self._bench.viewing.display.view == "structure":
            self._bench.restyle(view="surface")
        if not self._bench.viewing.camera.is_top:
            self.look(Camera.top())

    def redraw(self) -> None:
        self._pictures.schedule.retry()

    def _put_up(self, drawn: Drawn) -> None:
        self._up = drawn
        self._adopt_style()
        self.repaint_drawing()
        self.outdated.emit("")
        self.drawn.emit(self.subject)

    def _leave(self) -> None:
        self._bench.jobs.cancel("probe")
        self._face_on = Camera.top()
        self.pointer.arm("")
        if self._figure:
            self.show_figure([])
        if self._bench.survey is None:
            self._up = None
            self.repaint_drawing()

    def _adopt_style(self) -> None:
        display = self._bench.viewing.display
        if self._up and self._is_current and self._up.subject.display.content == display.content:
            self._up = replace(self._up, subject=replace(self._up.subject, display=display))

    def _restyle(self) -> None:
        """Settings that rebuild nothing take effect at once, and so does a moved handle."""
        before = self.subject
        self._adopt_style()
        if before and self.subject and before.display.relief != self.subject.display.relief:
            self.repaint_drawing()
        else:
            self._show_marks()

    def repaint_drawing(self) -> None:
        """Show the current drawing again, in the current theme and style."""
        drawing, viewing = self._up.drawing if self._up else [], self._bench.viewing
        display = self.subject.display if self.subject else viewing.display
        charts = self._figure or ([drawing] if isinstance(drawing, Chart) else [])
        self.setCurrentIndex(bool(charts))
        self.curves.show_charts(charts)
        self.curves.show_selection(self._bench.selection)
        pictures = [] if isinstance(drawing, Chart) else drawing
        self.viewports[1].setVisible(len(pictures) > 1)
        ranges = {(each.scale.low, each.scale.high) for each in pictures if each.scale}
        self.viewports[0].overlay.has_scale = len(pictures) < 2 or len(ranges) > 1
        for index, viewport in enumerate(self.viewports):
            picture = pictures[index] if index < len(pictures) else None
            viewport.overlay.is_paired = len(pictures) > 1
            if picture or viewport.picture or index == 0:
                camera = self._face_on if picture and picture.plane else viewing.camera
                viewport.show_picture(picture, display, camera, self._marks(picture))
        self._share_width()

    def _show_marks(self) -> None:
        self.curves.show_selection(self._bench.selection)
        for viewport in self.viewports:
            if viewport.picture is not None:
                viewport.show_marks(self._marks(viewport.picture))

    def _show_barriers(self) -> None:
        if self.pointer.armed == "barrier":
            self._show_marks()

    def _marks(self, picture: Picture | None) -> Marks:
        bench, subject = self._bench, self.subject
        if picture is None or subject is None:
            return Marks()
        data, current = subject.data, self._is_current
        display = bench.viewing.display if current else subject.display

        def placed(sites: Ints) -> Floats:
            sites = sites[:: len(sites) // MOST_DOTS + 1]
            return picture.places_of(data.positions[sites], data.values[sites])

        apart = excluded_sites(data)
        crosses = picture.places_of(apart.positions, apart.values)
        has_dots = any(each.sites is not None and len(each.sites) for each in picture.layers)
        marks = Marks(excluded=crosses) if has_dots else Marks()
        if has_dots and display.view in ("surface", "compare"):
            sites = drawn_sites(data)
            marks = replace(marks, non_detects=placed(sites[non_detects_among(data, sites)]))
        if current:
            ringed = crosses[np.isin(apart.rows, bench.selected_excluded)]
            marks = replace(marks, selected=np.r_[placed(bench.selection), ringed])
        if display.suspects and display.view != "structure":
            marks = replace(marks, suspects=placed(subject.suspects))
        if picture.map is not None and display.profile and len(display.profile[0]) == 2:
            start, end = np.array(display.profile)
            marks = replace(marks, profile=picture.draped(np.linspace(start, end, 200)))
        if picture.map is not None and self.pointer.armed == "barrier" and data.dim == 2:
            marks = replace(marks, barriers=list(map(picture.draped, self.pointer.barriers.shown)))
        if picture.section is not None and display.section:
            angles = display.section_dip, display.section_direction
            marks = replace(marks, section=Section(picture.axes, *angles, display.section_at))
        return marks

    def _picked(self, sites: Ints, add: bool) -> None:
        if self._is_current and not self._figure:
            self._bench.select_sites(sites, add)

    def _show_tool(self) -> None:
        hints = {"line": "Drag a line across the map.", "lasso": "Drag round the sites to select."}
        if self.pointer.armed:
            self.setCursor(Qt.CursorShape.CrossCursor)
            self.viewports[0].setFocus()
            if hint := hints.get(self.pointer.armed):
                self._bench.announced.emit(f"{hint} Esc cancels.")
        else:
            self.unsetCursor()
            self._bench.announced.emit("")
        self._show_marks()

    def _explain_emptiness(self) -> None:
        overlay, busy = self.viewports[0].overlay, self._bench.jobs.active()
        hint = (
            "Preparing the data…"
            if busy
            else "Drop a data file here, or open one from the File or Samples menu."
        )
        if hint != overlay.hint:
            overlay.hint = hint
            if self.subject is None:
                overlay.update()

    def _share_width(self) -> None:
        """Two pictures are equally large, even if only the second has their colour bar."""
        first, second = (viewport.overlay.scale_width for viewport in self.viewports)
        bar = round(second - first)
        for index, width in enumerate((self.width() - bar, self.width() + bar)):
            if self._pair.stretch(index) != max(width, 1):
                self._pair.setStretch(index, max(width, 1))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_width()

    def _probe(self, point: Floats | None) -> None:
        up = self._up
        subject = up.rival if up and self.sender() is self.viewports[1] else self.subject
        if point is None or subject is None or subject.fit is None:
            self._bench.jobs.cancel("probe")
            self.probed.emit("")
        else:
            job = Job(
                lambda progress: subject.describe(point, progress), self.probed.emit, patience=1
            )
            self._bench.jobs.start("probe", job)

    def release(self) -> None:
        self._pictures.schedule.want(None)
        for viewport in self.viewports:
            viewport.release()
