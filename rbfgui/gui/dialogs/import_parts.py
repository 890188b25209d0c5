"""Parts of the import dialog: the list of doubts, and the other tables that a file is joined to."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from rbfgui.core.parameters import Settings
from rbfgui.core.remarks import as_remarks
from rbfgui.data.reading import FILE_PATTERNS, Table
from rbfgui.data.reading.joining import has_intervals, place_columns
from rbfgui.gui.asking import ask_open_path
from rbfgui.gui.cleaning import offers_for
from rbfgui.gui.form import form_layout, form_title
from rbfgui.gui.widgets import DropDown, Notice, column

_HINTS = {
    "locations": "A table with the coordinates of each well, site or collar.",
    "deviations": "A table with the depths, azimuths and dips of the drillholes.",
}
_CHOOSE = 0
"""The entry that asks for a file. The others are paths and names of sheets."""
_LONGEST_BESIDE = 30
"""Buttons with more letters than this in all go under their doubt, and not beside it."""


class DoubtList(QWidget):
    """Each doubt, with a button for each of its remedies."""

    def __init__(self, apply: Callable[[dict[str, Any]], object]) -> None:
        super().__init__()
        self._apply, self._column = apply, column()
        self._notices: list[Notice] = []
        self.setLayout(self._column)
        self.hide()

    def show_doubts(self, doubts: Sequence[str]) -> None:
        for notice in self._notices:
            notice.hide()
            notice.deleteLater()
        self._notices = []
        for doubt in as_remarks(doubts):
            offers = offers_for([doubt], self._apply)
            self._notices.append(notice := Notice(stacked=len("".join(offers)) > _LONGEST_BESIDE))
            self._column.addWidget(notice)
            notice.say(doubt.text, "warning", offers, stays=True)
        self.setVisible(bool(doubts))

    def text(self) -> str:
        return "\n".join(notice.text() for notice in self._notices)


class OtherTables(QWidget):
    """The locations and the deviations. Each is offered only if the table could need it."""

    chosen = Signal(str, object)
    """With the name of the option, and a path, the name of a sheet, or None."""

    def __init__(self) -> None:
        super().__init__()
        self.choices = {name: DropDown(hint=hint, width=0) for name, hint in _HINTS.items()}
        self._given: Settings = {}
        self._rows = form_layout()
        for name, choice in self.choices.items():
            self._rows.addRow(form_title(name.capitalize(), _HINTS[name]), choice)
            choice.chosen.connect(partial(self._choose, name))
        self.setLayout(self._rows)
        self.hide()

    def show_choices(self, table: Table, given: Settings) -> None:
        self._given = dict(given)
        is_plain = table.named and not (table.axes or table.is_mesh)
        is_joined = bool(table.borrowed) and table.traces is None
        applies = {
            "locations": is_plain and (is_joined or not place_columns(table)),
            "deviations": is_plain and (table.traces is not None or has_intervals(table)),
        }
        sheets = {x: f"sheet {x}" for k, x in enumerate(table.sheets, 1) if k != table.sheet}
        for name, choice in self.choices.items():
            options: dict[object, str] = {None: "auto" if sheets or table.borrowed else "none"}
            if (own := given.get(name)) is not None:
                options[own] = Path(own).name
                applies[name] = True
            choice.offer(options | sheets | {_CHOOSE: "Choose a file…"})
            choice.show_value(own)
            self._rows.setRowVisible(choice, applies[name])
        self.setVisible(any(applies.values()))

    def _choose(self, name: str, value: object) -> None:
        if value != _CHOOSE:
            self.chosen.emit(name, value)
            return
        self.choices[name].show_value(self._given.get(name))  # until a file has been chosen
        filters = [f"Data ({' '.join(FILE_PATTERNS)})"]
        ask_open_path(self, f"Choose the {name}", filters, lambda x: self.chosen.emit(name, str(x)))
