"""The export dialog: what to write, over which extent and at which spacing."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QDialog, QFormLayout, QLineEdit, QWidget

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter
from rbfgui.data.reading import FILE_PATTERNS
from rbfgui.export import FORMATS, Request, check_request, formats_for
from rbfgui.export.region import USUAL_NODES, Region
from rbfgui.export.request import ARRAYS, holds_arrays
from rbfgui.gui.asking import ask_open_path, ask_save_path
from rbfgui.gui.dialogs.extent import ExtentTable
from rbfgui.gui.form import as_text
from rbfgui.gui.widgets import DropDown, Notice, button, column, configured, container, label, row
from rbfgui.sampling.blanking import Blanking, Rules
from rbfgui.sampling.fields import THINNEST, round_steps
from rbfgui.scene.map import levels_of
from rbfgui.scene.subject import Subject

_TITLES = {
    "grid": "Values on a grid",
    "isosurface": "Isosurfaces",
    "contours": "Contour lines",
    "structure": "Patches, boxes or nodes",
    "points": "Values at the points of another file",
}
_LEVELS = Parameter("levels", "floats", None, "")


class ExportDialog(QDialog):
    """It starts from what is on the screen: its levels, its caps and its blanking."""

    chosen = Signal(object, object)
    """(path, `Request`)"""

    def __init__(self, parent: QWidget, subject: Subject) -> None:
        super().__init__(parent)
        configured(self, windowTitle="Export")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        data, fit, display = subject.data, subject.fit, subject.display
        assert fit is not None
        self._subject, self._fit, self._region = subject, fit, Region.of(fit, data)
        self._as_shown = Blanking.of(data, fit, replace(display.blanking_rules, hull=False))
        self._at: Path | None = None
        self.what = DropDown(
            {what: text for what, text in _TITLES.items() if formats_for(fit, what)}
        )
        if display.closed:
            self.what.show_value("isosurface")
        for_gis = fit.dim == 2 and fit.coordinates.crs
        self.suffix = DropDown({".tif": ""} if for_gis else {})  # a choice outlasts the next offer
        self.extent = ExtentTable(fit.coordinates.names, _round_grid(self._region.bounds[:, :3]))
        self.levels = QLineEdit(as_text(self._shown_levels()), cursorPosition=0)
        self.closed = configured(QCheckBox("Close them at the bounds"), checked=display.closed)
        self._at_button = button("Choose file…", self._choose_points)
        offered = {"std": fit.has_std, "slope": fit.dim == 2, "aspect": fit.dim == 2}
        self.arrays = {name: QCheckBox(ARRAYS[name]) for name in ARRAYS if offered[name]}
        self._arrays = container(row(*self.arrays.values(), None))
        self.blank = configured(QCheckBox("Only inside the sites' hull"), checked=display.blank)
        self.as_shown = configured(QCheckBox(f"Only {self._as_shown.description}"), checked=True)
        self._form = QFormLayout(verticalSpacing=8)
        for title, widget in (
            ("What", self.what),
            ("Format", self.suffix),
            ("Levels", self.levels),
            ("", self.closed),
            ("Points", self._at_button),
            ("Extent", self.extent),
            ("Add", self._arrays),
            ("", self.blank),
            ("", self.as_shown),
        ):
            self._form.addRow(title, widget)
        for signal in (self.what.chosen, self.suffix.chosen, self.extent.edited):
            signal.connect(self._follow)
        self.notice, self._size = Notice(), label(role="muted")
        self.export_button = button("Export…", self._ask_path, role="primary")
        self.export_button.setDefault(True)
        foot = row(self._size, None, button("Cancel", self.reject), self.export_button)
        self.setLayout(column(self._form, None, self.notice, foot, margin=12))
        self.setMinimumWidth(560)
        self._follow()

    def _shown_levels(self) -> list[float]:
        subject = self._subject
        if subject.data.dim > 2:
            return subject.levels
        return levels_of(subject.data, self._fit, subject.display, np.array(subject.span)).tolist()

    def _choose_points(self) -> None:
        def chosen(path: Path) -> None:
            self._at = path
            self._at_button.setText(path.name.replace("&", "&&"))
            self._follow()

        ask_open_path(self, "Points to predict at", [f"Tables ({' '.join(FILE_PATTERNS)})"], chosen)

    def _request(self) -> Request:
        """What the rows that are shown ask for."""

        def ticked(box: QCheckBox) -> bool:
            return box.isVisibleTo(self) and box.isChecked()

        what, subject = str(self.what.value()), self._subject
        rules = self._as_shown.rules if ticked(self.as_shown) else Rules()
        request = Request(
            what,
            fixed=subject.fixed,
            arrays=[name for name, box in self.arrays.items() if ticked(box)],
            closed=ticked(self.closed),
            side=subject.display.side,
            blanking=replace(rules, hull=ticked(self.blank)),
            display=subject.display,
        )
        if what == "points" and self._at is None:
            raise InputError("Choose the file that holds the points.")
        if what in ("points", "structure"):
            return replace(request, at=self._at)
        low, high, spacing = self.extent.columns()
        levels = _LEVELS.parse(self.levels.text()) if what != "grid" else ()
        request = replace(
            request, bounds=np.array([low, high]), spacing=spacing.tolist(), levels=levels
        )
        shape = self._region.grid(request, str(self.suffix.value())).shape
        self._size.setText(" × ".join(f"{count:,}" for count in shape) + " nodes")
        check_request(subject.data, self._fit, None, request)
        return request

    def _follow(self) -> None:
        what = str(self.what.value())
        self.suffix.offer({x: FORMATS[x].label for x in formats_for(self._fit, what)})
        gridded = what not in ("points", "structure")
        for widget, shown in (
            (self.levels, gridded and what != "grid"),
            (self.closed, what == "isosurface" and not self._fit.kind.is_cyclic),
            (self._at_button, what == "points"),
            (self.extent, gridded),
            (self._arrays, self.arrays and holds_arrays(what, str(self.suffix.value()))),
            (self.blank, gridded and len(self._subject.data.values) and self._fit.dim <= 3),
            (self.as_shown, gridded and self._as_shown),
        ):
            self._form.setRowVisible(widget, bool(shown))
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

        def write(path: Path) -> None:
            self.chosen.emit(path, request)
            self.accept()

        suffix, stem = str(self.suffix.value()), f"{Path(self._subject.data.name).stem}-fit"
        ask_save_path(self, "Export", stem, {suffix: FORMATS[suffix].title}, write)


def _round_grid(bounds: Floats) -> Floats:
    """For each axis, round ends around the bounds and a round spacing."""
    sides, nodes = np.ptp(bounds, axis=0), USUAL_NODES[bounds.shape[1]]
    lengths = np.where(sides > THINNEST * sides.max(), sides.max(), sides)
    steps = np.array([np.diff(round_steps(0, length, nodes))[0] for length in lengths])
    low, high = np.floor(bounds[0] / steps + 1e-9), np.ceil(bounds[1] / steps - 1e-9)
    return np.column_stack([low * steps, high * steps, steps])
