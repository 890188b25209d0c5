"""Plays a lesson: each step sets up the live scene, and leaves the controls to the user."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QTextBlockFormat, QTextCursor, QTextDocument
from PySide6.QtWidgets import QTextBrowser, QWidget

from rbfgui.core.errors import InputError
from rbfgui.data.dataset import Dataset
from rbfgui.data.samples import make_sample
from rbfgui.gui.jobs import Job
from rbfgui.gui.panels.tabs import StudyTabs
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.widgets import Notice, button, column, icon_button, label, row
from rbfgui.gui.workbench import Workbench
from rbfgui.lessons import Lesson, Step, read_lesson, settings_of
from rbfgui.lessons.softening import FIGURES
from rbfgui.project import Survey, Trial
from rbfgui.scene.camera import Camera
from rbfgui.scene.display import Display


class LessonPanel(QWidget):
    stepped = Signal()

    def __init__(self, bench: Workbench, tabs: StudyTabs, stage: Stage) -> None:
        super().__init__()
        self._bench, self._tabs, self._stage = bench, tabs, stage
        self.lesson: Lesson | None = None
        self.index = 0
        self._survey: Survey | None = None
        self._trials: list[Trial] = []
        self._title, self._count = label(role="title", wrap=True), label(role="muted")
        self._text = QTextBrowser(openLinks=False)
        self._text.setProperty("role", "lesson")
        self._text.document().setDocumentMargin(0)
        self.notice = Notice()
        self.back_button = button("Back", lambda: self.go_to(self.index - 1))
        self.next_button = button("Next", lambda: self.go_to(self.index + 1), role="primary")
        head = row(self._title, icon_button("close", self.end, "Leave the lesson"))
        foot = row(self._count, None, self.back_button, self.next_button)
        self.setLayout(column(head, self._text, self.notice, foot, margin=10))
        self.setMinimumWidth(240)
        self.hide()

    def begin(self, path: Path) -> None:
        try:
            lesson = read_lesson(path)
            for step in lesson.steps:
                Display().changed(step.display)
        except InputError as error:
            self._bench.jobs.failed.emit(str(error))
            return
        self.end()
        self.lesson = lesson
        self._title.setText(lesson.title)
        self.show()
        self.go_to(0)

    def end(self) -> None:
        """The lesson's data and fits stay, for the user to go on with."""
        self._bench.jobs.cancel("lesson")
        self.lesson, self._survey, self._trials = None, None, []
        self._stage.show_figure([])
        self.hide()
        self.stepped.emit()

    def go_to(self, index: int) -> None:
        if self.lesson is None or index < 0:
            return
        if index >= len(self.lesson.steps):
            self.end()
            return
        self.index, step = index, self.lesson.steps[index]
        features = QTextDocument.MarkdownFeature
        self._text.document().setMarkdown(
            step.text, features.MarkdownDialectCommonMark | features.MarkdownNoHTML
        )
        spacing, everything = QTextBlockFormat(), QTextCursor(self._text.document())
        spacing.setBottomMargin(10)
        everything.select(QTextCursor.SelectionType.Document)
        everything.mergeBlockFormat(spacing)
        self._count.setText(f"{index + 1} of {len(self.lesson.steps)}")
        self.back_button.setEnabled(index > 0)
        self.next_button.setText("Finish" if index == len(self.lesson.steps) - 1 else "Next")
        self.notice.clear()
        if self._survey not in self._bench.surveys:
            self._survey, self._trials = None, []
        if step.figure:
            job = Job(FIGURES[step.figure], self._stage.show_figure)
        else:
            source = {"sample": step.sample, "options": step.options}
            kept = (
                self._survey.data if self._survey and self._survey.data.source == source else None
            )
            job = Job(
                lambda progress: kept or make_sample(step.sample, step.options, progress),
                lambda data: self._set_scene(step, data),
            )
        job.label, job.failed = "Preparing the lesson", self.notice.say
        self._bench.jobs.start("lesson", job)
        self.stepped.emit()

    def _set_scene(self, step: Step, data: Dataset) -> None:
        bench, survey = self._bench, self._survey or Survey(data)
        self._stage.show_figure([])
        own = [trial for trial in survey.trials if trial not in self._trials]
        for extra in self._trials[len(step.fits) :]:
            bench.jobs.cancel(extra)
        self._trials = [*self._trials, *(Trial() for _ in step.fits)][: len(step.fits)]
        survey.trials = self._trials + own
        for trial, fit in zip(self._trials, step.fits, strict=True):
            trial.stale |= (trial.method, trial.given) != (fit["method"], settings_of(fit))
            trial.method, trial.given, trial.name = (
                fit["method"],
                settings_of(fit),
                str(fit.get("name", "")),
            )
        if survey.data is not data:
            bench.replace_data(survey, data)
        else:
            for trial in self._trials:
                if trial.stale:
                    bench.refit(survey, trial)
        if self._survey is None:
            self._survey = survey
            bench.surveys.append(survey)
        viewing = bench.viewing_of(survey)
        viewing.display = Display.suited_to(data).changed(step.display)
        viewing.camera = Camera.top() if step.camera == "top" else Camera()
        bench.select(survey, self._trials[0])
        bench.restyled.emit()
        self._stage.look(viewing.camera)
        self._tabs.show_tab(step.tab)
        if step.sweep:
            self._tabs.sweep.run(step.sweep.get("kernels"), step.sweep.get("solvers"))
        if step.study:
            self._tabs.convergence.run(step.study)
        else:
            self._tabs.convergence.show_solve()
