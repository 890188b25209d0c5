"""The main view. It keeps the last good picture up while the next is made in the background."""

from collections import deque
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QStackedWidget

from rbfgui.charts import Chart
from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.gui.jobs import Job
from rbfgui.gui.views.chart import ChartRow
from rbfgui.gui.views.overlay import SCALE_WIDTH
from rbfgui.gui.views.viewport import Viewport
from rbfgui.gui.widgets import container, row
from rbfgui.gui.workbench import Workbench
from rbfgui.methods.base.fit import Fit
from rbfgui.project import Survey, Trial
from rbfgui.scene.camera import Camera
from rbfgui.scene.views import Drawing, draw
from rbfgui.scene.views.subject import Subject

_COARSE_AFTER_MS = 120
"""If the fine picture takes longer than this, a coarse one goes up meanwhile."""
_LEVEL_MS = 250
"""How long each level of a growing fit stays up, however fast the solver is."""


class Stage(QStackedWidget):
    drawn = Signal(object)
    """The `Subject` that has just gone up."""
    figure_shown = Signal(bool)
    """Whether a figure has taken the place of the view."""
    outdated = Signal(str)
    """Why the picture is not the one asked for; empty once it is."""
    probed = Signal(str)
    """What is under the cursor."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self.viewports = [Viewport(), Viewport()]
        self.curves = ChartRow()
        self._pair = row(*self.viewports)
        self._pair.setSpacing(1)
        self.addWidget(container(self._pair))
        self.addWidget(self.curves)
        self.viewports[1].hide()
        self.subject: Subject | None = None
        self._rival: Subject | None = None
        self._drawing: Drawing = []
        self._wanted: tuple[object, ...] = ()
        self._where: tuple[Survey | None, Trial | None] = (None, None)
        self._serial, self._showing = 0, (0, False)
        self._frames: deque[Fit] = deque()
        self._figure: list[Chart] = []
        self._site = -1
        self._coarse = QTimer(self, singleShot=True, interval=_COARSE_AFTER_MS)
        self._coarse.timeout.connect(lambda: self._draw("coarse picture", bench.fit))
        self._pause = QTimer(self, singleShot=True)
        self._pause.timeout.connect(self.refresh)
        for viewport in self.viewports:
            viewport.moved.connect(self.look)
            viewport.hovered.connect(self._probe)
            viewport.clicked.connect(bench.pointed)
        bench.changed.connect(self.refresh)
        bench.restyled.connect(self.refresh)
        bench.advanced.connect(self._advance)
        bench.pointed.connect(self._ring)
        bench.jobs.changed.connect(self._explain_emptiness)
        self._explain_emptiness()

    @property
    def settled(self) -> bool:
        return not (self.playing or self._bench.jobs.active())

    @property
    def playing(self) -> bool:
        """Whether the picture is still catching up with the levels of a fit."""
        return (
            bool(self._frames)
            or self._pause.isActive()
            or "partial picture" in self._bench.jobs.active()
        )

    def show_figure(self, charts: list[Chart]) -> None:
        """Put charts in place of the view; with none, bring the view back."""
        self._figure = charts
        self.repaint_drawing()
        self.figure_shown.emit(bool(charts))

    def look(self, camera: Camera) -> None:
        self._bench.viewing.camera = camera
        for viewport in self.viewports:
            viewport.look(camera)

    def refresh(self) -> None:
        """Start on whatever picture is due."""
        bench, jobs = self._bench, self._bench.jobs
        same_data = bench.survey is self._where[0]
        if (bench.survey, bench.trial) != self._where:
            self._where, self._wanted = (bench.survey, bench.trial), ()
            self._stop()
            if self._figure:
                self.show_figure([])
        if bench.survey is None:
            self.subject, self._drawing = None, []
            self.repaint_drawing()
            return
        solving = bench.trial in jobs.active()
        if not solving:
            self._frames = deque(filter(_is_level, self._frames))
        if self._pause.isActive() or "partial picture" in jobs.active():
            return
        if self._frames:
            self._wanted = ()
            self._start("partial picture", self._frames.popleft())
            return
        display, rival = bench.viewing.display, bench.rival
        rival_fit = rival.fit if rival and display.view == "compare" else None
        content = replace(display, relief=1.0, palette="viridis")
        wanted = (bench.survey.data, bench.fit, rival_fit, content)
        if (
            solving
            and same_data
            and self.subject
            and self.subject.display == display
            and (not self._wanted or bench.fit is None)
        ):
            return  # the last frame, or the picture of the data as they were, stays up
        if wanted != self._wanted:
            self._wanted = wanted
            self._start("picture", bench.fit)
            cheaper = bench.fit and (display.view != "error" or bench.survey.data.truth)
            if cheaper and not self._coarse.isActive():
                self._coarse.start()
        elif self.subject is not None and self.subject.display != display:
            self.subject = replace(self.subject, display=display)
            self.repaint_drawing()

    def _stop(self) -> None:
        self._frames.clear()
        self._coarse.stop()
        self._pause.stop()
        for key in ("picture", "coarse picture", "partial picture", "probe"):
            self._bench.jobs.cancel(key)

    def _advance(self, trial: Trial, fit: Fit) -> None:
        if trial is self._bench.trial:
            self._frames = deque([*filter(_is_level, self._frames), fit])
            self.refresh()

    def _start(self, key: str, fit: Fit | None) -> None:
        self._serial += 1
        self._draw(key, fit)

    def _draw(self, key: str, fit: Fit | None) -> None:
        bench, fine = self._bench, key == "picture"
        if bench.survey is None:
            return
        titles, display, stamp = bench.survey.titles(), bench.viewing.display, (self._serial, fine)
        if key == "partial picture" and display.view == "error" and not bench.survey.data.truth:
            display = replace(display, view="surface")  # validating each step would cost too much
        title = titles[bench.trial] if bench.trial else ""
        subject = Subject(bench.survey.data, fit, display, fine, title)
        other = bench.rival
        rival = replace(subject, fit=other.fit, title=titles[other]) if other else None

        def work(progress: Progress) -> Drawing:
            return draw(
                replace(subject, progress=progress), rival and replace(rival, progress=progress)
            )

        def done(drawing: Drawing) -> None:
            if stamp > self._showing:
                self._showing, self._drawing = stamp, drawing
                self.subject, self._rival = subject, rival
                self.repaint_drawing()
                self.outdated.emit("")
                self.drawn.emit(subject)
            if stamp == (self._serial, True):
                self._coarse.stop()
                bench.jobs.cancel("coarse picture")
            if key == "partial picture":
                self._pause.start(_LEVEL_MS if fit and _is_level(fit) else 30)

        def failed(message: str) -> None:
            self._frames.clear()
            self.outdated.emit(message)
            if key == "partial picture":
                self._pause.start(0)

        job = Job(
            work, done, "Drawing" if fine else "", failed=failed, patience=0.15 if fine else 1
        )
        job.cancelled = lambda: self.outdated.emit("Cancelled, so this picture is out of date.")
        bench.jobs.start(key, job)

    def redraw(self) -> None:
        self._wanted = ()
        self.refresh()

    def repaint_drawing(self) -> None:
        """Show the current drawing again, in the current theme and style."""
        drawing, viewing = self._drawing, self._bench.viewing
        charts = self._figure or ([drawing] if isinstance(drawing, Chart) else [])
        self.setCurrentIndex(bool(charts))
        self.curves.show_charts(charts)
        pictures = [] if isinstance(drawing, Chart) else drawing
        self.viewports[1].setVisible(len(pictures) > 1)
        self.viewports[0].overlay.has_scale = len(pictures) < 2
        self._share_width()
        for index, viewport in enumerate(self.viewports):
            picture = pictures[index] if index < len(pictures) else None
            viewport.show_picture(picture, viewing.display, viewing.camera)
        self._ring(self._site)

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
        """Side by side, only the second picture has the colour bar, and both are equally large."""
        for index, width in enumerate((self.width() - SCALE_WIDTH, self.width() + SCALE_WIDTH)):
            self._pair.setStretch(index, max(width, 1))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_width()

    def _ring(self, site: int) -> None:
        subject, self._site = self.subject, site
        place = None
        if subject is not None and subject.data.dim > 1 and 0 <= site < len(subject.data.values):
            place = subject.site_places(np.array([site]))[0]
        for viewport in self.viewports:
            viewport.overlay.marker = place
            viewport.overlay.update()

    def _probe(self, point: Floats | None) -> None:
        subject = self._rival if self.sender() is self.viewports[1] else self.subject
        if point is None or subject is None or subject.fit is None:
            self._bench.jobs.cancel("probe")
            self.probed.emit("")
        else:
            job = Job(
                lambda progress: subject.describe(point, progress), self.probed.emit, patience=1
            )
            self._bench.jobs.start("probe", job)

    def release(self) -> None:
        self._stop()
        for viewport in self.viewports:
            viewport.release()


def _is_level(fit: Fit) -> bool:
    return fit.solution.history is not None and fit.solution.history.by_level
