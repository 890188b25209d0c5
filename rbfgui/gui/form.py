"""A form that is derived from declared parameters."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QMenu,
    QPushButton,
    QSizePolicy,
    QSlider,
    QSpinBox,
    QToolButton,
    QWidget,
)

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter, Settings
from rbfgui.data.cleaning import counted
from rbfgui.gui.widgets import (
    SLIDER_STEPS,
    DropDown,
    Notice,
    column,
    configured,
    container,
    label,
    row,
    set_style,
    slider,
    tip,
)

_MOST_FOR_A_SPIN_BOX = 1000
_EDITABLE = ("choice", "int", "float", "bool", "floats", "range", "text", "sources")
"""The kinds of parameter that have an editor. A form leaves the others out."""
_ROOM = 7
"""A number with more characters than this gets an exponent, if that makes it shorter."""


def as_text(value: Any) -> str:
    """What a user might type for it."""
    if isinstance(value, list | tuple):
        return ", ".join(map(as_text, value))
    if isinstance(value, float):
        plain, short = f"{value:.10g}", np.format_float_scientific(value, 9, trim="-", exp_digits=1)
        is_long = "e" in plain or len(plain) > max(len(short), _ROOM)
        return short.replace("+", "") if is_long else plain
    return "" if value is None else str(value)


def _placeholder(parameter: Parameter, used: Any) -> str:
    """What stands for None: "auto", with what the last fit made of it."""
    if isinstance(used, float):
        used = float(f"{used:.3g}")
    if used is None or parameter.unset != "auto":
        return parameter.unset
    return f"auto: {_choice_labels(parameter).get(as_text(used), as_text(used))}"


def _choice_labels(parameter: Parameter) -> dict[str, str]:
    return dict(zip(parameter.choices, parameter.choice_labels or parameter.choices, strict=True))


def number_parser(parameter: Parameter) -> Callable[[str], Any]:
    """It takes what the window itself shows: a true minus sign, and "auto" for None."""
    titled = replace(parameter, name=parameter.title)  # its messages then use the form's word
    return lambda text: None if text == "auto" else titled.parse(text.replace("−", "-"))


class ParsedField(QLineEdit):
    """A text field that is left alone while the user types in it. Empty, it stands for None."""

    def __init__(
        self,
        parse: Callable[[str], Any],
        accept: Callable[[Any], object],
        complain: Callable[[str], object],
    ) -> None:
        super().__init__()
        self._parse, self._accept, self._complain = parse, accept, complain
        self.editingFinished.connect(self._typed)

    def show_text(self, text: str, placeholder: str = "") -> None:
        self.setPlaceholderText(placeholder)
        if not self.isModified():
            set_style(self, "invalid", False)
            if text != self.text():
                self.setText(text)
                self.setCursorPosition(0)

    def refuse(self, message: str) -> None:
        set_style(self, "invalid", True)
        self._complain(message)

    def _typed(self) -> None:
        if not self.isModified():
            return
        text = self.text().strip()
        try:
            value = self._parse(text) if text else None
        except InputError as error:
            self.refuse(str(error))
        else:
            set_style(self, "invalid", False)
            self.setModified(False)
            self._accept(value)


class Editor(QWidget):
    """Edits one parameter. None stands for "left to the data"."""

    edited = Signal(object)
    typed = Signal(object)
    """What its field holds after each key; None if that is not a value yet."""
    refused = Signal(str)
    held = Signal(bool)

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(toolTip=tip(parameter.help), accessibleName=parameter.title)
        self.parameter = parameter

    def show_value(self, value: Any, used: Any, unit: float) -> None:
        """`used` is what the last fit took, and `unit` what the slider counts in."""
        raise NotImplementedError


class ChoiceEditor(Editor):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.choice = DropDown(width=0)
        self.choice.chosen.connect(self.edited)
        self.setLayout(row(self.choice))

    def show_value(self, value: Any, used: Any, unit: float) -> None:
        options: dict[Any, str] = _choice_labels(self.parameter)
        if self.parameter.default is None:
            options = {
                None: _placeholder(self.parameter, used if value is None else None)
            } | options
        self.choice.offer(options)
        self.choice.show_value(value)


class FlagEditor(Editor):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.box = QCheckBox()
        self.box.clicked.connect(lambda ticked: self.edited.emit(ticked))
        self.setLayout(row(self.box))

    def show_value(self, value: Any, used: Any, unit: float) -> None:
        self.box.setChecked(bool(used if value is None else value))


class CountEditor(Editor):
    """A spin box, whose lowest position means "auto" if the parameter may be left open."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.box = configured(QSpinBox(), keyboardTracking=False)
        self._open = int(parameter.low) - 1
        self.box.setRange(self._open + (parameter.default is not None), int(parameter.high))
        self.box.valueChanged.connect(lambda n: self.edited.emit(None if n == self._open else n))
        self.setLayout(row(self.box))

    def show_value(self, value: Any, used: Any, unit: float) -> None:
        with QSignalBlocker(self.box):
            if self.parameter.default is None:
                self.box.setSpecialValueText(
                    _placeholder(self.parameter, used if value is None else None)
                )
            self.box.setValue(self._open if value is None else value)


class NumberEditor(Editor):
    """A text field, with a logarithmic slider if the parameter names a range for one."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.field = ParsedField(number_parser(parameter), self.edited.emit, self.refused.emit)
        self.field.textEdited.connect(self._key_pressed)
        self.slider = slider(held=self.held.emit)
        self.slider.valueChanged.connect(self._slid)
        self._decades = (0.0, 1.0)
        self.setLayout(row(self.slider, self.field))
        self.slider.setVisible(parameter.slider is not None)
        if parameter.slider is not None:
            self.field.setFixedWidth(self.fontMetrics().horizontalAdvance("auto: 0.000123") + 14)

    def show_value(self, value: Any, used: Any, unit: float) -> None:
        placeholder = _placeholder(self.parameter, used if value is None else None)
        self.field.show_text(as_text(value), placeholder)
        if self.parameter.slider is not None and not self.slider.isSliderDown():
            low, high = (math.log10(end * unit) for end in self.parameter.slider)
            self._decades = (low, high)
            number = used if value is None else value
            share = (math.log10(number) - low) / (high - low) if number else 0
            with QSignalBlocker(self.slider):
                self.slider.setValue(round(min(max(share, 0), 1) * SLIDER_STEPS))

    def _key_pressed(self, text: str) -> None:
        try:
            value = number_parser(self.parameter)(text.strip())
        except InputError:
            value = None
        self.typed.emit(value)

    def _slid(self, position: int) -> None:
        low, high = self._decades
        number = float(f"{10 ** (low + (high - low) * position / SLIDER_STEPS):.3g}")
        number = 0.0 if position == 0 and self.parameter.low == 0 else number
        self.field.setText(as_text(number))
        self.edited.emit(number)


class RangeEditor(Editor):
    """Two fields, either of which may be left empty."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        end = replace(parameter, kind="float", default=None, unset="none")
        self.ends = [NumberEditor(end), NumberEditor(end)]
        self._value: list[float | None] = [None, None]
        for index, editor in enumerate(self.ends):
            editor.edited.connect(partial(self._end_edited, index))
            editor.refused.connect(self.refused)
        self.setLayout(row(self.ends[0], label("to"), self.ends[1]))

    def show_value(self, value: Any, used: Any, unit: float) -> None:
        self._value = list(value or (None, None))
        for editor, end in zip(self.ends, self._value, strict=True):
            editor.show_value(end, None, unit)

    def _end_edited(self, index: int, end: float | None) -> None:
        self._value[index] = end
        try:
            self.edited.emit(self.parameter.check(self._value))
        except InputError as error:
            self.ends[index].field.refuse(str(error))


def source_name(source: Any) -> str:
    """A short name for a file, a column or another fit."""
    if isinstance(source, Mapping):
        return str(source.get("name") or "another fit")
    return Path(source).name if Path(source).is_absolute() else str(source)


class SourcesEditor(Editor):
    """A button that names what is in use. Whoever shows the form fills its menu."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self.button, self.menu = configured(QPushButton(), autoDefault=False), QMenu(self)
        self.button.setProperty("role", "menu")
        self.button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.button.setMenu(self.menu)
        self.setLayout(row(self.button))

    def show_value(self, value: Any, used: Any, unit: float) -> None:
        sources = value or []
        names = [source_name(each) for each in sources if isinstance(each, str | Mapping)]
        if lines := len(sources) - len(names):
            names.append(counted(lines, "line"))
        self.button.setText(", ".join(names).replace("&", "&&") or self.parameter.unset)


def _editor_for(parameter: Parameter) -> Editor:
    if parameter.kind == "sources":
        return SourcesEditor(parameter)
    if parameter.kind == "range":
        return RangeEditor(parameter)
    if parameter.kind == "choice":
        return ChoiceEditor(parameter)
    if parameter.kind == "bool":
        return FlagEditor(parameter)
    if parameter.kind == "int" and parameter.high - parameter.low <= _MOST_FOR_A_SPIN_BOX:
        return CountEditor(parameter)
    return NumberEditor(parameter)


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
        parameters = [parameter for parameter in parameters if parameter.kind in _EDITABLE]
        if [editor.parameter for editor in self.editors.values()] != _in_order(parameters):
            self._build(parameters)
        used = used or {}
        values = {p.name: given.get(p.name, p.default) for p in parameters}
        effective = {name: used.get(name) if v is None else v for name, v in values.items()}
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
            parameter.name: _editor_for(parameter) for parameter in _in_order(parameters)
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
