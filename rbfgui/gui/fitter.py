"""Fits trials in the background, and knows which methods are quick enough to follow a slider."""

from weakref import WeakKeyDictionary

from PySide6.QtCore import QObject, Signal

from rbfgui.compiling.clock import working_clock
from rbfgui.core.progress import Progress
from rbfgui.fitting import Fit, fit_dataset, refusal_of
from rbfgui.gui.costs import cost_warning
from rbfgui.gui.jobs import Job, Jobs
from rbfgui.project import Survey, Trial

_CHEAP_SECONDS = 2.0
"""A method that fits in less follows every edit; a slower one would lag behind the controls."""
_CHEAP_SITES = 20_000
"""A method that has not been timed on a data set counts as cheap up to this size."""
_GROWTH = 1.1
"""Agreeing to a large fit covers this many times its sites, so that restoring rows asks nothing."""


class Fitter(QObject):
    finished = Signal()
    """A trial has got its fit, or an entry in `errors`."""
    advanced = Signal(object, object)
    """(trial, partial fit), while a solver runs."""

    def __init__(self, jobs: Jobs) -> None:
        super().__init__(jobs)
        self._jobs = jobs
        self.errors: WeakKeyDictionary[Trial, str] = WeakKeyDictionary()
        self._times: WeakKeyDictionary[Survey, dict[tuple[str, int], list[float]]] = (
            WeakKeyDictionary()
        )
        self._agreed: WeakKeyDictionary[Survey, dict[str, int]] = WeakKeyDictionary()
        """For each method, the number of sites at which the user has accepted its cost."""

    def warning(self, survey: Survey, method: str) -> str:
        """What a large fit would take, until the user agrees to it; else ""."""
        count = len(survey.data.values)
        if count <= _GROWTH * self._agreed.get(survey, {}).get(method, 0):
            return ""
        return "" if refusal_of(method, survey.data) else cost_warning(method, count)

    def agree(self, survey: Survey, method: str) -> None:
        self._agreed.setdefault(survey, {})[method] = len(survey.data.values)

    def _times_of(self, survey: Survey, method: str) -> list[float]:
        """The seconds that `method` has taken, on data within a factor of two of this size."""
        size = len(survey.data.values).bit_length()
        return self._times.setdefault(survey, {}).setdefault((method, size), [])

    def is_cheap(self, survey: Survey, method: str) -> bool:
        """One slow fit after a quick one may be the machine's doing, and does not count."""
        if times := self._times_of(survey, method)[-2:]:
            return min(times) < _CHEAP_SECONDS
        return len(survey.data.values) <= _CHEAP_SITES

    def start(self, survey: Survey, trial: Trial, watch: bool = True) -> None:
        """With `watch` the fit's partial results are shown; else the last picture stays up."""
        data, method, given = survey.data, trial.method, dict(trial.given)
        times = self._times_of(survey, method)

        def work(progress: Progress) -> tuple[Fit, float]:
            began = working_clock()
            return fit_dataset(data, method, given, progress), working_clock() - began

        def done(result: tuple[Fit, float]) -> None:
            trial.fit, seconds = result
            times.append(seconds)
            trial.stale = (trial.method, trial.given) != (method, given)
            self.finished.emit()

        def failed(message: str) -> None:
            if (trial.method, trial.given) == (method, given):
                self.errors[trial] = message
            self.finished.emit()

        self.errors.pop(trial, None)
        job = Job(work, done, f"Fitting {data.name}", failed=failed, patience=0 if watch else 0.5)
        if watch or (trial.fit and trial.fit.method.name != method != "auto"):
            job.partial = lambda fit: self.advanced.emit(trial, fit)
        self._jobs.start(trial, job)
