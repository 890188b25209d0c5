"""The window's contents: the panels, and where they stand."""

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QSplitter, QWidget

from rbfgui.gui.dialogs.files import settings
from rbfgui.gui.panels.fitting import FitPanel
from rbfgui.gui.panels.lesson import LessonPanel
from rbfgui.gui.panels.outline import Outline
from rbfgui.gui.panels.tabs import StudyTabs
from rbfgui.gui.theme import THEMES, apply_theme
from rbfgui.gui.views.controls import ViewControls
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.widgets import Notice, column, container, icon_button, label, row
from rbfgui.gui.workbench import Workbench
from rbfgui.studies.residuals import describe_site


class Workspace(QSplitter):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(Qt.Orientation.Horizontal, handleWidth=1, childrenCollapsible=False)
        self._bench = bench
        self.outline, self.fitting, self.stage = Outline(bench), FitPanel(bench), Stage(bench)
        self.controls = ViewControls(bench, self.stage)
        self.tabs = StudyTabs(bench, self.stage)
        self.lesson = LessonPanel(bench, self.tabs, self.stage)
        self.notice, self.site_notice = Notice(closable=True), Notice(closable=True)
        self.stage_notice = Notice()
        head = row(
            label("Data and fits", "heading"),
            None,
            icon_button("plus", bench.add_trial, "Add a fit to these data (Ctrl+N)"),
            icon_button("trash-can-outline", self.outline.remove_current, "Remove (Del)"),
        )
        view = column(self.notice, self.controls, self.stage_notice, self.stage, self.site_notice)
        view.setSpacing(0)
        view.setStretch(3, 1)
        left = _stack(container(column(head, self.outline, margin=8)), self.fitting, [150, 530], 1)
        left.setMinimumWidth(290)
        middle = _stack(container(view), self.tabs, [436, 238], 0)
        for part in (left, middle, self.lesson):
            self.addWidget(part)
        self.setStretchFactor(1, 1)
        self.setSizes([300, 980, 260])
        self._splitters = {"columns": self, "left": left, "middle": middle}
        bench.jobs.failed.connect(self.notice.say)
        self.stage.figure_shown.connect(self.controls.setHidden)
        self.stage.figure_shown.connect(self.tabs.setHidden)
        self.stage.outdated.connect(
            lambda why: self.stage_notice.say(
                why, "warning", {"Draw again": self.stage.redraw} if why else {}
            )
        )
        bench.selection_changed.connect(self._describe)

    def _describe(self) -> None:
        survey, sites = self._bench.survey, self._bench.selection
        one = survey and len(sites) == 1
        self.site_notice.say(
            describe_site(survey.data, self._bench.fit, sites[0]) if survey and one else "", "info"
        )

    def use_theme(self, name: str) -> None:
        settings().setValue("theme", name)
        apply_theme(THEMES[name])
        self.stage.repaint_drawing()

    def restore_layout(self) -> None:
        for name, splitter in self._splitters.items():
            if isinstance(state := settings().value(f"layout/{name}"), QByteArray):
                splitter.restoreState(state)

    def save_layout(self) -> None:
        for name, splitter in self._splitters.items():
            settings().setValue(f"layout/{name}", splitter.saveState())


def _stack(upper: QWidget, lower: QWidget, sizes: list[int], growing: int) -> QSplitter:
    splitter = QSplitter(Qt.Orientation.Vertical, handleWidth=1, childrenCollapsible=False)
    splitter.addWidget(upper)
    splitter.addWidget(lower)
    splitter.setStretchFactor(growing, 1)
    splitter.setSizes(sizes)
    return splitter
