"""Menus whose entries say for themselves when they apply and when they are ticked."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QApplication, QLineEdit, QMenu, QMenuBar

from rbfgui.gui.widgets import tip

Test = Callable[[], object]


def _after_typing(act: Callable[[], object]) -> None:
    """A shortcut leaves the focus in a field, so what was typed there has not been applied yet."""
    if isinstance(field := QApplication.focusWidget(), QLineEdit) and field.isModified():
        field.editingFinished.emit()
    act()


class MenuBar(QMenuBar):
    def __init__(self) -> None:
        super().__init__()
        self.entries: dict[str, QAction] = {}
        """The actions by their titles."""
        self.updates: list[Callable[[], object]] = []

    def menu(self, title: str) -> Menu:
        return Menu(self, self.addMenu(title))

    def follow(self) -> None:
        """Bring every entry up to date."""
        for update in self.updates:
            update()


class Menu:
    def __init__(self, bar: MenuBar, widget: QMenu) -> None:
        self.bar, self.widget = bar, widget
        widget.setToolTipsVisible(True)
        widget.aboutToShow.connect(bar.follow)

    def add(
        self,
        title: str,
        act: Callable[[], object],
        keys: str = "",
        when: Test | None = None,
        ticked: Test | None = None,
        hint: str = "",
    ) -> QAction:
        """`keys` are shortcuts, as in "Ctrl+Return; F5". No two entries share a title."""
        action = self.bar.entries[title] = self.widget.addAction(title.replace("&", "&&"))
        action.setShortcuts(QKeySequence.listFromString(keys) if keys else [])
        action.triggered.connect(lambda: _after_typing(act))
        if hint:
            action.setToolTip(tip(hint))
        if when:
            self.bar.updates.append(lambda: action.setEnabled(bool(when())))
        if ticked:
            action.setCheckable(True)
            self.bar.updates.append(lambda: action.setChecked(bool(ticked())))
        return action

    def add_one_of(
        self, titles: Mapping[str, str], choose: Callable[[str], object], current: Test
    ) -> list[QAction]:
        """An entry for each name in `titles`, of which the `current` one is ticked."""
        group = QActionGroup(self.widget)
        for name, title in titles.items():
            is_current = partial(lambda name: current() == name, name)
            group.addAction(self.add(title, partial(choose, name), ticked=is_current))
        return group.actions()

    def separator(self) -> None:
        self.widget.addSeparator()

    def submenu(self, title: str) -> Menu:
        return Menu(self.bar, self.widget.addMenu(title))
