"""A project: data sets, their fits and the view, saved in one file."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rbfgui.core.container import State, read_container, write_container
from rbfgui.core.files import PathLike
from rbfgui.core.parameters import resolve
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.saving import dataset_state, restore_dataset
from rbfgui.fitting import Fit, parameters_of, restore_columns


@dataclass(eq=False)
class Trial:
    """One way to fit a data set: what the user asked for, and the last fit that came of it."""

    method: str = "auto"
    given: dict[str, Any] = field(default_factory=dict)
    fit: Fit | None = None
    name: str = ""
    """The user's name for it, if any."""
    stale: bool = True
    """Whether the request has changed since `fit` was made."""

    @property
    def title(self) -> str:
        """The name of what is asked for."""
        return self.name or self.description

    @property
    def description(self) -> str:
        """The method and the kernel that are asked for."""
        if self.fit and not self.stale:
            return _title_of(self.fit, self.method)
        kernel = self.given.get("kernel")
        return f"{self.method} · {kernel}" if kernel else self.method

    @property
    def fit_title(self) -> str:
        """The name of the fit that it holds, which may have come of an older request."""
        if self.fit is None or not self.stale:
            return self.title
        method = "auto" if "choice" in self.fit.solution.facts else self.fit.method.name
        kernel = self.fit.settings.get("kernel")
        alike = method == self.method and self.given.get("kernel", kernel) == kernel
        return self.name if self.name and alike else _title_of(self.fit, method)


def _title_of(fit: Fit, method: str) -> str:
    """`method` is the one that was asked for, which may be auto."""
    chosen = fit.settings.get("kernel") or (fit.method.name != method and fit.method.name)
    return f"{method} · {chosen}" if chosen else method


@dataclass(eq=False)
class Survey:
    """A data set and its trials. That of a model opened alone has no sites."""

    data: Dataset
    trials: list[Trial] = field(default_factory=list)

    def titles(self, asked: bool = False) -> dict[Trial, str]:
        """The names of the trials' fits, or of what is `asked` for; numbered where they repeat."""
        plain = [trial.title if asked else trial.fit_title for trial in self.trials]
        return {
            trial: f"{title} ({plain[: index + 1].count(title)})"
            if plain.count(title) > 1
            else title
            for index, (trial, title) in enumerate(zip(self.trials, plain, strict=True))
        }


@dataclass
class Project:
    surveys: list[Survey] = field(default_factory=list)
    view: dict[str, Any] = field(default_factory=dict)
    """The window's state, as JSON."""


def project_state(project: Project) -> State:
    """A snapshot for another thread to write. It shares the arrays, which never change."""
    return {
        "surveys": [
            {"data": dataset_state(survey.data), "trials": list(map(_trial_state, survey.trials))}
            for survey in project.surveys
        ],
        "view": project.view,
    }


def save_project(state: State, path: PathLike, progress: Progress = SILENT) -> None:
    write_container(path, "project", state, progress)


def load_project(path: PathLike) -> tuple[Project, bool]:
    """The project in a file, and whether it was one. A saved model gets a project of its own."""

    def around_model(state: State) -> tuple[Project, bool]:
        fits = restore_columns(state)
        data = replace(fits[0].data, name=Path(path).stem)
        trials = [Trial(fit.method.name, dict(fit.settings), fit, stale=False) for fit in fits]
        for trial, fit in zip(trials, fits, strict=True):
            trial.name = str(fit.solution.facts.get("label", ""))
        return Project([Survey(data, trials)]), False

    def whole(state: State) -> tuple[Project, bool]:
        surveys = [_restore_survey(survey) for survey in state["surveys"]]
        return Project(surveys, dict(state["view"])), True

    return read_container(path, {"project": whole, "model": around_model})


def _trial_state(trial: Trial) -> State:
    return {
        "name": trial.name,
        "method": trial.method,
        "given": dict(trial.given),
        "stale": trial.stale,
        "fit": trial.fit and trial.fit.state(),
    }


def _restore_survey(state: State) -> Survey:
    data = restore_dataset(state["data"])
    return Survey(data, [_restore_trial(trial, data) for trial in state["trials"]])


def _restore_trial(state: State, data: Dataset) -> Trial:
    method, given = state["method"], dict(state["given"])
    resolve(parameters_of(method), given, method)
    fit = state["fit"] and Fit.restore(state["fit"], data)
    return Trial(method, given, fit, str(state["name"]), bool(state["stale"]))
