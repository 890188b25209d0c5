"""Small bumps that make a surface meet single sites, and move it at no other site."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting.distributions import Distribution, Shifted, Widened
from rbfgui.fitting.surface import Layer, RestoreSurface, Surface, Targets


@dataclass(frozen=True, eq=False)
class Bumped(Layer):
    """inner(x) + Σⱼ heightⱼ ψ(|x − centerⱼ| / radiusⱼ), with Wendland's ψ(r) = (1 − r)₊⁴ (1 + 4r).

    Centres and radii are in the core's working coordinates. A bump reaches to the next site.
    """

    name: ClassVar[str] = "bumps"
    center: Floats
    radius: Floats
    height: Floats

    def _pairs(self, at: Targets) -> tuple[Ints, Ints, Floats]:
        """Each point under a bump, that bump, and the point's offset in units of its radius."""
        from scipy.spatial import cKDTree

        x = self.core.coordinates.inward(at.positions)
        under = cKDTree(x, balanced_tree=False).query_ball_point(self.center, self.radius)
        bump = np.repeat(np.arange(len(under)), list(map(len, under)))
        point = np.concatenate(under).astype(np.int64)
        return point, bump, (x[point] - self.center[bump]) / self.radius[bump, None]

    def _heights(self, at: Targets) -> Floats:
        point, bump, offset = self._pairs(at)
        r = np.linalg.norm(offset, axis=1)
        heights = self.height[bump] * (1 - r) ** 4 * (1 + 4 * r)
        return np.bincount(point, heights, len(at.positions)).astype(np.float64)

    def evaluate(self, at: Targets, progress: Progress) -> Floats:
        return self.inner.evaluate(at, progress) + self._heights(at)

    def gradient(self, at: Targets, progress: Progress) -> Floats:
        point, bump, offset = self._pairs(at)
        rate = -20 * (1 - np.linalg.norm(offset, axis=1)) ** 3 * (self.height / self.radius)[bump]
        slopes = [np.bincount(point, rate * along, len(at.positions)) for along in offset.T]
        own = self.core.coordinates.outward_gradient(at.positions, np.column_stack(slopes))
        return self.inner.gradient(at, progress) + own

    def std(self, at: Targets, progress: Progress) -> Floats:
        """A bump is where one value contradicts the others, so all of its height is uncertain."""
        return np.hypot(self.inner.std(at, progress), self._heights(at))

    def distribution(self, at: Targets, progress: Progress) -> Distribution:
        heights = self._heights(at)
        return Shifted(Widened(self.inner.distribution(at, progress), heights), heights)

    def own_state(self) -> State:
        return {"center": self.center, "radius": self.radius, "height": self.height}

    @classmethod
    def restore(cls, inner: Surface, state: State, restore_child: RestoreSurface) -> Bumped:
        return cls(inner, *saved_bumps(inner, state))


def bumps_at(inner: Surface, data: Dataset, sites: Ints) -> tuple[Floats, Floats]:
    """The centres and the radii of bumps on some of the sites."""
    from scipy.spatial import cKDTree

    points = inner.core.coordinates.inward(data.positions)
    radius = cKDTree(points, balanced_tree=False).query(points[sites], [2])[0][:, 0]
    if data.barriers:  # a bump stays on its own side
        import shapely

        lines = [inner.core.coordinates.inward(line) for line in data.barriers]
        tree = shapely.STRtree([shapely.LineString(line) for line in lines])
        found = tree.query_nearest(shapely.points(points[sites]), None, True, all_matches=False)
        radius = np.clip(found[1], 1e-6 * radius, radius)
    return points[sites], np.minimum(radius, 1e100)


def misfits_at(inner: Surface, data: Dataset, sites: Ints, progress: Progress) -> Floats:
    """The values of some of the sites, minus the surface there."""
    at = Targets.at_sites(data).subset(sites)
    return data.values[sites] - inner.evaluate(at, progress.quiet())


def saved_bumps(inner: Surface, state: State) -> tuple[Floats, Floats, Floats]:
    center, radius, height = state["center"], state["radius"], state["height"]
    dim = inner.core.coordinates.flat_dim
    if center.shape != (len(radius), dim) or not height.shape == radius.shape > (0,):
        raise ValueError("the bumps' arrays differ in size")
    return center, radius, height
