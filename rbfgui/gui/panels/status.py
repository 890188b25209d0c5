"""The status bar: the data in a line, the value under the cursor, progress and Cancel."""

import time

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QProgressBar, QStatusBar

from rbfgui.compiling.clock import is_compiling
from rbfgui.gui.widgets import Elided, button, configured, label, tip
from rbfgui.gui.workbench import Workbench

_QUIET_SECONDS = 0.15
"""Work that is over sooner never shows, so that nothing flickers during a drag."""


class StatusBar(QStatusBar):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(sizeGripEnabled=False)
        self._bench, self._summary = bench, ""
        self.line = Elided(indent=6)
        self.probe = configured(label(), minimumWidth=1)  # or a long text would widen the window
        self.activity = configured(label(role="muted"), minimumWidth=1)
        self._bar = configured(
            QProgressBar(), textVisible=False, minimumWidth=140, maximumWidth=140
        )
        self.cancel_button = button("Cancel", bench.cancel, "Stop the work in progress (Esc).")
        self.setMinimumHeight(self.fontMetrics().height() + 13)
        self.setContentsMargins(0, 0, 6, 0)
        self.addWidget(self.line, 1)
        for widget in (self.probe, self.activity, self._bar, self.cancel_button):
            self.addPermanentWidget(widget)
        self._revert = QTimer(self, singleShot=True, interval=6000)
        self._revert.timeout.connect(lambda: self.line.setText(self._summary))
        bench.announced.connect(self._tell)
        bench.jobs.changed.connect(self._follow)
        self._follow()

    def sum_up(self, summary: str) -> None:
        self._summary = summary
        self.line.setToolTip(tip(summary))
        if not self._revert.isActive():
            self.line.setText(summary)

    def _tell(self, message: str) -> None:
        """For a while; an empty message brings the summary back at once."""
        self.line.setText(message or self._summary)
        (self._revert.start if message else self._revert.stop)()

    def _follow(self) -> None:
        """Of several jobs it shows the oldest, but those that the user asked for before others."""
        ripe = time.monotonic() - _QUIET_SECONDS
        waits = [job for job in self._bench.jobs.active().values() if job.asked < ripe]
        jobs = [job for job in waits if job.label]
        compiling = bool(waits) and is_compiling()
        self.activity.setVisible(bool(jobs) or compiling)
        for widget in (self._bar, self.cancel_button):
            widget.setVisible(bool(jobs))
        parts = []
        if jobs:
            job = min(jobs, key=lambda job: (job.cancelled is not None, job.asked))
            parts = [job.label, job.text]
            self._bar.setValue(round(100 * job.fraction))
        if compiling:
            parts[1:] = ["Preparing fast code for this computer, which happens only once…"]
        text = ": ".join(dict.fromkeys(filter(None, parts)))
        room = self.width() // 3
        self.activity.setText(
            self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, room)
        )
