"""The Convergence tab: the course of the current solve, or a study over growing N."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

from rbfgui.core.parameters import Settings
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit
from rbfgui.fitting.steps.barriers import refusal as barrier_refusal
from rbfgui.gui.jobs import Job
from rbfgui.gui.panels.study import ChartPanel
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.widgets import DropDown, Several, button, container, row, tip
from rbfgui.gui.workbench import Workbench
from rbfgui.methods.base.registry import method_named, method_names
from rbfgui.project import Trial
from rbfgui.scene.subject import Subject
from rbfgui.studies.convergence import (
    Trend,
    converge,
    convergence_charts,
    entrant_like,
    history_chart,
    options_in,
    steps_of,
)

_NO_HISTORY = (
    "This fit was made in one step. Methods that work by iterations or levels show their "
    "progress here.\nPress Run study to see how the error falls as sites are added."
)


class ConvergencePanel(ChartPanel):
    def __init__(self, bench: Workbench, stage: Stage) -> None:
        super().__init__(bench)
        self._stage = stage
        self._trends: WeakKeyDictionary[Dataset, list[Trend]] = WeakKeyDictionary()
        self._partials: WeakKeyDictionary[Trial, Fit] = WeakKeyDictionary()
        self._drawn: object = None
        self._is_brief = False
        self.mode = DropDown({"solve": "Progress of this fit", "study": "Error as sites are added"})
        self.mode.chosen.connect(self._follow)
        hint = "The methods to compare. One that you have fitted is studied with your settings."
        self.methods = Several("methods", method_names(), hint)
        self.methods.tick(["dense", "partition"])
        self.run_button = button(
            "Run study", self.run, "Fit growing shares of the sites with each method."
        )
        self._setup = container(row(self.mode, None, self.methods, self.run_button))
        self.lay_out(self._setup, None)
        bench.changed.connect(self._follow)
        bench.advanced.connect(self._advance)
        stage.drawn.connect(self._follow_picture)
        self._follow()

    def run(self, methods: Sequence[str] | None = None) -> None:
        survey = self._bench.survey
        if survey is None:
            return
        if methods is not None:
            self.methods.tick(methods)
        data, entrants = survey.data, dict[str, tuple[str, Settings]]()
        trial = self._bench.trial
        shared = options_in(trial.given if trial else {})
        if trial and trial.fit and not trial.stale:
            shared = steps_of(trial.fit)
        for method in self.methods.ticked():
            own: dict[str, tuple[str, Settings]] = {
                title: (method, dict(t.given))
                for t, title in survey.titles(asked=True).items()
                if t.method == method
            }
            own |= {
                f"{method}, as chosen by {title}": entrant_like(t.fit)
                for t, title in survey.titles().items()
                if t.method == "auto" and t.fit and not t.stale and t.fit.method.name == method
            }
            if not own and shared.get("barriers") and barrier_refusal(method, data):
                own = {f"{method}, without barriers": (method, {**shared, "barriers": None})}
            entrants |= own or {method: (method, shared)}

        def show(trends: list[Trend]) -> None:
            self._trends[data] = trends
            self.notice.say(" ".join(note for trend in trends for note in trend.notes), "info")
            self._follow()

        self.notice.clear()
        self.mode.show_value("study")
        job = Job(
            lambda progress: converge(data, entrants, progress),
            show,
            "Studying convergence",
            show,
            self.notice.say,
        )
        self._bench.jobs.start("study", job)
        self._follow()

    def set_brief(self, is_brief: bool) -> None:
        """For a projector: only the error against the sites, and no controls."""
        self._is_brief = is_brief
        self._setup.setHidden(is_brief)
        self._follow()

    def show_solve(self) -> None:
        self.mode.show_value("solve")
        self._follow()

    def _advance(self, trial: Trial, fit: Fit) -> None:
        if fit.solution.history and not fit.solution.history.by_level:
            self._partials[trial] = fit
            self._follow()

    def _follow_picture(self, subject: Subject) -> None:
        """Levels are played in step with the picture."""
        history = subject.fit and subject.fit.solution.history
        if subject.fit and history and history.by_level and self._bench.trial:
            self._partials[self._bench.trial] = subject.fit
        self._follow()

    def _latest(self, trial: Trial) -> Fit | None:
        under_way = trial in self._bench.jobs.active()
        if not under_way and not (trial is self._bench.trial and self._stage.playing):
            self._partials.pop(trial, None)
        return self._partials.get(trial, trial.fit)

    def _follow(self) -> None:
        survey, trial = self._bench.survey, self._bench.trial
        self.run_button.setEnabled(bool(survey and len(survey.data.values)))
        if survey is None or trial is None:
            self._drawn = None
            self.charts.show_charts([])
            return
        for name, entry in self.methods.entries.items():
            refusal = method_named(name).refusal(1, survey.data.dim)
            entry.setEnabled(not refusal)
            entry.setToolTip(tip(refusal or ""))
        held, asked = survey.titles(), survey.titles(asked=True)
        fits = {
            (held if fit is each.fit else asked)[each]: fit
            for each in survey.trials
            if (fit := self._latest(each))
        }
        trends, lead = self._trends.get(survey.data), self._latest(trial)
        wanted = (id(survey), self.mode.value(), trends, lead, fits, self._is_brief)
        if wanted == self._drawn:
            return
        self._drawn = wanted
        if self.mode.value() == "study":
            charts = convergence_charts(survey.data, trends) if trends else []
            shown = charts[:1] if self._is_brief else charts
            self.charts.show_charts(shown, "Choose methods and press Run study.")
        else:
            chart = lead and history_chart(fits, lead)
            self.charts.show_charts([chart] if chart else [], _NO_HISTORY if lead else "")
