"""The Shape parameter tab: sweep ε, then drag along the curve to refit the surface."""

import math
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import pyqtgraph as pg
from PySide6.QtWidgets import QLineEdit

from rbfgui.core.errors import InputError
from rbfgui.data.dataset import Dataset
from rbfgui.gui.jobs import Job
from rbfgui.gui.panels.study import ChartPanel
from rbfgui.gui.widgets import DropDown, Several, button, configured, label, tip
from rbfgui.gui.workbench import Workbench
from rbfgui.methods.base.rbf import EPSILON
from rbfgui.studies.sweep import SHAPED_KERNELS, SOLVERS, Curve, default_range, sweep, sweep_charts

_HINT = (
    "Press Sweep to plot the error against the shape parameter ε.\n"
    "Then drag the cursor along the curve, and watch the surface."
)
_CURSOR = "#d1493f"


class SweepPanel(ChartPanel):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._sweeps: WeakKeyDictionary[Dataset, list[Curve]] = WeakKeyDictionary()
        self._drawn: list[Curve] | None = None
        self.kernels = Several("kernels", SHAPED_KERNELS, "The kernels to sweep.")
        self.kernels.tick(["gaussian"])
        self.solvers = Several(
            "solvers", SOLVERS, "The local solvers of partition, or one dense solve."
        )
        self.solvers.tick(["lu", "wsvd"])
        hints = ("The smallest ε.", "The largest ε.")
        self._ends = [
            configured(QLineEdit(), maximumWidth=54, minimumWidth=46, toolTip=tip(hint))
            for hint in hints
        ]
        self.run_button = button("Sweep", self.run, "Fit at 50 values of ε.")
        self.curve = DropDown(hint="The curve that the cursor refits.")
        self.curve.setSizeAdjustPolicy(DropDown.SizeAdjustPolicy.AdjustToContents)
        self.curve.setMinimumWidth(60)
        self.curve.chosen.connect(lambda: self.refit_at(10 ** self.cursors[0].value()))
        self.cursors: list[pg.InfiniteLine] = [
            self._cursor(plot.canvas) for plot in self.charts.plots
        ]
        low, high = self._ends
        self.lay_out(
            self.kernels,
            self.solvers,
            label("ε"),
            low,
            label("to"),
            high,
            self.run_button,
            None,
            self.curve,
        )
        bench.changed.connect(self._follow)
        self._follow()

    def _cursor(self, canvas: pg.PlotWidget) -> pg.InfiniteLine:
        line = pg.InfiniteLine(
            movable=True, pen=pg.mkPen(_CURSOR, width=2), hoverPen=pg.mkPen(_CURSOR, width=4)
        )
        line.addMarker("<|>", 0.08, 12)
        line.setZValue(10)
        line.setToolTip(tip("Drag to refit the surface at this ε."))
        line.sigDragged.connect(lambda: self.refit_at(10 ** line.value()))
        canvas.addItem(line, ignoreBounds=True)
        view = canvas.getViewBox()
        canvas.scene().sigMouseClicked.connect(
            lambda click: (
                self.refit_at(10 ** view.mapSceneToView(click.scenePos()).x())
                if view.sceneBoundingRect().contains(click.scenePos()) and not click.isAccepted()
                else None
            )
        )
        return line

    def run(
        self, kernels: Sequence[str] | None = None, solvers: Sequence[str] | None = None
    ) -> None:
        survey, trial = self._bench.survey, self._bench.trial
        if survey is None or trial is None:
            return
        self.kernels.tick(kernels or self.kernels.ticked())
        self.solvers.tick(solvers or self.solvers.ticked())
        try:
            low, high = (EPSILON.parse(end.text()) if end.text() else None for end in self._ends)
        except InputError as error:
            self.notice.say(str(error))
            return
        data = survey.data
        settings = dict(trial.given) if trial.method in ("auto", "dense", "partition") else {}
        arguments = (data, self.kernels.ticked(), self.solvers.ticked(), low, high)

        def show(curves: list[Curve]) -> None:
            self._sweeps[data] = curves
            self._follow()

        self.notice.clear()
        job = Job(
            lambda progress: sweep(*arguments, settings=settings, progress=progress),
            show,
            "Sweeping",
            show,
            self.notice.say,
        )
        self._bench.jobs.start("sweep", job)

    def refit_at(self, epsilon: float) -> None:
        if self._drawn:
            curve = self._drawn[max(self.curve.currentIndex(), 0)]
            epsilon = min(max(epsilon, min(curve.points)), max(curve.points))
            self._bench.request(
                curve.method, curve.settings | {"epsilon": float(f"{epsilon:.3g}")}, now=True
            )

    def _follow(self) -> None:
        survey, trial = self._bench.survey, self._bench.trial
        usable = bool(survey and len(survey.data.values))
        self.run_button.setEnabled(usable)
        curves = self._sweeps.get(survey.data) if survey else None
        self.curve.setVisible(bool(curves))
        if survey and usable:
            for end, value in zip(self._ends, default_range(survey.data), strict=True):
                end.setPlaceholderText(f"{value:g}")
        if curves is not self._drawn or not curves:
            self._drawn = curves
            self.charts.show_charts(
                sweep_charts(survey.data, curves) if survey and curves else [], _HINT
            )
        if not (curves and trial):
            return
        self.curve.offer({curve.name: curve.name for curve in curves})
        epsilon = curves[0].best
        for curve in curves:
            if curve.describes(trial.method, trial.given):
                self.curve.show_value(curve.name)
                epsilon = trial.given.get("epsilon", epsilon)
        for cursor in self.cursors:
            if not cursor.moving:
                cursor.setValue(math.log10(epsilon))
