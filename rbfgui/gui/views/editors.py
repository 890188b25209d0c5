"""The control of each kind of display setting, made from its declaration."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QIcon, QImage, QPixmap
from PySide6.QtWidgets import QCheckBox, QLabel, QSlider, QSpinBox, QWidget

from rbfgui.core.parameters import Parameter
from rbfgui.data.cleaning import counted
from rbfgui.data.polygons import POLYGON_PATTERNS, Rings, matched_to_sites, read_polygons
from rbfgui.gui.asking import ask_open_path
from rbfgui.gui.fields import ParsedField, as_text, number_parser
from rbfgui.gui.jobs import Job
from rbfgui.gui.widgets import (
    SLIDER_STEPS,
    DropDown,
    button,
    configured,
    container,
    icon_button,
    label,
    row,
    slider,
    tip,
)
from rbfgui.gui.workbench import Workbench
from rbfgui.scene.palettes import ColourScale
from rbfgui.scene.setting import Setting
from rbfgui.scene.situation import Situation


def show_share(control: QSlider, share: float) -> None:
    if not control.isSliderDown():
        with QSignalBlocker(control):
            control.setValue(round(min(max(share, 0), 1) * SLIDER_STEPS))


class Control:
    """`widget` edits one setting. `complain` shows a message near it."""

    widget: QWidget

    def __init__(
        self, setting: Setting, bench: Workbench, complain: Callable[[str], object]
    ) -> None:
        self.setting, self.bench, self.complain = setting, bench, complain
        self.title = setting.label
        """What is written before it."""
        self.widget = self.build()
        self.widget.setToolTip(tip(setting.help))
        self.widget.setAccessibleName(setting.label or setting.help)

    def build(self) -> QWidget:
        raise NotImplementedError

    def show(self, situation: Situation) -> None:
        raise NotImplementedError

    @property
    def main_window(self) -> QWidget:
        """The parent for a dialog, since a pop-over closes as soon as one opens."""
        own = self.widget.window()
        return own.parentWidget() or own

    def set(self, value: Any) -> None:
        self.bench.restyle(**{self.setting.name: value})

    def chosen(self, situation: Situation) -> Any:
        return getattr(situation.display, self.setting.name)

    def in_effect(self, situation: Situation) -> Any:
        return (self.setting.in_effect or self.chosen)(situation)

    def number_field(self, accept: Callable[[Any], object], characters: int = 0) -> ParsedField:
        low = self.setting.parameter.low
        name = self.setting.label or "The level"
        number = Parameter(name, "float", None, "", low=low, high=self.setting.limits[1])
        field = ParsedField(number_parser(number), accept, self.complain)
        if characters:
            field.setFixedWidth(field.fontMetrics().horizontalAdvance("0" * characters) + 12)
        return field


class Flag(Control):
    def build(self) -> QWidget:
        self.title, self.box = "", QCheckBox(self.setting.label)
        self.box.clicked.connect(lambda ticked: self.set(ticked))
        return self.box

    def show(self, situation: Situation) -> None:
        self.box.setChecked(self.in_effect(situation))


class ChoiceControl(Control):
    def build(self) -> QWidget:
        self.list = DropDown(dict(self.setting.choices))
        self.list.chosen.connect(self.set)
        return self.list

    def show(self, situation: Situation) -> None:
        self.list.show_value(self.in_effect(situation))
        if refusal := self.setting.refusal:
            for choice in self.setting.choices:
                reason = refusal(situation, choice)
                self.list.explain(choice, reason, not reason)


class PaletteChoice(ChoiceControl):
    def show(self, situation: Situation) -> None:
        super().show(situation)
        if self.list.itemIcon(0).isNull():  # not before it is seen: loading them all takes a while
            size = self.list.iconSize()
            size.setWidth(48)
            self.list.setIconSize(size)
            for index, name in enumerate(self.setting.choices):
                colours = ColourScale("", 0, 1, palette=name).table()
                strip = QImage(colours.data, len(colours), 1, QImage.Format.Format_RGBA8888)
                self.list.setItemIcon(index, QIcon(QPixmap.fromImage(strip.scaled(48, 12))))


class Count(Control):
    def build(self) -> QWidget:
        self.box = configured(
            QSpinBox(), specialValueText=self.setting.special, keyboardTracking=False
        )
        self.box.valueChanged.connect(self.set)
        return self.box

    def show(self, situation: Situation) -> None:
        low, high = self.setting.span(situation) if self.setting.span else self.setting.limits
        with QSignalBlocker(self.box):
            self.box.setRange(int(low), int(high))
            if self.box.value() != (value := self.in_effect(situation)):
                self.box.setValue(value)


class Text(Control):
    def build(self) -> QWidget:
        self.field = ParsedField(str, self.set, self.complain)
        return self.field

    def show(self, situation: Situation) -> None:
        self.field.show_text(
            self.chosen(situation), self.in_effect(situation) or self.setting.special
        )


class Number(Control):
    def build(self) -> QWidget:
        self.field = self.number_field(self.set)
        return self.field

    def show(self, situation: Situation) -> None:
        used = self.in_effect(situation)
        automatic = (
            self.setting.special if used is None else f"auto: {as_text(float(f'{used:.6g}'))}"
        )
        self.field.show_text(as_text(self.chosen(situation)), automatic)


class Numbers(Control):
    def build(self) -> QWidget:
        self.field = ParsedField(self._parse, self.set, self.complain)
        return self.field

    def _parse(self, text: str) -> Any:
        return self.setting.check(self.setting.parameter.parse(text.replace("−", "-")))

    def show(self, situation: Situation) -> None:
        self.field.show_text(as_text(self.chosen(situation)), self.setting.special)


class ColumnChoice(Control):
    def build(self) -> QWidget:
        self.list = DropDown(width=0)
        self.list.chosen.connect(self.set)
        return self.list

    def show(self, situation: Situation) -> None:
        names, chosen = situation.data.table.names, self.chosen(situation)
        self.list.offer({"": self.setting.special} | {name: name for name in names})
        self.list.show_value(chosen if chosen in names else "")


class Slider(Control):
    def build(self) -> QWidget:
        self._span = (0.0, 1.0)
        self.slider = slider(self.setting.help, 0, self.bench.set_dragging)
        self.slider.setMinimumWidth(96)
        if self.setting.place == "bar":
            self.slider.setFixedWidth(96)
        self.slider.valueChanged.connect(self._slid)
        self.field, self.readout = self.number_field(self.set, 9), label(role="muted")
        return container(row(self.slider, self.field if self.setting.typed else self.readout))

    def _slid(self, position: int) -> None:
        (low, high), share = self._span, position / SLIDER_STEPS
        if self.setting.log:
            self.set(low * (high / low) ** share)
        else:
            self.field.setModified(False)
            self.set(round(low + share * (high - low), 3 - math.floor(math.log10(high - low))))

    def show(self, situation: Situation) -> None:
        assert self.setting.span is not None
        low, high = map(float, self.setting.span(situation))
        self._span, value = (low, high), self.in_effect(situation)
        share = (
            math.log(value / low, high / low) if self.setting.log else (value - low) / (high - low)
        )
        show_share(self.slider, share)
        text = self.setting.readout(situation) if self.setting.readout else ""
        if text != self.readout.text():
            self.readout.setText(text)
            self.widget.updateGeometry()  # the bar asks for its width before Qt would renew it
        self.field.show_text(text or as_text(float(value)))


class HiddenAxes(Control):
    """A slider for each axis after the third, under its coordinate."""

    def build(self) -> QWidget:
        self._row = row()
        self._parts: list[tuple[QWidget, QLabel, QSlider]] = []
        return container(self._row)

    def _slid(self, index: int, position: int) -> None:
        shares = list(getattr(self.bench.viewing.display, self.setting.name))
        shares[index] = position / SLIDER_STEPS
        self.set(shares)

    def show(self, situation: Situation) -> None:
        fixed = list(situation.subject.fixed.items())
        for index in range(len(self._parts), len(fixed)):
            title, control = label(), slider(self.setting.help, 72, self.bench.set_dragging)
            control.valueChanged.connect(partial(self._slid, index))
            self._row.addWidget(part := container(row(title, control)))
            self._parts.append((part, title, control))
        for index, (part, title, control) in enumerate(self._parts):
            part.setVisible(index < len(fixed))
            if index < len(fixed):
                axis, x = fixed[index]
                coordinate = situation.subject.coordinate_text(axis, x)
                title.setText(f"{situation.data.axis_names[axis]} = {coordinate}")
                title.setMinimumWidth(max(title.minimumWidth(), title.sizeHint().width()))
                show_share(control, self.chosen(situation)[index])
                part.updateGeometry()
        self.widget.updateGeometry()


class Polygon(Control):
    def build(self) -> QWidget:
        self.open = button("From a file…", self._ask)
        self.remove = icon_button("close", lambda: self.set(()), "Remove the polygon")
        return container(row(self.open, self.remove))

    def _ask(self) -> None:
        ask_open_path(self.main_window, "Polygon", {"Polygons": POLYGON_PATTERNS}, self.read)

    def read(self, path: Path) -> None:
        bench, survey = self.bench, self.bench.survey

        def done(rings: Rings) -> None:
            assert survey is not None
            rings = matched_to_sites(rings, survey.data)
            bench.restyle_survey(survey, inside=rings, blank=False)  # it takes the hull's place

        if survey is not None:
            work = partial(read_polygons, path, survey.data.coordinates)
            bench.jobs.start("polygon", Job(work, done, f"Reading {path.name}"))

    def show(self, situation: Situation) -> None:
        rings = self.chosen(situation)
        self.open.setText(f"{counted(len(rings), 'outline')}…" if rings else "From a file…")
        self.remove.setVisible(bool(rings))
