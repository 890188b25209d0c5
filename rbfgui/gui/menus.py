"""The menu bar. Every action of the window has an entry here."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar

from rbfgui.core.errors import InputError
from rbfgui.data.samples import SAMPLES
from rbfgui.gui.dialogs.about import show_about, show_help
from rbfgui.gui.dialogs.files import ask_open_path
from rbfgui.gui.documents import Documents
from rbfgui.gui.opening import Opener
from rbfgui.gui.outputs import Outputs
from rbfgui.gui.panels.tabs import TITLES
from rbfgui.gui.theme import THEMES, current_theme
from rbfgui.gui.widgets import tip
from rbfgui.gui.workbench import Workbench
from rbfgui.gui.workspace import Workspace
from rbfgui.lessons import lesson_files, read_lesson
from rbfgui.scene.camera import Camera
from rbfgui.scene.display import PALETTES, VIEWS

Test = Callable[[], object]


class Menus(QMenuBar):
    def __init__(
        self, bench: Workbench, workspace: Workspace, documents: Documents, opener: Opener
    ) -> None:
        super().__init__()
        self._bench, self._workspace, self._documents, self._opener = (
            bench,
            workspace,
            documents,
            opener,
        )
        self.entries: dict[str, QAction] = {}
        """The actions by their titles."""
        self._enabled: dict[QAction, Test] = {}
        self._ticked: dict[QAction, Test] = {}
        self._file_menu(self.addMenu("&File"))
        self._fit_menu(self.addMenu("F&it"))
        self._sample_menu(self.addMenu("&Samples"))
        self._lesson_menu(self.addMenu("&Lessons"))
        self._view_menu(self.addMenu("&View"))
        menu = self.addMenu("&Help")
        self._add(menu, "Mouse and keys", lambda: show_help(self.window(), self.entries), "F1")
        self._add(menu, "About rbfgui", lambda: show_about(self.window()))
        for signal in (bench.changed, bench.restyled, workspace.fitting.live.toggled):
            signal.connect(self._follow)
        self._follow()

    def _add(
        self,
        menu: QMenu,
        title: str,
        act: Callable[[], object],
        keys: str = "",
        when: Test | None = None,
        ticked: Test | None = None,
    ) -> QAction:
        action = self.entries[title] = menu.addAction(title.replace("&", "&&"))
        action.setShortcuts(QKeySequence.listFromString(keys) if keys else [])
        action.triggered.connect(lambda: act())
        if when:
            self._enabled[action] = when
        if ticked:
            action.setCheckable(True)
            self._ticked[action] = ticked
        return action

    def _add_one_of(
        self, menu: QMenu, names: list[str], choose: Callable[[str], object], current: Test
    ) -> list[QAction]:
        group = QActionGroup(menu)
        for name in names:
            is_current = partial(lambda name: current() == name, name)
            group.addAction(
                self._add(menu, name.capitalize(), partial(choose, name), ticked=is_current)
            )
        return group.actions()

    def _follow(self) -> None:
        for action, test in self._enabled.items():
            action.setEnabled(bool(test()))
        for action, test in self._ticked.items():
            action.setChecked(bool(test()))

    def _has_fit(self) -> bool:
        return self._bench.fit is not None

    def _has_sites(self) -> bool:
        return bool(self._bench.survey and len(self._bench.survey.data.values))

    def _file_menu(self, menu: QMenu) -> None:
        bench, documents, outputs = (
            self._bench,
            self._documents,
            Outputs(self._bench, self._workspace.stage),
        )
        self._add(menu, "New project", documents.new, "Ctrl+Shift+N")
        self._add(menu, "Open…", self._opener.choose_file, "Ctrl+O")
        self.recent = menu.addMenu("Open recent")
        self.recent.aboutToShow.connect(self._list_recent)
        self._add(
            menu,
            "Change columns…",
            self._opener.change_columns,
            when=lambda: bench.survey and "path" in bench.survey.data.source,
        )
        menu.addSeparator()
        self._add(menu, "Save project", documents.save, "Ctrl+S", lambda: bench.surveys)
        self._add(
            menu, "Save project as…", documents.save_as, "Ctrl+Shift+S", lambda: bench.surveys
        )
        self._add(menu, "Save model…", documents.save_model, when=self._has_fit)
        menu.addSeparator()
        self._add(menu, "Export fit…", outputs.export_fit, "Ctrl+E", self._has_fit)
        self._add(menu, "Export view…", outputs.export_view, "Ctrl+Shift+E", lambda: bench.survey)
        self._add(menu, "Export plot…", self._workspace.tabs.export_plot, when=lambda: bench.survey)
        self._add(
            menu,
            "Copy as Python",
            outputs.copy_script,
            "Ctrl+Shift+C",
            lambda: self._has_fit() and self._has_sites(),
        )
        menu.addSeparator()
        self._add(menu, "Quit", lambda: self.window().close(), "Ctrl+Q")

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in self._documents.recent():
            self.recent.addAction(
                str(path).replace("&", "&&"), partial(self._opener.open_file, path)
            )
        if self.recent.isEmpty():
            self.recent.addAction("Nothing yet").setEnabled(False)

    def _fit_menu(self, menu: QMenu) -> None:
        bench, workspace = self._bench, self._workspace
        self._add(menu, "Fit", bench.fit_current, "Ctrl+Return; Ctrl+Enter; F5", self._has_sites)
        self._add(menu, "Cancel", bench.cancel, "Esc")
        self._add(
            menu,
            "Refit live",
            workspace.fitting.live.toggle,
            ticked=workspace.fitting.live.isChecked,
        )
        menu.addSeparator()
        workspace.outline.addActions(
            [
                self._add(menu, "Add a fit", bench.add_trial, "Ctrl+N", self._has_sites),
                self._add(
                    menu, "Rename", workspace.outline.rename_current, "F2", lambda: bench.trial
                ),
                self._add(
                    menu, "Remove", workspace.outline.remove_current, "Del", lambda: bench.survey
                ),
                self._add(
                    menu, "Undo removal", bench.undo_removal, "Ctrl+Z", lambda: bench.can_undo
                ),
            ]
        )
        menu.addSeparator()
        self._add(menu, "Sweep the shape parameter", workspace.tabs.run_sweep, when=self._has_sites)
        self._add(menu, "Study convergence", workspace.tabs.run_study, when=self._has_sites)

    def _sample_menu(self, menu: QMenu) -> None:
        menu.setToolTipsVisible(True)
        for dim in sorted(
            {sample.dim for sample in SAMPLES.values()}, key=lambda dim: (dim != 2, dim)
        ):
            menu.addSeparator()
            for sample in (each for each in SAMPLES.values() if each.dim == dim):
                action = self._add(
                    menu, sample.title, partial(self._opener.open_sample, sample.name)
                )
                action.setText(f"{sample.title}\t{dim}-D")
                action.setToolTip(tip(sample.summary))

    def _lesson_menu(self, menu: QMenu) -> None:
        panel = self._workspace.lesson
        for path in lesson_files():
            self._add(menu, _title_of(path), partial(panel.begin, path))
        menu.addSeparator()
        self._add(
            menu,
            "Open a lesson file…",
            lambda: ask_open_path(
                self.window(), "Open a lesson", ["Lessons (*.toml)"], panel.begin
            ),
        )
        self._add(
            menu,
            "Next step",
            lambda: panel.go_to(panel.index + 1),
            "Alt+Right",
            lambda: panel.lesson,
        )
        self._add(
            menu,
            "Previous step",
            lambda: panel.go_to(panel.index - 1),
            "Alt+Left",
            lambda: panel.lesson,
        )
        panel.stepped.connect(self._follow)

    def _view_menu(self, menu: QMenu) -> None:
        bench, workspace = self._bench, self._workspace
        menu.aboutToShow.connect(self._follow)
        views = self._add_one_of(
            menu,
            list(VIEWS),
            lambda view: bench.restyle(view=view),
            lambda: bench.viewing.display.view,
        )
        for number, action in enumerate(views, 1):
            action.setShortcut(f"Ctrl+{number}")
        menu.addSeparator()
        self._add(menu, "From the top", lambda: workspace.stage.look(Camera.top()), "Ctrl+T")
        self._add(menu, "In 3-D", lambda: workspace.stage.look(Camera()), "Ctrl+R")
        menu.addSeparator()
        for name, title in (
            ("points", "Sites"),
            ("contours", "Contours"),
            ("blank", "Inside hull only"),
        ):
            is_on = partial(lambda name: getattr(bench.viewing.display, name), name)
            self._add(
                menu,
                title,
                partial(lambda name, is_on: bench.restyle(**{name: not is_on()}), name, is_on),
                ticked=is_on,
            )
        menu.addSeparator()
        for number, (name, title) in enumerate(TITLES.items(), len(VIEWS) + 1):
            self._add(menu, title, partial(workspace.tabs.show_tab, name), f"Ctrl+{number}")
        menu.addSeparator()
        self._add_one_of(
            menu.addMenu("Colour map"),
            list(PALETTES),
            lambda name: bench.restyle(palette=name),
            lambda: bench.viewing.display.palette,
        )
        self._add_one_of(
            menu.addMenu("Theme"), list(THEMES), workspace.use_theme, lambda: current_theme().name
        )


def _title_of(path: Path) -> str:
    try:
        return read_lesson(path).title
    except InputError:  # choosing it will say what is wrong
        return path.name
