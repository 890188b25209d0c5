"""The Report tab, and the line in the status bar that sums it up."""

import html

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTextBrowser

from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.gui.jobs import Job
from rbfgui.gui.workbench import Workbench
from rbfgui.methods.base.fit import Fit
from rbfgui.studies.accuracy import Accuracy, true_error
from rbfgui.studies.report import report_rows
from rbfgui.studies.residuals import residuals_of

_VALIDATED_SITES = 50_000
"""Up to this size a quick fit is validated unasked, if a formula allows it."""


class ReportPanel(QTextBrowser):
    summed_up = Signal(str)

    def __init__(self, bench: Workbench) -> None:
        super().__init__(openLinks=False)
        self.setProperty("role", "canvas")
        self._bench = bench
        self._subject: tuple[Dataset | None, Fit | None] = (None, None)
        bench.changed.connect(self._follow)

    def _follow(self) -> None:
        survey, trial, fit = self._bench.survey, self._bench.trial, self._bench.fit
        data = survey.data if survey else None
        if (data, fit) == self._subject:
            return
        self._subject = (data, fit)
        self._bench.jobs.cancel("score")
        self._show(data, fit, None, "")
        if data is None or fit is None or trial is None:
            return
        quick = self._bench.is_cheap(trial.method) and 1 < len(data.values) <= _VALIDATED_SITES

        def work(progress: Progress) -> tuple[Accuracy | None, str]:
            if accuracy := true_error(data, fit, progress):
                return accuracy, f"RMSE {accuracy.rmse:.3g}"
            if quick and fit.method.leave_one_out and not data.on_surface:
                found = residuals_of(data, fit, progress)
                return None, f"{found.how} RMSE {found.rmse:.3g}"
            return None, ""

        self._bench.jobs.start("score", Job(work, lambda score: self._show(data, fit, *score)))

    def _show(
        self, data: Dataset | None, fit: Fit | None, accuracy: Accuracy | None, score: str
    ) -> None:
        rows = (
            report_rows(data, fit, accuracy)
            if fit
            else [("Note", n) for n in (data.notes if data else [])]
        )
        if score and not accuracy:
            rows.insert(1, ("Held-out error", score))
        cells = "".join(
            f'<tr><td style="color:#8a8f98; white-space:pre">{html.escape(title)}   </td>'
            f"<td>{html.escape(text)}</td></tr>"
            for title, text in rows
        )
        position = self.verticalScrollBar().value()
        self.setHtml(f'<table cellpadding="2">{cells}</table>')
        self.verticalScrollBar().setValue(position)
        parts = []
        if data is not None:
            parts = [
                f"{len(data.values):,} sites",
                score,
                *(note.rstrip(".") for note in data.notes),
            ]
        self.summed_up.emit(" · ".join(filter(None, parts)))
