import sys
import threading
import traceback
from pathlib import Path

import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import (
    QApplication,
    QFileDialog,
    QLineEdit,
    QListView,
    QMessageBox,
    QPushButton,
)

from rbfgui.data.samples import make_sample
from rbfgui.gui.dialogs.importing import ImportDialog
from rbfgui.gui.window import Window
from rbfgui.project import Survey, Trial
from rbfgui.scene import subject

PATIENCE_MS = 240_000  # a first run compiles
LEFT, NONE = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


WAITS = {
    "views.viewport._STILL_MS": 10**8,
    "views.schedule.ROUGH_AFTER": 1e5,
    "views.schedule.LEVEL_STAYS": 0.0,
    "documents._BACKUP_MS": 10**8,
    "jobs._TICK_MS": 500,  # each step of a progress bar redraws the whole window
}
"""What the window does after a while would otherwise happen only on a slow machine."""


def work_in_progress(users):
    """The jobs of these windows, and where each job's thread stands."""
    lines = ["Jobs:", *(line for user in users for line in user.bench.jobs.describe())]
    frames = sys._current_frames()
    for thread in threading.enumerate():
        if thread is not threading.main_thread() and thread.ident in frames:
            lines += [f"Thread {thread.name}:", *traceback.format_stack(frames[thread.ident])]
    return "\n".join(lines)


class User:
    """Works the real window through its menus, widgets and dialogs."""

    def __init__(self, qtbot):
        self.qtbot = qtbot
        self.window = Window()
        self.bench, self.workspace = self.window.bench, self.window.workspace
        self.window.resize(1280, 720)
        with qtbot.waitExposed(self.window):
            self.window.show()

    def wait_for(self, condition, patience_ms=PATIENCE_MS):
        try:
            self.qtbot.waitUntil(lambda: bool(condition()), timeout=patience_ms)
        except self.qtbot.TimeoutError:
            pytest.fail(f"The window never got there.\n{work_in_progress([self])}")

    def settle(self):
        self.wait_for(lambda: self.workspace.stage.settled)

    def menu(self, title, settle=True):
        action = self.window.menus.entries[title]
        assert action.isEnabled(), title
        action.trigger()
        if settle:
            self.settle()

    def click(self, widget):
        assert widget.isVisible()
        assert widget.isEnabled()
        self.qtbot.mouseClick(widget, LEFT)

    def key(self, key, modifiers=NONE):
        """Press a key as if this window had the keyboard."""
        with self.qtbot.waitActive(self.window):
            self.window.activateWindow()
        self.qtbot.keyClick(self.window.focusWidget() or self.window, key, modifiers)
        self.settle()

    def drag(self, widget, pixels, modifiers=NONE):
        self.qtbot.mousePress(widget, LEFT, modifiers, pixels[0])
        for pixel in map(QPointF, pixels[1:]):
            self.qtbot.wait(15)  # plots ignore more than 100 moves a second
            places = pixel, widget.mapToGlobal(pixel)
            move = QMouseEvent(
                QEvent.Type.MouseMove, *places, Qt.MouseButton.NoButton, LEFT, modifiers
            )
            QApplication.sendEvent(widget, move)
        self.qtbot.mouseRelease(widget, LEFT, modifiers, pixels[-1])
        self.settle()

    def lay_out(self, plot):
        """A plot finds its range, and then its axes' widths, only as it is painted."""
        for _ in range(4):
            plot.grab()
            QApplication.processEvents()

    def pixels_of(self, points):
        """Where the view draws points (N, 3); in 2-D the third number is the value."""
        overlay = self.workspace.stage.viewports[0].overlay
        return overlay.projection(overlay.picture.places_of(points[:, :2], points[:, 2]))

    def _column(self, name):
        return [each.name for each in self.workspace.tabs.data.listing.columns].index(name)

    def cell(self, place, name):
        """The text in the Data tab, so many rows from the top."""
        return self.workspace.tabs.data.table.model().index(place, self._column(name)).data()

    def sort_by(self, name):
        header = self.workspace.tabs.data.table.horizontalHeader()
        pixel = QPoint(header.sectionViewportPosition(self._column(name)) + 20, 8)
        self.qtbot.mouseClick(header.viewport(), LEFT, pos=pixel)
        self.settle()

    def click_row(self, place, modifiers=NONE):
        table = self.workspace.tabs.data.table
        pixel = table.visualRect(table.model().index(place, 1)).center()
        self.qtbot.mouseClick(table.viewport(), LEFT, modifiers, pixel)

    def choose(self, choice, text):
        index = choice.findText(text, Qt.MatchFlag.MatchStartsWith)
        assert choice.model().item(index).isEnabled(), text
        choice.setCurrentIndex(index)
        choice.activated.emit(index)

    def type(self, field, text):
        field.selectAll()
        self.qtbot.keyClicks(field, text)
        self.qtbot.keyClick(field, Qt.Key.Key_Return)

    def set(self, name, text, form=None, settle=True):
        """Choose the method, or edit a parameter."""
        editor = name == "method" or (form or self.workspace.fitting.form).editors[name]
        if name == "method":
            self.choose(self.workspace.fitting.method, text)
        elif hasattr(editor, "choice"):
            self.choose(editor.choice, text)
        else:
            self.type(editor.findChild(QLineEdit), text)
        if settle:
            self.settle()

    def dialog(self, kind):
        self.wait_for(lambda: any(each.isVisible() for each in self.window.findChildren(kind)))
        return next(each for each in self.window.findChildren(kind) if each.isVisible())

    def name_file(self, path, settle=True):
        dialog = self.dialog(QFileDialog)
        # A file selected in the list outranks the typed name, unless the field has the focus.
        dialog.findChild(QListView, "listView").clearSelection()
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()
        assert dialog.result() == QFileDialog.DialogCode.Accepted, path
        if settle:
            self.settle()

    def answer(self, text):
        self.press(self.dialog(QMessageBox), text)

    def press(self, parent, text):
        buttons = (each for each in parent.findChildren(QPushButton) if each.isVisible())
        self.click(next(each for each in buttons if each.text().replace("&", "") == text))

    def open(self, source):
        self.window.opener.open_source(str(source))
        self.settle()

    def open_sample(self, name, method="auto", given=None, **options):
        """At a size, and with a method, that take less time than the usual ones."""
        self.bench.add(Survey(make_sample(name, options), [Trial(method, given or {})]))
        self.settle()

    def begin_import(self, path):
        """The import dialog, once it has read the file or refused it."""
        self.window.opener.open_file(path)
        dialog = self.dialog(ImportDialog)
        self.wait_for(lambda: dialog.data or dialog.notice.text())
        return dialog

    @property
    def complaints(self):
        workspace = self.workspace
        notices = (
            workspace.notice,
            workspace.stage_notice,
            workspace.lesson.notice,
            workspace.tabs.sweep.notice,
        )
        return [*filter(None, (notice.text() for notice in notices)), *self.bench.errors.values()]


@pytest.fixture(autouse=True)
def blocking_questions(qapp):
    """Closes any box that Qt itself opens and waits on, and fails the test that met it.

    The window's own dialogs are modal only to their window, and never block.
    """
    met = []

    def close_it():
        box = QApplication.activeModalWidget()
        if box and box.windowModality() == Qt.WindowModality.ApplicationModal:
            met.append(box.text() if isinstance(box, QMessageBox) else box.windowTitle())
            box.reject()

    watch = QTimer(interval=200)
    watch.timeout.connect(close_it)
    watch.start()
    yield met
    watch.stop()
    assert not met, "A box waited for an answer"


@pytest.fixture
def new_user(qtbot, qapp, monkeypatch):
    """Opens windows, and fails if one leaves a thread behind. To them, no fit takes any time."""
    monkeypatch.setattr("rbfgui.gui.fitter.working_clock", lambda: 0.0)
    monkeypatch.setattr("rbfgui.fitting.fit.working_clock", lambda: 0.0)
    for name, wait in WAITS.items():
        monkeypatch.setattr(f"rbfgui.gui.{name}", wait)
    monkeypatch.setitem(subject._NODES, 2, (20**2, 81**2))  # software OpenGL is slow on more
    monkeypatch.setitem(subject._NODES, 3, (12**3, 28**3))
    qapp.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    users = []

    def make():
        users.append(User(qtbot))
        return users[-1]

    yield make
    for each in users:
        each.window.leave()
        each.window.deleteLater()
    try:
        qtbot.waitUntil(
            lambda: not any(thread.name == "rbfgui-job" for thread in threading.enumerate()),
            timeout=PATIENCE_MS,
        )
    except qtbot.TimeoutError:
        pytest.fail(f"A job outlived its window.\n{work_in_progress(users)}")


@pytest.fixture
def fit_with(monkeypatch):
    """Sets the method for data that are opened. The search of `auto` is tested elsewhere."""

    def choose(method, **given):
        monkeypatch.setattr("rbfgui.gui.opening.Trial", lambda: Trial(method, dict(given)))

    return choose


@pytest.fixture
def without_search(fit_with):
    fit_with("dense")


@pytest.fixture
def user(new_user):
    return new_user()


@pytest.fixture
def survey_file(tmp_path) -> Path:
    """A plane at map coordinates, with one wild value in row 42."""
    lines = ["id,easting,northing,depth"]
    for i in range(200):
        x, y = (i * 37) % 101 * 10.0, (i * 53) % 89 * 10.0 + i / 8
        lines.append(f"{i + 1},{329000 + x},{5846925.125 + y},{50 + x / 100 + 30 * (i == 40)}")
    path = tmp_path / "survey.csv"
    path.write_text("\n".join(lines))
    return path
