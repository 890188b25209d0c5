"""The window's contents: the panels, and where they stand."""

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QSplitter, QWidget

from rbfgui.gui.asking import settings
from rbfgui.gui.cleaning import Cleaning
from rbfgui.gui.panels.ellipsoid import EllipsoidSketch
from rbfgui.gui.panels.fitting import FitPanel
from rbfgui.gui.panels.older_fit import OlderFitNotice
from rbfgui.gui.panels.outline import FitList
from rbfgui.gui.panels.selection import SelectionCard
from rbfgui.gui.panels.tabs import StudyTabs
from rbfgui.gui.teaching.panel import LessonPanel
from rbfgui.gui.theme import THEMES, apply_theme
from rbfgui.gui.views.barrier_tool import HINT as BARRIER_HINT
from rbfgui.gui.views.controls import ViewControls
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.widgets import Notice, column, container, icon_button, label, row
from rbfgui.gui.workbench import Workbench
from rbfgui.project import Survey

_LEAST_VIEW_WIDTH = 490
"""What the left column and a lesson leave of 1,024 pixels. No row of controls may demand more."""
_LIST_SHARE = 0.45
"""The list of data sets grows with its rows, up to this share of the left column."""


class Workspace(QSplitter):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(Qt.Orientation.Horizontal, handleWidth=1, childrenCollapsible=False)
        self._bench = bench
        self.cleaning = Cleaning(bench)
        self.outline, self.fitting = FitList(bench), FitPanel(bench, self.cleaning)
        self.stage = Stage(bench)
        self.controls = ViewControls(bench, self.stage)
        self.tabs = StudyTabs(bench, self.stage, self.cleaning)
        self.lesson = LessonPanel(bench, self.tabs, self.stage)
        self.notice, self.stage_notice = Notice(closable=True), Notice()
        self.removal_notice = Notice(closable=True)
        self.older_fit_notice = OlderFitNotice(bench, self.stage)
        self.ellipsoid = EllipsoidSketch(bench, self.stage)
        self.fitting.typed.connect(self.ellipsoid.show_typed)
        self.tool_notice = Notice()
        self.fitting.sources.drawing_wanted.connect(self.stage.draw_barriers)
        self.stage.pointer.armed_changed.connect(self._explain_tool)
        self._write_error = ""
        head = row(
            label("Data and fits", "heading"),
            None,
            icon_button("plus", bench.add_trial, "Add a fit to these data (Ctrl+N)"),
            icon_button(
                "trash-can-outline", self.outline.remove_current, "Remove this fit or data set"
            ),
        )
        notices = (self.tool_notice, self.older_fit_notice, self.stage_notice)
        view = column(self.notice, self.removal_notice, self.controls, *notices, self.stage)
        view.setSpacing(0)
        view.setStretchFactor(self.stage, 1)
        self.left = _stack(
            container(column(head, self.outline, margin=8)), self.fitting, [150, 530], 1
        )
        self.left.setMinimumWidth(290)
        self.middle = _stack(container(view), self.tabs, [436, 238], 0)
        self.middle.setMinimumWidth(_LEAST_VIEW_WIDTH)
        self.site_notice = SelectionCard(bench, self.cleaning, self.stage)
        for part in (self.left, self.middle, self.lesson):
            self.addWidget(part)
        self.setStretchFactor(1, 1)
        self.setSizes([300, 980, 260])
        self._splitters = {"columns": self, "left": self.left, "middle": self.middle}
        bench.jobs.failed.connect(self.notice.say)
        bench.not_written.connect(self._say_not_written)
        bench.written.connect(self._drop_write_error)
        self.stage.figure_shown.connect(self.controls.setHidden)
        self.stage.figure_shown.connect(self.tabs.setHidden)
        self.stage.outdated.connect(
            lambda why: self.stage_notice.say(
                why, "warning", {"Draw again": self.stage.redraw} if why else {}
            )
        )
        for key in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):  # a Mac's Delete is the second
            QShortcut(QKeySequence(key), self, self.delete)
        self.outline.rows_changed.connect(self._make_room_for_the_list)
        self.lesson.begun.connect(self.notice.clear)  # it was about the user's own project
        bench.removed.connect(self._offer_to_undo)
        bench.history_changed.connect(self.removal_notice.clear)

    def _explain_tool(self) -> None:
        pointer = self.stage.pointer
        if pointer.armed == "barrier":
            self.tool_notice.say(BARRIER_HINT, "info", {"Done": lambda: pointer.arm("")})
        else:
            self.tool_notice.clear()

    def _make_room_for_the_list(self) -> None:
        upper, lower = self.left.sizes()
        wanted = upper + self.outline.height_for_all_rows() - self.outline.height()
        wanted = min(wanted, int(_LIST_SHARE * (upper + lower)))
        if self.left.isVisible() and upper < wanted:
            self.left.setSizes([wanted, upper + lower - wanted])

    def _say_not_written(self, message: str) -> None:
        self._write_error = message
        self.notice.say(message)

    def _drop_write_error(self) -> None:
        """Other messages, such as doubts about the data, still hold."""
        if self.notice.text() == self._write_error:
            self.notice.clear()

    def _offer_to_undo(self, survey: Survey) -> None:
        text = f"Removed the data set {survey.data.name}, and its fits."
        self.removal_notice.say(text, "info", {"Undo": self._bench.undo})

    def delete(self) -> None:
        """The Delete key. While anything is selected, it is never the data set that goes."""
        if len(self._bench.selected_rows):
            self.cleaning.exclude_selected()
        elif self.outline.hasFocus():
            self.outline.remove_current()
        else:
            self._bench.announced.emit(
                "Select sites to exclude them, or a fit in the list to remove it."
            )

    def escape(self) -> None:
        """The Escape key: put the tool down, or else stop the work, or else select nothing."""
        if self.stage.pointer.armed:
            self.stage.pointer.arm("")
        elif not self._bench.cancel():
            self._bench.select_sites([])

    def use_theme(self, name: str) -> None:
        settings().setValue("theme", name)
        apply_theme(THEMES[name])
        self.stage.repaint_drawing()

    def restore_layout(self) -> None:
        for name, splitter in self._splitters.items():
            if isinstance(state := settings().value(f"layout/{name}"), QByteArray):
                splitter.restoreState(state)

    def save_layout(self) -> None:
        self.tabs.unfold()
        for name, splitter in self._splitters.items():
            settings().setValue(f"layout/{name}", splitter.saveState())


def _stack(upper: QWidget, lower: QWidget, sizes: list[int], growing: int) -> QSplitter:
    splitter = QSplitter(Qt.Orientation.Vertical, handleWidth=1, childrenCollapsible=False)
    splitter.addWidget(upper)
    splitter.addWidget(lower)
    splitter.setStretchFactor(growing, 1)
    splitter.setSizes(sizes)
    return splitter
