"""The Report tab, and the line in the status bar that sums it up."""

import html
from collections.abc import Sequence
from weakref import WeakKeyDictionary

from PySide6.QtCore import QTimer, QUrl, Signal

from rbfgui.core.memo import cached_if_ready
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.cleaning import counted
from rbfgui.data.crs import crs_title
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit
from rbfgui.gui.jobs import Job
from rbfgui.gui.widgets import TitledRows
from rbfgui.gui.workbench import Workbench
from rbfgui.studies.accuracy import Accuracy, true_error
from rbfgui.studies.report import (
    Score,
    held_out_scores,
    in_words,
    is_quick_to_score,
    open_doubts,
    report_rows,
)
from rbfgui.studies.rows import suspects_in

_PAUSE_MS = 300
"""During a drag the report waits for a pause this long, so as not to hold up the next fit."""
_NOT_SCORED = Score("Held-out error", "Open the Residuals tab to have it worked out.", "")


def _without_flags(text: str) -> str:
    return text.text if isinstance(text, Remark) else text


class ReportPanel(TitledRows):
    summed_up = Signal(str)
    """The line for the status bar."""
    errors_summed_up = Signal(str, str)
    """The fit's true error and its held-out errors in words; "" for what is not known."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._subject: tuple[Dataset | None, Fit | None] = (None, None)
        self._accuracy: Accuracy | None = None
        self._scoring = False
        self._older = ""
        self._scores: WeakKeyDictionary[Fit, Sequence[Score]] = WeakKeyDictionary()
        self._remedies: list[Remedy] = []
        self.anchorClicked.connect(self._apply_remedy)
        bench.changed.connect(self._follow)
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._catch_up)
        bench.dragging_changed.connect(self._catch_up)
        bench.jobs.finished.connect(self._score)

    def take_scores(self, fit: Fit, scores: Sequence[Score]) -> None:
        """Whoever has asked for them, a fit's figures are the same everywhere."""
        self._scores[fit] = scores
        self._show()

    def _follow(self) -> None:
        if (subject := (self._bench.data, self._bench.fit)) != self._subject:
            self._subject, self._accuracy, self._scoring = subject, None, False
            self._bench.jobs.cancel("score")
            if self._bench.dragging:
                self._pause.start()
                self._sum_up()
            else:
                self._catch_up()
        elif self._older != self._out_of_date():
            self._show()

    def _out_of_date(self) -> str:
        """Nothing while a fit follows a slider, when it is always a moment behind."""
        bench = self._bench
        return "" if bench.dragging and bench.trial in bench.jobs.active() else bench.out_of_date()

    def _catch_up(self) -> None:
        self._pause.stop()
        self._score()
        self._show()

    def _score(self) -> None:
        """A slow fit is scored once something else has needed its residuals."""
        data, fit = self._subject
        if data is None or fit is None or self._scoring or self._pause.isActive():
            return
        worthwhile = is_quick_to_score(fit) or cached_if_ready(fit, "residuals")
        if data.truth is not None:
            job = Job(lambda progress: true_error(data, fit, progress), self._take_accuracy)
        elif worthwhile and fit not in self._scores and not self._bench.dragging:
            job = Job(
                lambda progress: held_out_scores(fit, progress),
                lambda scores: self.take_scores(fit, scores),
                "Estimating the error",
                failed=lambda why: self.take_scores(fit, [Score("Held-out error", why, "")]),
                cancelled=self._show,
            )
        else:
            return
        self._scoring = True
        self._bench.jobs.start("score", job)

    def _take_accuracy(self, accuracy: Accuracy | None) -> None:
        self._accuracy = accuracy
        self._show()

    @property
    def _doubts(self) -> list[Remark]:
        data, fit = self._subject
        return open_doubts(data, fit) if data else []

    def _scores_of(self, fit: Fit) -> Sequence[Score]:
        """Until there are any, where to get them."""
        data = self._subject[0]
        unasked = data and data.truth is None and len(data.values) > 1 and not self._scoring
        return self._scores.get(fit, [_NOT_SCORED] if unasked and not self._bench.dragging else [])

    def _show(self) -> None:
        data, fit = self._subject
        self._older = self._out_of_date()
        rows = [("Out of date", self._older)] if self._older else []
        rows += [("Doubt", doubt.text) for doubt in self._doubts]
        if fit:
            rows += report_rows(data, fit, self._accuracy, self._scores_of(fit))
        elif data:
            rows += [("Note", note) for note in data.notes]
        if data and data.crs:
            rows.append(("Coordinates", crs_title(data.crs)))
        self.show_rows((title, _without_flags(text)) for title, text in rows)
        self._offer_remedies([text for _, text in rows if isinstance(text, Remark)])
        self._sum_up()

    def _offer_remedies(self, remarks: list[Remark]) -> None:
        """After a remark, a link for each change of the fit that settles it."""
        self._remedies = []
        for remark in remarks if self._bench.has_sites else []:
            cursor = self.document().find(remark.text)
            cursor.clearSelection()
            for remedy in remark.remedies:
                is_whole = remedy.button and None not in remedy.options.values()
                if remedy.for_fit and is_whole and not cursor.isNull():
                    words = html.escape(remedy.button)
                    cursor.insertHtml(f'&nbsp;<a href="#{len(self._remedies)}">{words}</a>')
                    self._remedies.append(remedy)

    def _apply_remedy(self, link: QUrl) -> None:
        self._bench.refit_with(self._remedies[int(link.fragment())].options)

    def _sum_up(self) -> None:
        data, fit = self._subject
        if data is None:
            self.summed_up.emit("")
            self.errors_summed_up.emit("", "")
            return
        suspects = len(suspects_in(fit))
        counts = {"doubt": len(self._doubts), "note": len(data.notes)}
        remarks = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        true = f"true RMSE {in_words(self._accuracy.rmse)}" if self._accuracy else ""
        scores = self._scores.get(fit, []) if fit else []
        held_out = " · ".join(score.brief for score in scores if score.brief)
        errors = " · ".join(filter(None, [true, held_out]))
        if errors and self._out_of_date() and self._bench.trial:
            errors = f"earlier fit ({self._bench.trial.fit_title}): {errors}"
        self.errors_summed_up.emit(true, held_out)
        parts = [
            counted(len(data.values), "site"),
            errors,
            suspects and counted(suspects, "suspect"),
            remarks and f"{remarks} in the Report tab",
            data.crs and crs_title(data.crs),
        ]
        self.summed_up.emit(" · ".join(str(part) for part in parts if part))
