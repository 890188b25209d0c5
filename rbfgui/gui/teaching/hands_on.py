"""A window in which a student adds, drags and deletes sites, and sees how the fit is made."""

from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QWidget

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.data.dataset import Dataset
from rbfgui.gui.form import ParameterForm, title_width
from rbfgui.gui.jobs import Job
from rbfgui.gui.teaching.board import Board
from rbfgui.gui.views.chart import ChartRow
from rbfgui.gui.widgets import SLIDER_STEPS, Notice, button, column, container, label, row, slider
from rbfgui.gui.workbench import Workbench
from rbfgui.lessons.sketch import PARAMETERS, Anatomy, Sketch, dissect
from rbfgui.project import Survey, Trial

_HELP = "Click to add a site, drag to move it, and right-click to delete it."
_WHEEL_STEP = 0.1


class HandsOn(QWidget):
    """It has sites and an undo history of its own, so the project stays as it is."""

    def __init__(self, parent: QWidget, bench: Workbench, dim: int) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle(f"Hands on in {dim}-D – rbfgui")
        self.ensurePolished()  # widths are taken from the font
        self._bench, self.sketch = bench, Sketch.starter(dim)
        self._past: list[Sketch] = []
        self._future: list[Sketch] = []
        self._before_drag: Sketch | None = None
        self.anatomy: Anatomy | None = None
        self.boards = [Board(dim, "The fit")]
        if dim == 2:
            self.boards.append(Board(dim, "Cardinal function of the ringed site"))
        for board in self.boards:
            board.grabbed.connect(self._grab)
            board.dragged.connect(self._drag)
            board.released.connect(lambda: self._hold(False))
            board.struck.connect(lambda site: self._edit(self.sketch.without(site)))
            board.wheeled.connect(self._wheel)
        self.charts = ChartRow()
        boards = row(*self.boards)
        boards.setSpacing(0)
        pictures = column(boards, self.charts)
        pictures.setSpacing(1)
        pictures.setStretch(0, 6)
        pictures.setStretch(1, 5)
        layout = row(self._controls(), pictures)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        for keys, act in (
            ("Ctrl+Z", self.undo),
            ("Ctrl+Shift+Z; Ctrl+Y", self.redo),
            ("Del; Backspace", self.delete),
            ("Ctrl+W", self.close),
        ):
            for key in QKeySequence.listFromString(keys):
                QShortcut(key, self, act)
        self.resize(parent.window().size())
        self._show(self.sketch)

    def _controls(self) -> QWidget:
        self.form = ParameterForm()
        self.form.edited.connect(self._set_parameter)
        self.form.held.connect(self._hold)
        self.value = slider("The value at the ringed site, and at new ones.", held=self._hold)
        self.value.valueChanged.connect(lambda: self._set_value(self._slider_value))
        title = label("Value")
        title.setMinimumWidth(title_width(self))
        self._condition, self.notice = label(role="muted"), Notice()
        self.undo_button = button("Undo", self.undo, "Ctrl+Z")
        self.redo_button = button("Redo", self.redo, "Ctrl+Shift+Z")
        self.keep_button = button("Add to the project", self._keep, "As a data set of its own.")
        clear = button("Clear", self._clear, "Delete every site.")
        return container(
            column(
                label(_HELP, wrap=True),
                row(title, self.value),
                self.form,
                self._condition,
                self.notice,
                None,
                row(self.undo_button, self.redo_button, clear),
                self.keep_button,
                margin=10,
            )
        )

    @property
    def _slider_value(self) -> float:
        return 2 * self.value.value() / SLIDER_STEPS - 1

    # Edits

    def _edit(self, sketch: Sketch) -> None:
        if self._before_drag is None:
            self._remember(self.sketch, sketch)
        self._show(sketch)

    def _remember(self, before: Sketch, after: Sketch) -> None:
        """Choosing another site is no step to undo."""
        if after.points is not before.points or after.given != before.given:
            self._past.append(before)
            self._future.clear()

    def _hold(self, held: bool) -> None:
        """All from taking hold to letting go is one step to undo."""
        if not held and self._before_drag is not None:
            self._remember(self._before_drag, self.sketch)
        self._before_drag = self.sketch if held else None
        self._follow()

    def _grab(self, site: int | None, place: Floats) -> None:
        self._hold(True)
        self._show(replace(self.sketch, chosen=site))
        if site is None:
            self._put(place, self._slider_value)

    def _drag(self, place: Floats) -> None:
        if self.sketch.chosen is not None:
            self._put(place, self.sketch.values[self.sketch.chosen])

    def _put(self, place: Floats, value: float) -> None:
        """Move the chosen site, or add one. In 1-D the place gives the value too."""
        *point, value = place if self.sketch.dim == 1 else (*place, value)
        try:
            self._edit(self.sketch.with_site(np.array(point), value, self.sketch.chosen))
        except InputError as error:
            self._bench.jobs.cancel(self)  # its result would clear the notice
            self.notice.say(str(error))

    def _set_value(self, value: float) -> None:
        if (site := self.sketch.chosen) is not None:
            self._edit(self.sketch.with_site(self.sketch.points[site], value, site))

    def _wheel(self, notches: float) -> None:
        if (site := self.sketch.chosen) is not None:
            self._set_value(self.sketch.values[site] + _WHEEL_STEP * notches)

    def _set_parameter(self, name: str, value: Any) -> None:
        self._edit(replace(self.sketch, given=self.sketch.given | {name: value}))

    def _clear(self) -> None:
        self._edit(Sketch(self.sketch.points[:0], self.sketch.values[:0], self.sketch.given))

    def delete(self) -> None:
        if self.sketch.chosen is not None:
            self._edit(self.sketch.without(self.sketch.chosen))

    def undo(self) -> None:
        self._step(self._past, self._future)

    def redo(self) -> None:
        self._step(self._future, self._past)

    def _step(self, source: list[Sketch], target: list[Sketch]) -> None:
        if source and self._before_drag is None:
            target.append(self.sketch)
            self._show(source.pop())

    def _keep(self) -> None:
        data = Dataset(self.sketch.points, self.sketch.values, name="sketch")
        self._bench.add(Survey(data, [Trial("dense", self.sketch.settings)]))
        self._bench.touch()
        self.close()

    # What is shown

    def _show(self, sketch: Sketch) -> None:
        """The sites move at once, and the fit follows."""
        self.sketch = sketch
        self._follow()
        if len(sketch.values):
            job = Job(lambda progress: dissect(sketch, progress), self._show_anatomy, patience=1)
            job.failed = self.notice.say
            self._bench.jobs.start(self, job)
        else:
            self._bench.jobs.cancel(self)
            self._show_anatomy(None)

    def _follow(self) -> None:
        sketch = self.sketch
        unit = (np.arange(len(sketch.values)) == sketch.chosen).astype(float)
        for board, values in zip(self.boards, (sketch.values, unit), strict=False):
            board.show_sites(sketch.points, values, sketch.chosen)
        given = {name: value for name, value in sketch.given.items() if value is not None}
        self.form.show_settings(PARAMETERS, given, sketch.settings, sketch.dim)
        if sketch.chosen is not None:
            with QSignalBlocker(self.value):
                self.value.setValue(round((sketch.values[sketch.chosen] + 1) / 2 * SLIDER_STEPS))
        self.undo_button.setEnabled(bool(self._past))
        self.redo_button.setEnabled(bool(self._future))
        self.keep_button.setEnabled(bool(len(sketch.values)))

    def _show_anatomy(self, anatomy: Anatomy | None) -> None:
        self.anatomy = anatomy
        fields = (anatomy.fitted, anatomy.cardinal) if anatomy else (None, None)
        for board, field in zip(self.boards, fields, strict=False):
            board.show_field(field, anatomy.line_y if anatomy else None)
        self.charts.show_charts(anatomy.charts if anatomy else [], "Click above to add a site.")
        self._condition.setText(f"Condition number {anatomy.condition:.2g}" if anatomy else "")
        self.notice.say("\n".join(anatomy.warnings) if anatomy else "", "warning")
