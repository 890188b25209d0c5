"""Parts of the import dialog: the doubts, the tables that a file is joined to, and a series."""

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
from rbfgui.gui.viewing import Choice
from rbfgui.gui.widgets import DropDown, Notice, Several, column

_HINTS = {
    "locations": "A table with the coordinates of each well, site or collar.",
    "deviations": "A table with the depths, azimuths and dips of the drillholes.",
}
_CHOOSE = 0
"""The entry that asks for a file. The others are paths and names of sheets."""
_EACH_COLUMN = 0
"""The entry for several columns of values. The others are the names of columns of labels."""
_SERIES_HINT = "Fit each date, analyte or column by itself, then step through and export them."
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


class SeriesChoice(QWidget):
    """Whether to make one fit, or one for each date, analyte or column."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.by = DropDown(hint=_SERIES_HINT, width=0)
        self.by.chosen.connect(self._follow)
        self.columns = Several("columns", [], "The columns to fit, each by itself.")
        self._rows = form_layout()
        self._rows.addRow(form_title("A fit for", _SERIES_HINT), self.by)
        self._rows.addRow(form_title(""), self.columns)
        self.setLayout(self._rows)
        self.hide()

    def offer(self, label_columns: list[str], value_columns: list[str]) -> None:
        options: dict[object, str] = {None: "all rows together"}
        options |= {name: f"each {name}" for name in label_columns}
        if len(value_columns) > 1:
            options[_EACH_COLUMN] = "each of these columns"
        self.by.offer(options)
        if value_columns != list(self.columns.entries):
            self.columns.offer(value_columns)
            self.columns.tick(value_columns)
        self._rows.setRowVisible(self.columns, self.by.value() == _EACH_COLUMN)
        self.setVisible(len(options) > 1)

    def _follow(self) -> None:
        self._rows.setRowVisible(self.columns, self.by.value() == _EACH_COLUMN)
        self.changed.emit()

    @property
    def choice(self) -> Choice:
        """Empty for a single fit."""
        if self.by.value() == _EACH_COLUMN:
            return {"values": ticked} if (ticked := self.columns.ticked()) else {}
        return {} if self.by.value() is None else {"each": self.by.value()}

    def show_choice(self, choice: Choice) -> None:
        self.by.show_value(choice.get("each", _EACH_COLUMN))
        names = list(self.columns.entries)
        wanted = choice.get("values", names)
        if len(wanted) == 1 and wanted[0] not in names:  # a run of columns, as in "1990..2020"
            first, last = map(names.index, wanted[0].split("..", 1))
            wanted = names[first : last + 1]
        self.columns.tick(wanted)
        self._follow()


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
        filters = {"Data": FILE_PATTERNS}
        ask_open_path(self, f"Choose the {name}", filters, lambda x: self.chosen.emit(name, str(x)))
