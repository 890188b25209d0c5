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
from rbfgui.data.reading.formats import GRID_PATTERNS
from rbfgui.data.reading.series import Series
from rbfgui.export import FORMATS, Request, check_request, formats_for
from rbfgui.export.formats import FILLED_SUFFIXES
from rbfgui.export.region import USUAL_NODES, Region, round_spacing
from rbfgui.export.request import ARRAYS, holds_arrays
from rbfgui.export.series import pooled
from rbfgui.export.template import Template
from rbfgui.gui.asking import ask_open_path, ask_save_path
from rbfgui.gui.dialogs.extent import ExtentTable
from rbfgui.gui.fields import as_text
from rbfgui.gui.log import refusal_in
from rbfgui.gui.widgets import (
    DropDown,
    Notice,
    button,
    column,
    configured,
    container,
    label,
    literal,
    row,
)
from rbfgui.measuring.units import named_in
from rbfgui.sampling.blanking import Blanking, Rules
from rbfgui.scene.map import levels_of
from rbfgui.scene.map.quantities import threshold_of
from rbfgui.scene.subject import Subject

_TITLES = {
    "grid": "Values on a grid",
    "isosurface": "Isosurfaces",
    "contours": "Contour lines",
    "structure": "Patches, boxes or nodes",
    "points": "Values at the points of another file",
}
_CELLS = {
    "typed": "Centred on the nodes of the extent below",
    "snap": "With their edges at multiples of the spacing",
    "like": "Those of another raster, in its coordinate system",
}
_LEVELS = Parameter("levels", "floats", None, "")
_ABOVE = Parameter("the level", "float", 0.0, "")
_QUANTILE = Parameter("the quantile", "float", 0.95, "")


class ExportDialog(QDialog):
    """It starts from what is on the screen: its quantity, levels, caps and blanking."""

    chosen = Signal(object, object)
    """(path, `Request`)"""
    all_chosen = Signal(object, object)
    """The same, for every member of the series."""

    def __init__(
        self,
        parent: QWidget,
        subject: Subject,
        out_of_date: str = "",
        rival: Subject | None = None,
        series: Series | None = None,
    ) -> None:
        """`out_of_date` is a sentence that says that the fit is not the one last asked for.

        `rival` is the fit that it is compared with, and `series` what is being stepped through.
        """
        super().__init__(parent)
        configured(self, windowTitle="Export")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        data, fit, display = subject.data, subject.fit, subject.display
        assert fit is not None
        self._as_shown = Blanking.of(data, fit, replace(display.blanking_rules, hull=False))
        self._shown_rules = Blanking.of(data, fit, display.blanking_rules).rules
        self._subject, self._fit = subject, fit
        self._out_of_date = out_of_date
        self._base = rival.fit if rival else None
        if rival and rival.fit and rival.data is not data:  # or it would get the unit of this one
            self._base = named_in(rival.fit, rival.fit.kind.unit or rival.implied_unit)
        covered = pooled(list(series.members.values())) if series else data
        self._region = Region.of(fit, covered, self._as_shown.rules)
        self.which = DropDown(_fits_on_offer(subject, rival, series))
        if rival and not display.difference:
            self.which.show_value("all" if series else "one")
        self._at: Path | None = None
        self._template: Template | None = None
        self.what = DropDown(self._things_on_offer())
        if display.closed:
            self.what.show_value("isosurface")
        for_gis = fit.dim == 2 and fit.coordinates.crs
        self.suffix = DropDown({".tif": ""} if for_gis else {})  # a choice outlasts the next offer
        self.extent = ExtentTable(fit.coordinates.names, _round_grid(self._region.covered[:, :3]))
        self.cells = DropDown(
            {x: text for x, text in _CELLS.items() if x != "like" or fit.dim == 2}
        )
        self._like_button = button("Choose file…", self._choose_template)
        self.filled = QCheckBox("As polygons between the levels")
        self.levels = QLineEdit(as_text(self._shown_levels()), cursorPosition=0)
        self.closed = configured(QCheckBox("Close them at the bounds"), checked=display.closed)
        self._at_button = button("Choose file…", self._choose_points)
        offered = {"std": fit.has_std, "slope": fit.dim == 2, "aspect": fit.dim == 2}
        offered |= dict.fromkeys(("probability", "quantile"), fit.has_quantiles)
        self.arrays = {name: QCheckBox(ARRAYS[name]) for name in ARRAYS if offered[name]}
        if fit.dim == 2 and display.view == "surface" and display.quantity in self.arrays:
            self.arrays[display.quantity].setChecked(True)
        level = threshold_of(data, fit, display) if fit.dim == 2 else subject.level
        self.above = configured(QLineEdit(as_text(level)), maximumWidth=90)
        self.quantile = configured(QLineEdit(as_text(display.quantile)), maximumWidth=60)
        boxes = dict(self.arrays)
        numbers = {"probability": self.above, "quantile": self.quantile}
        likely = [x for name in numbers if name in boxes for x in (boxes.pop(name), numbers[name])]
        self._arrays, self._likely = (container(row(*x, None)) for x in (boxes.values(), likely))
        self.blank = configured(QCheckBox("Only inside the sites' hull"), checked=display.blank)
        self.as_shown = configured(QCheckBox(f"Only {self._as_shown.description}"), checked=True)
        self._form = QFormLayout(verticalSpacing=8)
        for title, widget in (
            ("Of", self.which),
            ("What", self.what),
            ("Format", self.suffix),
            ("Levels", self.levels),
            ("", self.closed),
            ("", self.filled),
            ("Points", self._at_button),
            ("Cells", self.cells),
            ("Raster", self._like_button),
            ("Extent", self.extent),
            ("Add", self._arrays),
            ("", self._likely),
            ("", self.blank),
            ("", self.as_shown),
        ):
            self._form.addRow(title, widget)
        for signal in (self.what.chosen, self.suffix.chosen, self.cells.chosen, self.extent.edited):
            signal.connect(self._follow)
        self.which.chosen.connect(self._follow)
        for name in numbers.keys() & self.arrays.keys():
            self.arrays[name].toggled.connect(self._follow)
            numbers[name].textEdited.connect(lambda _, box=self.arrays[name]: box.setChecked(True))
            numbers[name].textEdited.connect(self._follow)
        self.caution = Notice()
        self.notice, self._size = Notice(), label(role="muted")
        self.export_button = button("Export…", self._ask_path, role="primary")
        self.export_button.setDefault(True)
        foot = row(self._size, None, button("Cancel", self.reject), self.export_button)
        self.setLayout(column(self.caution, self._form, None, self.notice, foot, margin=12))
        self.setMinimumWidth(560)
        self._follow()

    def _things_on_offer(self) -> dict[object, str]:
        """A single map has its own dialog, which shows the page."""
        which = self.which.value()
        titles = _TITLES | ({"map": "Maps, a page for each"} if which == "all" else {})
        whats = ["grid"] if which == "difference" else titles
        return {what: titles[what] for what in whats if formats_for(self._fit, what)}

    def _shown_levels(self) -> list[float]:
        subject = self._subject
        if subject.data.dim > 2:
            return subject.levels
        return levels_of(subject.data, self._fit, subject.display, np.array(subject.span)).tolist()

    def _choose_points(self) -> None:
        def chosen(path: Path) -> None:
            self._at = path
            self._at_button.setText(literal(path.name))
            self._follow()

        ask_open_path(self, "Points to predict at", {"Tables": FILE_PATTERNS}, chosen)

    def _choose_template(self) -> None:
        def chosen(path: Path) -> None:
            try:
                self._template = Template.read(path)
            except InputError as error:
                self.notice.say(refusal_in(error).text)
                return
            self._like_button.setText(literal(path.name))
            self._follow()

        ask_open_path(self, "The raster whose cells to use", {"Rasters": GRID_PATTERNS}, chosen)

    def _request(self) -> Request:
        """What the rows that are shown ask for."""

        def ticked(box: QCheckBox) -> bool:
            return box.isVisibleTo(self) and box.isChecked()

        what, subject = str(self.what.value()), self._subject
        rules = self._as_shown.rules if ticked(self.as_shown) else Rules()
        arrays = [name for name, box in self.arrays.items() if ticked(box)]
        request = Request(
            what,
            fixed=subject.fixed,
            arrays=arrays,
            above=_ABOVE.parse(self.above.text()) if "probability" in arrays else None,
            quantile=_QUANTILE.parse(self.quantile.text()) if "quantile" in arrays else None,
            filled=ticked(self.filled),
            closed=ticked(self.closed),
            side=subject.display.side,
            blanking=replace(rules, hull=ticked(self.blank)),
            display=subject.display,
            minus=self._base if self.which.value() == "difference" else None,
        )
        if what == "map":
            view = "error" if subject.display.view == "error" else "surface"
            shown = replace(subject.display, view=view)
            return replace(request, display=shown, blanking=self._shown_rules)
        if what == "points" and self._at is None:
            raise InputError("Choose the file that holds the points.")
        if what in ("points", "structure"):
            check_request(subject.data, self._fit, None, request)
            return replace(request, at=self._at)
        cells = self.cells.value() if self.cells.isVisibleTo(self) else "typed"
        levels = _LEVELS.parse(self.levels.text()) if what != "grid" else ()
        request = replace(request, levels=levels, snap=cells == "snap")
        if cells != "like":
            low, high, spacing = self.extent.columns()
            request = replace(request, bounds=np.array([low, high]), spacing=spacing.tolist())
        elif self._template is None:
            raise InputError("Choose the raster whose cells and coordinate system are to be used.")
        else:
            request = replace(request, like=self._template)
        shape = self._region.grid(request, str(self.suffix.value())).shape
        self._size.setText(" × ".join(f"{count:,}" for count in shape) + " nodes")
        check_request(subject.data, self._fit, None, request)
        return request

    def _follow(self) -> None:
        self.what.offer(self._things_on_offer())
        what, is_difference = str(self.what.value()), self.which.value() == "difference"
        suffixes = sorted(formats_for(self._fit, what), key=lambda suffix: suffix != ".pdf")
        self.suffix.offer({x: FORMATS[x].label for x in suffixes})
        gridded = what not in ("points", "structure", "map")
        suffix, is_cyclic = str(self.suffix.value()), self._fit.kind.is_cyclic
        is_like = what == "grid" and self.cells.value() == "like"
        has_arrays = holds_arrays(what, suffix) and not is_difference
        for widget, shown in (
            (self.which, self.which.count() > 1),
            (self.levels, gridded and what != "grid"),
            (self.closed, what == "isosurface" and not is_cyclic),
            (self.filled, suffix in FILLED_SUFFIXES and not is_cyclic),
            (self._at_button, what == "points"),
            (self.cells, what == "grid"),
            (self._like_button, is_like),
            (self.extent, gridded and not is_like),
            (self._arrays, self.arrays and has_arrays),
            (self._likely, self._fit.has_quantiles and has_arrays),
            (self.blank, gridded and len(self._subject.data.values) and self._fit.dim <= 3),
            (self.as_shown, gridded and self._as_shown),
        ):
            self._form.setRowVisible(widget, bool(shown))
        is_refitted = self.which.value() == "all"
        self.caution.say("" if is_refitted else self._out_of_date, "warning")
        self._size.clear()
        self.notice.clear()
        try:
            self._request()
        except InputError as error:
            self.notice.say(refusal_in(error).text, "info")

    def _ask_path(self) -> None:
        try:
            request = self._request()
        except InputError as error:
            self.notice.say(refusal_in(error).text)
            return

        def write(path: Path) -> None:
            (self.all_chosen if self.which.value() == "all" else self.chosen).emit(path, request)
            self.accept()

        ending = "difference" if request.minus else "fit"
        suffix, stem = str(self.suffix.value()), f"{Path(self._subject.data.name).stem}-{ending}"
        ask_save_path(self, "Export", stem, {suffix: FORMATS[suffix].title}, write)


def _fits_on_offer(
    subject: Subject, rival: Subject | None, series: Series | None
) -> dict[object, str]:
    """What is on the screen comes first."""
    offers: dict[object, str] = {}
    if rival:
        offers["difference"] = f"{subject.title} minus {rival.title}"
    if series:
        offers["all"] = f"Each {series.column or 'column'}, {len(series.members):,} in all"
    return offers | {"one": "Only the current fit"}


def _round_grid(bounds: Floats) -> Floats:
    """For each axis, round ends around the bounds and a round spacing."""
    steps = round_spacing(np.ptp(bounds, axis=0), USUAL_NODES[bounds.shape[1]])
    low, high = np.floor(bounds[0] / steps + 1e-9), np.ceil(bounds[1] / steps - 1e-9)
    return np.column_stack([low * steps, high * steps, steps])
