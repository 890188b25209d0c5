"""The open project, what is selected in it, and the fits in progress. Widgets observe this."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from PySide6.QtCore import QObject, Signal

from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import fit_dataset
from rbfgui.gui.jobs import Job, Jobs
from rbfgui.methods.base.fit import Fit
from rbfgui.numerics.compilation import working_clock
from rbfgui.project import Project, Survey, Trial
from rbfgui.scene.camera import Camera
from rbfgui.scene.display import Display

_CHEAP_SECONDS = 2.0
_CHEAP_SITES = 20_000
"""A method that has not been timed on a data set counts as cheap up to this size."""


@dataclass
class Viewing:
    """How one data set is being looked at."""

    display: Display
    camera: Camera = field(default_factory=Camera)
    rival: Trial | None = None
    costs: dict[str, float] = field(default_factory=dict)
    """The seconds that each method last took."""


class Workbench(QObject):
    changed = Signal()
    """The list of data sets and fits, the selection, a request or a result has changed."""
    advanced = Signal(object, object)
    """(trial, partial fit), while a solver runs."""
    restyled = Signal()
    """The display settings have changed."""
    pointed = Signal(int)
    """The user has pointed out this site of the current data, or with -1 none."""
    announced = Signal(str)
    """A passing message, such as that a file was written."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.jobs = Jobs(self)
        self.surveys: list[Survey] = []
        self.survey: Survey | None = None
        self.trial: Trial | None = None
        self.live = True
        self.revision = 0
        """Counts the changes that are worth saving."""
        self.errors: WeakKeyDictionary[Trial, str] = WeakKeyDictionary()
        self._viewings: WeakKeyDictionary[Survey, Viewing] = WeakKeyDictionary()
        self._removed: list[Callable[[], None]] = []

    @property
    def fit(self) -> Fit | None:
        return self.trial.fit if self.trial else None

    @property
    def viewing(self) -> Viewing:
        return self.viewing_of(self.survey) if self.survey else Viewing(Display())

    @property
    def rival(self) -> Trial | None:
        """The fit to compare with: the chosen one, or else the latest other."""
        trials = self.survey.trials if self.survey else []
        others = [trial for trial in trials if trial is not self.trial and trial.fit]
        return self.viewing.rival if self.viewing.rival in others else next(reversed(others), None)

    def viewing_of(self, survey: Survey) -> Viewing:
        if survey not in self._viewings:
            self._viewings[survey] = Viewing(Display.suited_to(survey.data))
        return self._viewings[survey]

    def touch(self) -> None:
        """Record a change by the user."""
        self.revision += 1
        self.changed.emit()

    def select(self, survey: Survey | None, trial: Trial | None = None) -> None:
        if survey is not self.survey:
            self.pointed.emit(-1)
        self.survey = survey
        self.trial = trial or (survey.trials[-1] if survey and survey.trials else None)
        self.changed.emit()

    def restyle(self, **changes: Any) -> None:
        self.viewing.display = self.viewing.display.changed(changes)
        self.restyled.emit()

    def add(self, survey: Survey) -> None:
        """Show a new data set, and fit those of its trials that have no fit."""
        self.surveys.append(survey)
        for trial in survey.trials:
            if trial.fit is None:
                self.refit(survey, trial)
        self.select(survey)

    def replace_data(self, survey: Survey, data: Dataset) -> None:
        """Give a data set other sites or values, and fit them all anew."""
        if data.dim != survey.data.dim or data.name != survey.data.name:
            self._viewings.pop(survey, None)
        survey.data = data
        self.pointed.emit(-1)
        self.viewing_of(survey).costs.clear()
        for trial in survey.trials:
            self.jobs.cancel(trial)
            trial.fit, trial.stale = None, True
            self.refit(survey, trial)

    def add_trial(self) -> None:
        """Add a fit that starts as a copy of the current one."""
        if self.survey is not None and len(self.survey.data.values):
            old = self.trial or Trial()
            new = Trial(old.method, dict(old.given), old.fit, stale=old.stale)
            self.survey.trials.append(new)
            self.trial = new
            if new.fit is None:
                self.refit(self.survey, new)
            self.touch()

    def request(self, method: str, given: Settings, now: bool = False) -> None:
        """Change the current trial. It is refitted at once if that is cheap, or if `now`."""
        survey, trial = self.survey, self.trial
        if survey is None or trial is None:
            return
        trial.method, trial.given, trial.stale = method, dict(given), True
        self.errors.pop(trial, None)
        if now or (self.live and self.is_cheap(method)):
            self.refit(survey, trial, watch=False)
        self.touch()

    def is_cheap(self, method: str) -> bool:
        small = self.survey is not None and len(self.survey.data.values) <= _CHEAP_SITES
        return self.viewing.costs.get(method, 0 if small else _CHEAP_SECONDS) < _CHEAP_SECONDS

    def fit_current(self) -> None:
        if self.survey and self.trial and len(self.survey.data.values):
            self.refit(self.survey, self.trial)
            self.touch()

    def refit(self, survey: Survey, trial: Trial, watch: bool = True) -> None:
        """Start a fit. With `watch` its partial results are shown; else it follows a slider."""
        data, method, given = survey.data, trial.method, dict(trial.given)

        def work(progress: Progress) -> tuple[Fit, float]:
            began = working_clock()
            return fit_dataset(data, method, given, progress), working_clock() - began

        def done(result: tuple[Fit, float]) -> None:
            trial.fit, self.viewing_of(survey).costs[method] = result
            trial.stale = (trial.method, trial.given) != (method, given)
            self.changed.emit()

        def failed(message: str) -> None:
            if (trial.method, trial.given) == (method, given):
                self.errors[trial] = message
            self.changed.emit()

        self.errors.pop(trial, None)
        job = Job(work, done, f"Fitting {data.name}", failed=failed, patience=0 if watch else 0.5)
        if watch or trial.fit is None or trial.fit.method.name != method != "auto":
            job.partial = lambda fit: self.advanced.emit(trial, fit)
        self.jobs.start(trial, job)

    def write(
        self,
        path: Path,
        work: Callable[[Progress], object],
        then: Callable[[], object] | None = None,
    ) -> None:
        """Write a file in the background, and say so once it is there."""

        def done(_: object) -> None:
            self.announced.emit(f"Wrote {path}")
            if then:
                then()

        self.jobs.start(path, Job(work, done, f"Writing {path.name}"))

    @property
    def writing(self) -> bool:
        return any(isinstance(key, Path) for key in self.jobs.active())

    def cancel(self) -> None:
        """Stop the work that the status bar shows."""
        shown = {key: job for key, job in self.jobs.active().items() if job.label}
        work = [key for key, job in shown.items() if job.cancelled is None]
        for key in work or shown:
            self.jobs.cancel(key)
            if cancelled := shown[key].cancelled:
                cancelled()
        if work:
            self.changed.emit()

    def remove(self, survey: Survey, trial: Trial | None = None) -> None:
        """Remove one fit, or the whole data set if there is no `trial` or it is the last."""
        whole = trial is None or survey.trials == [trial]
        items: list[Any] = self.surveys if whole else survey.trials
        item = survey if whole else trial
        index = items.index(item)

        def restore() -> None:
            items.insert(index, item)
            self.select(survey, trial)

        for each in survey.trials if whole else [trial]:
            self.jobs.cancel(each)
        items.remove(item)
        self._removed = [*self._removed[-19:], restore]
        self.revision += 1
        self.select(survey if not whole else self.surveys[-1] if self.surveys else None)

    @property
    def can_undo(self) -> bool:
        return bool(self._removed)

    def undo_removal(self) -> None:
        if self._removed:
            self.revision += 1
            self._removed.pop()()

    def as_project(self) -> Project:
        views = []
        for survey in self.surveys:
            viewing = self.viewing_of(survey)
            rival = survey.trials.index(viewing.rival) if viewing.rival in survey.trials else None
            views.append(
                {
                    "display": asdict(viewing.display),
                    "camera": asdict(viewing.camera),
                    "rival": rival,
                }
            )
        selected = None
        if self.survey and self.trial:
            selected = [self.surveys.index(self.survey), self.survey.trials.index(self.trial)]
        return Project(list(self.surveys), {"surveys": views, "selected": selected})

    def adopt(self, project: Project) -> None:
        """Replace everything by a project."""
        for key in self.jobs.active():
            if not isinstance(key, Path):  # a file being written is still wanted
                self.jobs.cancel(key)
        self.surveys, self._removed = project.surveys, []
        for survey, view in zip(self.surveys, project.view.get("surveys", []), strict=False):
            rival = None if view["rival"] is None else survey.trials[view["rival"]]
            self._viewings[survey] = Viewing(
                Display().changed(view["display"]), Camera(**view["camera"]), rival
            )
        if self.surveys and (selected := project.view.get("selected")):
            survey = self.surveys[selected[0]]
            self.select(survey, survey.trials[selected[1]])
        else:
            self.select(self.surveys[-1] if self.surveys else None)
