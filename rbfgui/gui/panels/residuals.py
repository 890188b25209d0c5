"""The Residuals tab: how well the fit predicts sites that it has not seen."""

import numpy as np
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSizePolicy

from rbfgui.charts import Chart
from rbfgui.core.arrays import Ints
from rbfgui.core.progress import Progress
from rbfgui.gui.jobs import Job
from rbfgui.gui.panels.study import ChartPanel
from rbfgui.gui.widgets import button, label
from rbfgui.gui.workbench import Workbench
from rbfgui.methods.base.fit import Fit
from rbfgui.studies.residuals import residual_charts, residuals_of, telling_sites


class ResidualPanel(ChartPanel):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._fit: Fit | None = None
        self._dots: Ints = np.empty(0, dtype=np.int64)
        self.summary = label()
        self.summary.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.summary.setMinimumWidth(100)
        self._again = button("Validate", self._validate, "Predict each site from the others.")
        on_map = button(
            "Show on the map", lambda: bench.restyle(view="error", error_map="residuals")
        )
        self.lay_out(self.summary, self._again, on_map)
        bench.changed.connect(self._follow)

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def _follow(self) -> None:
        if self._bench.fit is not self._fit and self.isVisible():
            self._validate()
        self._again.setVisible(
            not self.charts.charts and "residuals" not in self._bench.jobs.active()
        )

    def _validate(self) -> None:
        survey, fit = self._bench.survey, self._bench.fit
        self._fit = fit
        self.notice.clear()
        self.summary.clear()
        if survey is None or fit is None:
            self._bench.jobs.cancel("residuals")
            self.charts.show_charts([], "There is no fit yet.")
            return
        data = survey.data

        def work(progress: Progress) -> tuple[str, Ints, list[Chart]]:
            found = residuals_of(data, fit, progress)
            shown = telling_sites(found)
            summary = f"RMSE {found.rmse:.3g} by {found.how}. Click a dot to see its row."
            return summary, found.sites[shown], residual_charts(data, found, shown)

        def done(result: tuple[str, Ints, list[Chart]]) -> None:
            summary, self._dots, charts = result
            self.summary.setText(summary)
            self.charts.show_charts(charts)

        def failed(message: str) -> None:
            self.charts.show_charts([], message)

        self.charts.show_charts([], "Predicting each site from the others…")
        self._again.hide()
        job = Job(work, done, "Validating", failed=failed)
        self._bench.jobs.start("residuals", job)
