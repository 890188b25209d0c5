"""The status bar: the data in a line, the value under the cursor, progress and Cancel."""

import time

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QProgressBar, QSizePolicy, QStatusBar

from rbfgui.gui.widgets import button, configured, label, tip
from rbfgui.gui.workbench import Workbench
from rbfgui.numerics.compilation import is_compiling

_QUIET_SECONDS = 0.15
"""Work that is over sooner never shows, so that nothing flickers during a drag."""


class _Elided(QLabel):
    def paintEvent(self, event: QPaintEvent) -> None:
        room = self.rect().adjusted(6, 0, 0, 0)
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, room.width())
        with QPainter(self) as painter:
            painter.drawText(room, Qt.AlignmentFlag.AlignVCenter, text)


class StatusBar(QStatusBar):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(sizeGripEnabled=False)
        self._bench, self._summary = bench, ""
        self.line = _Elided(textFormat=Qt.TextFormat.PlainText)
        self.line.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.probe, self.activity = label(), label(role="muted")
        self._bar = configured(
            QProgressBar(), textVisible=False, minimumWidth=140, maximumWidth=140
        )
        self.cancel_button = button("Cancel", bench.cancel, "Stop the work in progress (Esc).")
        self.setMinimumHeight(self.fontMetrics().height() + 13)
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
        self.line.setText(message)
        self._revert.start()

    def _follow(self) -> None:
        ripe = time.monotonic() - _QUIET_SECONDS
        jobs = [job for job in self._bench.jobs.active().values() if job.label and job.asked < ripe]
        for widget in (self.activity, self._bar, self.cancel_button):
            widget.setVisible(bool(jobs))
        if jobs:
            job = min(jobs, key=lambda job: job.asked)
            text = f"{job.label}: {job.text}" if job.text and job.text != job.label else job.label
            self.activity.setText(
                "Compiling for this machine, only this once…" if is_compiling() else text[:70]
            )
            self._bar.setValue(round(100 * job.fraction))
