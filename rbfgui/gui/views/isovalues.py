"""The list of isosurfaces, each with its level, colour and opacity."""

import math
from functools import partial
from itertools import pairwise
from typing import Any

from PySide6.QtWidgets import QWidget

from rbfgui.gui.fields import as_text
from rbfgui.gui.views.editors import Control, show_share
from rbfgui.gui.widgets import (
    SLIDER_STEPS,
    DropDown,
    button,
    column,
    container,
    icon_button,
    label,
    row,
    slider,
    tip,
)
from rbfgui.scene.setting import MOST_ISOVALUES, Isovalue
from rbfgui.scene.situation import Situation

_SWATCHES = {
    "": "Auto",
    "#d1493f": "Red",
    "#e8790c": "Orange",
    "#e3c13a": "Yellow",
    "#12a173": "Green",
    "#3fb4d4": "Cyan",
    "#2f81d6": "Blue",
    "#8a6fdb": "Violet",
    "#cc5f9e": "Pink",
    "#8a8f98": "Grey",
}


class _IsovalueRow(QWidget):
    def __init__(self, owner: "Isovalues", index: int) -> None:
        super().__init__()
        change = partial(owner.change, index)
        self.level = owner.number_field(lambda x: x is None or change(level=x), 9)
        self.level.setToolTip(tip("The value that this isosurface traces."))
        self.colour = DropDown(dict(_SWATCHES), "Its colour.")
        self.colour.show_swatches()
        self.colour.chosen.connect(lambda colour: change(colour=colour))
        self.opacity = slider("Its opacity.", 64, owner.bench.set_dragging)
        self.opacity.valueChanged.connect(lambda position: change(opacity=position / SLIDER_STEPS))
        self.remove = icon_button("close", partial(owner.remove, index), "Remove this isosurface")
        self.setLayout(row(self.level, self.colour, self.opacity, self.remove))

    def show_isovalue(self, isovalue: Isovalue) -> None:
        self.level.show_text(as_text(isovalue.level))
        self.colour.show_value(isovalue.colour)
        show_share(self.opacity, isovalue.opacity)


class Isovalues(Control):
    """It lists the isosurfaces that are drawn; the first edit makes that list the user's own."""

    def build(self) -> QWidget:
        self._listed: list[Isovalue] = []
        self._span = (0.0, 1.0)
        self.rows: list[_IsovalueRow] = []
        self._rows = column()
        self.add = button("Add", self._add, "Add an isosurface.")
        self.reset = button("Reset", lambda: self.set(()), "Go back to the level in the bar.")
        head = label("Level, colour and opacity", "muted")
        return container(column(head, self._rows, row(self.add, self.reset, None)))

    def change(self, index: int, **parts: Any) -> None:
        self._listed[index] = self._listed[index]._replace(**parts)
        self.set(self._listed)

    def remove(self, index: int) -> None:
        self.set(self._listed[:index] + self._listed[index + 1 :])

    def _add(self) -> None:
        """In the middle of the widest gap, and clear enough to show what it encloses."""
        edges = sorted([*self._span, *(each.level for each in self._listed)])
        low, high = max(pairwise(edges), key=lambda gap: gap[1] - gap[0])
        level = round((low + high) / 2, 1 - math.floor(math.log10(high - low)))
        used = {each.colour for each in self._listed} | {""}
        colour = next((each for each in list(_SWATCHES)[2::2] if each not in used), "")
        self.set([*self._listed, Isovalue(level, colour, 0.4)])

    def show(self, situation: Situation) -> None:
        self._listed, self._span = list(self.in_effect(situation)), situation.subject.span
        for index in range(len(self.rows), len(self._listed)):
            self.rows.append(_IsovalueRow(self, index))
            self._rows.addWidget(self.rows[-1])
        for index, each in enumerate(self.rows):
            each.setVisible(index < len(self._listed))
            each.remove.setEnabled(len(self._listed) > 1)
        for each, isovalue in zip(self.rows, self._listed, strict=False):
            each.show_isovalue(isovalue)
        self.add.setEnabled(len(self._listed) < MOST_ISOVALUES)
        self.reset.setEnabled(bool(self.chosen(situation)))
