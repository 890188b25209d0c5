"""The main window."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QIcon
from PySide6.QtWidgets import QMainWindow

from rbfgui.core.files import resource
from rbfgui.gui.asking import ask, settings
from rbfgui.gui.documents import Documents
from rbfgui.gui.menus import Menus
from rbfgui.gui.opening import Opener
from rbfgui.gui.panels.status import StatusBar
from rbfgui.gui.theme import THEMES, apply_theme
from rbfgui.gui.widgets import configured
from rbfgui.gui.workbench import Workbench
from rbfgui.gui.workspace import Workspace


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        configured(self, acceptDrops=True)
        dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        apply_theme(THEMES.get(str(settings().value("theme")), THEMES["dark" if dark else "light"]))
        self.setWindowIcon(QIcon(str(resource("icon.svg"))))
        self.bench = Workbench(self)
        self.workspace = Workspace(self.bench)
        self.status = StatusBar(self.bench)
        self.documents = Documents(self, self.bench)
        self.opener = Opener(self, self.bench, self.documents, self.workspace.notice)
        self.menus = Menus(self.bench, self.workspace, self.documents, self.opener)
        self._leaving = False
        self.setCentralWidget(self.workspace)
        self.setMenuBar(self.menus)
        self.setStatusBar(self.status)
        self.workspace.tabs.report.summed_up.connect(self.status.sum_up)
        self.workspace.stage.probed.connect(self.status.probe.setText)
        self.bench.costly.connect(self._ask_before_fitting)
        self.documents.changed.connect(self._retitle)
        self._retitle()
        room = self.screen().availableSize()
        self.resize(QSize(1280, 820).boundedTo(room))
        if isinstance(geometry := settings().value("layout/window"), QByteArray):
            self.restoreGeometry(geometry)
        elif room.height() < 860 or room.width() < 1300:  # no room for the frame
            self.setWindowState(Qt.WindowState.WindowMaximized)
        self.workspace.restore_layout()

    def _ask_before_fitting(self, warning: str, proceed: Callable[[], object]) -> None:
        question = f"{warning} The method auto chooses one that suits this size."
        ask(self, "A large fit", question, {"Fit anyway": proceed}, is_risky=True)

    def _retitle(self) -> None:
        name = f"{self.documents.path.name} – " if self.documents.path else ""
        self.setWindowTitle(f"{'• ' * self.documents.unsaved}{name}rbfgui")

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        for url in event.mimeData().urls():
            if url.isLocalFile():
                self.opener.open_file(Path(url.toLocalFile()))

    def leave(self) -> None:
        """Close without asking."""
        self._leaving = True
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.bench.writing:
            event.ignore()
            self.bench.announced.emit("Closing as soon as the file is written…")
            QTimer.singleShot(100, self, self.close)
            return
        if self.documents.unsaved and not self._leaving:
            event.ignore()
            self.documents.after_confirming(self.leave)
            return
        settings().setValue("layout/window", self.saveGeometry())
        self.workspace.save_layout()
        self.bench.jobs.close()
        self.documents.drop_backup()
        self.workspace.stage.release()
