"""The list of a map's overlays, each with its colour."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from rbfgui.gui.asking import ask_open_path
from rbfgui.gui.jobs import Job
from rbfgui.gui.views.editors import Control
from rbfgui.gui.widgets import DropDown, button, column, container, icon_button, label, row
from rbfgui.scene.map.overlay_files import OVERLAY_PATTERNS, read_overlay
from rbfgui.scene.overlays import COLOURS, Overlay
from rbfgui.scene.situation import Situation

_NAME_WIDTH = 20
"""In digits."""


class _OverlayRow(QWidget):
    def __init__(self, owner: "OverlayList", index: int) -> None:
        super().__init__()
        self.name, self.colour = label(), DropDown(dict(COLOURS), "Its colour.")
        self.colour.show_swatches()
        self.colour.chosen.connect(partial(owner.recolour, index))
        self.remove = icon_button("close", partial(owner.remove, index), "Remove this overlay")
        self.setLayout(row(self.name, None, self.colour, self.remove))

    def show_overlay(self, overlay: Overlay) -> None:
        metrics = self.fontMetrics()
        room = metrics.horizontalAdvance("0" * _NAME_WIDTH)
        self.name.setText(metrics.elidedText(overlay.name, Qt.TextElideMode.ElideRight, room))
        self.colour.setVisible(not overlay.is_image)
        self.colour.show_value(overlay.colour)


class OverlayList(Control):
    def build(self) -> QWidget:
        self.rows: list[_OverlayRow] = []
        self._rows = column()
        self.add = button("Add from a file…", self._ask, self.setting.help)
        hint = label("A river, a boundary, a site plan or an air photo.", "muted", wrap=True)
        return container(column(hint, self._rows, row(self.add, None)))

    @property
    def _listed(self) -> tuple[Overlay, ...]:
        return self.bench.viewing.display.overlays

    def recolour(self, index: int, colour: str) -> None:
        listed = list(self._listed)
        listed[index] = replace(listed[index], colour=colour)
        self.set(listed)

    def remove(self, index: int) -> None:
        self.set(self._listed[:index] + self._listed[index + 1 :])

    def _ask(self) -> None:
        filters = {"Lines, polygons, points and images": OVERLAY_PATTERNS}
        ask_open_path(self.main_window, "Overlay", filters, self.read)

    def read(self, path: Path) -> None:
        bench, survey = self.bench, self.bench.survey
        if survey is None:
            return

        def done(overlay: Overlay) -> None:
            listed = bench.viewing_of(survey).display.overlays
            bench.restyle_survey(survey, overlays=[*listed, overlay])

        work = partial(read_overlay, path, survey.data)
        bench.jobs.start(f"overlay {path}", Job(work, done, f"Reading {path.name}"))

    def show(self, situation: Situation) -> None:
        listed = self.chosen(situation)
        for index in range(len(self.rows), len(listed)):
            self.rows.append(_OverlayRow(self, index))
            self._rows.addWidget(self.rows[-1])
        for index, each in enumerate(self.rows):
            each.setVisible(index < len(listed))
        for each, overlay in zip(self.rows, listed, strict=False):
            each.show_overlay(overlay)
