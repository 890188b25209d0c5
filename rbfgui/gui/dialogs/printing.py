"""The dialog that makes a page of the map or the section, with a preview."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QDialog, QFormLayout, QLineEdit, QWidget

from rbfgui.core.errors import InputError
from rbfgui.core.limits import require_at_most
from rbfgui.core.progress import Progress
from rbfgui.export import FORMATS, Request
from rbfgui.export.paper import (
    DPI,
    MM_PER_INCH,
    MOST_PIXELS,
    SIZE,
    Paper,
    pixels_of,
    strips_of,
)
from rbfgui.export.region import Region
from rbfgui.export.request import checked_suffix, suffixes_for
from rbfgui.gui.asking import ask_save_path
from rbfgui.gui.dialogs.extent import ExtentTable
from rbfgui.gui.jobs import Job
from rbfgui.gui.log import refusal_in
from rbfgui.gui.widgets import DropDown, Notice, button, column, configured, container, label, row
from rbfgui.gui.workbench import Workbench
from rbfgui.sampling.grid import Grid
from rbfgui.scene.map import Map
from rbfgui.scene.subject import Subject
from rbfgui.scene.views import map_for

_PAPERS = {
    "Text width": (180, None),
    "One column": (90, None),
    "A4, upright": (210, 297),
    "A4, wide": (297, 210),
    "A3, wide": (420, 297),
    "Letter, upright": (215.9, 279.4),
    "Letter, wide": (279.4, 215.9),
    "Slide": (254, 142.9),
}
_OTHER = "Other"
_PREVIEW = QSize(600, 520)


class _Preview(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(_PREVIEW)
        self.image = QImage()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.setPen(self.palette().placeholderText().color())
            if self.image.isNull():
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "Drawing the page…")
                return
            sheet = self.rect().adjusted(1, 1, -1, -1)
            sheet.setSize(
                self.image.size().scaled(sheet.size(), Qt.AspectRatioMode.KeepAspectRatio)
            )
            sheet.moveCenter(self.rect().center())
            painter.drawImage(sheet, self.image)
            painter.drawRect(sheet.adjusted(-1, -1, 0, 0))


class PrintDialog(QDialog):
    """The page shows the map as the view has it. Only its title, extent and size are set here."""

    def __init__(
        self, parent: QWidget, bench: Workbench, subject: Subject, rival: Subject | None
    ) -> None:
        super().__init__(parent)
        configured(self, windowTitle="Export map")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        assert subject.fit is not None
        self._bench, self._subject, self._rival = bench, subject, rival
        plane = subject.plane
        bounds = plane.bounds if plane else subject.bounds[:, :2]
        self._region = Region(bounds, bounds)
        names = [axis.name for axis in plane.labels] if plane else subject.fit.coordinates.names
        self.title = QLineEdit(subject.display.title, placeholderText="none")
        self.suffix = DropDown({suffix: FORMATS[suffix].label for suffix in suffixes_for("map", 2)})
        self.paper = DropDown({name: name for name in (*_PAPERS, _OTHER)})
        self.paper.chosen.connect(self._take_paper)
        self.page_width, self.page_height = QLineEdit("180"), QLineEdit(placeholderText="to fit")
        self.dpi = QLineEdit(str(DPI.default))
        self.extent = ExtentTable(names, self._region.bounds.T)
        for field in (self.page_width, self.page_height):
            field.textEdited.connect(lambda: self.paper.show_value(_OTHER))
        for field in (self.title, self.page_width, self.page_height, self.dpi):
            field.textEdited.connect(self._follow)
        self.extent.edited.connect(self._follow)
        form = QFormLayout(verticalSpacing=8)
        form.addRow("Title", self.title)
        form.addRow("Format", self.suffix)
        form.addRow("Page", self.paper)
        form.addRow("Size", row(self.page_width, label("×"), self.page_height, label("mm")))
        form.addRow("Resolution", row(self.dpi, label("dpi")))
        form.addRow(self.extent)
        self.preview, self.notice, self.size_line = _Preview(), Notice(), label(role="muted")
        self.outdated = Notice()
        is_compared = rival and subject.display.view == "compare" and subject.display.difference
        if why := bench.out_of_date() or (bench.out_of_date(bench.rival) if is_compared else ""):
            self.outdated.say(why, "warning")
        self.export_button = button("Export…", self._ask_path, role="primary")
        self.export_button.setDefault(True)
        hint = label("All else is as in the view.", "muted", wrap=True)
        foot = row(None, button("Cancel", self.reject), self.export_button)
        side = container(column(form, hint, None, self.outdated, self.notice, self.size_line, foot))
        side.setFixedWidth(330)
        self.setLayout(row(self.preview, side, margin=12))
        self.finished.connect(lambda: bench.jobs.cancel(self.preview))
        self._follow()

    def _take_paper(self, name: str) -> None:
        if name in _PAPERS:
            for field, length in zip(
                (self.page_width, self.page_height), _PAPERS[name], strict=True
            ):
                field.setText(f"{length:g}" if length else "")
            self._follow()

    def _wanted(self) -> "_Sheet":
        sizes = [field.text() for field in (self.page_width, self.page_height)]
        width, height = (replace(SIZE, kind="float").parse(x) if x.strip() else None for x in sizes)
        paper = Paper(width or Paper.width, height, DPI.parse(self.dpi.text()))
        pixels = paper.width * (paper.height or paper.width) * (paper.dpi / MM_PER_INCH) ** 2
        require_at_most(pixels, MOST_PIXELS, "pixels", "Use a smaller page or a lower dpi.")
        grid = self._region.grid(Request("map", self.extent.columns()), "")
        return _Sheet(self._subject, self._rival, grid, self.title.text().strip(), paper)

    def _follow(self) -> None:
        self.notice.clear()
        try:
            sheet = self._wanted()
        except InputError as error:
            self._bench.jobs.cancel(self.preview)
            self.notice.say(refusal_in(error).text, "info")
            return
        room = self.preview.size().expandedTo(_PREVIEW) * 2 * self.devicePixelRatioF()
        job = Job(
            lambda progress: sheet.preview(room, progress), self._show, failed=self.notice.say
        )
        self._bench.jobs.start(self.preview, job)

    def _show(self, result: tuple[QImage, str]) -> None:
        self.preview.image = result[0]
        self.size_line.setText(result[1])
        self.preview.update()

    def _ask_path(self) -> None:
        try:
            sheet = self._wanted()
        except InputError as error:
            self.notice.say(refusal_in(error).text)
            return

        def write(path: Path) -> None:
            if sheet.title != self._subject.display.title:
                self._bench.restyle(title=sheet.title)
            self._bench.write(path, lambda progress: sheet.write(path, progress))
            self.accept()

        what = "section" if self._subject.plane else "map"
        suffix, stem = str(self.suffix.value()), f"{Path(self._subject.data.name).stem}-{what}"
        ask_save_path(self, "Export map", stem, {suffix: FORMATS[suffix].title}, write)


@dataclass(frozen=True, eq=False)
class _Sheet:
    """One state of the dialog, for another thread to draw."""

    subject: Subject
    rival: Subject | None
    grid: Grid
    title: str
    paper: Paper

    def _map(self, progress: Progress) -> Map:
        subject = replace(self.subject, progress=progress)
        rival = self.rival and replace(self.rival, progress=progress)
        return replace(map_for(subject, rival, self.grid), title=self.title)

    def preview(self, room: QSize, progress: Progress) -> tuple[QImage, str]:
        """The page within `room`, and its size in words."""
        from rbfgui.export.page import page_of  # matplotlib is slow to load

        figure = page_of(self._map(progress), self.paper, progress)
        inches, (across, down) = figure.get_size_inches(), pixels_of(figure)
        size = (
            "{:.0f} × {:.0f} mm".format(*inches * MM_PER_INCH) + f", {across:,} × {down:,} pixels"
        )
        figure.set_dpi(min(room.width() / inches[0], room.height() / inches[1]))
        pixels = np.concatenate(list(strips_of(figure, progress)))
        image = QImage(pixels.data, pixels.shape[1], len(pixels), QImage.Format.Format_RGBA8888)
        return image.copy(), size

    def write(self, path: Path, progress: Progress) -> None:
        from rbfgui.export.page import write_page

        checked_suffix(path, "map", 2)
        write_page(self._map(progress.part(0, 0.3)), path, self.paper, progress.part(0.3, 1))
