"""A table in which the extent of an export is typed, and its spacing."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter
from rbfgui.gui.widgets import label

_COLUMNS = (
    Parameter("from", "float", None, ""),
    Parameter("to", "float", None, ""),
    Parameter("spacing", "float", None, "", low=1e-100),
)


class ExtentTable(QWidget):
    edited = Signal()

    def __init__(self, names: Sequence[str], numbers: Floats) -> None:
        """`numbers` has a row for each axis: from, to, and if it is wanted the spacing."""
        super().__init__()
        table = QGridLayout(self)
        table.setContentsMargins(0, 0, 0, 0)
        for index, parameter in enumerate(_COLUMNS[: numbers.shape[1]], 1):
            table.addWidget(label(parameter.title, "muted"), 0, index)
        self.cells = [[QLineEdit(f"{number:.12g}") for number in line] for line in numbers]
        for axis, line in enumerate(self.cells):
            table.addWidget(label(names[axis][:20]), axis + 1, 0)
            for index, cell in enumerate(line, 1):
                cell.textEdited.connect(self.edited)
                table.addWidget(cell, axis + 1, index)

    def columns(self) -> Floats:
        """What is typed in each column, or an `InputError`."""
        typed = np.array(
            [
                [
                    parameter.parse(cell.text())
                    for parameter, cell in zip(_COLUMNS, line, strict=False)
                ]
                for line in self.cells
            ]
        ).T
        if (typed[0] >= typed[1]).any():
            raise InputError("Each axis must run from a lower to a higher number.")
        return typed
