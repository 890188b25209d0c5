"""Presentation mode: the whole screen, large text, and only what the step is about."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QByteArray, QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QShortcut

from rbfgui.gui.workbench import Workbench
from rbfgui.gui.workspace import Workspace

_LINES = 38
"""The text's size in pixels is the window's height over this: 19 at 1280 × 720."""
_LARGEST_PIXELS = 30
_LETTERING = 0.8
"""The view's axes and colour bar are lettered this much smaller, which leaves the picture room."""
_PLOT_SHARE = 0.38
_PLOTS_SHARE = 0.5
"""Of the screen's width, for one plot, and for several or a study. The view has the rest."""
_STEPS = {"Right": 1, "PgDown": 1, "Left": -1, "PgUp": -1}
"""Remote controls for slides send the page keys."""


@dataclass(frozen=True)
class _Layout:
    window_state: Qt.WindowState
    splitters: list[QByteArray]


class Presentation(QObject):
    """The view and the plots stand side by side, over the lesson's text."""

    def __init__(self, bench: Workbench, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._bench, self._workspace = bench, workspace
        self._splitters = (workspace, workspace.middle)
        self._usual: _Layout | None = None
        self._has_figure = False
        self._keys = [
            QShortcut(key, workspace, partial(workspace.lesson.step_by, steps), enabled=False)
            for key, steps in _STEPS.items()
        ]
        workspace.lesson.presenting_toggled.connect(self.toggle)
        workspace.lesson.stepped.connect(self._follow)
        workspace.stage.figure_shown.connect(self._follow_figure)

    @property
    def is_on(self) -> bool:
        return self._usual is not None

    def toggle(self) -> None:
        self._workspace.tabs.unfold()
        if self._usual is None:
            self._begin()
        else:
            self._end(self._usual)

    def _begin(self) -> None:
        workspace, window = self._workspace, self._workspace.window()
        states = [splitter.saveState() for splitter in self._splitters]
        self._usual = _Layout(window.windowState(), states)
        self._show_what_is_needed()
        workspace.setOrientation(Qt.Orientation.Vertical)
        workspace.middle.setOrientation(Qt.Orientation.Horizontal)
        window.setWindowState(window.windowState() | Qt.WindowState.WindowFullScreen)
        window.installEventFilter(self)
        self._suit_window()

    def _suit_window(self) -> None:
        """A projector may have another size than the screen on which presenting began."""
        workspace = self._workspace
        size = min(round(workspace.window().height() / _LINES), _LARGEST_PIXELS)
        style = f"* {{ font-size: {size}px; }} "
        style += f"Viewport, Viewport * {{ font-size: {round(_LETTERING * size)}px; }}"
        if style != workspace.styleSheet():
            workspace.setStyleSheet(style)
        workspace.lesson.set_band(True)
        self._share_room()

    def _end(self, usual: _Layout) -> None:
        workspace, window = self._workspace, self._workspace.window()
        self._usual = None
        window.removeEventFilter(self)
        workspace.setStyleSheet("")
        workspace.setOrientation(Qt.Orientation.Horizontal)
        workspace.middle.setOrientation(Qt.Orientation.Vertical)  # before its sizes are judged
        workspace.lesson.set_band(False)
        for splitter, state in zip(self._splitters, usual.splitters, strict=True):
            splitter.restoreState(state)
        self._show_what_is_needed()
        window.setWindowState(usual.window_state)

    def _follow_figure(self, shown: bool) -> None:
        self._has_figure = shown
        self._follow()

    def _follow(self) -> None:
        if self.is_on:
            self._show_what_is_needed()
            self._share_room()

    def _show_what_is_needed(self) -> None:
        """The report is no picture. Its figure of the error stands under the lesson's text."""
        workspace, tabs = self._workspace, self._workspace.tabs
        step = workspace.lesson.step if self.is_on else None
        workspace.left.setHidden(self.is_on)
        workspace.controls.setHidden(self._has_figure or bool(step))
        tabs.setHidden(self._has_figure or bool(step and step.tab == "report"))
        tabs.setMinimumWidth(1 if step else 0)  # 0 lets the widest tab decide, though it is unseen
        tabs.fold_button.setHidden(self.is_on)
        tabs.tabBar().setHidden(bool(step))
        tabs.residuals.summary.setHidden(bool(step))  # the band has these figures, uncut
        for panel in (tabs.sweep, tabs.convergence):
            panel.set_brief(bool(step))
        for shortcut in self._keys:
            shortcut.setEnabled(bool(step))

    def _share_room(self) -> None:
        """The lesson's text gets the least that it needs, and the view more than the plot."""
        room, step = self._workspace.window().size(), self._workspace.lesson.step
        wide = step is None or step.study or (step.tab == "residuals" and len(step.plots) != 1)
        plots = round(room.width() * (_PLOTS_SHARE if wide else _PLOT_SHARE))
        self._workspace.setSizes([0, room.height(), 1])
        self._workspace.middle.setSizes([room.width() - plots, plots])

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """End before the window saves its layout, and on Esc if there is nothing to cancel."""
        if event.type() == QEvent.Type.Resize:
            self._suit_window()
        elif event.type() == QEvent.Type.Close or (
            isinstance(event, QKeyEvent)
            and event.type() == QEvent.Type.ShortcutOverride
            and event.key() == Qt.Key.Key_Escape
            and not any(job.label for job in self._bench.jobs.active().values())
        ):
            self.toggle()
        return False
