"""The tabs under the view."""

from PySide6.QtWidgets import QTabWidget

from rbfgui.gui.panels.convergence import ConvergencePanel
from rbfgui.gui.panels.report import ReportPanel
from rbfgui.gui.panels.residuals import ResidualPanel
from rbfgui.gui.panels.study import ChartPanel
from rbfgui.gui.panels.sweep import SweepPanel
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.workbench import Workbench
from rbfgui.lessons import TABS
from rbfgui.methods.base.fit import Fit
from rbfgui.project import Trial

TITLES = dict(zip(TABS, ("Convergence", "Shape parameter", "Residuals", "Report"), strict=True))


class StudyTabs(QTabWidget):
    def __init__(self, bench: Workbench, stage: Stage) -> None:
        super().__init__()
        self._bench, self._announced = bench, 0.0
        self.convergence = ConvergencePanel(bench, stage)
        self.sweep = SweepPanel(bench)
        self.residuals = ResidualPanel(bench)
        self.report = ReportPanel(bench)
        panels = (self.convergence, self.sweep, self.residuals, self.report)
        for panel, title in zip(panels, TITLES.values(), strict=True):
            self.addTab(panel, title)
        self.show_tab("report")
        bench.advanced.connect(self._reveal_course)

    def show_tab(self, name: str) -> None:
        self.setCurrentIndex(TABS.index(name))

    def run_sweep(self) -> None:
        self.show_tab("shape")
        self.sweep.run()

    def run_study(self) -> None:
        self.show_tab("convergence")
        self.convergence.run()

    def export_plot(self) -> None:
        panel = self.currentWidget()
        if isinstance(panel, ChartPanel):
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
                self.show_tab("convergence")
