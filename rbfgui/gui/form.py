"""A form that is derived from declared parameters."""

import itertools
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QFormLayout,
    QLabel,
    QSlider,
    QToolButton,
    QWidget,
)

from rbfgui.core.parameters import Parameter, Settings
from rbfgui.gui.fields import EDITABLE_KINDS, Editor, SourcesEditor, editor_for
from rbfgui.gui.widgets import (
    Notice,
    column,
    configured,
    container,
    label,
    tip,
)


class ParameterForm(QWidget):
    """Shows the parameters that apply; the advanced ones behind "More", unless they are set."""

    edited = Signal(str, object)
    typed = Signal(str, object)
    """As `Editor.typed`, with the parameter's name. Nothing has been edited yet."""
    held = Signal(bool)
    """A slider has been taken hold of, or let go."""
    menu_opened = Signal(str, object)
    """The name of a parameter of the kind "sources", and the menu that is about to show."""

    def __init__(self) -> None:
        super().__init__()
        self.editors: dict[str, Editor] = {}
        self._applying: set[str] = set()
        self._in_use: set[str] = set()
        self._folded: Collection[str] = ()
        self._table = QWidget()
        self.more = configured(QToolButton(), text="More", checkable=True, autoRaise=True)
        self.more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
        self.more.hide()
        self.more.toggled.connect(self._arrange)
        self.notice = Notice()
        self._column = column(self._table, self.more, self.notice)
        self.setLayout(self._column)

    def show_settings(
        self,
        parameters: Sequence[Parameter],
        given: Settings,
        used: Settings | None = None,
        dim: int = 2,
        extent: float = 1.0,
        folded: Collection[str] = (),
    ) -> None:
        """`folded` names parameters that go behind "More" for now, though they are not advanced."""
        self._folded = folded
        parameters = [parameter for parameter in parameters if parameter.kind in EDITABLE_KINDS]
        if [editor.parameter for editor in self.editors.values()] != _in_order(parameters):
            self._build(parameters)
        used = used or {}
        values = {p.name: given.get(p.name, p.default) for p in parameters}
        effective = {**used, **given}  # whether one applies may depend on another that is not shown
        effective |= {name: used.get(name) if v is None else v for name, v in values.items()}
        for name, editor in self.editors.items():
            editor.show_value(
                values[name], used.get(name), editor.parameter.slider_unit(effective, extent)
            )
        self._applying = {p.name for p in parameters if p.applies(effective, dim)}
        self._in_use |= {p.name for p in parameters if values[p.name] != p.default}
        self._arrange()

    def fold_unset(self) -> None:
        """An advanced parameter that has been set stays in sight, even if emptied, until this."""
        self._in_use = set()

    def _build(self, parameters: Sequence[Parameter]) -> None:
        self.notice.clear()
        if any(each.isSliderDown() for each in self._table.findChildren(QSlider)):
            self.held.emit(False)
        for editor in self.editors.values():
            editor.blockSignals(True)  # losing the focus is not an edit
        old, self._rows, self._in_use = self._table, form_layout(), set()
        self._table = container(self._rows)
        self._column.insertWidget(0, self._table)
        old.hide()
        old.deleteLater()
        self.editors = {
            parameter.name: editor_for(parameter) for parameter in _in_order(parameters)
        }
        for editor in self.editors.values():
            self._rows.addRow(form_title(editor.parameter.title, editor.parameter.help), editor)
            editor.edited.connect(self._edited)
            editor.typed.connect(self._typed)
            editor.refused.connect(self.notice.say)
            editor.held.connect(self.held)
            if isinstance(editor, SourcesEditor):
                opened = partial(self.menu_opened.emit, editor.parameter.name, editor.menu)
                editor.menu.aboutToShow.connect(opened)
        self._order_tab_stops()

    def _order_tab_stops(self) -> None:
        """Qt puts new widgets last in the window's order, wherever they stand."""
        before = self.more.previousInFocusChain()
        while before and before is not self.more and not _takes_tab(before):
            before = before.previousInFocusChain()
        fields = [each for each in self._table.findChildren(QWidget) if _takes_tab(each)]
        for first, second in itertools.pairwise([before or self.more, *fields, self.more]):
            if first is not second and first.window() is second.window():
                QWidget.setTabOrder(first, second)

    def _typed(self, value: Any) -> None:
        editor = self.sender()
        assert isinstance(editor, Editor)
        self.typed.emit(editor.parameter.name, value)

    def _edited(self, value: Any) -> None:
        editor = self.sender()
        assert isinstance(editor, Editor)
        self.notice.clear()
        self.edited.emit(editor.parameter.name, value)

    def _arrange(self) -> None:
        applying = {name: e for name, e in self.editors.items() if name in self._applying}
        extra = {n for n, e in applying.items() if e.parameter.advanced or n in self._folded}
        extra -= self._in_use
        for name, editor in self.editors.items():
            wanted = name in applying and (self.more.isChecked() or name not in extra)
            self._rows.setRowVisible(editor, wanted)
        self.more.setVisible(bool(extra))
        self.more.setText("Less" if self.more.isChecked() else "More…")


def _takes_tab(widget: QWidget) -> bool:
    """Not the inner parts of a spin box, nor the list that drops down from a choice."""
    in_list = widget.window().windowType() == Qt.WindowType.Popup
    tab = Qt.FocusPolicy.TabFocus.value
    return bool(widget.focusPolicy().value & tab) and not widget.focusProxy() and not in_list


def form_layout() -> QFormLayout:
    rows = QFormLayout(verticalSpacing=5, horizontalSpacing=8)
    rows.setContentsMargins(0, 0, 0, 0)
    rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return rows


def form_title(text: str, hint: str = "") -> QLabel:
    title = label(text)
    title.setToolTip(tip(hint))
    title.setMinimumWidth(title_width(title))
    return title


def title_width(widget: QWidget) -> int:
    """The width that lines up the titles of all forms."""
    return widget.fontMetrics().horizontalAdvance("Local anisotropy")


def _in_order(parameters: Sequence[Parameter]) -> list[Parameter]:
    return sorted(parameters, key=lambda parameter: parameter.advanced)
