"""The import dialog: a preview, the guess and every note, all open to change."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QLineEdit,
    QPlainTextEdit,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import FORMAT_OPTIONS, Table, guess_columns, read_table, to_dataset
from rbfgui.gui.form import ParameterForm, as_text
from rbfgui.gui.jobs import Job, Jobs
from rbfgui.gui.widgets import DropDown, Notice, button, column, configured, label, row, tip

_MARKERS = Parameter("no-data markers", "floats", None, "")
_MOST_COLUMNS = 100
_AXES = ("x", "y", "z", "axis 4", "axis 5", "axis 6")


class ImportDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        jobs: Jobs,
        path: Path,
        opened: Callable[[Dataset], object],
        given: dict[str, Any],
    ) -> None:
        """`given` holds the options of an earlier reading, if this is to change it."""
        super().__init__(parent)
        configured(self, windowTitle=f"Import {path.name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._jobs, self._path = jobs, path
        formats = {parameter.name for parameter in FORMAT_OPTIONS}
        self._format = {name: value for name, value in given.items() if name in formats}
        self._earlier = {name: value for name, value in given.items() if name not in formats}
        self._table: Table | None = None
        self.data: Dataset | None = None
        self.roles: dict[int, DropDown] = {}
        self.preview = configured(
            QTableWidget(), editTriggers=QTableWidget.EditTrigger.NoEditTriggers
        )
        self.preview.verticalHeader().hide()
        self.preview.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.form = ParameterForm()
        self.form.edited.connect(self._reformat)
        self.markers = QLineEdit(placeholderText="such as -9999, 1e31")
        self.markers.setToolTip(tip("Numbers that stand for a missing value."))
        self.markers.editingFinished.connect(self._convert)
        self.log = self._flag(
            "Fit the logarithm of the value", "For values that span orders of magnitude."
        )
        self.longitude = self._flag(
            "Scale longitude by cos(latitude)", "Makes distances about equal in all directions."
        )
        self.notes = configured(
            QPlainTextEdit(), readOnly=True, maximumHeight=5 * self.fontMetrics().height() + 14
        )
        self.notice, self._state = Notice(), label(role="muted")
        self.open_button = button("Open", self.accept, role="primary")
        self.open_button.setDefault(True)
        side = column(
            label("Values", "heading"),
            label("No-data markers"),
            self.markers,
            self.log,
            self.longitude,
            label("File format", "heading"),
            self.form,
            None,
        )
        hint = label(
            "Give each column its role. With no value, x, y and z are a scanned shape.",
            "muted",
            True,
        )
        body = row(column(hint, self.preview, self.notes), side)
        body.setStretch(0, 1)
        body.setSpacing(14)
        foot = row(self._state, None, button("Cancel", self.reject), self.open_button)
        self.setLayout(column(body, self.notice, foot, margin=12))
        self.resize(900, 540)
        self.accepted.connect(lambda: self.data is not None and opened(self.data))
        self.finished.connect(lambda: jobs.cancel("import"))
        jobs.changed.connect(self._show_progress)
        self._read()

    def _flag(self, text: str, hint: str) -> QCheckBox:
        box = configured(QCheckBox(text), toolTip=tip(hint))
        box.clicked.connect(self._convert)
        return box

    def _begin(self, work: Callable[[Progress], Any], done: Callable[[Any], None]) -> None:
        self.data = None
        self.open_button.setEnabled(False)
        self.notice.clear()
        self._jobs.start(
            "import", Job(work, done, f"Reading {self._path.name}", failed=self._refuse)
        )

    def _refuse(self, message: str) -> None:
        self._jobs.cancel("import")
        self.data = None
        self.open_button.setEnabled(False)
        self._state.clear()
        self.notice.say(message)

    def _show_progress(self) -> None:
        if self.data is None and (job := self._jobs.active().get("import")):
            self._state.setText(f"Reading… {100 * job.fraction:.0f} %")

    def _reformat(self, name: str, value: Any) -> None:
        self._format[name], self._earlier = value, {}
        self._read()

    def _read(self) -> None:
        path, options, self._table = self._path, dict(self._format), None
        self.form.show_settings(FORMAT_OPTIONS, options)

        def work(progress: Progress) -> tuple[Table, dict[str, Any]]:
            table = read_table(path, options, progress)
            return table, guess_columns(table)

        self._begin(work, lambda result: self._show_table(*result))

    def _show_table(self, table: Table, guess: dict[str, Any]) -> None:
        self._table = table
        chosen = guess | {name: value for name, value in self._earlier.items() if value is not None}
        count = min(len(table.names), _MOST_COLUMNS)
        self.preview.clear()
        self.preview.setColumnCount(count)
        self.preview.setRowCount(len(table.preview) + 1)
        self.preview.setHorizontalHeaderLabels([name[:40] for name in table.names[:count]])
        for line, cells in enumerate(table.preview, 1):
            for index, text in enumerate(cells[:count]):
                self.preview.setItem(line, index, QTableWidgetItem(text[:60]))
        names = [*_AXES, *(f"axis {k}" for k in range(len(_AXES) + 1, len(chosen["coords"]) + 1))]
        options: dict[object, str] = {None: "–", **dict(enumerate(names)), "value": "value"}
        roles = {index: axis for axis, index in enumerate(chosen["coords"])} | {
            chosen["value"]: "value"
        }
        self.roles = {index: DropDown(options) for index in range(count) if table.numeric[index]}
        for index, choice in self.roles.items():
            choice.show_value(roles.get(index))
            choice.chosen.connect(self._assign)
            self.preview.setCellWidget(0, index, choice)
        self.preview.setRowHeight(0, self.fontMetrics().height() + 12)
        self.preview.resizeColumnsToContents()
        self.markers.setText(as_text([float(marker) for marker in chosen["missing"]]))
        self.log.setChecked(bool(chosen.get("log")))
        self.longitude.setChecked(bool(chosen.get("scale_longitude")))
        self.longitude.setVisible(guess["geographic"] or self.longitude.isChecked())
        self.notes.setPlainText("\n".join(table.notes))
        self._convert()

    def _assign(self, role: object) -> None:
        for choice in self.roles.values():
            if choice is not self.sender() and choice.value() == role:
                choice.show_value(None)
        self._convert()

    def _convert(self) -> None:
        if (table := self._table) is None:
            return
        columns = {choice.value(): index for index, choice in self.roles.items()}
        try:
            markers = _MARKERS.parse(self.markers.text())
        except InputError as error:
            self._refuse(str(error))
            return
        coords = [columns[axis] for axis in sorted(key for key in columns if isinstance(key, int))]
        options = {
            "coords": coords,
            "value": columns.get("value"),
            "scan": "value" not in columns,
            "missing": markers,
            "log": self.log.isChecked(),
            "scale_longitude": self.longitude.isChecked(),
        }
        if not coords or ("value" not in columns and len(coords) != 3):
            self._refuse("Choose the columns of the coordinates and of the value, in the top row.")
        elif self.data is None or options != self._earlier:
            self._earlier = options
            self._begin(lambda progress: to_dataset(table, options, progress), self._show_data)

    def _show_data(self, data: Dataset) -> None:
        self.data = data
        self.notes.setPlainText("\n".join(data.notes) or "Nothing to note.")
        self._state.setText(f"{len(data.values):,} sites in {data.dim}-D")
        self.open_button.setEnabled(True)
