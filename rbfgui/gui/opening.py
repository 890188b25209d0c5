"""Bringing data into the window: files, samples, and the glacier, which must be fetched."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from rbfgui.core.container import SUFFIX
from rbfgui.core.errors import InputError
from rbfgui.data import glacier
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import FILE_PATTERNS, read_dataset
from rbfgui.data.samples import SAMPLES, make_sample
from rbfgui.gui.dialogs.files import ask, ask_open_path
from rbfgui.gui.dialogs.importing import ImportDialog
from rbfgui.gui.documents import Documents
from rbfgui.gui.jobs import Job
from rbfgui.gui.widgets import Notice
from rbfgui.gui.workbench import Workbench
from rbfgui.project import Survey, Trial

_RANDOM_SAMPLES = ("cube", "vplane")
"""These are there for the solvers. Their values are pure noise, which `auto` would smooth flat."""


class Opener:
    def __init__(
        self, parent: QWidget, bench: Workbench, documents: Documents, notice: Notice
    ) -> None:
        self._parent, self._bench, self._documents, self._notice = parent, bench, documents, notice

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
                lambda progress: read_dataset(path, {}, progress), self._add, f"Reading {path.name}"
            )
            job.failed = failed
            self._bench.jobs.start(("file", path), job)

    def choose_file(self) -> None:
        filters = [
            f"Data and projects ({' '.join([*FILE_PATTERNS, '*' + SUFFIX])})",
            f"Projects (*{SUFFIX})",
        ]
        ask_open_path(self._parent, "Open", filters, self.open_file)

    def open_file(self, path: Path) -> None:
        self._notice.clear()
        if path.suffix.lower() == SUFFIX:
            self._documents.open(path)
        else:
            ImportDialog(self._parent, self._bench.jobs, path, self._import, {}).open()

    def change_columns(self) -> None:
        """Read the current data's file again, with other choices."""
        if (survey := self._bench.survey) is None:
            return

        def replace(data: Dataset) -> None:
            self._bench.replace_data(survey, data)
            self._bench.touch()

        source = survey.data.source
        ImportDialog(
            self._parent, self._bench.jobs, Path(source["path"]), replace, source["options"]
        ).open()

    def _import(self, data: Dataset) -> None:
        self._add(data)
        self._bench.touch()  # the choices made in the dialog are work worth saving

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

    def _make(self, name: str) -> None:
        job = Job(lambda progress: make_sample(name, {}, progress), self._add, f"Opening {name}")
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

        ask_open_path(
            self._parent, "Locate the glacier data", [f"Glacier ({glacier.NAME})"], chosen
        )
