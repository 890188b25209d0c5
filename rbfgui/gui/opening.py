"""Bringing data into the window: files, pasted rows, samples, and the glacier, a download."""

import contextlib
import itertools
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QInputDialog, QWidget

from rbfgui.compiling.jit import must_compile
from rbfgui.core.container import SUFFIX
from rbfgui.core.errors import InputError
from rbfgui.core.files import atomic_path, home_folder
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, as_remarks
from rbfgui.data import glacier
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import FILE_PATTERNS, read_dataset, rechosen
from rbfgui.data.reading.added_files import NoValuesError
from rbfgui.data.samples import SAMPLES, make_sample
from rbfgui.gui.asking import ask, ask_open_path
from rbfgui.gui.cleaning import Cleaning, offers_for
from rbfgui.gui.dialogs.importing import ImportDialog
from rbfgui.gui.documents import Documents
from rbfgui.gui.jobs import Job
from rbfgui.gui.stepping import start_stepping
from rbfgui.gui.viewing import Choice
from rbfgui.gui.widgets import Notice
from rbfgui.gui.workbench import Workbench
from rbfgui.methods.kriging.systems import krige
from rbfgui.project import Survey, Trial

_USUAL_SITES, _FIRST_SITES = 4225, 289
"""Of Franke's function: the sample as it comes, and one that is fitted without the compiler."""
_RANDOM_SAMPLES = ("cube", "vplane")
"""These are there for the solvers. Their values are pure noise, which `auto` would smooth flat."""


class Opener:
    def __init__(
        self, parent: QWidget, bench: Workbench, documents: Documents, notice: Notice
    ) -> None:
        self._parent, self._bench, self._documents, self._notice = parent, bench, documents, notice
        self._doubted: tuple[Survey, list[Remark]] | None = None
        bench.changed.connect(self._withdraw_doubts)

    def open_source(self, source: str) -> None:
        """Open what the command line names, asking nothing unless it cannot be read as it is."""
        path = Path(source).expanduser()
        if source in SAMPLES and not path.is_file():
            self.open_sample(source)
        elif path.suffix.lower() == SUFFIX:
            self._documents.open(path)
        else:

            def failed(message: str) -> None:
                self._bench.jobs.failed.emit(message)
                if path.is_file():
                    self.open_file(path)

            job = Job(
                lambda progress: read_dataset(path, {}, progress),
                self._add_with_doubts,
                f"Reading {path.name}",
            )
            job.failed = failed
            self._bench.jobs.start(("file", path), job)

    def choose_file(self) -> None:
        filters = {"Data and projects": [*FILE_PATTERNS, f"*{SUFFIX}"], "Projects": [f"*{SUFFIX}"]}
        ask_open_path(self._parent, "Open", filters, self.open_file)

    def open_file(self, path: Path) -> None:
        self._notice.clear()
        if path.suffix.lower() == SUFFIX:
            self._documents.open(path)
        else:
            ImportDialog(self._parent, self._bench.jobs, path, self._import, {}).open()

    def paste(self) -> None:
        """Import the clipboard's rows. They are kept in a file, so that they can be read again."""
        self._notice.clear()
        if not (text := QApplication.clipboard().text()).strip():
            self._notice.say("There are no rows to paste. Copy some cells in a spreadsheet first.")
            return
        folder, stem = home_folder() / "pasted", f"Pasted {datetime.now():%Y-%m-%d %H.%M.%S}"
        paths = (folder / f"{stem}{f' ({k})' * (k > 1)}.txt" for k in itertools.count(1))
        path = next(path for path in paths if not path.exists())
        try:
            with contextlib.suppress(OSError):  # which the writing then explains
                folder.mkdir(parents=True, exist_ok=True)
            with atomic_path(path) as scratch:
                scratch.write_bytes(text.encode("utf-8", "replace"))
        except InputError as error:
            self._notice.say(str(error))
            return
        dialog = ImportDialog(self._parent, self._bench.jobs, path, self._import, {})
        dialog.rejected.connect(lambda: path.unlink(missing_ok=True))
        dialog.open()

    def change_columns(self) -> None:
        """Read the current data's file again, with other choices."""
        self._change_columns_of(self._bench.survey)

    def choose_added_file(self) -> None:
        """Ask for a file whose rows join the current data."""
        if survey := self._bench.survey:
            filters = {"Data": FILE_PATTERNS}
            ask_open_path(self._parent, "Add a file", filters, partial(self.add_file, survey))

    def add_file(self, survey: Survey, path: Path, value: float | None = None) -> None:
        """A file that has no values of its own, such as a shore, is given one by the user."""
        self._notice.clear()
        earlier = survey.data.origin.options.get("add") or []
        data, changes = survey.data, {"add": [*earlier, (path, value)]}

        def make(progress: Progress) -> Dataset | None:
            try:
                return rechosen(data, changes, progress)
            except NoValuesError:
                return None

        def done(joined: Dataset | None) -> None:
            if survey not in self._bench.surveys or survey.data is not data:
                self._notice.say(f"The data changed while {path.name} was read. Add it again.")
            elif joined is None:
                self._ask_for_value(survey, path)
            else:
                self._bench.replace_data(survey, joined, "added file")
                self._say_doubts(as_remarks(x for x in joined.doubts if x not in data.doubts))

        self._bench.jobs.start(("file", path), Job(make, done, f"Reading {path.name}"))

    def _ask_for_value(self, survey: Survey, path: Path) -> None:
        dialog = QInputDialog(self._parent)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle("Add a file")
        dialog.setLabelText("This file has no values. Give it one, such as 0 for a shore:")
        dialog.setDoubleDecimals(3)
        dialog.setDoubleRange(-1e9, 1e9)
        dialog.doubleValueSelected.connect(partial(self.add_file, survey, path))
        dialog.open()

    def _change_columns_of(self, survey: Survey | None) -> None:
        if survey is None or survey not in self._bench.surveys:
            return

        def replace(data: Dataset, series: Choice) -> None:
            self._notice.clear()
            self._bench.replace_data(survey, data)
            self._bench.touch()
            if series:
                self._bench.select(survey)
                start_stepping(self._bench, series, show_first=True)

        source = survey.data.source
        ImportDialog(
            self._parent, self._bench.jobs, Path(source["path"]), replace, source["options"]
        ).open()

    def _import(self, data: Dataset, series: Choice) -> None:
        self._add(data)
        self._bench.touch()  # the choices made in the dialog are work worth saving
        if series:
            start_stepping(self._bench, series, show_first=True)

    def _add_with_doubts(self, data: Dataset) -> None:
        """For a file that no dialog has shown. The panel of the fit offers a period itself."""
        self._add(data)
        self._say_doubts([doubt for doubt in as_remarks(data.doubts) if doubt.kind != "period"])

    def _say_doubts(self, doubts: list[Remark]) -> None:
        survey = self._bench.survey

        def settle(remedy: dict[str, Any]) -> None:
            if survey is self._bench.survey:
                Cleaning(self._bench).settle_doubt(remedy)

        self._doubted = (survey, doubts) if survey and doubts else None
        if doubts:
            offers = offers_for(doubts, settle, may_read=False) if len(doubts) == 1 else {}
            offers["Change columns…"] = lambda: self._change_columns_of(survey)
            self._notice.say(_joined(doubts), "warning", offers)

    def _withdraw_doubts(self) -> None:
        """A doubt goes once the data have been changed so that it no longer holds."""
        if self._doubted is None:
            return
        survey, doubts = self._doubted
        left = [doubt for doubt in doubts if doubt in survey.data.doubts]
        if self._notice.text() != _joined(doubts):
            self._doubted = None
        elif left != doubts and survey is self._bench.survey:
            self._notice.clear()
            self._say_doubts(left)

    def _add(self, data: Dataset) -> None:
        random = data.source.get("sample") in _RANDOM_SAMPLES
        self._bench.add(
            Survey(data, [Trial("krylov", {"kernel": "linear"}) if random else Trial()])
        )
        if "path" in data.source:
            self._documents.remember(Path(data.source["path"]))

    def open_sample(self, name: str) -> None:
        self._notice.clear()
        if name == "glacier" and glacier.find_glacier() is None:
            question = (
                "The glacier data are not shipped with rbfgui. Download them (150 kB) and keep "
                f"them for next time?\n\n{glacier.URL}"
            )
            answers = {"Download": lambda: self._make(name), "Locate file…": self._locate_glacier}
            ask(self._parent, "Glacier", question, answers)
        else:
            self._make(name)

    def open_first_sample(self) -> None:
        """Franke's function, on few sites if the usual number would wait for the compiler."""
        if not must_compile(krige, _USUAL_SITES):
            self.open_source("franke2d")
            return
        self._make("franke2d", n=_FIRST_SITES)
        self._notice.say(
            f"This sample has only {_FIRST_SITES} sites, because rbfgui is still compiling the "
            "code for larger data. That takes a minute or two, the first time only.",
            "info",
            {f"Open {_USUAL_SITES:,} sites": lambda: self.open_sample("franke2d")},
        )

    def _make(self, name: str, **options: int) -> None:
        job = Job(partial(make_sample, name, options), self._add, f"Opening {name}")
        if name == "glacier":
            job.failed = self._offer_to_locate
        self._bench.jobs.start(("sample", name), job)

    def _offer_to_locate(self, message: str) -> None:
        self._notice.say(message, offers={"Locate file…": self._locate_glacier})

    def _locate_glacier(self) -> None:
        def chosen(path: Path) -> None:
            try:
                glacier.adopt_glacier(path)
            except InputError as error:
                self._offer_to_locate(str(error))
            else:
                self._make("glacier")

        ask_open_path(self._parent, "Locate the glacier data", {"Glacier": [glacier.NAME]}, chosen)


def _joined(doubts: list[Remark]) -> str:
    return "\n".join(doubt.text for doubt in doubts)
