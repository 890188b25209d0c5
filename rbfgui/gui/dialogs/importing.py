"""The import dialog: any doubt, a map, a preview and every note, with the guess open to change."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QBrush, QColor
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QPlainTextEdit,
    QScrollArea,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, as_remarks
from rbfgui.data.cleaning import counted
from rbfgui.data.crs import crs_title
from rbfgui.data.dataset import Columns, Dataset
from rbfgui.data.reading import (
    DIPS,
    FORMAT_OPTIONS,
    JOIN_KEYS,
    Table,
    filter_columns,
    guess_columns,
    split_options,
    table_for,
    to_dataset,
)
from rbfgui.gui.cleaning import offers_for, value_columns, with_remedy
from rbfgui.gui.dialogs.import_parts import DoubtList, OtherTables, SeriesChoice
from rbfgui.gui.dialogs.site_map import SiteMap
from rbfgui.gui.fields import ParsedField, as_text
from rbfgui.gui.form import ParameterForm, form_layout, form_title
from rbfgui.gui.jobs import Job, Jobs
from rbfgui.gui.panels.rows import RowChoices
from rbfgui.gui.theme import current_theme
from rbfgui.gui.viewing import Choice, is_choice
from rbfgui.gui.widgets import (
    DropDown,
    Notice,
    button,
    column,
    configured,
    container,
    label,
    row,
    tip,
)

_MARKERS = Parameter("no-data markers", "floats", None, "")
_MOST_COLUMNS = 100
_ROWS_EXAMINED = 2000
"""Enough to tell a column of labels, and few enough to do it on the window's thread."""
_SIDE_WIDTH = 325
_FILTER_HINT = "Keep only the rows of one analyte, formation or date."
_AXES = ("x", "y", "z", "axis 4", "axis 5", "axis 6")


class ImportDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        jobs: Jobs,
        path: Path,
        opened: Callable[[Dataset, Choice], object],
        given: dict[str, Any],
    ) -> None:
        """`opened` gets the data, and what is to be stepped through in them.

        `given` holds the options of an earlier reading, if this is to change it.
        """
        super().__init__(parent)
        configured(self, windowTitle=f"Import {path.name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._jobs, self._path = jobs, path
        self._format, self._options = (dict(part) for part in split_options(given))
        """In `_options`, what the user has left alone is absent, and so keeps its doubts."""
        self._table: Table | None = None
        self._could_be_degrees = False
        self.data: Dataset | None = None
        self.roles: dict[int, DropDown] = {}
        self._role_of: dict[int | None, object] = {}
        self.preview = configured(
            QTableWidget(), editTriggers=QTableWidget.EditTrigger.NoEditTriggers
        )
        self.preview.verticalHeader().hide()
        self.preview.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.form = ParameterForm()
        self.form.edited.connect(self._reformat)
        self.markers = configured(
            ParsedField(_MARKERS.parse, lambda x: self._convert(missing=x or []), self._refuse),
            placeholderText="such as -9999, 1e31",
            toolTip=tip("Numbers that stand for a missing value."),
        )
        self.crs = configured(
            ParsedField(str, self._name_system, self._refuse),
            toolTip=tip("The system that the file is in: a code such as EPSG:32633, or WKT."),
        )
        self.log = self._flag(
            "log", "Fit the logarithm of the value", "For values that span orders of magnitude."
        )
        self.longitude = self._flag(
            "scale_longitude",
            "Scale longitude by cos(latitude)",
            "Makes distances about equal in all directions.",
        )
        self.longitude.hide()
        self.notes = configured(
            QPlainTextEdit(), readOnly=True, maximumHeight=5 * self.fontMetrics().height() + 14
        )
        self.doubts, self.notice, self._state = (
            DoubtList(self._apply),
            Notice(),
            label(role="muted"),
        )
        self.others, self.rows = OtherTables(), RowChoices()
        self.others.chosen.connect(self._reformat)
        self.series = SeriesChoice()
        self.series.changed.connect(self._show_doubts)
        self.rows.changed.connect(self._choose_rows)
        self.filter_by = DropDown(hint=_FILTER_HINT, width=0)
        self.filter_by.chosen.connect(self._add_filter)
        self._filters: list[int] = []
        self._filter_row = form_layout()
        self._filter_row.addRow(form_title("Keep rows by", _FILTER_HINT), self.filter_by)
        self._filter_row.setRowVisible(self.filter_by, False)
        self.map, self._format_title = SiteMap(), label("File format", "heading")
        self.open_button = button("Open", self._open, role="primary")
        self._opens_when_read = False
        """Open was pressed during a reading. It counts unless that raises a new doubt."""
        self._doubts_shown: set[str] = set()
        side = column(
            self.map,
            self.others,
            self._filter_row,
            self.rows,
            self.series,
            label("Coordinate system"),
            self.crs,
            self.longitude,
            label("No-data markers"),
            self.markers,
            self.log,
            self._format_title,
            self.form,
            None,
        )
        hint = label(
            "Give each column its role. Points without a value are fitted as a 3-D scan.",
            "muted",
            True,
        )
        main = column(self.doubts, hint, self.preview, self.notes)
        main.setStretchFactor(self.preview, 1)
        side.setContentsMargins(0, 0, 4, 0)
        scrolled = configured(QScrollArea(), widgetResizable=True)
        scrolled.setFrameShape(QScrollArea.Shape.NoFrame)
        scrolled.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scrolled.setWidget(container(side))
        scrolled.setFixedWidth(max(_SIDE_WIDTH, self.longitude.sizeHint().width() + 30))
        body = row(main, scrolled)
        body.setStretch(0, 1)
        body.setSpacing(14)
        foot = row(self._state, None, button("Cancel", self.reject), self.open_button)
        self.setLayout(column(body, self.notice, foot, margin=12))
        self.resize(QSize(1000, 660).boundedTo(self.screen().availableSize() - QSize(16, 40)))
        self.accepted.connect(
            lambda: self.data is not None and opened(self.data, self.series.choice)
        )
        self.finished.connect(lambda: jobs.cancel("import"))
        jobs.changed.connect(self._show_progress)
        self._show_format([])
        self._read()

    def _flag(self, option: str, text: str, hint: str) -> QCheckBox:
        box = configured(QCheckBox(text), toolTip=tip(hint))
        box.clicked.connect(lambda ticked: self._convert(**{option: ticked}))
        return box

    def _begin(self, work: Callable[[Progress], Any], done: Callable[[Any], None]) -> None:
        """Open stays enabled, since a click on it may be what has just ended an edit."""
        self.data = None
        self.open_button.setEnabled(True)
        self.open_button.setDefault(False)  # Enter in a field only applies what was typed
        self.notice.clear()
        title = f"Reading {self._path.name}"
        self._jobs.start(
            "import", Job(work, done, title, failed=self._refuse, refused=self._refuse)
        )

    def _refuse(self, message: str) -> None:
        self._jobs.cancel("import")
        self.data = None
        self._opens_when_read = False
        self.open_button.setEnabled(False)
        self._state.clear()
        self.map.show_data(None)
        self.doubts.show_doubts([])
        if self._table is None and not self.form.editors:  # its format is not known
            self._show_format([x for x in FORMAT_OPTIONS if x.name not in ("dates", "layer")])
        refusal = as_remarks([message])[0]
        self.notice.say(refusal.text, offers=offers_for([refusal], self._apply))

    def _show_progress(self) -> None:
        if self.data is None and (job := self._jobs.active().get("import")):
            self._state.setText(f"Reading… {100 * job.fraction:.0f} %")

    def _reformat(self, name: str, value: Any) -> None:
        self._format[name] = value
        if name == "locations":
            self._format.pop("join", None)
        self.form.show_settings([x.parameter for x in self.form.editors.values()], self._format)
        kept = ["crs", "log", "non_detects", "add"]  # the rows and columns may be others
        kept += ["exclude"] * (name in JOIN_KEYS) + ["where"] * (name in ("deviations", "dips"))
        self._options = {key: self._options.get(key) for key in kept}
        if self._table is not None:
            self.others.show_choices(self._table, self._format)
        self._read()

    def _name_system(self, crs: str) -> None:
        """Drillholes are placed again, since the system gives the unit of their collars."""
        self._options["crs"] = crs
        if self._table is None or self._table.traces is not None:
            self._read()
        else:
            self._convert()

    def _read(self) -> None:
        path, options = self._path, self._format | {"crs": self._options.get("crs")}
        self._table = None
        self.doubts.show_doubts([])

        def work(progress: Progress) -> tuple[Table, dict[str, Any]]:
            table = table_for(path, options, progress)
            return table, guess_columns(table)

        self._begin(work, lambda result: self._show_table(*result))

    def _show_format(self, parameters: Sequence[Parameter]) -> None:
        self.form.show_settings(parameters, self._format)
        self._format_title.setVisible(bool(parameters))

    def _show_table(self, table: Table, guess: dict[str, Any]) -> None:
        self._table, self._filters = table, []
        self.others.show_choices(table, self._format)
        self._show_format(_options_of(table))
        chosen = guess | {name: value for name, value in self._options.items() if value is not None}
        count, rows = min(len(table.names), _MOST_COLUMNS), table.preview
        self.preview.clear()
        self.preview.setColumnCount(count)
        self.preview.setRowCount(len(rows) + 1)
        self.preview.setHorizontalHeaderLabels([name[:40] for name in table.names[:count]])
        for line, cells in enumerate(rows, 1):
            for index, text in enumerate(cells[:count]):
                self.preview.setItem(line, index, QTableWidgetItem(text[:60]))
        names = [*_AXES, *(f"axis {k}" for k in range(len(_AXES) + 1, len(chosen["coords"]) + 1))]
        roles: dict[object, str] = {None: "–", **dict(enumerate(names))}
        roles |= {"value": "value", "errors": "error"}
        self.roles = {index: DropDown(roles) for index in range(count) if table.numeric[index]}
        for index, choice in self.roles.items():
            choice.chosen.connect(partial(self._assign, index))
            self.preview.setCellWidget(0, index, choice)
        self._show_roles(Columns(chosen["coords"], chosen["value"], chosen.get("errors")))
        self.preview.setRowHeight(0, self.fontMetrics().height() + 12)
        self.preview.resizeColumnsToContents()
        self.markers.setText(as_text([float(marker) for marker in chosen["missing"]]))
        self.crs.setText(chosen.get("crs", ""))
        self.crs.setPlaceholderText(crs_title(table.crs) if table.crs else "such as EPSG:32633")
        self.log.setChecked(bool(chosen.get("log")))
        self.longitude.setChecked(bool(chosen.get("scale_longitude")))
        self._could_be_degrees = guess["geographic"]
        self.notes.setPlainText(_texts(table.notes))
        self._convert()

    def _show_roles(self, columns: Columns) -> None:
        self._role_of = {columns.value: "value", columns.errors: "errors"}
        self._role_of |= {index: axis for axis, index in enumerate(columns.coords)}
        for index, choice in self.roles.items():
            choice.show_value(self._role_of.get(index))

    def _assign(self, index: int, role: object) -> None:
        """A column that had this role takes the one that has been given up."""
        for other, choice in self.roles.items():
            if other != index and role is not None and choice.value() == role:
                choice.show_value(self._role_of.get(index))
        self._role_of = {other: choice.value() for other, choice in self.roles.items()}
        columns = {choice.value(): index for index, choice in self.roles.items()}
        self._convert(
            coords=[columns[axis] for axis in sorted(x for x in columns if isinstance(x, int))],
            value=columns.get("value"),
            errors=columns.get("errors"),
            scan="value" not in columns,
        )

    def _convert(self, **changes: Any) -> None:
        self._options = options = self._options | changes
        if (table := self._table) is None:
            return
        coords = options.get("coords")
        self._show_rows()
        if coords == [] or (coords and options.get("scan") and len(coords) != 3):
            self._refuse("Choose the columns of the coordinates and of the value, in the top row.")
        else:
            self._begin(lambda progress: to_dataset(table, options, progress), self._show_data)

    def _show_data(self, data: Dataset) -> None:
        self.data = data
        self._show_roles(data.columns)
        self._filters = list(dict.fromkeys([*self._filters, *filter_columns(data)]))
        self._offer_series(data)
        self._show_doubts()
        self._show_rows()
        self.map.show_data(data)
        taken_as_lengths = self._could_be_degrees and not data.coordinates.degrees
        self.longitude.setVisible(taken_as_lengths or self.longitude.isChecked())
        self.notes.setPlainText(_texts(data.notes) or "Nothing to note.")
        system = f", in {crs_title(data.crs)}" if data.crs else ""
        self._state.setText(f"{counted(len(data.values), 'site')} in {data.dim}-D{system}")
        self._grey_unused_rows(data)
        self.open_button.setDefault(True)
        if self._opens_when_read and self._doubts_shown.issuperset(data.doubts):
            self.accept()
        self._opens_when_read = False
        self._doubts_shown = set(data.doubts)

    def _open(self) -> None:
        if self.data is None:
            self._opens_when_read = True
        else:
            self.accept()

    def _grey_unused_rows(self, data: Dataset) -> None:
        muted = QBrush(QColor(current_theme().muted))
        for line, site in enumerate(data.site_of_row[: self.preview.rowCount() - 1], 1):
            for index in range(self.preview.columnCount()):
                if item := self.preview.item(line, index):
                    item.setForeground(muted if site < 0 else QBrush())

    def _offer_series(self, data: Dataset) -> None:
        columns = value_columns(data)
        taken = {data.columns.value, data.columns.errors}
        taken |= set(data.columns.coords) - set(data.table.dates)
        labels = [k for k in (*self._filters, *_label_columns(data.table)) if k not in taken]
        doubted = [x.options.get("each") for d in as_remarks(data.doubts) for x in d.remedies]
        names = [*filter(None, doubted), *(data.table.names[k] for k in labels if columns)]
        self.series.offer(names, [x for k, x in columns.items() if k != data.columns.errors])

    def _show_doubts(self) -> None:
        """Not those that the chosen series settles."""
        doubts = as_remarks(self.data.doubts if self.data else [])
        self.doubts.show_doubts([x for x in doubts if not _settles(self.series.choice, x)])

    def _show_rows(self) -> None:
        """The filters in use, and the other columns that rows could be kept by."""
        if (table := self._table) is None:
            return
        value = next((k for k, role in self._role_of.items() if role == "value"), None)
        self.rows.show_choices(table, self._filters, self._options | {"value": value}, True)
        names = {k: table.names[k] for k in _label_columns(table) if k not in self._filters}
        self.filter_by.offer({None: "another column…" if self._filters else "a column…"} | names)
        self.filter_by.show_value(None)
        self._filter_row.setRowVisible(self.filter_by, bool(names))

    def _add_filter(self, index: int | None) -> None:
        self._filters += [] if index is None else [index]
        self._show_rows()

    def _choose_rows(self, changes: dict[str, Any]) -> None:
        filters = len(self._options.get("where") or {})
        if "where" in changes and len(changes["where"] or {}) < filters:
            changes = changes | {"coords": None}  # all the dates may need their axis again
        self._convert(**changes)

    def _apply(self, remedy: dict[str, Any]) -> None:
        """Take the options of a remedy, which may be of the format, of the columns, or of both."""
        if is_choice(remedy):
            self.series.show_choice(remedy)
            return
        formats, columns = split_options(with_remedy(self._options, remedy))
        for name, value in formats.items():
            self._reformat(name, value)
        if "crs" in columns:
            self.crs.setText(columns["crs"])
        if "missing" in columns:
            self.markers.setText(as_text(columns["missing"]))
        self.log.setChecked(columns.get("log", self.log.isChecked()))
        self._convert(**columns)


def _texts(notes: Sequence[str]) -> str:
    return "\n".join(note.text for note in as_remarks(notes))


def _settles(choice: Choice, doubt: Remark) -> bool:
    return any(
        is_choice(remedy.options) and remedy.options.get("each") == choice.get("each")
        for remedy in (doubt.remedies if choice else ())
    )


def _label_columns(table: Table) -> list[int]:
    """The columns of text, dates or whole numbers in which labels recur."""
    found = []
    for index in range(table.axes, min(len(table.names), _MOST_COLUMNS)):
        cells = table.column(index)[:: len(table.rows) // _ROWS_EXAMINED + 1]
        has_fractions = (
            index not in table.dates and (table.numbers[:_ROWS_EXAMINED, index] % 1 > 0).any()
        )
        if not has_fractions and 1 < len(np.unique(cells)) <= len(cells) / 2:
            found.append(index)
    return found


def _options_of(table: Table) -> list[Parameter]:
    """The options of the format that have an effect on this file."""
    own = [parameter for parameter in (*FORMAT_OPTIONS, DIPS) if parameter.name in table.options]
    if len(table.layers) > 1:
        layer = next(parameter for parameter in FORMAT_OPTIONS if parameter.name == "layer")
        own.append(replace(layer, kind="choice", choices=tuple(table.layers)))
    return own
