"""The project as a file: saving, opening, recent files, and recovery after a crash."""

import contextlib
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from rbfgui.core.container import SUFFIX, write_container
from rbfgui.core.files import home_folder
from rbfgui.gui.asking import ask, ask_save_path, settings
from rbfgui.gui.jobs import Job
from rbfgui.gui.widgets import Notice
from rbfgui.gui.workbench import Workbench
from rbfgui.project import Project, load_project, project_state, save_project

_MOST_RECENT = 10
_POLL_SECONDS = 0.2
_BACKUP_MS = 5000
"""Unsaved work is backed up this long after a change."""


@dataclass(frozen=True, eq=False)
class _Save:
    path: Path
    revision: int


class Documents(QObject):
    changed = Signal()

    def __init__(self, parent: QWidget, bench: Workbench) -> None:
        super().__init__(parent)
        self._window, self._bench = parent, bench
        self.path: Path | None = None
        self._saved = bench.revision
        self._saving: _Save | None = None
        """The latest save of the open project. Only it names the project's file when it ends."""
        self._backup = home_folder() / "recovery" / f"{uuid.uuid4().hex}{SUFFIX}"
        self._lock = _lock_of(self._backup)
        self._inherited: tuple[Path, QLockFile] | None = None
        self._timer = QTimer(self, singleShot=True, interval=_BACKUP_MS)
        self._timer.timeout.connect(self.back_up)
        bench.changed.connect(self._follow)
        bench.restyled.connect(self._follow)

    @property
    def unsaved(self) -> bool:
        return self._bench.revision != self._saved and bool(self._bench.own_surveys)

    def _follow(self) -> None:
        if self.unsaved and not self._timer.isActive():
            self._timer.start()
        self.changed.emit()

    def recent(self) -> list[Path]:
        stored = settings().value("recent", [], list)
        return [Path(name) for name in stored] if isinstance(stored, list) else []

    def remember(self, path: Path) -> None:
        paths = dict.fromkeys([path.absolute(), *self.recent()])
        settings().setValue("recent", [str(each) for each in paths][:_MOST_RECENT])

    def after_confirming(self, proceed: Callable[[], object]) -> None:
        """Call `proceed` once unsaved work has been saved or given up."""
        if self.unsaved:
            answers = {"Save": lambda: self.save(proceed), "Discard": proceed}
            ask(
                self._window,
                "Unsaved work",
                "Save your data sets and fits as a project first?",
                answers,
            )
        else:
            proceed()

    def new(self) -> None:
        self.after_confirming(lambda: self._adopt(Project(), None))

    def open(self, path: Path) -> None:
        def done(result: tuple[Project, bool]) -> None:
            project, whole = result
            self.remember(path)
            if whole:
                self.after_confirming(lambda: self._adopt(project, path))
            else:
                self._bench.add(project.surveys[0])

        label = f"Opening {path.name}"
        if self._bench.is_writing(path):  # or what is about to be replaced would be read
            job = Job(lambda _: time.sleep(_POLL_SECONDS), lambda _: self.open(path), label)
        else:
            job = Job(lambda _: load_project(path), done, label)
        self._bench.jobs.start("open", job)

    def _adopt(self, project: Project, path: Path | None) -> None:
        self.path, self._saved, self._saving = path, self._bench.revision, None
        self._bench.adopt(project)
        self.drop_backup()

    def save(self, then: Callable[[], object] | None = None) -> None:
        if self._saving and self._bench.is_writing(self._saving.path):
            self._write(self._saving.path, then)  # the name from a Save As that is still running
        elif self.path is None:
            self.save_as(then)
        else:
            self._write(self.path, then)

    def save_as(self, then: Callable[[], object] | None = None) -> None:
        stem = self.path.stem if self.path else "project"
        ask_save_path(
            self._window,
            "Save project",
            stem,
            {SUFFIX: "rbfgui project"},
            lambda path: self._write(path, then),
        )

    def _write(self, path: Path, then: Callable[[], object] | None) -> None:
        state = project_state(self._bench.as_project())
        save = self._saving = _Save(path, self._bench.revision)

        def done() -> None:
            self.remember(path)
            if save is not self._saving:  # another project is open, or a later save was asked for
                return
            self.path, self._saved = path, save.revision
            if not self.unsaved:
                self.drop_backup()
            self.changed.emit()
            if then:
                self.after_confirming(then)  # it asks again if there were edits meanwhile

        self._bench.write(path, lambda progress: save_project(state, path, progress), done)

    def save_model(self) -> None:
        survey, fit = self._bench.survey, self._bench.fit
        if survey is None or fit is None:
            return
        older, model = self._bench.out_of_date(), self._bench.viewing.display.with_unit(fit)

        def write(path: Path) -> None:
            self._bench.write(
                path,
                lambda progress: write_container(path, "model", model.model_state(), progress),
                partial(self._bench.announced.emit, f"Wrote {path}. {older}") if older else None,
            )

        stem = f"{Path(survey.data.name).stem}-model"
        title = "Save the earlier fit as a model" if older else "Save model"
        ask_save_path(self._window, title, stem, {SUFFIX: "rbfgui model"}, write)

    def back_up(self) -> None:
        """Write the recovery file. Its lock tells other windows that this one is alive."""
        if not self.unsaved:
            return
        with contextlib.suppress(OSError):  # saving will say what is wrong
            self._backup.parent.mkdir(parents=True, exist_ok=True)
        if not self._lock.isLocked():
            self._lock.tryLock(0)
        state, path = project_state(self._bench.as_project()), self._backup
        job = Job(
            lambda progress: save_project(state, path, progress), lambda _: self._drop_inherited()
        )
        job.failed = lambda message: self._bench.announced.emit(
            f"No backup for recovery. {message}"
        )
        job.patience = float("inf")
        self._bench.jobs.start("backup", job)

    def drop_backup(self) -> None:
        self._timer.stop()
        self._bench.jobs.cancel("backup")
        _discard(self._backup, self._lock)
        self._drop_inherited()

    def _drop_inherited(self) -> None:
        if self._inherited:
            _discard(*self._inherited)
        self._inherited = None

    def offer_recovery(self, notice: Notice) -> None:
        """Offer the backup of a window that did not close properly, if there is one."""
        for path in self._backup.parent.glob(f"[!.]*{SUFFIX}"):
            lock = _lock_of(path)
            if lock.tryLock(0):
                offers = {
                    "Recover": partial(self._recover, path, lock),
                    "Discard": partial(_discard, path, lock),
                }
                notice.say(
                    "rbfgui did not close properly, and there is unsaved work.", "warning", offers
                )
                return

    def _recover(self, path: Path, lock: QLockFile) -> None:
        def adopt(project: Project) -> None:
            self._adopt(project, None)
            self._inherited = (path, lock)  # kept until the work is safe elsewhere
            self._bench.touch()

        job = Job(
            lambda _: load_project(path)[0],
            lambda project: self.after_confirming(lambda: adopt(project)),
            "Recovering",
        )
        self._bench.jobs.start("open", job)


def _lock_of(backup: Path) -> QLockFile:
    lock = QLockFile(str(backup.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only once its process has gone
    return lock


def _discard(backup: Path, lock: QLockFile) -> None:
    with contextlib.suppress(OSError):
        backup.unlink()
    lock.unlock()
