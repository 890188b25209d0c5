"""A lesson's text and buttons: beside the view, or while presenting in a band under it."""

import math
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent, QTextBlockFormat, QTextCursor, QTextDocument
from PySide6.QtWidgets import QBoxLayout, QTextBrowser, QWidget

from rbfgui.core.errors import InputError
from rbfgui.gui.panels.tabs import StudyTabs
from rbfgui.gui.teaching.controls import StepControls
from rbfgui.gui.teaching.player import Player
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.widgets import Elided, Notice, button, column, container, icon_button, label, row
from rbfgui.gui.workbench import Workbench
from rbfgui.lessons import Lesson, Step, read_lesson
from rbfgui.scene.display import SETTINGS

_CONTROLS_SHARE = 0.3
_TALLEST_SHARE = 0.3
"""Of the band's width, and of the window's height."""
_MARGIN = 10


class LessonPanel(QWidget):
    begun = Signal()
    stepped = Signal()
    """A lesson has begun, gone to another step or ended."""
    presenting_toggled = Signal()
    """The user has pressed the button for it."""

    def __init__(self, bench: Workbench, tabs: StudyTabs, stage: Stage) -> None:
        super().__init__()
        self._bench, self._tabs, self._stage = bench, tabs, stage
        self.lesson: Lesson | None = None
        self.index = 0
        self._player: Player | None = None
        self._is_band = False
        self._errors = ("", "")
        self._title, self._count = label(role="title", wrap=True), label(role="muted")
        self.text = QTextBrowser(openLinks=False)
        self.text.setProperty("role", "lesson")
        self.controls, self.notice, self._summary = StepControls(bench, stage), Notice(), Elided()
        self.back_button = button("Back", lambda: self.step_by(-1))
        self.next_button = button("Next", lambda: self.go_to(self.index + 1), role="primary")
        present = icon_button("presentation", self.presenting_toggled.emit, "Present (F11)")
        leave = icon_button("close", self.end, "Leave the lesson, and return to your project")
        head = row(self._title, present, leave)
        head.setStretch(0, 1)
        self._head = container(head)
        self._stop = button("Stop", self.presenting_toggled.emit, "Stop presenting (Esc)")
        foot = row(self._count, self._summary, None, self._stop, self.back_button, self.next_button)
        foot.setStretchFactor(self._summary, 1)
        self._body = row(self.text, self.controls)
        self._body.setStretch(0, 1)
        self.setLayout(column(self._head, self._body, self.notice, foot, margin=_MARGIN))
        self.setMinimumWidth(240)
        bench.scratch_left.connect(self.end)
        tabs.report.errors_summed_up.connect(self._take_errors)
        bench.jobs.finished.connect(self._show_errors)
        self.set_band(False)
        self.hide()

    @property
    def step(self) -> Step | None:
        return self.lesson.steps[self.index] if self.lesson else None

    def begin(self, path: Path) -> None:
        try:
            lesson = read_lesson(path)
        except InputError as error:
            self._bench.jobs.failed.emit(str(error))
            return
        self.end()
        self._player = Player(self._bench, self._tabs, self._stage)
        self.lesson = lesson
        self._title.setText(lesson.title)
        self.begun.emit()
        self.go_to(0)
        self.show()

    def end(self) -> None:
        """Bring the user's own project back."""
        player, self._player, self.lesson = self._player, None, None
        if player is not None:
            self.controls.show_only([])
            self.hide()
            player.end()
            self.stepped.emit()

    def step_by(self, steps: int) -> None:
        """One press too many never ends the lesson."""
        if self.lesson and 0 <= self.index + steps < len(self.lesson.steps):
            self.go_to(self.index + steps)

    def go_to(self, index: int) -> None:
        """Going beyond the last step ends the lesson."""
        if self.lesson is None or self._player is None or index >= len(self.lesson.steps):
            self.end()
            return
        self.index, step = index, self.lesson.steps[index]
        _write(step.text, self.text.document())
        self.back_button.setEnabled(index > 0)
        self.next_button.setText("Finish" if index == len(self.lesson.steps) - 1 else "Next")
        self.notice.clear()
        self._player.play(step, self.notice.say)
        self._show_errors()
        self._arrange()
        self.stepped.emit()

    def set_band(self, is_band: bool) -> None:
        self._is_band = is_band
        self._head.setVisible(not is_band)
        self._stop.setVisible(is_band)
        ways = QBoxLayout.Direction
        self._body.setDirection(ways.LeftToRight if is_band else ways.TopToBottom)
        self._arrange()

    def _take_errors(self, true: str, held_out: str) -> None:
        self._errors = true, held_out
        self._show_errors()

    def _show_errors(self) -> None:
        """Nothing until the step's own fit is there."""
        bench = self._bench
        is_behind = "lesson" in bench.jobs.active() or (bench.out_of_date() and not bench.dragging)
        true, held_out = self._errors
        about_residuals = self.step is not None and self.step.tab == "residuals"
        errors = " · ".join(filter(None, [true, held_out if about_residuals or not true else ""]))
        if errors and bench.survey and bench.trial and len(bench.survey.trials) > 1:
            errors = f"{bench.trial.fit_title}: {errors}"
        self._summary.say("" if is_behind else errors)

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self._arrange()

    def _arrange(self) -> None:
        if self.lesson is None or self.step is None:
            return
        count = f"{self.index + 1} of {len(self.lesson.steps)}"
        is_titled = self._is_band and self.step.tab != "residuals"  # whose errors need the room
        self._count.setText(f"{self.lesson.title[:50]}, {count}   " if is_titled else f"{count}   ")
        self._summary.setVisible(self._is_band and not self.step.figure)
        # Beside the view it has the display settings, some of which are else behind a button.
        names = [name for name in self.step.controls if self._is_band or name in SETTINGS]
        self.controls.show_only(names)
        width = _CONTROLS_SHARE * self.width()
        self.controls.setMinimumWidth(int(width) if self._is_band else 0)
        self.text.setMinimumHeight(self._tallest_text(self.lesson) if self._is_band else 0)

    def _tallest_text(self, lesson: Lesson) -> int:
        """The band is as tall for every step, so that the picture does not jump."""
        heights, document = [], QTextDocument(defaultFont=self.text.font())
        for step in lesson.steps:
            _write(step.text, document)
            share = 1 - _CONTROLS_SHARE * bool(step.controls)
            document.setTextWidth(share * self.width() - 4 * _MARGIN)
            heights.append(document.size().height())
        return math.ceil(min(max(heights) + 2, _TALLEST_SHARE * self.window().height()))


def _write(markdown: str, document: QTextDocument) -> None:
    features = QTextDocument.MarkdownFeature
    document.setMarkdown(markdown, features.MarkdownDialectCommonMark | features.MarkdownNoHTML)
    document.setDocumentMargin(0)
    spacing, everything = QTextBlockFormat(), QTextCursor(document)
    spacing.setTopMargin(0)
    spacing.setBottomMargin(8)
    everything.select(QTextCursor.SelectionType.Document)
    everything.mergeBlockFormat(spacing)
