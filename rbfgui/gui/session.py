"""What is open in the window, and what of it is current and selected. `Workbench` edits it."""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QObject, Signal

from rbfgui.core.arrays import Ints
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit
from rbfgui.gui.comparing import rivals_of, usual_rival
from rbfgui.gui.undo import UndoHistory
from rbfgui.gui.viewing import Viewing
from rbfgui.project import Project, Survey, Trial
from rbfgui.scene.camera import Camera
from rbfgui.scene.display import Display
from rbfgui.studies.rows import rows_of

_NOTHING: Ints = np.empty(0, dtype=np.int64)


@dataclass
class OpenProject:
    surveys: list[Survey] = field(default_factory=list)
    survey: Survey | None = None
    trial: Trial | None = None
    history: UndoHistory = field(default_factory=UndoHistory)


class Session(QObject):
    """It has the user's own project open, or for a lesson a scratch one that is never saved."""

    changed = Signal()
    """The list of data sets and fits, the current one, a request or a result has changed."""
    selection_changed = Signal()
    history_changed = Signal()
    """What Undo would undo is something else now."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.selection = _NOTHING
        """Ascending indices of the selected sites of the current data."""
        self.selected_rows = _NOTHING
        """The same as indices into its table, with any selected rows that give no site."""
        self._own = self._open = OpenProject()
        self._viewings: WeakKeyDictionary[Survey, Viewing] = WeakKeyDictionary()

    @property
    def surveys(self) -> list[Survey]:
        return self._open.surveys

    @property
    def survey(self) -> Survey | None:
        return self._open.survey

    @property
    def trial(self) -> Trial | None:
        return self._open.trial

    @property
    def fit(self) -> Fit | None:
        return self.trial.fit if self.trial else None

    @property
    def data(self) -> Dataset | None:
        return self.survey.data if self.survey else None

    @property
    def has_sites(self) -> bool:
        """False for a saved model, which comes without its data."""
        return bool(self.survey and len(self.survey.data.values))

    @property
    def viewing(self) -> Viewing:
        return self.viewing_of(self.survey) if self.survey else Viewing(Display())

    @property
    def rivals(self) -> dict[Trial, str]:
        """The fits that the current one can be compared with, and their titles."""
        return rivals_of(self.surveys, self.survey, self.trial) if self.survey else {}

    @property
    def rival(self) -> Trial | None:
        """The fit to compare with: the chosen one, or else the likeliest."""
        rivals, chosen = list(self.rivals), self.viewing.rival
        if chosen in rivals or self.survey is None:
            return chosen if rivals else None
        return usual_rival(rivals, self.survey)

    def viewing_of(self, survey: Survey) -> Viewing:
        if survey not in self._viewings:
            self._viewings[survey] = Viewing(
                Display.suited_to(survey.data), Camera.suited_to(survey.data)
            )
        return self._viewings[survey]

    def select(self, survey: Survey | None, trial: Trial | None = None) -> None:
        if survey is not self.survey:
            self.select_sites([])
        self._open.survey = survey
        self._open.trial = trial or (survey.trials[-1] if survey and survey.trials else None)
        self.changed.emit()

    def select_sites(self, sites: ArrayLike, add: bool = False, excluded: ArrayLike = ()) -> None:
        """`excluded` are rows of the table to select as well."""
        sites = np.asarray(sites, dtype=np.int64)
        rows = rows_of(self.data, sites) if self.data and len(sites) else _NOTHING
        kept = self.selected_rows if add else _NOTHING
        self.select_rows(np.concatenate([rows, np.asarray(excluded, dtype=np.int64), kept]))

    def select_rows(self, rows: Ints) -> None:
        rows = _distinct(rows)
        sites = _distinct(self.data.site_of_row[rows]) if self.data and len(rows) else _NOTHING
        if len(rows) or len(self.selected_rows):
            self.selected_rows, self.selection = rows, sites
            self.selection_changed.emit()

    @property
    def selected_excluded(self) -> Ints:
        """Those of the selected rows that give no site."""
        rows = self.selected_rows
        return rows[self.data.site_of_row[rows] < 0] if self.data and len(rows) else _NOTHING

    @property
    def history(self) -> UndoHistory:
        return self._open.history

    @property
    def in_scratch(self) -> bool:
        return self._open is not self._own

    def _project_of(self, survey: Survey) -> OpenProject | None:
        """None if it has been removed, or its project has been closed."""
        return next((each for each in (self._open, self._own) if survey in each.surveys), None)

    @property
    def own_surveys(self) -> list[Survey]:
        """Those of the user's project, even while it is put aside."""
        return self._own.surveys

    def as_project(self) -> Project:
        """The user's own project."""
        surveys, survey, trial = self._own.surveys, self._own.survey, self._own.trial
        views = [self.viewing_of(each).state(each, surveys) for each in surveys]
        selected = [surveys.index(survey), survey.trials.index(trial)] if survey and trial else None
        return Project(list(surveys), {"surveys": views, "selected": selected})

    def _open_as_own(self, project: Project) -> None:
        surveys = project.surveys
        for each, view in zip(surveys, project.view.get("surveys", []), strict=False):
            self._viewings[each] = Viewing.restore(view, each, surveys)
        self._own = OpenProject(surveys)
        if surveys:
            survey, trial = project.view.get("selected") or (-1, -1)
            self._own.survey, trials = surveys[survey], surveys[survey].trials
            self._own.trial = trials[trial] if trials else None
        self._turn_to(self._own)

    def _turn_to(self, project: OpenProject) -> None:
        self.select_sites([])
        self._open = project
        self.history_changed.emit()
        self.changed.emit()


def _distinct(indices: Ints) -> Ints:
    """Those that are not negative, once each and ascending. It is quicker than sorting."""
    return np.flatnonzero(np.bincount(indices[indices >= 0]))
