"""The steps for gross outliers: one finds them, and one keeps them from spoiling the surface."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.cleaning import counted
from rbfgui.data.dataset import Dataset
from rbfgui.fitting.bumps import Bumped, bumps_at, misfits_at, saved_bumps
from rbfgui.fitting.outliers import high_values, suspects_of
from rbfgui.fitting.powers import Power
from rbfgui.fitting.slopes import COVARIATES, NEIGHBOURS, Contrasts, less_drift, without_outliers
from rbfgui.fitting.step import Outcome, Proceed, Step, Task
from rbfgui.fitting.surface import RestoreSurface, Surface, Targets
from rbfgui.methods.base.registry import method_named

ISOLATE_SUSPECTS = Parameter(
    "isolate_suspects",
    "bool",
    None,
    "Let a gross outlier move the surface only as far as the next site. "
    "Usual for auto and kriging.",
    advanced=True,
)

_TO_ISOLATE = "isolated"
"""The name of the flags, one for each site, by which the first step tells the second."""
_MOST_NAMED = 8
_MANY_ZEROS = 0.25
"""Where this share of skewed values is 0, as in counts, a lone value among zeros is no surprise."""
_KEEP = Remedy(
    {"isolate_suspects": False}, "fits them like any other value", "Keep them", for_fit=True
)


@dataclass(frozen=True, eq=False)
class Isolated(Bumped):
    """A fit of the other sites, which meets each suspect by a bump."""

    name: ClassVar[str] = "suspects"
    sites: Ints

    def inner_data(self, data: Dataset) -> Dataset:
        return data.subset(np.delete(np.arange(len(data.values)), self.sites))

    def left_out(self, data: Dataset, progress: Progress) -> Floats:
        others = np.delete(np.arange(len(data.values)), self.sites)
        predicted = np.full(len(data.values), np.nan)
        predicted[others] = self.inner.left_out(data.subset(others), progress)
        if np.isfinite(predicted).any():
            at = Targets.at_sites(data).subset(self.sites)
            predicted[self.sites] = self.inner.evaluate(at, progress.quiet())
        return predicted

    def own_state(self) -> State:
        return super().own_state() | {"sites": self.sites}

    @classmethod
    def restore(cls, inner: Surface, state: State, restore_child: RestoreSurface) -> Isolated:
        return cls(inner, *saved_bumps(inner, state), np.asarray(state["sites"], dtype=np.int64))


def _find(task: Task, proceed: Proceed, progress: Progress) -> Outcome:
    data = task.data
    if task.is_component or task.samples_function:
        return proceed(task, progress)
    sites, peaks = suspects_and_peaks(data, task.normal_scale, progress)
    notes: list[str] = [_note_on_peaks(data, peaks)] if len(peaks) else []
    if not len(sites):
        return proceed(task, progress).annotated(notes)
    if (isolate := task.options["isolate_suspects"]) is None:
        isolate = task.method == "auto" or method_named(task.method).states_std
    if isolate:
        flags = np.zeros(len(data.values), dtype=bool)
        flags[sites] = True
        task = task.with_data(data.with_arrays({_TO_ISOLATE: flags}))
    outcome = replace(proceed(task, progress), suspects=sites)
    notes.insert(0, _note_on_suspects(data, sites, isolate))
    return outcome.annotated(notes).having_chosen(isolate_suspects=isolate)


def suspects_and_peaks(data: Dataset, scale: Power | None, progress: Progress) -> tuple[Ints, Ints]:
    """Skewed values are judged on their normal `scale`, where a real hot spot does not stand out.

    The peaks are the high values that stand out only as they are.
    """
    none = np.empty(0, dtype=np.int64)
    if scale is None:
        return _unexplained(data, progress), none
    sites = np.arange(len(data.values))
    if np.mean(data.values == 0) > _MANY_ZEROS:
        sites = np.flatnonzero(data.values)
    data = data.subset(sites)
    found = _unexplained(scale.applied_to(data), progress)
    if scale.exponent and len(found):
        # A value that other sites reach too may be real, unless it is off by a large factor.
        is_highest = data.values[found] > np.delete(data.values, found).max()
        logarithm = Power(0.0, scale.shift or float(data.values[data.values > 0].min()))
        found = found[
            is_highest | np.isin(found, _unexplained(logarithm.applied_to(data), progress))
        ]
    if COVARIATES in data.extras:  # they might explain a high value
        return sites[found], none
    slips, peaks = high_values(data, progress)
    return sites[np.union1d(found, slips)], sites[np.setdiff1d(peaks, found)]


def _unexplained(data: Dataset, progress: Progress) -> Ints:
    """The gross outliers among what any covariates leave of the values."""
    if COVARIATES in data.extras and len(data.values) > NEIGHBOURS:
        slopes, _ = Contrasts.of(without_outliers(data, progress), progress).regression()
        data = less_drift(data, slopes)
    return suspects_of(data, progress)


def _isolate(task: Task, proceed: Proceed, progress: Progress) -> Outcome:
    data = task.data
    if (flags := data.extras.get(_TO_ISOLATE)) is None or not flags.any():
        return proceed(task, progress)
    outcome = proceed(task.with_data(data.subset(~flags)), progress)
    inner, sites = outcome.surface, np.flatnonzero(flags)
    height = misfits_at(inner, data, sites, progress)
    surface = Isolated(inner, *bumps_at(inner, data, sites), height, sites)
    return outcome.with_surface(surface).annotated([], sites=len(data.values))


def _named(data: Dataset, sites: Ints) -> str:
    """The rows and the values of the most extreme of these sites."""
    rows = sites if data.rows is None else data.rows[sites]
    word = "row" if data.source and data.rows is not None else "index"
    worst = np.argsort(-np.abs(data.values[sites] - np.median(data.values)))[:_MOST_NAMED]
    named = ", ".join(f"{word} {rows[k]} ({data.values[sites[k]]:.7g})" for k in sorted(worst))
    return named + (f" and {len(sites) - _MOST_NAMED:,} more" if len(sites) > _MOST_NAMED else "")


def _note_on_peaks(data: Dataset, peaks: Ints) -> Remark:
    return Remark(
        "peaks",
        f"{counted(len(peaks), 'value')} several times as high as those around: "
        f"{_named(data, peaks)}. Skewed values often have such hot spots, so they are fitted like "
        "any other. A slipped decimal point would look the same, so check the numbers.",
    )


def _note_on_suspects(data: Dataset, suspects: Ints, isolated: bool) -> Remark:
    effect = (
        "Each shapes the surface only up to the next site."
        if isolated
        else "They are fitted like any other value, and may spoil the surface around them."
    )
    return Remark(
        "suspects",
        f"{counted(len(suspects), 'suspect')}, far from the values around: "
        f"{_named(data, suspects)}. {effect} Check them, and exclude what is wrong.",
        *([_KEEP] if isolated else []),
    )


FINDING = Step(_find, (ISOLATE_SUSPECTS,))
ISOLATING = Step(_isolate, layers=(Isolated,))
