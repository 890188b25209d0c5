"""The tabs under the view."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QTabWidget

from rbfgui.fitting import Fit
from rbfgui.gui.cleaning import Cleaning
from rbfgui.gui.panels.convergence import ConvergencePanel
from rbfgui.gui.panels.data import DataPanel
from rbfgui.gui.panels.measure import MeasurePanel
from rbfgui.gui.panels.report import ReportPanel
from rbfgui.gui.panels.residuals import ResidualPanel
from rbfgui.gui.panels.study import ChartPanel
from rbfgui.gui.panels.sweep import SweepPanel
from rbfgui.gui.panels.variogram import VariogramPanel
from rbfgui.gui.theme import icon
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.widgets import icon_button
from rbfgui.gui.workbench import Workbench
from rbfgui.project import Trial

TITLES = {
    "report": "Report",
    "data": "Data",
    "residuals": "Residuals",
    "variogram": "Variogram",
    "measure": "Measure",
    "convergence": "Convergence",
    "shape": "Shape parameter",
}
"""By the names that lessons call them."""
_ANY_HEIGHT = 2**24 - 1


class StudyTabs(QTabWidget):
    def __init__(self, bench: Workbench, stage: Stage, cleaning: Cleaning) -> None:
        super().__init__()
        self._bench, self._announced = bench, 0.0
        self.report, self.data = ReportPanel(bench), DataPanel(bench, cleaning)
        self.residuals, self.variogram = ResidualPanel(bench), VariogramPanel(bench)
        self.measure = MeasurePanel(bench, stage)
        self.convergence, self.sweep = ConvergencePanel(bench, stage), SweepPanel(bench)
        panels = (
            self.report,
            self.data,
            self.residuals,
            self.variogram,
            self.measure,
            self.convergence,
            self.sweep,
        )
        for panel, title in zip(panels, TITLES.values(), strict=True):
            self.addTab(panel, title)
        self.residuals.scored.connect(self.report.take_scores)
        self.measure.line_drawn.connect(lambda: self.show_tab("measure"))
        self.setElideMode(Qt.TextElideMode.ElideRight)
        self._height_before_folding = 0
        self.fold_button = icon_button("chevron-down", self.toggle_fold, "Fold or unfold (F9)")
        self.setCornerWidget(self.fold_button)
        self.tabBarClicked.connect(self.unfold)
        self.currentChanged.connect(self._keep_the_keys)
        bench.advanced.connect(self._reveal_course)
        bench.changed.connect(self._follow)
        self._follow()

    def applies(self, name: str) -> bool:
        data, trial = self._bench.data, self._bench.trial
        if name == "measure":
            return bool(data and data.dim == 2)
        if name == "variogram" and data and trial:
            measured = data.function is None or trial.method == "kriging"
            return self._bench.has_sites and measured and not data.on_surface
        return self._bench.has_sites if name in ("data", "variogram") else True

    def _follow(self) -> None:
        for index, name in enumerate(TITLES):
            if self.isTabVisible(index) != self.applies(name):
                if index == self.currentIndex():
                    self.setCurrentWidget(self.report)
                self.setTabVisible(index, self.applies(name))

    def _keep_the_keys(self) -> None:
        """Qt hands the focus to a tab's first field, which would then take Del and Ctrl+Z."""
        if (focused := self.window().focusWidget()) and self.isAncestorOf(focused):
            self.tabBar().setFocus()

    def show_tab(self, name: str) -> None:
        if self.applies(name):
            self.unfold()
            self.setCurrentIndex(list(TITLES).index(name))

    @property
    def is_folded(self) -> bool:
        return bool(self._height_before_folding)

    def toggle_fold(self) -> None:
        """Folded, only their titles show, and the view has the room."""
        height, splitter = self._height_before_folding, self.parentWidget()
        self._height_before_folding = 0 if height else self.height()
        self.setMaximumHeight(_ANY_HEIGHT if height else self.tabBar().sizeHint().height())
        self.fold_button.setIcon(icon("chevron-down" if height else "chevron-up"))
        if isinstance(splitter, QSplitter):
            height = height or self.maximumHeight()
            splitter.setSizes([splitter.height() - height, height])

    def unfold(self) -> None:
        if self.is_folded:
            self.toggle_fold()

    def run_sweep(self) -> None:
        self.show_tab("shape")
        self.sweep.run()

    def run_study(self) -> None:
        self.show_tab("convergence")
        self.convergence.run()

    def export_plot(self) -> None:
        panel = self.currentWidget()
        if isinstance(panel, ChartPanel | DataPanel | MeasurePanel):
            panel.export()
        else:
            self._bench.announced.emit("Choose a tab with a plot first.")

    def _reveal_course(self, trial: Trial, fit: Fit) -> None:
        """Once for each solve that has a course to show, turn from the report to it."""
        job = self._bench.jobs.active().get(trial)
        if (
            job
            and fit.solution.history
            and job.asked != self._announced
            and trial is self._bench.trial
        ):
            self._announced = job.asked
            self.convergence.show_solve()
            if self.currentWidget() is self.report and trial.method != "auto":
                self.setCurrentWidget(self.convergence)
