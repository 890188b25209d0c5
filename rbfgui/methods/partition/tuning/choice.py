"""From data and what the user fixed to a method and all its settings."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats, bounds_of
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.methods.base.rbf import Rbf
from rbfgui.methods.partition.layout import MAX_PATCH_SIZE, lean_size, patch_size
from rbfgui.methods.partition.tuning.screening import Candidate, rounded
from rbfgui.methods.partition.tuning.search import Search
from rbfgui.numerics.kernels import KERNELS

_ONE_PATCH = 300
"""Up to this many sites, candidates see them all at once, as the dense method does."""
_UNLIKE_RANGES = 10.0
"""Axes whose ranges differ by this factor may have different units, so scaling them is tried."""


@dataclass(frozen=True)
class Choice:
    search: Search
    candidate: Candidate
    frame: str = ""
    """A clause on the anisotropy, if any was chosen."""

    @property
    def settings(self) -> dict[str, Any]:
        """Screening uses lean patches. A plain spline is not tuned to them, so takes the usual."""
        rbf = self.candidate.rbf
        settings = {**self.search.settings, **rbf.chosen, "smoothing": rbf.smoothing}
        plain = not rbf.smoothing and not rbf.kernel.has_shape
        return settings | {"patch_size": None} if plain and self.search.is_lean else settings

    @property
    def reason(self) -> str:
        """Why it won, as a clause."""
        best, tried = self.candidate, self.search.screening.done
        if len(tried) == 1:
            return self.explained("that is what you fixed")
        if best.flaw:
            return self.explained("every fit tried overshoots or misses sites, and this one least")
        if any(other.flaw and other.error < best.error for other in tried):
            return self.explained("those that predict left-out sites better swing between them")
        return self.explained("it predicts left-out sites best")

    def explained(self, reason: str) -> str:
        return f"{reason}; {self.frame}" if self.frame else reason

    def refined(self) -> "Choice":
        return replace(self, candidate=self.search.refined(self.candidate))

    def safer(self) -> "Choice | None":
        """The best with the linear kernel, which hardly overshoots, if this has another."""
        linear = [one for one in self.search.screening.done if one.rbf.kernel.name == "linear"]
        if not linear or self.candidate.rbf.kernel.name == "linear":
            return None
        return replace(self, candidate=min(linear, key=lambda one: one.rank))

    def unless(self, rival: "Choice", share: float, frame: str) -> "Choice":
        """This, unless `rival` is less flawed or brings the error down to `share` of it."""
        if rival.candidate.rank < (self.candidate.flaw, share * self.candidate.error):
            return replace(rival, frame=frame)
        return self


def choose(data: Dataset, fixed: Settings, progress: Progress) -> Choice:
    """The settings of the partition method that predict left-out sites best, without overshoot."""
    count = len(data.values)
    size = patch_size(
        count if count <= _ONE_PATCH else lean_size(data.dim), data.dim, _degree(fixed)
    )
    choice = _searched(data, {**fixed, "patch_size": size}, progress.part(0, 0.4))
    lengths_open = not any(fixed[name] for name in ("scale", "rotation", "epsilon", "smoothing"))
    if lengths_open and (scale := unlike_ranges(data.bounds)):
        rival = _searched(data, {**choice.search.settings, "scale": scale}, progress.part(0.4, 0.6))
        choice = choice.unless(rival, 0.95, "the axes are scaled to their ranges")
    if (wider := _wider_size(data, choice.candidate.rbf, size)) > size:
        settings = {**choice.search.settings, "patch_size": wider}
        search = Search(data, settings, progress.part(0.6, 0.8), choice.search.screening.done)
        choice = Choice(search, search.best_spline(), choice.frame)
    progress.update(0.8, "Trying shapes")
    choice = choice.refined()
    if lengths_open and not choice.frame and _may_have_grain(data, choice.candidate):
        return _with_grain(data, choice, progress.part(0.9, 1, "Trying anisotropy"))
    return choice


def _degree(fixed: Settings) -> int:
    if fixed["degree"] is not None:
        return int(fixed["degree"])
    return KERNELS[fixed["kernel"]].min_degree if fixed["kernel"] else 0


def _searched(data: Dataset, settings: Settings, progress: Progress) -> Choice:
    search = Search(data, settings, progress)
    return Choice(search, search.best_spline())


def unlike_ranges(points: Floats) -> list[float] | None:
    """The range of each axis, if they differ too much to be lengths in one unit."""
    ranges = np.ptp(bounds_of(points), axis=0)
    ranges[ranges <= 1e-13 * np.abs(points[0])] = ranges.max()
    unlike = ranges.max() >= _UNLIKE_RANGES * ranges.min() > 0
    return [rounded(length) for length in ranges] if unlike else None


def _wider_size(data: Dataset, rbf: Rbf, size: int) -> int:
    """Larger patches, where they pay.

    Smoothing averages over one patch at most; and above 2-D, the usual patch is too few sites
    across for a smooth kernel to show its order.
    """
    count, affordable = len(data.values), int(round(math.sqrt(1e8 / len(data.values)), -1))
    if count <= _ONE_PATCH:
        return size
    if rbf.smoothing:
        return min(max(min(affordable, 200), 2 * size), MAX_PATCH_SIZE)
    smooth = data.dim > 2 and rbf.kernel.name == "quintic"
    return min(2 * affordable, 300) if smooth else size


def _may_have_grain(data: Dataset, candidate: Candidate) -> bool:
    """Whether this is a small map that is neither smooth nor all noise."""
    count = len(data.values)
    return data.dim == 2 and 50 <= count <= 3000 and 0.1 < candidate.error / data.values.std() < 0.9


def _with_grain(data: Dataset, choice: Choice, progress: Progress) -> Choice:
    """Try features drawn out in each of several directions, and then further in the best one."""

    def stretched(ratio: float, angle: float) -> Choice:
        scale = [rounded(ratio**0.5), rounded(ratio**-0.5)]
        settings = {**choice.search.settings, "scale": scale, "rotation": [angle]}
        search = Search(data, settings, progress)
        return Choice(search, search.screening.run(choice.candidate.rbf))

    def best_of(ratio: int, angles: Iterable[float]) -> Choice:
        return min(
            (stretched(ratio, angle % 180) for angle in angles), key=lambda c: c.candidate.rank
        )

    margin = 0.97 - 0.3 / math.sqrt(len(data.values))
    (angle,) = best_of(2, (0.0, 45.0, 90.0, 135.0)).settings["rotation"]
    best = choice
    for ratio in (2, 4):
        rival = best_of(ratio, (angle - 15, angle, angle + 15))
        (angle,) = rival.settings["rotation"]
        best = best.unless(rival, margin, f"features are {ratio} times longer along {angle:.0f}°")
    return best if best is choice else replace(best, candidate=best.search.best_spline()).refined()
