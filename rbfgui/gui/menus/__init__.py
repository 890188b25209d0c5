"""The menu bar. Every action of the window has an entry here."""

from functools import partial

from rbfgui.gui.dialogs.about import show_about, show_help
from rbfgui.gui.documents import Documents
from rbfgui.gui.manual import show_manual
from rbfgui.gui.menus.exports import add_exports
from rbfgui.gui.menus.menu import Menu, MenuBar
from rbfgui.gui.menus.teaching import add_lessons, add_samples
from rbfgui.gui.menus.view import add_views
from rbfgui.gui.opening import Opener
from rbfgui.gui.panels.tabs import TITLES
from rbfgui.gui.theme import THEMES, current_theme
from rbfgui.gui.widgets import literal
from rbfgui.gui.workbench import Workbench
from rbfgui.gui.workspace import Workspace
from rbfgui.studies.rows import suspects_in


class Menus(MenuBar):
    def __init__(
        self, bench: Workbench, workspace: Workspace, documents: Documents, opener: Opener
    ) -> None:
        super().__init__()
        self._bench, self._workspace = bench, workspace
        self._documents, self._opener = documents, opener
        self._file_menu(self.menu("&File"))
        self._edit_menu(self.menu("&Edit"))
        self._fit_menu(self.menu("F&it"))
        add_samples(self.menu("&Samples"), opener)
        add_lessons(self.menu("&Lessons"), bench, workspace)
        self._view_menu(self.menu("&View"))
        menu = self.menu("&Help")
        menu.add("Manual", lambda: show_manual(self.window()), "F1")
        menu.add("Mouse and keys", lambda: show_help(self.window(), self.entries), "Shift+F1")
        menu.add("The papers' figures…", self._show_papers)
        menu.add("About rbfgui", lambda: show_about(self.window()))
        for signal in (
            bench.changed,
            bench.restyled,
            bench.selection_changed,
            workspace.fitting.live.toggled,
        ):
            signal.connect(self.follow)
        self.follow()

    def _show_papers(self) -> None:
        from rbfgui.gui.dialogs.papers import PapersDialog  # seldom needed

        PapersDialog(self.window(), self._bench.jobs).show()

    def _file_menu(self, menu: Menu) -> None:
        bench, documents = self._bench, self._documents
        menu.add("New project", documents.new, "Ctrl+Shift+N")
        menu.add("Open…", self._opener.choose_file, "Ctrl+O")
        menu.add("Paste rows", self._opener.paste, "Ctrl+V")
        self.recent = menu.submenu("Open recent").widget
        self.recent.aboutToShow.connect(self._list_recent)
        menu.add(
            "Change columns…",
            self._opener.change_columns,
            when=lambda: bench.survey and "path" in bench.survey.data.source,
        )
        menu.add(
            "Add a file to these data…",
            self._opener.choose_added_file,
            when=lambda: bench.survey and "path" in bench.survey.data.source,
        )
        menu.separator()
        menu.add("Save project", documents.save, "Ctrl+S", lambda: bench.own_surveys)
        menu.add("Save project as…", documents.save_as, "Ctrl+Shift+S", lambda: bench.own_surveys)
        menu.add("Save model…", documents.save_model, when=lambda: bench.fit)
        menu.separator()
        add_exports(menu, bench, self._workspace)
        menu.separator()
        menu.add("Quit", lambda: self.window().close(), "Ctrl+Q")

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in self._documents.recent():
            self.recent.addAction(literal(str(path)), partial(self._opener.open_file, path))
        if self.recent.isEmpty():
            self.recent.addAction("Nothing yet").setEnabled(False)

    def _edit_menu(self, menu: Menu) -> None:
        bench = self._bench
        undo = menu.add("Undo", bench.undo, "Ctrl+Z", lambda: bench.history.past)
        redo = menu.add("Redo", bench.redo, "Ctrl+Shift+Z; Ctrl+Y", lambda: bench.history.future)

        def name_steps() -> None:
            steps = {"Undo": (undo, bench.history.past), "Redo": (redo, bench.history.future)}
            for verb, (action, stack) in steps.items():
                action.setText(literal(f"{verb} {stack[-1][0]}") if stack else verb)

        self.updates.append(name_steps)
        cleaning = self._workspace.cleaning

        def has_suspects() -> int:
            return len(suspects_in(bench.fit))

        menu.separator()
        menu.add("Select the suspects", cleaning.select_suspects, when=has_suspects)
        menu.add(
            "Invert the selection", cleaning.invert_selection, "Ctrl+I", lambda: bench.has_sites
        )
        menu.add(
            "Select nothing",
            lambda: bench.select_sites([]),
            "Ctrl+Shift+A",
            lambda: len(bench.selected_rows),
        )
        menu.separator()
        exclude = menu.add(
            "Exclude selected", cleaning.exclude_selected, when=lambda: len(bench.selection)
        )
        exclude.setText("Exclude selected\tDel")  # the key itself also removes from the list
        menu.add("Exclude all suspects", cleaning.exclude_suspects, when=has_suspects)
        menu.add(
            "Restore selected", cleaning.restore_selected, "Ins", lambda: len(cleaning.restorable())
        )
        menu.add(
            "Restore all", cleaning.restore_all, when=lambda: bench.data and bench.data.excluded
        )

    def _fit_menu(self, menu: Menu) -> None:
        bench, workspace = self._bench, self._workspace
        outline, live, tabs = workspace.outline, workspace.fitting.live, workspace.tabs
        menu.add("Fit", bench.fit_current, "Ctrl+Return; Ctrl+Enter; F5", lambda: bench.has_sites)
        menu.add("Cancel", workspace.escape, "Esc")
        menu.add("Refit live", live.toggle, ticked=live.isChecked)
        menu.separator()
        outline.addActions(
            [
                menu.add("Add a fit", bench.add_trial, "Ctrl+N", lambda: bench.has_sites),
                menu.add("Rename", outline.rename_current, "F2", lambda: bench.trial),
                menu.add("Remove", outline.remove_current, when=lambda: bench.survey),
            ]
        )
        menu.separator()
        menu.add("Sweep the shape parameter", tabs.run_sweep, when=lambda: bench.has_sites)
        menu.add("Study convergence", tabs.run_study, when=lambda: bench.has_sites)

    def _view_menu(self, menu: Menu) -> None:
        workspace, tabs = self._workspace, self._workspace.tabs
        add_views(menu, self._bench, workspace)
        menu.separator()
        for number, (name, title) in enumerate(TITLES.items(), 1):
            show, applies = (partial(act, name) for act in (tabs.show_tab, tabs.applies))
            menu.add(title, show, f"Alt+{number}", applies)
        menu.add("Fold the tabs away", tabs.toggle_fold, "F9", ticked=lambda: tabs.is_folded)
        menu.separator()
        menu.submenu("Theme").add_one_of(
            {name: name.capitalize() for name in THEMES},
            workspace.use_theme,
            lambda: current_theme().name,
        )
