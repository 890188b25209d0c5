"""The menus from which a fit gets its covariates and its barriers."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu, QWidget

from rbfgui.core.container import SUFFIX
from rbfgui.data.dataset import Dataset
from rbfgui.data.polygons import POLYGON_PATTERNS
from rbfgui.data.reading.formats import GRID_PATTERNS
from rbfgui.data.samples import SAMPLES
from rbfgui.gui.asking import ask_open_path
from rbfgui.gui.fields import source_name
from rbfgui.gui.widgets import literal
from rbfgui.gui.workbench import Workbench

_LINE_FILES = {"Lines and polygons": POLYGON_PATTERNS}
_RASTER_FILES = {"Rasters and saved models": (*GRID_PATTERNS, f"*{SUFFIX}")}
_MOST_LISTED = 12
"""More columns than this go into a menu of their own."""


class SourceMenus(QObject):
    chosen = Signal(str, object)
    """A parameter's name, and its new list or None."""
    drawing_wanted = Signal()

    def __init__(self, bench: Workbench, parent: QWidget) -> None:
        super().__init__(parent)
        self._bench, self._parent = bench, parent

    def fill(self, name: str, menu: QMenu) -> None:
        menu.clear()
        if data := self._bench.data:
            {"covariates": self._offer_covariates, "barriers": self._offer_barriers}[name](
                menu, data
            )

    def _given(self, name: str) -> list[Any]:
        trial = self._bench.trial
        return list((trial.given.get(name) if trial else None) or [])

    def _add(self, name: str, *sources: Any) -> None:
        given = self._given(name)
        self.chosen.emit(name, given + [each for each in sources if each not in given])

    def _remove(self, name: str, source: Any) -> None:
        self.chosen.emit(name, [each for each in self._given(name) if each != source] or None)

    def _ask_for_file(self, name: str, title: str, kinds: Mapping[str, Iterable[str]]) -> None:
        ask_open_path(
            self._parent, title, kinds, lambda path: self._add(name, str(path.absolute()))
        )

    def _offer_covariates(self, menu: QMenu, data: Dataset) -> None:
        name, given = "covariates", self._given("covariates")
        for source in given:
            _entry(menu, source_name(source), partial(self._remove, name, source), ticked=True)
        menu.addSeparator()
        for title, source in self._other_fits():
            if source not in given:
                _entry(menu, title, partial(self._add, name, source))
        _entry(
            menu, "From a raster…", partial(self._ask_for_file, name, "Covariate", _RASTER_FILES)
        )
        if columns := [column for column in _spare_columns(data) if column not in given]:
            menu.addSeparator()
            _entry(menu, "Columns, which give no map between the sites:", None)
            place = menu.addMenu("Column") if len(columns) > _MOST_LISTED else menu
            for column in columns:
                _entry(place, column, partial(self._add, name, column))

    def _other_fits(self) -> list[tuple[str, dict[str, Any]]]:
        """Those of the other open data sets, each as the plain values from which it is remade."""
        found = []
        for survey in self._bench.surveys:
            other = survey.data
            if survey is self._bench.survey or not (len(other.values) and other.source):
                continue
            if self._bench.data is not None and other.dim > self._bench.data.dim:
                continue
            for trial, title in survey.titles().items():
                if trial.fit is not None and not trial.stale:
                    source = {
                        "name": other.value_name,
                        "data": other.source,
                        "method": trial.method,
                        "parameters": dict(trial.given),
                    }
                    found.append((f"{other.value_name} of {other.name} ({title})", source))
        return found

    def _offer_barriers(self, menu: QMenu, data: Dataset) -> None:
        name, given = "barriers", self._given("barriers")
        _entry(menu, "Draw and edit" if given else "Draw", self.drawing_wanted.emit)
        _entry(menu, "From a file…", partial(self._ask_for_file, name, "Barriers", _LINE_FILES))
        if lines := [line.tolist() for line in true_barriers(data)]:
            _entry(menu, "The sample's own fault", partial(self._add, name, *lines))
        menu.addSeparator()
        for path in (each for each in given if isinstance(each, str)):
            _entry(menu, source_name(path), partial(self._remove, name, path), ticked=True)
        if given:
            _entry(menu, "Remove all", partial(self.chosen.emit, name, None))


def true_barriers(data: Dataset) -> tuple[np.ndarray, ...]:
    """The lines at which a sample's values step."""
    sample = SAMPLES.get(data.source.get("sample", ""))
    return sample.barriers if sample else ()


def _spare_columns(data: Dataset) -> list[str]:
    if not data.origin.is_file or data.columns.value is None:
        return []
    table, (coords, value, errors) = data.table, data.columns
    taken = {*coords, value, errors, *table.dates}
    return [name for k, name in enumerate(table.names) if table.numeric[k] and k not in taken]


def _entry(menu: QMenu, text: str, act: Callable[[], object] | None, ticked: bool = False) -> None:
    action = menu.addAction(literal(text))
    action.setCheckable(ticked)
    action.setChecked(ticked)
    action.setEnabled(act is not None)
    if act is not None:
        action.triggered.connect(lambda: act())
