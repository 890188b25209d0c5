"""Every edit of the open project, and the work that follows from it. Widgets observe this."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.gui.fitter import Fitter
from rbfgui.gui.jobs import Job, Jobs
from rbfgui.gui.session import OpenProject, Session
from rbfgui.gui.undo import Snapshot
from rbfgui.project import Project, Survey, Trial
from rbfgui.scene.camera import Camera

_DRAG_UPDATE_MS = 100
"""In a drag each move starts its fit at once, but the panels are updated only with the result, or
this much later. Updating them at every move would take half of the processor from the fit."""
_NAVIGATION = {"view", "error_map"}
"""Changing these display settings is looking around, and no edit."""
_ABOUT_VALUES = {"limits", "period"}
"""The parameters that say what the values are, and so do not hold for another column.
A transform does: the columns of one survey, such as its metals, usually want the same."""


@dataclass
class _Drag:
    recorded: bool = False
    """Whether it has its step in the history."""
    live: bool = False
    """Whether the fit has begun to follow it; if so it does to the end, however slow it gets."""


class Workbench(Session):
    advanced = Signal(object, object)
    """(trial, partial fit), while a solver runs."""
    restyled = Signal()
    """The display settings have changed."""
    dragging_changed = Signal(bool)
    removed = Signal(object)
    """This `Survey` has been removed."""
    costly = Signal(str, object)
    """(what a fit that the user has asked for would take, a function that starts it anyway)."""
    scratch_left = Signal()
    """The user's own project is back."""
    written = Signal()
    """A file has been written."""
    not_written = Signal(str)
    """Why one has not."""
    announced = Signal(str)
    """A passing message, such as that a file was written."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.jobs = Jobs(self)
        self._fitter = Fitter(self.jobs)
        self._fitter.finished.connect(self.changed)
        self._fitter.advanced.connect(self.advanced)
        self.errors = self._fitter.errors
        self.live = True
        self.revision = 0
        """Counts the changes to the user's project that are worth saving."""
        self._drag: _Drag | None = None
        self._later = QTimer(self, singleShot=True, interval=_DRAG_UPDATE_MS)
        self._later.timeout.connect(self.changed)
        self.changed.connect(self._later.stop)

    @property
    def dragging(self) -> bool:
        """Whether a slider or a handle is held."""
        return self._drag is not None

    def set_dragging(self, held: bool) -> None:
        """All edits from taking hold to letting go are one step to undo."""
        if held != self.dragging:
            self._drag = _Drag() if held else None
            self.dragging_changed.emit(held)

    def touch(self) -> None:
        """Note a change by the user that is worth saving."""
        self.revision += not self.in_scratch
        self.changed.emit()

    def record(self, title: str) -> None:
        """Call this just before an edit, to make it a step that can be undone."""
        if not (self._drag and self._drag.recorded):
            self.history.record(title, self._snapshot())
            self.history_changed.emit()
        if self._drag:
            self._drag.recorded = True

    def restyle(self, **changes: Any) -> None:
        if self.survey:
            self.restyle_survey(self.survey, **changes)
        else:
            self.restyled.emit()

    def restyle_survey(self, survey: Survey, **changes: Any) -> None:
        """`restyle` for the result of a job, since another data set may be current by then."""
        if (project := self._project_of(survey)) is None:
            return
        viewing = self.viewing_of(survey)
        display = viewing.display.changed(changes)
        if display != viewing.display and changes.keys() - _NAVIGATION:
            self._record_in(project, "change of the view")
            self.revision += project is self._own
        viewing.display = display
        self.restyled.emit()

    def _record_in(self, project: OpenProject, title: str) -> None:
        """A job's result may arrive for the user's project while a lesson has put it aside."""
        if project is self._open:
            self.record(title)
        else:
            project.history.record(title, self._snapshot(project))

    def add(self, survey: Survey, scratch: bool = False) -> None:
        """Show a new data set, and fit those of its trials that have no fit.

        It joins the user's own project, unless it is meant for the `scratch` one.
        """
        if not scratch:
            self.leave_scratch()
        if self.surveys or self.history.past or self.history.future:
            self.record(f"opening of {survey.data.name}")
        self.surveys.append(survey)
        self._fit_the_unfitted(survey)
        self.select(survey)

    def replace_data(self, survey: Survey, data: Dataset, title: str = "change of data") -> None:
        """Give a data set other sites or values, and fit them all anew."""
        if (project := self._project_of(survey)) is None:
            return
        self._record_in(project, title)
        old, selected = survey.data, self.selected_rows
        same_table = data.table is old.table
        other_values = _what_is_fitted(data) != _what_is_fitted(old)
        if data.dim != old.dim or data.name != old.name:
            self._viewings.pop(survey, None)
        elif other_values:
            viewing = self.viewing_of(survey)
            viewing.display = viewing.display.for_other_values(data, old)
            if (camera := Camera.suited_to(data)) != Camera.suited_to(old):
                viewing.camera = camera
        is_step = self.viewing_of(survey).is_step(old, data)
        if survey is self.survey:
            self.select_sites([])
        survey.data = data
        self.jobs.cancel(_remaking(survey))
        for trial in survey.trials:
            self.jobs.cancel(trial)
            trial.fit, trial.stale = None, True
            if other_values and not is_step:
                trial.given = {k: v for k, v in trial.given.items() if k not in _ABOUT_VALUES}
            self.refit(survey, trial, watch=not (same_table or self.dragging))
        self.revision += project is self._own
        self.changed.emit()
        if survey is self.survey and len(selected) and same_table:
            self.select_rows(selected)

    def remake_data(
        self,
        survey: Survey,
        make: Callable[[Progress], Dataset],
        title: str,
        failed: Callable[[str], object] | None = None,
    ) -> None:
        """`replace_data`, with data that are made in the background."""
        job = Job(
            make, lambda data: self.replace_data(survey, data, title), f"Applying the {title}"
        )
        job.failed = failed
        self.jobs.start(_remaking(survey), job)

    def is_remaking(self, survey: Survey) -> bool:
        return _remaking(survey) in self.jobs.active()

    def add_trial(self) -> None:
        """Add a fit that starts as a copy of the current one."""
        if self.survey and self.has_sites:
            self.record("new fit")
            new = self._open.trial = replace(self.trial or Trial(), name="")
            self.survey.trials.append(new)
            if new.fit is None:
                self.refit(self.survey, new)
            self.touch()

    def rename(self, trial: Trial, name: str) -> None:
        self.record("renaming")
        trial.name = name
        self.touch()

    def request(self, method: str, given: Settings, now: bool = False) -> None:
        """Change the current trial, and refit it at once if `now`.

        While Live is ticked, it is also refitted if the method is new, is quick, or is running.
        """
        survey, trial = self.survey, self.trial
        if survey is None or trial is None:
            return
        picked = method != trial.method
        self.record("change of method" if picked else "change of parameters")
        trial.method, trial.given, trial.stale = method, dict(given), True
        self.errors.pop(trial, None)
        under_way = self._drag.live if self._drag else trial in self.jobs.active()
        follows = picked or under_way or self.is_cheap(method)
        if now or (self.live and follows):
            self.refit(survey, trial, watch=trial.fit is None and not self._drag)
            if self._drag:
                self._drag.live = True
            elif now or picked:
                self._ask_if_costly(survey, trial)
        elif trial.fit is not None:
            self.jobs.cancel(trial)  # nobody wants the older request any more
        if not self._drag:
            self.touch()
        elif not self._later.isActive():
            self.revision += not self.in_scratch
            self._later.start()

    def refit_with(self, changes: Settings) -> None:
        """Change some parameters of the current trial, and refit it at once. None unsets one."""
        if trial := self.trial:
            given = {name: x for name, x in {**trial.given, **changes}.items() if x is not None}
            self.request(trial.method, given, now=True)

    def remove(self, survey: Survey, trial: Trial | None = None) -> None:
        """Remove one fit, or the whole data set if there is no `trial` or it is the last."""
        if trial is None or survey.trials == [trial]:
            self.record(f"removal of {survey.data.name}")
            self._stop_fitting(survey.trials)
            self.jobs.cancel(_remaking(survey))
            self.surveys.remove(survey)
            self.select(self.surveys[-1] if self.surveys else None)
            self.removed.emit(survey)
        else:
            self.record("removal of a fit")
            self._stop_fitting([trial])
            survey.trials.remove(trial)
            self.select(survey)
        self.touch()

    # Undo

    def undo(self) -> None:
        if self.survey and self.is_remaking(self.survey):  # the last edit has not arrived yet
            self.jobs.cancel(_remaking(self.survey))
            self.changed.emit()
        elif self.history.past and not self.dragging:
            title, snapshot = self.history.undo(self._snapshot())
            self._go_back_to(snapshot)
            self.announced.emit(f"Undid the {title}.")

    def redo(self) -> None:
        if self.history.future and not self.dragging:
            title, snapshot = self.history.redo(self._snapshot())
            self._go_back_to(snapshot)
            self.announced.emit(f"Redid the {title}.")

    def _snapshot(self, project: OpenProject | None = None) -> Snapshot:
        project = project or self._open
        viewings = {survey: self.viewing_of(survey) for survey in project.surveys}
        return Snapshot.of(viewings, self.jobs.active(), (project.survey, project.trial))

    def _go_back_to(self, snapshot: Snapshot) -> None:
        """Fits that this does not concern are left to run, and the cameras stay where they are."""
        now = self._snapshot()
        untouched = snapshot.trials_unchanged_in(now)
        self._stop_fitting([trial for trial in now.trials if trial not in untouched])
        for survey, then in now.surveys.items():  # new data would be made from the undone ones
            if survey not in snapshot.surveys or snapshot.surveys[survey].data is not then.data:
                self.jobs.cancel(_remaking(survey))
        self.select_sites([])
        snapshot.put_back(keep_fits_of=untouched)
        self.surveys[:] = snapshot.surveys
        for survey, viewing in snapshot.viewings.items():
            self._viewings[survey] = replace(viewing, camera=self.viewing_of(survey).camera)
            for trial in (each for each in survey.trials if each not in untouched):
                self.errors.pop(trial, None)
                if trial in snapshot.fitting or trial.fit is None:
                    self.refit(survey, trial)
        self._open.survey, self._open.trial = snapshot.current
        self.history_changed.emit()
        self.touch()
        self.restyled.emit()

    # Work in the background

    def is_cheap(self, method: str) -> bool:
        return self.survey is not None and self._fitter.is_cheap(self.survey, method)

    def refit(self, survey: Survey, trial: Trial, watch: bool = True) -> None:
        """With `watch` the fit's partial results are shown; else the last picture stays up.

        A very large fit is not started until the user has agreed to it.
        """
        if self._fitter.warning(survey, trial.method):
            self.jobs.cancel(trial)
        else:
            self._fitter.start(survey, trial, watch)

    def _ask_if_costly(self, survey: Survey, trial: Trial) -> None:
        method = trial.method

        def proceed() -> None:
            if self._project_of(survey) and trial in survey.trials:
                self._fitter.agree(survey, method)
                self.refit(survey, trial)
                self.changed.emit()

        if warning := self._fitter.warning(survey, method):
            self.costly.emit(warning, proceed)

    def out_of_date(self, trial: Trial | None = None) -> str:
        """Sentences saying that a trial's fit is of an older request; "" if it is current.

        Whatever shows, measures or writes a fit shows them. The default is the current trial.
        """
        trial = trial or self.trial
        if trial is None or trial.fit is None or not trial.stale:
            return ""
        if trial in self.jobs.active():
            state = "is still running"
        else:
            state = "failed" if trial in self.errors else "has not been made yet"
        earlier, asked = replace(trial, name="").fit_title, trial.description
        is_same = earlier == asked or (earlier.split(" · ")[0] == asked == trial.method)
        new = "The fit with the new settings" if is_same else f"The new fit ({asked})"
        return f"This is the earlier fit ({earlier}). {new} {state}."

    def fit_current(self) -> None:
        if self.survey and self.trial and self.has_sites:
            self.refit(self.survey, self.trial)
            self.touch()
            self._ask_if_costly(self.survey, self.trial)

    def _fit_the_unfitted(self, survey: Survey) -> None:
        for trial in survey.trials:
            if trial.fit is None:
                self.refit(survey, trial)

    def _stop_fitting(self, trials: list[Trial]) -> None:
        for trial in trials:
            self.jobs.cancel(trial)

    def write(
        self,
        path: Path,
        work: Callable[[Progress], object],
        then: Callable[[], object] | None = None,
    ) -> None:
        """Write a file in the background, and say so once it is there."""

        def done(_: object) -> None:
            self.written.emit()
            self.announced.emit(f"Wrote {path}")
            if then:
                then()

        self.jobs.start(path, Job(work, done, f"Writing {path.name}", failed=self.not_written.emit))

    def is_writing(self, path: Path) -> bool:
        keys = (key for key in self.jobs.active() if isinstance(key, Path))
        return path.resolve() in map(Path.resolve, keys)

    @property
    def writing(self) -> bool:
        return any(isinstance(key, Path) for key in self.jobs.active())

    def cancel(self) -> bool:
        """Stop the work that the status bar shows, and say whether there was any."""
        shown = {key: job for key, job in self.jobs.active().items() if job.label}
        work = [key for key, job in shown.items() if job.cancelled is None]
        for key in work or shown:
            self.jobs.cancel(key)
            if cancelled := shown[key].cancelled:
                cancelled()
        if work:
            self.changed.emit()
        return bool(shown)

    # Whole projects

    def enter_scratch(self) -> None:
        """Put the user's project aside, for an empty one that is never saved."""
        self._stop_scratch_fits()
        self._turn_to(OpenProject())

    def leave_scratch(self) -> None:
        if self.in_scratch:
            self._stop_scratch_fits()
            self._turn_to(self._own)
            self.scratch_left.emit()

    def _stop_scratch_fits(self) -> None:
        for survey in self.surveys if self.in_scratch else []:
            self.jobs.cancel(_remaking(survey))
            self._stop_fitting(survey.trials)

    def adopt(self, project: Project) -> None:
        """Replace everything by a project."""
        self.leave_scratch()
        for key in self.jobs.active():
            if not isinstance(key, Path):  # a file being written is still wanted
                self.jobs.cancel(key)
        for survey in project.surveys:  # it may have been saved in mid-fit
            self._fit_the_unfitted(survey)
        self._open_as_own(project)


def _what_is_fitted(data: Dataset) -> tuple[object, ...]:
    """One column may hold several analytes, of which `where` picks one."""
    return data.value_name, data.columns.value, data.origin.options.get("where") or None


def _remaking(survey: Survey) -> Hashable:
    return "new data", survey
