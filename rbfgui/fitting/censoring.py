"""Values that pile up on a limit, as rain does on 0 in dry country.

Where all the sites lie on the limit, so does the surface. A normal variable about it would leave
the limit half the time, however small its spread. So the mean and the spread are taken for those of
a normal variable that is cut off at the limit, and this gives the probability of leaving it.

On a logarithmic scale the other values keep well clear of the limit, which a normal variable does
not. So there is a second estimate, and the smaller counts. If a value is off the limit with
probability p, and its distance from it then has the coefficient of variation c, the mean m and the
standard deviation s of that distance give p = (1 + c²) m² / (m² + s²).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import ClassVar

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.container import State
from rbfgui.core.progress import Progress
from rbfgui.fitting.distributions import Distribution, Mirrored
from rbfgui.fitting.surface import Layer, RestoreSurface, Surface, Targets

_KEPT = NormalDist().inv_cdf(0.975)
"""Quantiles above this score stay as they are, and so does the far end of a 95 % interval."""
_LAST = 1.8
"""A value leaves the limit at this score at the latest, so with a probability of at least 3.6 %."""
_FAR = -6.0
"""A limit below this score cuts off nothing."""
_WIDE = 1.0
"""With this coefficient of variation or more, the second estimate is never the smaller."""


@dataclass(frozen=True, eq=False)
class Censored(Layer):
    """It changes only the distribution. An end on which no values pile up is infinite."""

    name: ClassVar[str] = "censored"
    low: float
    high: float
    variations: tuple[float, ...]
    """For each end, the coefficient of variation of the other values' distances from it."""

    def distribution(self, at: Targets, progress: Progress) -> Distribution:
        found = self.inner.distribution(at, progress)
        if np.isfinite(self.high):
            found = Mirrored(PiledUp.on(-self.high, Mirrored(found), self.variations[1]))
        return PiledUp.on(self.low, found, self.variations[0]) if np.isfinite(self.low) else found

    def own_state(self) -> State:
        return {"low": self.low, "high": self.high, "variations": list(self.variations)}

    @classmethod
    def restore(cls, inner: Surface, state: State, restore_child: RestoreSurface) -> Censored:
        at_low, at_high = map(float, state.get("variations", (_WIDE, _WIDE)))
        return cls(inner, float(state["low"]), float(state["high"]), (at_low, at_high))


def censored(surface: Surface, values: Floats, low: float, high: float = np.inf) -> Surface:
    """`surface`, which knows it if several of its `values` lie on one of these limits."""
    low = low if np.count_nonzero(values <= low) > 1 else -np.inf
    high = high if np.count_nonzero(values >= high) > 1 else np.inf
    if not (np.isfinite([low, high]).any() and surface.core.has_std):
        return surface
    return Censored(surface, low, high, (_variation(values - low), _variation(high - values)))


def _variation(distances: Floats) -> float:
    off = distances[(distances > 0) & np.isfinite(distances)]
    return float(np.std(off / off.mean())) if len(off) > 1 else _WIDE


@dataclass(frozen=True)
class PiledUp(Distribution):
    """`free`, with its scores up to `_KEPT` stretched so that it meets a lower limit later.

    Where the second estimate is the smaller, the values just above the limit fall on it.
    """

    free: Distribution
    limit: float
    stretch: Floats
    leaves: Floats
    """The score at which the values leave the limit."""

    @classmethod
    def on(cls, limit: float, free: Distribution, variation: float) -> PiledUp:
        from scipy.special import ndtri

        score = free.score_of(limit)
        met = np.clip(score, _FAR, _LAST)
        later = np.maximum(np.interp(met, *_scores_of_the_limit()), met)
        ratio = np.clip(score, -1e9, 0.0) ** 2  # m² / s²
        chance = np.minimum((1 + variation**2) * ratio / (1 + ratio), 1.0)
        leaves = np.minimum(-ndtri(chance), _LAST)
        return cls(free, limit, (_KEPT - met) / (_KEPT - later), leaves)

    def at_score(self, score: Floats | float) -> Floats:
        values = self.free.at_score(_stretched(score, self.stretch))
        return np.where(score <= self.leaves, np.minimum(values, self.limit), values)

    def score_of(self, level: Floats | float) -> Floats:
        score = _stretched(self.free.score_of(level), 1 / self.stretch)
        return np.where(level >= self.limit, np.maximum(score, self.leaves), score)


def _stretched(score: Floats | float, factor: Floats) -> Floats:
    return np.where(score < _KEPT, _KEPT - factor * (_KEPT - score), score)


@cache
def _scores_of_the_limit() -> tuple[Floats, Floats]:
    """For normal variables cut off from below: the limit's score by the mean and the standard
    deviation that they have after the cut, and its true score."""
    true, normal = np.linspace(_FAR, _LAST, 200), NormalDist()
    density, above = np.array([[normal.pdf(z), normal.cdf(-z)] for z in true]).T
    mean = density - true * above
    square = (1 + true**2) * above - true * density
    return -mean / np.sqrt(square - mean**2), true
