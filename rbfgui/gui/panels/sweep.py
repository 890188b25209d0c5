"""The Shape parameter tab: sweep ε, then drag along a curve to see the surface at any ε."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit

from rbfgui.charts import Chart, colour_of
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.data.dataset import Dataset
from rbfgui.gui.asking import ask_save_path
from rbfgui.gui.jobs import Job
from rbfgui.gui.panels.study import ChartPanel
from rbfgui.gui.theme import current_theme
from rbfgui.gui.widgets import (
    DropDown,
    Several,
    button,
    configured,
    container,
    icon_button,
    label,
    row,
    tip,
)
from rbfgui.gui.workbench import Workbench
from rbfgui.methods.base.rbf import EPSILON
from rbfgui.studies.sweep import default_range, settings_to_sweep, sweep
from rbfgui.studies.sweep.animation import ANIMATION_FORMATS, CURSOR_COLOUR, save_animation
from rbfgui.studies.sweep.charts import section_chart, sweep_charts
from rbfgui.studies.sweep.curve import MOST_EXACT_SITES, SHAPED_KERNELS, SOLVERS, Curve

_CURSOR_FIT = "Sweep cursor"
"""The name of the fit that the cursor moves. Renaming it keeps it."""
_ROUNDING = 1.01
"""The cursor's ε has three digits, and so may lie this factor beyond the end of a curve."""
_HINT = (
    "Press Sweep to plot the error against the shape parameter ε.\n"
    "Then drag the cursor along the curve, and watch the surface."
)
_SOLVERS_HINT = (
    "lu, wsvd and cholesky solve small patches, as the partition method does. dense solves one "
    "system for all sites, and exact does so without round-off, for up to "
    f"{MOST_EXACT_SITES} sites."
)


class SweepPanel(ChartPanel):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._sweeps: WeakKeyDictionary[Dataset, list[Curve]] = WeakKeyDictionary()
        self._drawn: list[Curve] = []
        self._section: Chart | None = None
        """While the cursor is on an exact curve, this takes the condition number's place."""
        self._is_brief = False
        self.kernels = Several("kernels", SHAPED_KERNELS, "The kernels to sweep.")
        self.kernels.tick(["gaussian"])
        self.solvers = Several("solvers", SOLVERS, _SOLVERS_HINT)
        self.solvers.tick(["lu", "wsvd"])
        low, high = self._ends = [
            configured(QLineEdit(), styleSheet="min-width: 3em; max-width: 3em", toolTip=tip(hint))
            for hint in ("The smallest ε.", "The largest ε.")
        ]
        self.run_button = button("Sweep", self.run, "Fit at 50 values of ε.")
        self._setup = container(
            row(self.kernels, self.solvers, label("ε"), low, label("to"), high, self.run_button)
        )
        self.curve = DropDown(hint="The curve that the cursor follows.")
        self.curve.setSizeAdjustPolicy(DropDown.SizeAdjustPolicy.AdjustToContents)
        self.curve.setMinimumWidth(60)
        self.curve.chosen.connect(lambda: self.refit_at(10 ** self.cursors[0].value()))
        self.cursors: list[pg.InfiniteLine] = []
        self.charts.plot_added.connect(lambda plot: self._add_cursor(plot.canvas))
        self._film = icon_button("filmstrip", self.export_animation, "Export as an animation")
        self.lay_out(self._setup, None, self.curve, self._film)
        bench.changed.connect(self._follow)
        self._follow()

    def _add_cursor(self, canvas: pg.PlotWidget) -> None:
        pens = [pg.mkPen(CURSOR_COLOUR, width=width) for width in (3, 5)]
        line = pg.InfiniteLine(movable=True, pen=pens[0], hoverPen=pens[1])
        line.addMarker("^", 0.0, 24)  # on the axis, where nobody takes it for a point
        line.setZValue(10)
        line.label = pg.InfLineLabel(line, position=0.93, color=CURSOR_COLOUR)
        line.setToolTip(tip("Drag to see the surface at this ε. Your own fit stays as it is."))
        view = canvas.getViewBox()

        def dragged() -> None:
            self._bench.set_dragging(line.moving)
            self.refit_at(10 ** line.value())

        def clicked(click: Any) -> None:
            inside = view.sceneBoundingRect().contains(click.scenePos())
            if inside and line.isVisible() and not click.isAccepted():
                self.refit_at(10 ** view.mapSceneToView(click.scenePos()).x())

        line.sigDragged.connect(dragged)
        line.sigPositionChangeFinished.connect(lambda: self._bench.set_dragging(False))
        canvas.scene().sigMouseClicked.connect(clicked)
        canvas.addItem(line, ignoreBounds=True)
        self.cursors.append(line)

    @property
    def curves(self) -> list[Curve]:
        """Those of the current data."""
        return self._sweeps.get(self._bench.survey.data, []) if self._bench.survey else []

    @property
    def _chosen_curve(self) -> Curve:
        """The one that the cursor follows. There must be at least one."""
        return next((x for x in self.curves if x.name == self.curve.value()), self.curves[0])

    def _settings(self) -> dict[str, Any]:
        """What the user's own fit says of all but the kernel and the solver."""
        survey, trial = self._bench.survey, self._bench.trial
        trials = [*survey.trials, trial] if survey and trial else []
        own = next((each for each in reversed(trials) if each.name != _CURSOR_FIT), None)
        return settings_to_sweep(own.method, own.given) if own else {}

    def run(
        self,
        kernels: Sequence[str] | None = None,
        solvers: Sequence[str] | None = None,
        **span: Any,
    ) -> None:
        """`span` holds the `low`, `high` and `steps` of a lesson, in place of those typed."""
        if self._bench.survey is None:
            return
        self.kernels.tick(kernels or self.kernels.ticked())
        self.solvers.tick(solvers or self.solvers.ticked())
        if not (kernels or solvers or span):
            try:
                typed = zip(("low", "high"), (end.text() for end in self._ends), strict=True)
                span = {name: EPSILON.parse(text) for name, text in typed if text}
            except InputError as error:
                self.notice.say(str(error))
                return
        data, settings = self._bench.survey.data, self._settings()
        chosen, trial = (self.kernels.ticked(), self.solvers.ticked()), self._bench.trial

        def show(curves: list[Curve]) -> None:
            self._sweeps[data] = curves
            self._follow()

        def done(curves: list[Curve]) -> None:
            show(curves)
            bench = self._bench
            undisturbed = (bench.data, bench.trial) == (data, trial) and not bench.dragging
            if undisturbed and curves and self._shown_epsilon() is None:
                self.refit_at(self._chosen_curve.best)

        self._drop_section()
        self.notice.clear()
        job = Job(
            lambda progress: sweep(data, *chosen, **span, settings=settings, progress=progress),
            done,
            "Sweeping",
            show,
            self.notice.say,
        )
        self._bench.jobs.start("sweep", job)

    def refit_at(self, epsilon: float) -> None:
        """Show the chosen curve's fit at `epsilon`, as a fit of its own beside the user's."""
        bench, survey = self._bench, self._bench.survey
        if survey is None or not self.curves:
            return
        curve = self._chosen_curve
        epsilon = float(f"{min(max(epsilon, min(curve.points)), max(curve.points)):.3g}")
        was_dragging = bench.dragging
        bench.set_dragging(True)  # adding the fit and moving it are one step to undo
        bench.record("move of the sweep's cursor")
        if trial := next((each for each in survey.trials if each.name == _CURSOR_FIT), None):
            bench.select(survey, trial)
        else:
            bench.add_trial()
            bench.rename(survey.trials[-1], _CURSOR_FIT)
        bench.request(curve.method, curve.settings | {"epsilon": epsilon}, now=True)
        bench.set_dragging(was_dragging)
        self.curve.show_value(curve.name)
        self._cut_section(survey.data, curve, epsilon, colour_of(self.curve.currentIndex()))

    def _cut_section(self, data: Dataset, curve: Curve, epsilon: float, colour: str) -> None:
        """A whole surface in extended precision would take too long to follow a drag."""

        def show(section: Chart) -> None:
            self._section = section
            self.notice.say(
                "The view has round-off. The fit without it is plotted at the right.", "info"
            )
            self._draw()

        if curve.solver != "exact":
            self._drop_section()
            return
        job = Job(lambda progress: section_chart(data, curve, epsilon, colour, progress), show)
        job.label, job.failed, job.patience = "Solving exactly", self.notice.say, 2.0
        self._bench.jobs.start("exact section", job)

    def _drop_section(self) -> None:
        self._bench.jobs.cancel("exact section")
        if self._section is not None:
            self._section = None
            self.notice.clear()
            self._draw()

    def export_animation(self) -> None:
        survey, curves = self._bench.survey, self.curves
        if survey is None or not curves:
            return
        data = survey.data

        def write(path: Path) -> None:
            self._bench.write(path, lambda progress: save_animation(data, curves, path, progress))

        ask_save_path(self, "Export animation", f"{data.name}-sweep", ANIMATION_FORMATS, write)

    def set_brief(self, is_brief: bool) -> None:
        """For a projector: only the error, and no controls but the cursor's."""
        self._is_brief = is_brief
        self._setup.setHidden(is_brief)
        self._draw()

    def _draw(self) -> None:
        survey, curves = self._bench.survey, self.curves
        charts = sweep_charts(survey.data, curves) if survey and curves else []
        if charts and self._section:
            charts[1] = self._section
        elif self._is_brief:
            del charts[1:]
        self.charts.show_charts(charts, _HINT)
        for cursor in self.cursors[1:]:
            cursor.setVisible(self._section is None)
        if curves:
            self._place_cursors()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (QEvent.Type.FontChange, QEvent.Type.StyleChange):
            QTimer.singleShot(0, self, self._follow)

    def showEvent(self, event: QShowEvent) -> None:
        """A label that is out of sight takes no new text."""
        QTimer.singleShot(0, self, self._follow)

    def _follow(self) -> None:
        survey, trial, curves = self._bench.survey, self._bench.trial, self.curves
        self.run_button.setEnabled(self._bench.has_sites)
        self.curve.setVisible(bool(curves))
        self._film.setVisible(bool(curves))
        if survey and self._bench.has_sites:
            with suppress(InputError):  # the fit will say what is wrong
                ends = default_range(survey.data, self._settings())
                for end, value in zip(self._ends, ends, strict=True):
                    end.setPlaceholderText(f"{value:g}")
        if not (curves and trial and trial.name == _CURSOR_FIT):
            self._drop_section()
        if curves is not self._drawn:
            self._drawn = curves
            self._draw()
        if not (curves and trial):
            return
        self.curve.offer({curve.name: curve.name for curve in curves})
        alike = [curve.name for curve in curves if curve.describes(*self._shown_request())]
        if alike and self.curve.value() not in alike:
            self.curve.show_value(alike[0])
        self._place_cursors()

    def _shown_request(self) -> tuple[str, Settings]:
        """The method and settings of the surface in the view, or of the one that is on its way."""
        trial = self._bench.trial
        if trial is None:
            return "", {}
        if trial.fit is None or (trial.stale and trial in self._bench.jobs.active()):
            return trial.method, trial.given
        return trial.fit.method.name, trial.fit.settings

    def _shown_epsilon(self) -> float | None:
        """None if the surface in the view is no point of any curve."""
        method, settings = self._shown_request()
        epsilon: float | None = settings.get("epsilon")
        for curve in (each for each in self.curves if each.describes(method, settings)):
            low, high = min(curve.points) / _ROUNDING, max(curve.points) * _ROUNDING
            if epsilon and low <= epsilon <= high:
                return epsilon
        return None

    def _place_cursors(self) -> None:
        """A cursor that does not stand for the surface in the view is dashed, and names no ε."""
        shown = self._shown_epsilon()
        epsilon = shown or self._chosen_curve.best
        style = Qt.PenStyle.SolidLine if shown else Qt.PenStyle.DashLine
        for cursor in self.cursors:
            cursor.setPen(pg.mkPen(CURSOR_COLOUR, width=3, style=style))
            cursor.label.setFont(self.font())
            cursor.label.fill = pg.mkBrush(current_theme().canvas)
            cursor.label.setFormat(f"ε = {shown:.3g}" if shown else "drag to show a fit")
            if not cursor.moving:
                cursor.setValue(math.log10(epsilon))
