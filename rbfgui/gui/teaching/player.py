"""Sets up the live scene for each step of a lesson, in a scratch project."""

from collections.abc import Callable

from rbfgui.data.dataset import Dataset
from rbfgui.data.samples import make_sample
from rbfgui.gui.jobs import Job
from rbfgui.gui.panels.tabs import StudyTabs
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.workbench import Workbench
from rbfgui.lessons import Step, settings_of
from rbfgui.lessons.figures import FIGURES
from rbfgui.project import Survey, Trial
from rbfgui.scene.camera import Camera
from rbfgui.scene.display import Display


class Player:
    """One playing of a lesson. The user's project is put aside from its making until `end`."""

    def __init__(self, bench: Workbench, tabs: StudyTabs, stage: Stage) -> None:
        self._bench, self._tabs, self._stage = bench, tabs, stage
        self._users_tab = tabs.currentIndex()
        self._made: tuple[object, Dataset] | None = None
        """The last sample, with its name and options."""
        self._studies: dict[str, object] = {}
        """What each study was last started for, by the key of its job."""
        bench.enter_scratch()

    def end(self) -> None:
        for key in ("lesson", *self._studies):
            self._bench.jobs.cancel(key)
        self._stage.show_figure([])
        self._bench.leave_scratch()
        self._tabs.residuals.keep_to([])
        self._tabs.setCurrentIndex(self._users_tab)

    def play(self, step: Step, failed: Callable[[str], object]) -> None:
        if step.figure:
            self._empty_the_scene()
            job = Job(FIGURES[step.figure], self._stage.show_figure)
        else:
            made = self._made
            kept = made[1] if made and made[0] == (step.sample, step.options) else None
            job = Job(
                lambda progress: kept or make_sample(step.sample, step.options, progress),
                lambda data: self._set_scene(step, data),
            )
        job.label, job.failed = "Preparing the lesson", failed
        self._bench.jobs.start("lesson", job)

    def _empty_the_scene(self) -> None:
        """Or the last step's fit and its errors would stand beside the figure."""
        for key in self._studies:
            self._bench.jobs.cancel(key)
        self._studies.clear()
        self._bench.enter_scratch()

    def _set_scene(self, step: Step, data: Dataset) -> None:
        bench, survey = self._bench, self._bench.survey or Survey(data)
        self._made = ((step.sample, step.options), data)
        self._stage.show_figure([])
        self._ask_for_fits(survey, step)
        if survey not in bench.surveys:
            bench.add(survey, scratch=True)
        elif survey.data is not data:
            bench.replace_data(survey, data)
        else:
            for trial in survey.trials:
                if trial.stale and trial not in bench.jobs.active():
                    bench.refit(survey, trial)
        viewing = bench.viewing_of(survey)
        viewing.display = Display.suited_to(data).changed(step.display)
        viewing.camera = Camera.top() if step.camera == "top" else Camera()
        for steps in (bench.history.past, bench.history.future):
            steps.clear()  # Undo takes back the user's edits, and Back the lesson's
        bench.select(survey, survey.trials[step.select - 1])
        bench.restyled.emit()
        self._stage.look(viewing.camera)
        self._tabs.residuals.keep_to(step.plots)
        self._tabs.show_tab(step.tab)
        self._start_studies(step, data)

    def _ask_for_fits(self, survey: Survey, step: Step) -> None:
        """The trials are changed in place, so that the last picture stays up until the next."""
        for extra in survey.trials[len(step.fits) :]:
            self._bench.jobs.cancel(extra)
        survey.trials = [*survey.trials, *(Trial() for _ in step.fits)][: len(step.fits)]
        for trial, fit in zip(survey.trials, step.fits, strict=True):
            request = (fit["method"], settings_of(fit))
            if (trial.method, trial.given) != request:  # otherwise a running fit goes on
                self._bench.jobs.cancel(trial)
                trial.stale = True
            trial.method, trial.given = request
            trial.name = str(fit.get("name", ""))

    def _start_studies(self, step: Step, data: Dataset) -> None:
        """A study that the step before began on the same data goes on."""
        if self._is_new("sweep", data, step.sweep and (step.sweep, step.fits)):
            self._tabs.sweep.run(**step.sweep)
        if self._is_new("study", data, step.study and (step.study, step.fits)):
            self._tabs.convergence.run(step.study)
        elif not step.study:
            self._tabs.convergence.show_solve()

    def _is_new(self, key: str, data: Dataset, request: object) -> bool:
        if self._studies.get(key) == (data, request):
            return False
        if self._studies.pop(key, None):
            self._bench.jobs.cancel(key)
        if request:
            self._studies[key] = (data, request)
        return bool(request)
