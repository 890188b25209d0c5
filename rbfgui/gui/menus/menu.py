"""Menus whose entries say for themselves when they apply and when they are ticked."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QAction, QActionGroup, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit, QMenu, QMenuBar, QWidget

from rbfgui.gui.widgets import literal, tip

Test = Callable[[], object]


def _after_typing(act: Callable[[], object]) -> None:
    """A shortcut leaves the focus in a field, so what was typed there has not been applied yet."""
    field = QApplication.focusWidget()
    if isinstance(field, QLineEdit) and field.isModified():
        field.editingFinished.emit()
    elif isinstance(field, QAbstractSpinBox):
        field.interpretText()
    act()


class _ShortcutGuard(QObject):
    """Leaves some keys to the menus that the text field with the focus would use itself.

    On Linux Ctrl+E goes to the end of the line. And once what was typed has been applied, Undo must
    take back that edit, and not only the text.
    """

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ShortcutOverride or not isinstance(event, QKeyEvent):
            return False
        keys = QKeySequence.StandardKey
        if event.matches(keys.Undo) or event.matches(keys.Redo):
            field = watched if isinstance(watched, QLineEdit) else watched.findChild(QLineEdit)
            return not (field and field.isModified())
        return QKeySequence(event.keyCombination()) == QKeySequence("Ctrl+E")


class MenuBar(QMenuBar):
    def __init__(self) -> None:
        super().__init__()
        self.entries: dict[str, QAction] = {}
        """The actions by their titles."""
        self.updates: list[Callable[[], object]] = []
        self._shortcuts = _ShortcutGuard(self)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._watch)

    def _watch(self, old: QWidget | None, new: QWidget | None) -> None:
        if new is not None and new.window() is self.window():
            new.installEventFilter(self._shortcuts)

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
        action = self.bar.entries[title] = self.widget.addAction(literal(title))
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
