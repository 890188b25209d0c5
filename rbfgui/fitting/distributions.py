"""Where a new measurement may fall, at each of M points."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from rbfgui.core.arrays import Floats

_WIDEST_SCORE = 9.0
"""A normal variable exceeds this with a probability that is lost in round-off beside 1."""
_BISECTIONS = 40
_NODES = 13
"""Gauss–Hermite quadrature with so many nodes is exact for a normal variable's twelfth power."""
_ROUND_OFF = 1e-13


class Distribution(ABC):
    """A rising function of a standard normal variable, the score. Unknown points give NaN."""

    @abstractmethod
    def at_score(self, score: Floats | float) -> Floats:
        """The values (M,) that lie so many standard deviations from the median."""

    @abstractmethod
    def score_of(self, level: Floats | float) -> Floats:
        """The scores (M,) above which the values exceed `level`. They may be infinite."""

    def quantile(self, share: float) -> Floats:
        """The values (M,) that this share of new measurements does not exceed."""
        return self.at_score(NormalDist().inv_cdf(share))

    def interval(self, share: float = 0.95) -> tuple[Floats, Floats]:
        """The ends of the central interval that holds this share of new measurements."""
        return self.quantile((1 - share) / 2), self.quantile((1 + share) / 2)

    def probability_above(self, level: float) -> Floats:
        from scipy.special import ndtr

        probability: Floats = ndtr(-self.score_of(level))
        return probability

    def rms_from(self, centre: Floats) -> Floats:
        """The root mean square distance (M,) of new measurements from these values."""
        scores, weights = np.polynomial.hermite_e.hermegauss(_NODES)
        total = np.zeros(len(centre))
        for score, weight in zip(scores.tolist(), np.sqrt(weights / weights.sum()), strict=True):
            total = np.hypot(total, weight * (self.at_score(score) - centre))
        return total


@dataclass(frozen=True)
class Normal(Distribution):
    mean: Floats
    std: Floats

    def at_score(self, score: Floats | float) -> Floats:
        return self.mean + score * self.std

    def score_of(self, level: Floats | float) -> Floats:
        """A mean that is certain, and is the level but for round-off, does not exceed it."""
        excess, round_off = level - self.mean, _ROUND_OFF * np.abs(self.mean)
        is_level = (np.abs(excess) <= round_off) & (self.std <= round_off)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.where(is_level, np.inf, excess / self.std)


def unknown_at(count: int) -> Distribution:
    """NaN at so many points."""
    return Normal(np.full(count, np.nan), np.full(count, np.nan))


@dataclass(frozen=True)
class Limited(Distribution):
    """What would fall beyond a limit falls on it."""

    free: Distribution
    low: float
    high: float

    def at_score(self, score: Floats | float) -> Floats:
        return np.clip(self.free.at_score(score), self.low, self.high)

    def score_of(self, level: Floats | float) -> Floats:
        free = self.free.score_of(level)
        score = np.where(level < self.low, -np.inf, np.where(level >= self.high, np.inf, free))
        return np.where(np.isnan(free), np.nan, score)


@dataclass(frozen=True)
class Mirrored(Distribution):
    """That of minus the values."""

    original: Distribution

    def at_score(self, score: Floats | float) -> Floats:
        return -self.original.at_score(-score)

    def score_of(self, level: Floats | float) -> Floats:
        return -self.original.score_of(-level)


@dataclass(frozen=True)
class Shifted(Distribution):
    """Moved by `height` (M,), and no wider."""

    unmoved: Distribution
    height: Floats

    def at_score(self, score: Floats | float) -> Floats:
        return self.unmoved.at_score(score) + self.height

    def score_of(self, level: Floats | float) -> Floats:
        return self.unmoved.score_of(level - self.height)


@dataclass(frozen=True)
class Widened(Distribution):
    """With an independent normal error added, whose standard deviation is `error` (M,)."""

    narrow: Distribution
    error: Floats

    def at_score(self, score: Floats | float) -> Floats:
        median = self.narrow.at_score(0.0)
        reach = np.hypot(self.narrow.at_score(score) - median, score * self.error)
        return median + np.sign(score) * reach

    def score_of(self, level: Floats | float) -> Floats:
        narrow = self.narrow.score_of(level)
        if not self.error.any():
            return narrow
        score, step = np.zeros(len(self.error)), _WIDEST_SCORE
        for _ in range(_BISECTIONS):
            step /= 2
            score += np.where(self.at_score(score) > level, -step, step)
        return np.where((self.error == 0) | np.isnan(narrow), narrow, score)


@dataclass(frozen=True)
class Partly(Distribution):
    """`known` at some of the points, which `where` flags, and NaN at the others."""

    known: Distribution
    where: np.ndarray

    def at_score(self, score: Floats | float) -> Floats:
        return self._spread(self.known.at_score(self._picked(score)))

    def score_of(self, level: Floats | float) -> Floats:
        return self._spread(self.known.score_of(self._picked(level)))

    def _picked(self, numbers: Floats | float) -> Floats | float:
        return numbers[self.where] if isinstance(numbers, np.ndarray) else numbers

    def _spread(self, numbers: Floats) -> Floats:
        spread = np.full(len(self.where), np.nan)
        spread[self.where] = numbers
        return spread
