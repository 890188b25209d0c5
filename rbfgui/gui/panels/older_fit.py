"""The notice above the view, for as long as the fit that is shown is of an older request."""

from PySide6.QtCore import QTimer

from rbfgui.gui.views.stage import Stage
from rbfgui.gui.widgets import Notice
from rbfgui.gui.workbench import Workbench

_QUIET_MS = 700
"""A refit that is over sooner gets no notice, which would only make the view jump."""


class OlderFitNotice(Notice):
    def __init__(self, bench: Workbench, stage: Stage) -> None:
        super().__init__()
        self._bench, self._stage = bench, stage
        self._wait = QTimer(self, singleShot=True, interval=_QUIET_MS)
        self._wait.timeout.connect(self._show)
        for signal in (bench.changed, bench.dragging_changed, stage.drawn):
            signal.connect(self._follow)

    def _sentences(self) -> str:
        bench, shown = self._bench, self._stage.subject
        if shown is None or shown.fit is None or bench.trial is None:
            return ""
        is_fitting = bench.trial in bench.jobs.active()
        if is_fitting and shown.data is not bench.data:
            return "This is still the fit of the earlier data. The new fit is running."
        if is_fitting and shown.fit is not bench.fit:
            titles = bench.survey.titles() if bench.survey else {}
            other = next((title for each, title in titles.items() if each.fit is shown.fit), "")
            # If it is no other trial's fit, it is a partial result of the running one.
            return other and f"This is still another fit ({other}). The chosen one is running."
        if older := bench.out_of_date():
            return older
        compared = bench.rival if bench.viewing.display.view == "compare" else None
        older = bench.out_of_date(compared) if compared else ""
        return older and f"The fit that is compared is out of date. {older}"

    def _follow(self) -> None:
        bench = self._bench
        is_fitting = bench.trial in bench.jobs.active()
        if not self._sentences():
            self._wait.stop()
            self.clear()
        elif self.text() or not (is_fitting or bench.dragging):
            self._show()
        elif not self._wait.isActive():
            self._wait.start()

    def _show(self) -> None:
        bench = self._bench
        is_fitting = bench.trial in bench.jobs.active()
        if bench.dragging and is_fitting and not self.text():
            return
        can_fit = bench.out_of_date() and not is_fitting and bench.trial not in bench.errors
        offers = {"Fit now": bench.fit_current} if can_fit else {}
        self.say(self._sentences(), "warning", offers, stays=True)
