"""The patches, and the sites of each: the nearest, and a spread of others far beyond them.

The far sites show a patch on one flight line the lines beside it, and one at the edge of a void
the other side. They are listed coarse to fine, so that each innovation belongs to one length.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.core.progress import Progress
from rbfgui.data.gaps import shuffled
from rbfgui.methods.partition.cover import Cover, require_room
from rbfgui.numerics.neighbours import nearest
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.spreading import farthest_first, in_lanes
from rbfgui.numerics.tree import build_tree

SIZE, CORE = 80, 48
"""The sites of a patch, and how many of them are simply the nearest. Its ball holds no more."""
MANY_SITES, _WIDE_CORE, _WIDE_THINNING = 200_000, 62, 10
"""On more sites than this, time counts: the patches are fewer, and so are the samples."""
MOST_SITES = 128
"""Up to this many sites are all kriged together."""
OVERLAP = 1.12
"""A ball's radius over half the diagonal of its cell."""
_THINNING, _EACH_LEVEL = 4, 24
"""Far sites come from ever thinner samples, each of which offers so many of its nearest."""


@dataclass(frozen=True)
class Neighbourhoods:
    """A cover whose patches all have the same number of sites, with the anchor last."""

    cover: Cover
    unit: Floats
    """(P,) the length that each patch's models are scaled to: the reach of its core."""

    @classmethod
    def of(
        cls,
        points: Floats,
        bounds: Floats,
        center: Floats,
        radius: Floats,
        sites: NDArray[np.int32],
        unit: Floats,
    ) -> Neighbourhoods:
        radii = np.repeat(radius[:, None], points.shape[1], axis=1)
        offsets = sites.shape[1] * np.arange(len(center) + 1)
        return cls(Cover(points, bounds, center, radii, offsets, sites.ravel()), unit)

    @property
    def sites(self) -> NDArray[np.int32]:
        """(P, n)"""
        return self.cover.sites.reshape(len(self.unit), -1)

    def local(self, x: Floats, patch: Ints) -> Floats:
        """Points (K, d) or (K, n, d) about the centres of K patches, in their units."""
        more = (slice(None), *[None] * (x.ndim - 2))
        return (x - self.cover.center[patch][more]) / self.unit[patch, None][more]

    def local_sites(self, patches: Ints) -> Floats:
        return in_lanes(self.local(self.cover.points.take(self.sites[patches], axis=0), patches))

    def separations(self, patches: Ints) -> Floats:
        """(K, n − 1) from each site but the anchor to the nearest before it, the anchor first."""
        count = self.sites.shape[1]
        local = self.local_sites(patches)
        local[:, :, :count] = np.roll(local[:, :, :count], 1, axis=2)
        pull = np.ones((len(patches), count))
        return farthest_first(local, pull, count, count, len(self.cover.points))[1][:, 1:]


class Sites:
    """The sites, and ever thinner random samples of them, ready to be searched."""

    def __init__(self, points: Floats, progress: Progress) -> None:
        is_many, random = len(points) > MANY_SITES, shuffled(points)
        self._core, thinning = (_WIDE_CORE, _WIDE_THINNING) if is_many else (CORE, _THINNING)
        self._tree = build_tree(points[random], 32, progress=progress)
        self.points = self._tree.points
        self.order = random[self._tree.order]
        """The given index of each of `points`."""
        self.random = np.empty_like(random)
        """All indices into `points`, in a random order."""
        self.random[self._tree.order] = np.arange(len(points))
        self._tree = self._tree._replace(order=np.arange(len(points)))
        self._levels, count = [], len(points)
        while len(points) > MOST_SITES and (count := count // thinning) >= 16:
            self._levels.append(build_tree(self.points[self.random[:count]], 32, progress=progress))
        low, high = bounds_of(points)
        self.bounds = np.array([low - 0.0213 * (high - low), high + 0.0187 * (high - low)])
        """Widened unevenly, so that gridded sites give no exact ties."""

    def balls(self, progress: Progress, over: Floats | None = None) -> tuple[Floats, Floats]:
        """The centres (P, d) and radii (P,) of all patches, or just of those `over` some points.

        A cell's longest side is halved while its ball holds more than a core. Empty cells stay.
        """
        center, half = self.bounds.mean(axis=0)[None], np.ptp(self.bounds, axis=0) / 2
        if len(self.points) <= MOST_SITES:
            return center, np.array([OVERLAP * np.linalg.norm(half) or 1.0])
        wanted = None if over is None else build_tree(over, 32)
        finest, centers, radii = 1e-12 * np.abs(self.bounds).max(), [], []
        while len(center):
            radius = OVERLAP * float(np.linalg.norm(half))
            if wanted is not None:
                away = nearest(wanted, center, 1, progress.quiet())[0][:, 0]
                center, away = center[away < 2 * radius], away[away < 2 * radius]
            full = (self._core_reach(center, progress) < radius) & (radius > finest)
            centers.append(center[~full if wanted is None else ~full & (away < radius)])
            radii.append(np.full(len(centers[-1]), radius))
            require_room(sum(map(len, radii)), 4 * SIZE)
            step = np.eye(len(half))[half.argmax()] * half.max() / 2
            center = (center[full, None] + [-step, step]).reshape(-1, len(half))
            half = half - step
        return np.concatenate(centers), np.concatenate(radii)

    def _core_reach(self, center: Floats, progress: Progress) -> Floats:
        def reach(start: int, stop: int) -> Floats:
            return nearest(self._tree, center[start:stop], self._core + 1)[0][:, -1].copy()

        return np.concatenate([[], *run_chunks(reach, len(center), 500, progress.quiet())])

    def around(self, center: Floats, radius: Floats, progress: Progress) -> Neighbourhoods:
        """Choose the sites of these balls."""
        count = len(self.points) if len(self.points) <= MOST_SITES else SIZE
        sites, unit = np.empty((len(center), count), dtype=np.int32), np.empty(len(center))

        def choose(start: int, stop: int) -> None:
            sites[start:stop], unit[start:stop] = self._chosen(center[start:stop], count)

        run_chunks(choose, len(center), 128, progress)
        return Neighbourhoods.of(self.points, self.bounds, center, radius, sites, unit)

    def apart(self, x: Floats, progress: Progress) -> Floats:
        """For sites x, the smooth distance (Σ r⁻⁸)^(−1/8) to the others."""
        distances = np.maximum(nearest(self._tree, x, 9, progress)[0][:, 1:], 1e-300)
        return distances[:, 0] * ((distances[:, :1] / distances) ** 8).sum(axis=1) ** -0.125

    def _chosen(self, center: Floats, count: int) -> tuple[Ints, Floats]:
        distances, found = nearest(self._tree, center, count + 16)
        unit = distances[:, min(self._core, count - 1)]
        unit = np.where(unit > 0, unit, 1.0)
        far = [nearest(level, center, _EACH_LEVEL) for level in self._levels]
        distances = np.hstack([distances, *(further for further, _ in far)])
        found = np.hstack([found, *(self.random[more] for _, more in far)])

        def spread(found: Ints, pull: Floats, forced: int) -> Ints:
            local = (self.points.take(found, axis=0) - center[:, None]) / unit[:, None, None]
            taken = farthest_first(in_lanes(local), pull, forced, count, len(self.points))[0]
            return np.take_along_axis(found, taken, axis=1)

        if found.shape[1] > count:
            found = spread(found, (1 + distances / unit[:, None]) ** -4, self._core)
        return np.roll(spread(found, np.ones(found.shape), 1), -1, axis=1), unit
