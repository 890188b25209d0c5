"""The ways out of the window other than saving: exports, pictures and scripts."""

from pathlib import Path

from PySide6.QtWidgets import QApplication, QWidget

from rbfgui.core.errors import InputError
from rbfgui.core.files import atomic_path
from rbfgui.gui.dialogs.exporting import ExportDialog
from rbfgui.gui.dialogs.files import ask_save_path
from rbfgui.gui.panels.study import export_charts
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.views.viewport import Viewport
from rbfgui.gui.workbench import Workbench
from rbfgui.scene.export.script import python_script
from rbfgui.scene.views.subject import Subject


def save_picture(widget: QWidget, path: Path) -> None:
    if path.suffix.lower() != ".png":
        raise InputError(f"Cannot write a picture to {path}. End the name in .png.")
    for viewport in widget.findChildren(Viewport):
        viewport.polish()
    with atomic_path(path) as scratch:
        if not widget.grab().save(str(scratch), "PNG"):
            raise OSError("the picture could not be stored")


class Outputs:
    def __init__(self, bench: Workbench, stage: Stage) -> None:
        self._bench, self._stage = bench, stage

    def export_fit(self) -> None:
        bench = self._bench
        if bench.survey and bench.fit:
            subject = Subject(bench.survey.data, bench.fit, bench.viewing.display)
            ExportDialog(self._stage.window(), bench, subject).open()

    def export_view(self) -> None:
        def write(path: Path) -> None:
            try:
                save_picture(self._stage, path)
            except InputError as error:
                self._bench.jobs.failed.emit(str(error))
            else:
                self._bench.announced.emit(f"Wrote {path}")

        if self._stage.curves.charts:
            export_charts(self._stage, self._bench, self._stage.curves.charts)
        else:
            ask_save_path(self._stage, "Export view", "view", {".png": "PNG image"}, write)

    def copy_script(self) -> None:
        if self._bench.survey and self._bench.fit:
            QApplication.clipboard().setText(
                python_script(self._bench.survey.data, self._bench.fit)
            )
            self._bench.announced.emit("Copied a script that reproduces this fit.")
