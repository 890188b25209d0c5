"""The export dialog: what to write, over which extent and at which spacing."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QFormLayout, QGridLayout, QLineEdit, QWidget

from rbfgui.core.errors import InputError
from rbfgui.core.limits import MAX_GRID_NODES, require_at_most
from rbfgui.core.parameters import Parameter
from rbfgui.data.reading import FILE_PATTERNS
from rbfgui.gui.dialogs.files import ask_open_path, ask_save_path
from rbfgui.gui.form import as_text
from rbfgui.gui.widgets import DropDown, Notice, button, column, configured, container, label, row
from rbfgui.gui.workbench import Workbench
from rbfgui.scene.export import FORMATS, Request, export, formats_for
from rbfgui.scene.export.region import USUAL_NODES, Region
from rbfgui.scene.fields import THINNEST, contour_levels, round_steps
from rbfgui.scene.views.subject import Subject
from rbfgui.scene.views.surface import shell_levels

_TITLES = {
    "grid": "Values on a grid",
    "isosurface": "Isosurfaces",
    "contours": "Contour lines",
    "structure": "Patches, boxes or nodes",
    "points": "Values at the points of another file",
}
_COLUMNS = (
    Parameter("from", "float", None, ""),
    Parameter("to", "float", None, ""),
    Parameter("spacing", "float", None, "", low=1e-100),
)
_LEVELS = Parameter("levels", "floats", None, "")


class ExportDialog(QDialog):
    def __init__(self, parent: QWidget, bench: Workbench, subject: Subject) -> None:
        super().__init__(parent)
        configured(self, windowTitle="Export")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        assert subject.fit is not None
        self._bench, self._subject, self._fit = bench, subject, subject.fit
        self._region = Region.of(subject.fit, subject.data)
        self._at: Path | None = None
        self.what = DropDown(
            {what: title for what, title in _TITLES.items() if formats_for(self._fit, what)}
        )
        self.what.chosen.connect(self._follow)
        self.suffix = DropDown()
        self.cells: list[list[QLineEdit]] = []
        self._extent = container(self._extent_table())
        levels = (
            shell_levels(subject) if subject.data.dim > 2 else contour_levels(subject.span).tolist()
        )
        self.levels = QLineEdit(as_text(levels), cursorPosition=0)
        self._at_button = button("Choose file…", self._choose_points)
        self.blank = QCheckBox("Leave out what is beyond the hull of the sites")
        self._form = QFormLayout(verticalSpacing=8)
        for title, widget in (
            ("What", self.what),
            ("Format", self.suffix),
            ("Levels", self.levels),
            ("Points", self._at_button),
            ("Extent", self._extent),
            ("", self.blank),
        ):
            self._form.addRow(title, widget)
        self.notice, self._size = Notice(), label(role="muted")
        self.export_button = button("Export…", self._ask_path, role="primary")
        self.export_button.setDefault(True)
        foot = row(self._size, None, button("Cancel", self.reject), self.export_button)
        self.setLayout(column(self._form, None, self.notice, foot, margin=12))
        self.setMinimumWidth(560)
        self._follow()

    def _extent_table(self) -> QGridLayout:
        table, bounds = QGridLayout(), self._region.bounds[:, :3]
        table.setContentsMargins(0, 0, 0, 0)
        for index, parameter in enumerate(_COLUMNS, 1):
            table.addWidget(label(parameter.title, "muted"), 0, index)
        sides, steps = np.ptp(bounds, axis=0), USUAL_NODES[bounds.shape[1]]
        for axis, (low, high) in enumerate(bounds.T):
            side = sides.max() if sides[axis] > THINNEST * sides.max() else sides[axis]
            step = float(np.diff(round_steps(0, side, steps))[0])
            numbers = (np.floor(low / step + 1e-9) * step, np.ceil(high / step - 1e-9) * step, step)
            self.cells.append([QLineEdit(f"{number:.12g}") for number in numbers])
            table.addWidget(label(self._region.names[axis][:20]), axis + 1, 0)
            for index, cell in enumerate(self.cells[-1], 1):
                cell.textEdited.connect(self._follow)
                table.addWidget(cell, axis + 1, index)
        return table

    def _choose_points(self) -> None:
        def chosen(path: Path) -> None:
            self._at = path
            self._at_button.setText(path.name.replace("&", "&&"))
            self._follow()

        ask_open_path(self, "Points to predict at", [f"Tables ({' '.join(FILE_PATTERNS)})"], chosen)

    def _request(self) -> Request:
        what = str(self.what.value())
        request = Request(what, blank=self.blank.isChecked(), fixed=self._subject.fixed)
        if what == "points" and self._at is None:
            raise InputError("Choose the file that holds the points.")
        if what in ("points", "structure"):
            return replace(request, at=self._at)
        table = [
            [p.parse(cell.text()) for p, cell in zip(_COLUMNS, line, strict=True)]
            for line in self.cells
        ]
        low, high, spacing = np.array(table).T
        if (low >= high).any():
            raise InputError("Each axis must run from a lower to a higher number.")
        shape = np.floor((high - low) / spacing + 1 + 1e-6)
        require_at_most(shape.prod(), MAX_GRID_NODES, "grid nodes", "Use a wider spacing.")
        self._size.setText(" × ".join(f"{count:,.0f}" for count in shape) + " nodes")
        levels = _LEVELS.parse(self.levels.text()) if what != "grid" else ()
        return replace(
            request, bounds=np.array([low, high]), spacing=spacing.tolist(), levels=levels
        )

    def _follow(self) -> None:
        what = str(self.what.value())
        self.suffix.offer(
            {suffix: f"{FORMATS[suffix]} ({suffix})" for suffix in formats_for(self._fit, what)}
        )
        gridded = what not in ("points", "structure")
        self._form.setRowVisible(self.levels, gridded and what != "grid")
        self._form.setRowVisible(self._at_button, what == "points")
        self._form.setRowVisible(self._extent, gridded)
        self._form.setRowVisible(self.blank, gridded and len(self._subject.data.values) > 0)
        self._size.clear()
        self.notice.clear()
        try:
            self._request()
        except InputError as error:
            self.notice.say(str(error), "info")

    def _ask_path(self) -> None:
        try:
            request = self._request()
        except InputError as error:
            self.notice.say(str(error))
            return
        suffix, data, fit, bench = (
            str(self.suffix.value()),
            self._subject.data,
            self._fit,
            self._bench,
        )

        def write(path: Path) -> None:
            sites = data if len(data.values) else None
            bench.write(path, lambda progress: export(fit, sites, path, request, progress))
            self.accept()

        ask_save_path(
            self, "Export", f"{Path(data.name).stem}-fit", {suffix: FORMATS[suffix]}, write
        )
