"""Undo and redo, by snapshots. Data sets and fits never change, so snapshots share them."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace

from rbfgui.gui.viewing import Viewing
from rbfgui.project import Survey, Trial

_MOST_STEPS = 100
_MOST_SITES = 5_000_000
"""The oldest steps are forgotten once the data and fits that only they keep have this many."""


@dataclass(frozen=True)
class Snapshot:
    """The project at one moment: each of its changeable parts, with a copy of it."""

    surveys: dict[Survey, Survey]
    trials: dict[Trial, Trial]
    viewings: dict[Survey, Viewing]
    fitting: set[Trial]
    """The trials that were being fitted."""
    current: tuple[Survey | None, Trial | None]

    @classmethod
    def of(
        cls,
        viewings: Mapping[Survey, Viewing],
        jobs: Collection[Hashable],
        current: tuple[Survey | None, Trial | None],
    ) -> Snapshot:
        trials = {trial: replace(trial) for survey in viewings for trial in survey.trials}
        return cls(
            {survey: replace(survey, trials=list(survey.trials)) for survey in viewings},
            trials,
            {survey: replace(viewing) for survey, viewing in viewings.items()},
            {trial for trial in trials if trial in jobs},
            current,
        )

    def trials_unchanged_in(self, other: Snapshot) -> set[Trial]:
        """Those that ask for the same fit of the same data in both."""
        mine, theirs = self._requests(), other._requests()
        return {trial for trial, request in mine.items() if theirs.get(trial) == request}

    def _requests(self) -> dict[Trial, tuple[object, ...]]:
        return {
            trial: (survey.data, self.trials[trial].method, self.trials[trial].given)
            for survey in self.surveys.values()
            for trial in survey.trials
        }

    def put_back(self, keep_fits_of: Collection[Trial]) -> None:
        """Make the surveys and trials what they were. This uses the snapshot up."""
        for survey, old_survey in self.surveys.items():
            vars(survey).update(vars(old_survey))
        for trial, old in self.trials.items():
            if trial in keep_fits_of:
                old = replace(old, fit=trial.fit, stale=trial.stale)
            vars(trial).update(vars(old))

    def sizes(self) -> dict[object, int]:
        """The data sets and fits that it keeps in memory, with their numbers of sites."""
        return {
            kept: len(survey.data.values)
            for survey in self.surveys.values()
            for kept in (survey.data, *(self.trials[trial].fit for trial in survey.trials))
            if kept is not None
        }


class UndoHistory:
    """The steps that can be undone and redone, each with its title. The next is the last."""

    def __init__(self) -> None:
        self.past: list[tuple[str, Snapshot]] = []
        self.future: list[tuple[str, Snapshot]] = []

    def record(self, title: str, before: Snapshot) -> None:
        self.past = [*self.past[1 - _MOST_STEPS :], (title, before)]
        self.future = []
        in_use = before.sizes()
        kept: dict[object, int] = {}
        for index in reversed(range(len(self.past))):
            kept |= self.past[index][1].sizes()
            if sum(size for each, size in kept.items() if each not in in_use) > _MOST_SITES:
                del self.past[: index + 1]
                break

    def undo(self, now: Snapshot) -> tuple[str, Snapshot]:
        title, before = self.past.pop()
        self.future.append((title, now))
        return title, before

    def redo(self, now: Snapshot) -> tuple[str, Snapshot]:
        title, after = self.future.pop()
        self.past.append((title, now))
        return title, after
