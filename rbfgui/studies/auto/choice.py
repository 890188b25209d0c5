"""From data and what the user fixed to a method and all its settings."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbfgui.core.arrays import bounds_of
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.methods.partition.layout import MAX_PATCH_SIZE, patch_size
from rbfgui.methods.partition.trials import Trial, rounded
from rbfgui.numerics.kernels import KERNELS
from rbfgui.studies.auto.search import Search

_ONE_PATCH = 300
"""Up to this many sites, trials see them all at once, as the dense method does."""
_UNLIKE_RANGES = 10.0
_ROUGH = (0.1, 0.9)
"""Errors, over the standard deviation, of data that may have a grain: not smooth, not all noise."""
_MOST_FOR_GRAIN = 3000


@dataclass(frozen=True)
class Choice:
    search: Search
    trial: Trial
    frame: str = ""
    """A clause on the anisotropy, if any was chosen."""

    @property
    def settings(self) -> dict[str, Any]:
        rbf = self.trial.rbf
        return {**self.search.settings, **rbf.chosen, "smoothing": rbf.smoothing}

    def unless(self, rival: "Choice", share: float, frame: str) -> "Choice":
        """This, unless `rival` is less flawed or brings the error down to `share` of it."""
        if rival.trial.rank < (self.trial.flaw, share * self.trial.error):
            return replace(rival, frame=frame)
        return self


def choose(data: Dataset, fixed: Settings, progress: Progress) -> Choice:
    """The settings of the partition method that predict left-out sites best, without overshoot."""
    count = len(data.values)
    size = patch_size(count if count <= _ONE_PATCH else None, data.dim, _degree(fixed))
    choice = _searched(data, {**fixed, "patch_size": size}, progress.part(0, 0.4))
    lengths_open = not any(fixed[name] for name in ("scale", "rotation", "epsilon", "smoothing"))
    if lengths_open and (scale := _unlike_ranges(data)):
        rival = _searched(data, {**choice.search.settings, "scale": scale}, progress.part(0.4, 0.6))
        choice = choice.unless(rival, 0.95, "the axes are scaled to their ranges")
    if choice.trial.rbf.smoothing and (wider := _widest_size(count, size)) > size:
        settings = {**choice.search.settings, "patch_size": wider}
        choice = replace(_searched(data, settings, progress.part(0.6, 0.8)), frame=choice.frame)
    progress.update(0.8, "Trying shapes")
    choice = replace(choice, trial=choice.search.refined(choice.trial))
    rough = _ROUGH[0] < choice.trial.error / data.values.std() < _ROUGH[1]
    if (
        lengths_open
        and rough
        and data.dim == 2
        and 50 <= count <= _MOST_FOR_GRAIN
        and not choice.frame
    ):
        choice = _with_grain(data, choice, progress.part(0.9, 1, "Trying anisotropy"))
    return choice


def _degree(fixed: Settings) -> int:
    if fixed["degree"] is not None:
        return int(fixed["degree"])
    return KERNELS[fixed["kernel"]].min_degree if fixed["kernel"] else 0


def _searched(data: Dataset, settings: Settings, progress: Progress) -> Choice:
    search = Search(data, settings, progress)
    return Choice(search, search.best_spline())


def _unlike_ranges(data: Dataset) -> list[float] | None:
    """The range of each axis, if they differ too much to be lengths in one unit."""
    ranges = np.ptp(bounds_of(data.points), axis=0)
    ranges[ranges <= 1e-13 * np.abs(data.points[0])] = ranges.max()
    unlike = ranges.max() >= _UNLIKE_RANGES * ranges.min()
    return [rounded(length) for length in ranges] if unlike else None


def _widest_size(count: int, size: int) -> int:
    """Smoothing averages over a patch at most, so it wants them as large as is affordable."""
    if count <= _ONE_PATCH:
        return size
    return int(
        np.clip(round(math.sqrt(1e8 / count), -1), min(2 * size, MAX_PATCH_SIZE), max(200, size))
    )


def _with_grain(data: Dataset, choice: Choice, progress: Progress) -> Choice:
    """Try features drawn out in each of several directions, and then further in the best one."""

    def stretched(ratio: float, angle: float) -> Choice:
        scale = [rounded(ratio**0.5), rounded(ratio**-0.5)]
        settings = {**choice.search.settings, "scale": scale, "rotation": [angle]}
        search = Search(data, settings, progress)
        return Choice(search, search.trials.run(choice.trial.rbf))

    def best_of(ratio: int, angles: Iterable[float]) -> Choice:
        return min((stretched(ratio, angle % 180) for angle in angles), key=lambda c: c.trial.rank)

    margin = 0.97 - 0.3 / math.sqrt(len(data.values))
    (angle,) = best_of(2, (0.0, 45.0, 90.0, 135.0)).settings["rotation"]
    best = choice
    for ratio in (2, 4):
        rival = best_of(ratio, (angle - 15, angle, angle + 15))
        (angle,) = rival.settings["rotation"]
        best = best.unless(rival, margin, f"features are {ratio} times longer along {angle:.0f}°")
    return (
        best
        if best is choice
        else replace(best, trial=best.search.refined(best.search.best_spline()))
    )
