"""The patches, and the sites of each: the nearest, and a spread of others far beyond them.

The far sites show a patch on one flight line the lines beside it, and one at the edge of a void
the other side. They are listed coarse to fine, so that each innovation belongs to one length.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.core.progress import Progress
from rbfgui.data.gaps import shuffled
from rbfgui.methods.partition.cover import Cover, require_room
from rbfgui.numerics.neighbours import hold_more, nearest
from rbfgui.numerics.pool import run_chunks, taken
from rbfgui.numerics.spreading import farthest_first, in_lanes
from rbfgui.numerics.tree import build_tree

SIZE, CORE = 80, 48
"""The sites of a patch, and how many of them are simply the nearest. Its ball holds no more."""
EACH_LEVEL = 24
"""The usual number of far sites that each thinner sample offers to a patch."""
MANY_SITES = 200_000
"""On more sites than this, time counts: the patches are fewer, and so are the samples."""
LEAN_SIZE = 48
"""The sites of a patch, among so many that the nearest screen all others."""
MOST_SITES = 128
"""Up to this many sites are all kriged together."""
OVERLAP = 1.12
"""A ball's radius over half the diagonal of its cell."""
_SAMPLE = 1000
"""So many random sites stand for many."""
_SPLIT_AGAIN = 0.08
"""For lean patches, cells are so large that about this share of them is halved once more."""
_ROUGH = (0.1, 0.55)
"""The variogram at the nearest sites over that at the rim of a patch. Brownian motion gives 0.2,
smooth values less, and pure noise 1."""


class _Layout(NamedTuple):
    size: int
    core: int
    thinning: int
    each_level: int
    """Far sites come from ever thinner samples, each of which offers so many of its nearest."""


_USUAL = _Layout(SIZE, CORE, 4, EACH_LEVEL)
_WIDE = _Layout(SIZE, 62, 10, EACH_LEVEL)
"""For many sites."""
_LEAN = _Layout(LEAN_SIZE, 42, 10, 12)
"""For many sites that screen each other, as in a lidar survey. On contours it errs 5 % more."""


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
        """Points (K, d) about the centres of K patches, in their units."""
        return (x - self.cover.center.take(patch, axis=0)) / self.unit[patch, None]

    def local_sites(self, patches: Ints) -> Floats:
        center, unit = self.cover.center[patches], self.unit[patches]
        return _local_lanes(self.cover.points, self.sites[patches], center, unit)


def batch_of(usual: int, size: int) -> int:
    """How many patches of this size take about as long as the `usual` number of full ones."""
    return usual * 4 if size == LEAN_SIZE else usual


def _local_lanes(
    points: Floats, sites: NDArray[np.integer], center: Floats, unit: Floats
) -> Floats:
    """The `sites` (K, n) about K centres and in their units, as `in_lanes` gives them."""
    local, (count, dim) = in_lanes(points.take(sites, axis=0)), (sites.shape[1], points.shape[1])
    local[:, :dim, :count] -= center[:, :, None]
    local /= unit[:, None, None]
    return local


class Sites:
    """The sites, and ever thinner random samples of them, ready to be searched."""

    def __init__(self, points: Floats, values: Floats, progress: Progress) -> None:
        random = shuffled(points)
        self._tree = build_tree(taken(points, random, progress), 32, progress=progress)
        self.points = self._tree.points
        self.order = random[self._tree.order]
        """The given index of each of `points`."""
        self.random = np.empty_like(random)
        """All indices into `points`, in a random order."""
        self.random[self._tree.order] = np.arange(len(points))
        self._tree = self._tree._replace(order=np.arange(len(points)))
        self._layout = _USUAL
        if len(points) > MANY_SITES:
            self._layout = _LEAN if self._are_screened(values, progress) else _WIDE
        self._levels, count = [], len(points)
        while len(points) > MOST_SITES and (count := count // self._layout.thinning) >= 16:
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
        if self._layout is _LEAN:
            middle, half = self._fitted_root(progress)
            center = middle[None]
        wanted = None if over is None else build_tree(over, 32)
        finest, centers, radii = 1e-12 * np.abs(self.bounds).max(), [], []
        while len(center):
            radius = OVERLAP * float(np.linalg.norm(half))
            if wanted is not None:
                away = nearest(wanted, center, 1, progress.quiet())[0][:, 0]
                center, away = center[away < 2 * radius], away[away < 2 * radius]
            full = hold_more(self._tree, center, radius, self._layout.core, progress.quiet())
            full &= radius > finest
            centers.append(center[~full if wanted is None else ~full & (away < radius)])
            radii.append(np.full(len(centers[-1]), radius))
            require_room(sum(map(len, radii)), 4 * SIZE)
            step = np.eye(len(half))[half.argmax()] * half.max() / 2
            center = (center[full, None] + [-step, step]).reshape(-1, len(half))
            half = half - step
            center = center[(center - half <= self.bounds[1]).all(axis=1)]
        return np.concatenate(centers), np.concatenate(radii)

    def _fitted_root(self, progress: Progress) -> tuple[Floats, Floats]:
        """A box that halves into cubes whose balls are nearly full, and so into few of them."""
        low, high = self.bounds
        some = self.points[self.random[:_SAMPLE]]
        reach = nearest(self._tree, some, self._layout.core + 1, progress.quiet())[0][:, -1]
        side = 2 * np.quantile(reach, _SPLIT_AGAIN) / (OVERLAP * np.sqrt(len(low)))
        sides = side * 2 ** np.ceil(np.log2(np.maximum((high - low) / side, 1)))
        return low + sides / 2, sides / 2

    def _are_screened(self, values: Floats, progress: Progress) -> bool:
        """Whether the nearest sites leave little for further ones to add (the screening effect).

        It holds on a map whose sites lie all round each other, unlike those on lines, if the values
        are rough but not mostly noise.
        """
        if self.points.shape[1] != 2:
            return False
        some = self.random[:_SAMPLE]
        near = nearest(self._tree, self.points[some], _LEAN.core, progress.quiet())[1]
        closest = self.points[near[:, :8]]
        offsets = closest - closest.mean(axis=1, keepdims=True)
        scatter = np.linalg.eigvalsh(offsets.swapaxes(1, 2) @ offsets)
        changes = values[self.order[near]] - values[self.order[some], None]
        squares = np.square(changes / (np.abs(changes).max() or 1.0))
        close, far = squares[:, 1:3].mean(), squares[:, -8:].mean()
        is_even = np.mean(scatter[:, 0] > 0.15 * scatter[:, 1]) > 0.85
        return bool(is_even and _ROUGH[0] * far < close < _ROUGH[1] * far)

    def around(self, center: Floats, radius: Floats, progress: Progress) -> Neighbourhoods:
        """Choose the sites of these balls."""
        count = len(self.points) if len(self.points) <= MOST_SITES else self._layout.size
        sites, unit = np.empty((len(center), count), dtype=np.int32), np.empty(len(center))

        def choose(start: int, stop: int) -> None:
            sites[start:stop], unit[start:stop] = self._chosen(center[start:stop], count)

        run_chunks(choose, len(center), batch_of(128, count), progress)
        return Neighbourhoods.of(self.points, self.bounds, center, radius, sites, unit)

    def apart(self, x: Floats, progress: Progress) -> Floats:
        """For sites x, the smooth distance (Σ r⁻⁸)^(−1/8) to the others."""
        distances = np.maximum(nearest(self._tree, x, 9, progress)[0][:, 1:], 1e-300)
        return distances[:, 0] * ((distances[:, :1] / distances) ** 8).sum(axis=1) ** -0.125

    def _chosen(self, center: Floats, count: int) -> tuple[Ints, Floats]:
        distances, found = nearest(self._tree, center, count + 16)
        unit = distances[:, min(self._layout.core, count - 1)]
        unit = np.where(unit > 0, unit, 1.0)
        far = [nearest(level, center, self._layout.each_level) for level in self._levels]
        distances = np.hstack([distances, *(further for further, _ in far)])
        found = np.hstack([found, *(self.random[more] for _, more in far)])

        def spread(found: Ints, pull: Floats, forced: int) -> Ints:
            local = _local_lanes(self.points, found, center, unit)
            places = farthest_first(local, pull, forced, count, len(self.points))
            return np.take_along_axis(found, places, axis=1)

        if found.shape[1] > count:
            found = spread(found, (1 + distances / unit[:, None]) ** -4, self._layout.core)
        return np.roll(spread(found, np.ones(found.shape), 1), -1, axis=1), unit
