"""The ways out of the window other than saving: exports, pictures and scripts."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QWidget

from rbfgui.core.errors import InputError
from rbfgui.core.files import atomic_path
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import WARNING, WROTE, Rows, as_remarks
from rbfgui.data.reading.series import Series
from rbfgui.export import Request, export
from rbfgui.export.paper import write_png
from rbfgui.export.script import python_script, series_script
from rbfgui.export.series import export_series, merged
from rbfgui.fitting import fit_dataset
from rbfgui.fitting.series import fit_series
from rbfgui.gui.comparing import compared
from rbfgui.gui.dialogs.export_view import ViewSizeDialog
from rbfgui.gui.dialogs.exporting import ExportDialog
from rbfgui.gui.dialogs.printing import PrintDialog
from rbfgui.gui.jobs import Job
from rbfgui.gui.panels.study import export_charts
from rbfgui.gui.stepping import series_of
from rbfgui.gui.viewing import is_member
from rbfgui.gui.views.photograph import Photograph
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.views.viewport import Viewport
from rbfgui.gui.widgets import Notice
from rbfgui.gui.workbench import Workbench
from rbfgui.project import Trial
from rbfgui.scene.palettes import Pixels
from rbfgui.scene.subject import Subject

_ROWS_AT_ONCE = 64
_MOST_LINES = 6
"""A longer message about an export would push the view out of sight."""


def save_picture(widget: QWidget, path: Path) -> None:
    for viewport in widget.findChildren(Viewport):
        viewport.polish()
    _write_image(widget.grab().toImage(), path, SILENT)


def _write_image(image: QImage, path: Path, progress: Progress) -> None:
    if path.suffix.lower() != ".png":
        raise InputError(f"Cannot write a picture to {path}. End the name in .png.")
    width, height = image.width(), image.height()

    def strips() -> Iterator[Pixels]:
        for top in range(0, height, _ROWS_AT_ONCE):
            progress.update(top / height)
            strip = image.copy(0, top, width, min(_ROWS_AT_ONCE, height - top))
            strip.convertTo(QImage.Format.Format_RGBA8888)
            yield np.array(strip.constBits(), np.uint8).reshape(-1, width, 4)

    with atomic_path(path) as scratch:
        write_png(scratch, width, height, strips())


def _fit_and_export(
    series: Series, method: str, given: Settings, path: Path, request: Request, progress: Progress
) -> Rows:
    """Every member is fitted anew, so none is out of date."""
    fits, left_out = fit_series(
        series, lambda data, part: fit_dataset(data, method, given, part), progress.part(0, 0.6)
    )
    warnings = {
        label: [(WARNING, text) for text in fit.solution.warnings]
        for label, fit in fits.fits.items()
    }
    return left_out + merged(warnings) + export_series(fits, path, request, progress.part(0.6, 1))


class Outputs:
    def __init__(self, bench: Workbench, stage: Stage, notice: Notice) -> None:
        self._bench, self._stage, self._notice = bench, stage, notice

    def _subject(self, trial: Trial | None) -> Subject | None:
        survey = self._bench.survey
        if not (survey and trial and trial.fit):
            return None
        display = self._bench.viewing.display
        return Subject(survey.data, trial.fit, display, title=survey.titles()[trial])

    def _compared(self) -> tuple[Subject | None, Subject | None]:
        bench, subject = self._bench, self._subject(self._bench.trial)
        if subject is None or bench.survey is None:
            return None, None
        return compared(bench.surveys, subject, bench.survey, bench.rival, bench.viewing_of)

    def export_fit(self) -> None:
        """While the user steps through a table, its other members are read first."""
        bench, data, choice = self._bench, self._bench.data, self._bench.viewing.series
        if not (data and is_member(data, choice)):
            self._offer_export(None)
            return

        def done(series: Series) -> None:
            if data is bench.data:
                self._offer_export(series)

        def failed(why: str) -> None:
            self._notice.say(f"Only the current fit can be exported. {why}", "warning")
            self._offer_export(None)

        job = Job(partial(series_of, data, choice), done, "Reading the series", failed=failed)
        bench.jobs.start("series to export", job)

    def _offer_export(self, series: Series | None) -> None:
        bench, (subject, rival) = self._bench, self._compared()
        if subject is None or (fit := subject.fit) is None or bench.trial is None:
            return
        display, older = subject.display, bench.out_of_date()
        method, given = bench.trial.method, dict(bench.trial.given)
        rival = rival if display.view == "compare" and fit.dim == 2 else None
        older = older or (bench.out_of_date(bench.rival) if rival else "")

        def write_one(path: Path, request: Request) -> None:
            self._write(path, partial(export, fit, subject.data, path, request), older)

        def write_all(path: Path, request: Request) -> None:
            assert series is not None
            self._write(path, partial(_fit_and_export, series, method, given, path, request))

        dialog = ExportDialog(self._stage.window(), subject, older, rival, series)
        dialog.chosen.connect(write_one)
        dialog.all_chosen.connect(write_all)
        dialog.open()

    def _write(self, path: Path, work: Callable[[Progress], Rows], warning: str = "") -> None:
        rows: Rows = [(WARNING, warning)] if warning else []
        self._bench.write(
            path, lambda progress: rows.extend(work(progress)), lambda: self._pass_on(path, rows)
        )

    def _pass_on(self, path: Path, rows: Rows) -> None:
        """Show what an export had to say, such as a solid's volume or points far from the data."""
        lines = [
            f"Also wrote {text}" if title == WROTE else f"{path.name}: {as_remarks([text])[0].text}"
            for title, text in rows
            if (title, text) != (WROTE, str(path))
        ]
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES - 1 :] = [f"… and {len(lines) - _MOST_LINES + 1:,} more."]
        if lines:
            self._notice.say("\n".join(lines), "warning" if WARNING in dict(rows) else "info")

    def export_map(self) -> None:
        subject, rival = self._compared()
        if subject:
            PrintDialog(self._stage.window(), self._bench, subject, rival).open()

    def export_view(self) -> None:
        def write(path: Path, width: int, height: int) -> None:
            try:
                photograph = Photograph(self._stage.viewports, width, height)
            except InputError as error:
                self._bench.not_written.emit(str(error))
                return

            def work(progress: Progress) -> None:
                _write_image(photograph.wait(progress.part(0, 0.8)), path, progress.part(0.8, 1))

            self._bench.write(path, work)

        if self._stage.curves.charts:
            export_charts(self._stage, self._bench, self._stage.curves.charts)
        else:
            dialog = ViewSizeDialog(
                self._stage.window(), self._stage.size(), self._bench.out_of_date()
            )
            dialog.chosen.connect(write)
            dialog.open()

    def copy_script(self) -> None:
        """While the user steps through a table, the script fits all its members."""
        bench, data, choice = self._bench, self._bench.data, self._bench.viewing.series
        if not (data and bench.fit and bench.trial):
            return
        method, given = bench.trial.method, dict(bench.trial.given)

        def copy(script: str, what: str) -> None:
            QApplication.clipboard().setText(script)
            bench.announced.emit(f"Copied a script that {what}".strip())

        def copy_all(series: Series) -> None:
            labels = [*series.members]
            script = series_script(data, series.column, labels, method, given)
            copy(script, f"makes all {len(labels):,} fits.")

        if is_member(data, choice):
            job = Job(partial(series_of, data, choice), copy_all, "Reading the series")
            bench.jobs.start("series to copy", job)
        else:
            copy(python_script(data, bench.fit), f"reproduces this fit. {bench.out_of_date()}")
