"""What the user knows about the values, laid over a method's own expansion.

Each adjustment wraps another expansion. A saved fit lists them, innermost first.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import Expansion


@dataclass(frozen=True, eq=False)
class Adjustment(Expansion):
    """By itself it changes nothing. Its `state` leaves out `inner`."""

    kind: ClassVar[str]
    inner: Expansion

    @property
    def dim(self) -> int:
        return self.inner.dim

    def evaluate(self, x: Floats, progress: Progress) -> Floats:
        return self.inner.evaluate(x, progress)

    def gradient(self, x: Floats, progress: Progress) -> Floats:
        return self.inner.gradient(x, progress)

    def std(self, x: Floats, progress: Progress) -> Floats:
        return self.inner.std(x, progress)


def adjustments_of(surface: Expansion) -> list[Adjustment]:
    return [*adjustments_of(surface.inner), surface] if isinstance(surface, Adjustment) else []


def adjustment_states(surface: Expansion) -> list[State]:
    return [{"kind": each.kind, **each.state()} for each in adjustments_of(surface)]


@dataclass(frozen=True, eq=False)
class Bumped(Adjustment):
    """inner(x) + Σⱼ heightⱼ ψ(|x − centerⱼ| / radiusⱼ), with Wendland's ψ(r) = (1 − r)₊⁴ (1 + 4r).

    A bump reaches as far as the next site, so it moves the surface at its own site and at no other.
    """

    kind: ClassVar[str] = "bumps"
    center: Floats
    radius: Floats
    height: Floats

    @classmethod
    def at(cls, inner: Expansion, points: Floats, sites: Ints, height: Floats) -> Bumped:
        """Bumps on some `sites` of the working `points`."""
        from scipy.spatial import cKDTree

        radius = cKDTree(points, balanced_tree=False).query(points[sites], [2])[0][:, 0]
        return cls(inner, points[sites], np.minimum(radius, 1e100), height)

    def _pairs(self, x: Floats) -> tuple[Ints, Ints, Floats]:
        """Each point under a bump, that bump, and the point's offset in units of its radius."""
        from scipy.spatial import cKDTree

        under = cKDTree(x, balanced_tree=False).query_ball_point(self.center, self.radius)
        bump = np.repeat(np.arange(len(under)), list(map(len, under)))
        point = np.concatenate(under).astype(np.int64)
        return point, bump, (x[point] - self.center[bump]) / self.radius[bump, None]

    def _heights(self, x: Floats) -> Floats:
        point, bump, offset = self._pairs(x)
        r = np.linalg.norm(offset, axis=1)
        heights = self.height[bump] * (1 - r) ** 4 * (1 + 4 * r)
        return np.bincount(point, heights, len(x)).astype(np.float64)

    def evaluate(self, x: Floats, progress: Progress) -> Floats:
        return self.inner.evaluate(x, progress) + self._heights(x)

    def gradient(self, x: Floats, progress: Progress) -> Floats:
        point, bump, offset = self._pairs(x)
        rate = -20 * (1 - np.linalg.norm(offset, axis=1)) ** 3 * (self.height / self.radius)[bump]
        slopes = [np.bincount(point, rate * along, len(x)) for along in offset.T]
        return self.inner.gradient(x, progress) + np.column_stack(slopes)

    def std(self, x: Floats, progress: Progress) -> Floats:
        """A bump is where one value contradicts the others, so all of its height is in doubt."""
        return np.hypot(self.inner.std(x, progress), self._heights(x))

    def state(self) -> State:
        return {"center": self.center, "radius": self.radius, "height": self.height}

    @classmethod
    def restore(cls, inner: Expansion, state: State) -> Bumped:
        center, radius, height = state["center"], state["radius"], state["height"]
        if center.shape != (len(radius), inner.dim) or not height.shape == radius.shape > (0,):
            raise ValueError("the bumps' arrays differ in size")
        return cls(inner, center, radius, height)


@dataclass(frozen=True, eq=False)
class Clipped(Adjustment):
    kind: ClassVar[str] = "limits"
    low: float
    high: float

    def evaluate(self, x: Floats, progress: Progress) -> Floats:
        return np.clip(self.inner.evaluate(x, progress), self.low, self.high)

    def gradient(self, x: Floats, progress: Progress) -> Floats:
        free = self.inner.evaluate(x, progress.part(0, 0.4))
        within = (self.low <= free) & (free <= self.high)
        return np.where(within[:, None], self.inner.gradient(x, progress.part(0.4, 1)), 0.0)

    def std(self, x: Floats, progress: Progress) -> Floats:
        """No spread between two limits exceeds half their distance."""
        return np.minimum(self.inner.std(x, progress), (self.high - self.low) / 2)

    def state(self) -> State:
        return {"low": self.low, "high": self.high}


@dataclass(frozen=True)
class Circle:
    """Values that come round after `period`, as points of the unit circle."""

    period: float
    middle: float
    """The value at angle 0."""
    start: float
    """Values are given from this up to a period more, as the data's are."""

    @classmethod
    def through(cls, values: Floats, period: float) -> Circle:
        mean = np.exp(2j * math.pi * values / period).mean()
        middle = float(np.angle(mean)) * period / (2 * math.pi)
        return cls(period, middle, -period / 2 if values.min() < 0 else 0.0)

    @property
    def per_radian(self) -> float:
        return self.period / (2 * math.pi)

    def angles(self, values: Floats) -> Floats:
        return (values - self.middle) / self.per_radian

    def values(self, sine: Floats, cosine: Floats) -> Floats:
        turned = (
            self.middle + self.per_radian * np.arctan2(sine, cosine) - self.start
        ) % self.period
        return self.start + np.where(turned == self.period, 0.0, turned)


@dataclass(frozen=True, eq=False)
class Direction(Adjustment):
    """The angle of a fitted sine, which is `inner`, and a fitted cosine."""

    kind: ClassVar[str] = "period"
    cosine: Expansion
    circle: Circle

    def _parts(self, x: Floats, progress: Progress) -> tuple[Floats, Floats, Floats]:
        """The sine, the cosine and the square of their length."""
        sine = self.inner.evaluate(x, progress.part(0, 0.5))
        cosine = self.cosine.evaluate(x, progress.part(0.5, 1))
        return sine, cosine, np.maximum(sine**2 + cosine**2, 1e-100)

    def evaluate(self, x: Floats, progress: Progress) -> Floats:
        return self.circle.values(*self._parts(x, progress)[:2])

    def gradient(self, x: Floats, progress: Progress) -> Floats:
        sine, cosine, length2 = (part[:, None] for part in self._parts(x, progress.part(0, 0.4)))
        turning = cosine * self.inner.gradient(x, progress.part(0.4, 0.7))
        turning -= sine * self.cosine.gradient(x, progress.part(0.7, 1))
        return self.circle.per_radian * turning / length2

    def std(self, x: Floats, progress: Progress) -> Floats:
        """To first order, and at most that of a direction about which nothing is known."""
        sine, cosine, length2 = self._parts(x, progress.part(0, 0.2))
        spread = np.hypot(
            cosine * self.inner.std(x, progress.part(0.2, 0.6)),
            sine * self.cosine.std(x, progress.part(0.6, 1)),
        )
        return self.circle.per_radian * np.minimum(spread / length2, math.pi / math.sqrt(3))

    def state(self) -> State:
        layers = adjustments_of(self.cosine)
        return {
            "circle": vars(self.circle),
            "expansion": (layers[0].inner if layers else self.cosine).state(),
            "adjustments": adjustment_states(self.cosine),
        }
