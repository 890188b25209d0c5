"""An editor for each kind of declared parameter."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QLineEdit,
    QSizePolicy,
    QSpinBox,
    QWidget,
)

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter
from rbfgui.data.cleaning import counted
from rbfgui.gui.widgets import (
    SLIDER_STEPS,
    DropDown,
    MenuButton,
    configured,
    label,
    literal,
    row,
    set_style,
    slider,
    tip,
)

_MOST_FOR_A_SPIN_BOX = 1000
EDITABLE_KINDS = ("choice", "int", "float", "bool", "floats", "range", "text", "sources")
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
        self.button = MenuButton()
        self.menu = self.button.entries_menu
        self.button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setLayout(row(self.button))

    def show_value(self, value: Any, used: Any, unit: float) -> None:
        sources = value or []
        names = [source_name(each) for each in sources if isinstance(each, str | Mapping)]
        if lines := len(sources) - len(names):
            names.append(counted(lines, "line"))
        self.button.setText(literal(", ".join(names)) or self.parameter.unset)


def editor_for(parameter: Parameter) -> Editor:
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
