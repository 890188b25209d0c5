"""The sites of each patch: the nearest by the shortest way, and a spread of others beyond them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.memo import cached
from rbfgui.core.progress import Progress
from rbfgui.data.gaps import shuffled
from rbfgui.methods.partition.barriers.balls import MOST_CORNERS, Balls, Layout, lay_balls
from rbfgui.methods.partition.barriers.ground import Ground
from rbfgui.methods.partition.barriers.weights import LIFT, heights_of, wendland
from rbfgui.methods.partition.cover import Cover
from rbfgui.numerics.barriers.paths import Corners, shortest_ways
from rbfgui.numerics.hull import Hull
from rbfgui.numerics.neighbours import nearest
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.spreading import farthest_first, in_lanes
from rbfgui.numerics.tree import Tree, build_tree

_THINNING = 4
"""Each sample that offers far sites is this many times thinner than the last."""
_SPARE = 32
"""A patch chooses among so many more of the nearest sites than it needs."""
_SEARCHES = ((1, 0.75), (2, 0.5), (4, 0.25), (16, 0.0))
"""Where lines hide too many of the nearest sites, so many times more are tried. Each search
settles for a smaller share of a full patch, since among many faults no search can fill one."""
_STRETCHES = (1.0, 3.0, np.inf)
"""A patch that reaches no site tries the corners beyond the sites too, on ways so many times as
long. The search without a limit costs the square of all the corners, so it comes last."""
_DETOUR_SITES = 16
"""A hidden site is left out if its detour is longer than the way to the site of this rank."""
_MOST_SITES_KEPT = 200_000
"""The covers of larger surveys are not kept, since their memory grows with the sites."""


class _Owner:
    """`cached` keeps a cover as long as its owner lives, and `_owner_for` keeps the last owners."""


@lru_cache(maxsize=4)
def _owner_for(*key: Hashable) -> _Owner:
    return _Owner()


class _Chosen(NamedTuple):
    """Patches that have the same number n of sites."""

    patch: Ints
    unit: Floats
    sites: Ints
    """(P, n), the nearest first."""
    ways: Floats
    """(P, n) their distances from the centre, round the barriers."""


@dataclass(frozen=True)
class LiftedCover:
    """The patches, by ascending number of sites. An entry is one site in one patch."""

    balls: Balls
    unit: Floats
    """(P,) the reach of each patch's core."""
    offsets: Ints
    """Patch p has the entries offsets[p]:offsets[p + 1]."""
    site: Ints
    """(E,) an index into the problem's points."""
    points: Floats
    """(E, 3) the site as its patch sees it."""
    weight: Floats
    """(E,) the patch's weight there, before the weights are divided by their sum."""

    @classmethod
    def of(cls, ground: Ground, layout: Layout, progress: Progress) -> LiftedCover:
        """It does not depend on the values or the kernel, so the last few are used again."""
        progress.update(0, "Laying patches")
        if len(ground.sites) > _MOST_SITES_KEPT:
            return cls._laid(ground, layout, progress)
        key = ground.sites.tobytes(), ground.blocks.segments.tobytes(), ground.blocks.tolerance
        laying = partial(cls._laid, ground, layout, progress)
        return cached(_owner_for(*key, layout), "cover", laying, progress=progress)

    @classmethod
    def _laid(cls, ground: Ground, layout: Layout, progress: Progress) -> LiftedCover:
        balls = lay_balls(ground, layout, progress)
        corners, block = ground.blocks.corners, ground.blocks.of(balls.center)
        among_sites = corners.take(Hull.of(ground.sites).excess(corners.points) <= 0)
        parts: list[_Chosen] = []
        for own in np.unique(block):
            share = np.mean(block < own), np.mean(block <= own)
            search = _Search(ground, own, among_sites, balls, layout, progress)
            parts += search.run(np.flatnonzero(block == own), progress.part(*share))
        parts.sort(key=lambda part: part.sites.shape[1])
        patch, unit, site, ways = (
            np.concatenate([array.ravel() for array in column])
            for column in zip(*parts, strict=True)
        )
        counts = np.concatenate([np.full(len(part.patch), part.sites.shape[1]) for part in parts])
        balls = Balls(balls.center[patch], balls.radius[patch], balls.bounds)
        flat = ground.sites.take(site, axis=0)
        heights = heights_of(ways, flat - np.repeat(balls.center, counts, axis=0))
        weight = wendland(ways / np.repeat(balls.radius, counts))
        offsets = np.concatenate([[0], np.cumsum(counts)])
        return cls(balls, unit, offsets, site, np.column_stack([flat, heights]), weight)

    def in_space(self) -> Cover:
        """As an ordinary cover in 3-D, in which every entry is a point of its own."""
        center, radius, bounds = self.balls
        box = np.column_stack([bounds, [0, LIFT * radius.max()]])
        entries = np.arange(len(self.site), dtype=np.int32)
        radii = np.repeat(radius[:, None], 3, axis=1)
        return Cover(
            self.points, box, np.pad(center, ((0, 0), (0, 1))), radii, self.offsets, entries
        )

    def at_sites(self, local: Floats, count: int) -> Floats:
        """Blend numbers for the entries into one for each of the `count` sites, skipping NaN."""
        known = np.isfinite(local) & (self.weight > 0)
        site, weight = self.site[known], self.weight[known]
        totals = np.bincount(site, weight, count)
        return np.bincount(site, weight * local[known], count) / np.where(
            totals > 0, totals, np.nan
        )


class _Search:
    """Chooses among the sites of one block.

    A site must be within reach by bends at `corners` that lie among the sites. So a fault that
    runs right through a survey parts it wholly, though there is a way round its ends.
    """

    def __init__(
        self,
        ground: Ground,
        block: int,
        corners: Corners,
        balls: Balls,
        layout: Layout,
        progress: Progress,
    ) -> None:
        self._ground, self._corners, self._balls, self._layout = ground, corners, balls, layout
        own = np.flatnonzero(ground.block_of_site == block)
        self._sites = own[shuffled(ground.sites[own])]
        self._progress = progress.quiet()
        self._levels: list[Tree] = []
        count = len(own)
        while not self._levels or count >= 16:
            self._levels.append(
                build_tree(ground.sites[self._sites[:count]], 32, progress=progress)
            )
            count //= _THINNING

    def run(self, patches: Ints, progress: Progress) -> list[_Chosen]:
        def choose(start: int, stop: int) -> list[_Chosen]:
            return self._choose(patches[start:stop])

        return [part for run in run_chunks(choose, len(patches), 256, progress) for part in run]

    def _choose(self, patches: Ints) -> list[_Chosen]:
        size, core = self._layout.size, self._layout.core
        parts: list[_Chosen] = []
        for factor, share in _SEARCHES:
            wanted = factor * (size + _SPARE)
            sites, ways, reach = self._candidates(patches, wanted, self._corners, 1.0)
            is_full = (ways <= reach[:, None]).sum(axis=1) >= share * core
            is_full &= np.isfinite(ways).sum(axis=1) >= share * size
            is_last = not share or wanted >= len(self._sites)
            done = np.isfinite(ways[:, 0]) if is_last else is_full
            parts += self._spread(patches[done], sites[done], ways[done])
            if not len(patches := patches[~done]):
                return parts
            if is_last:
                break
        for stretch in _STRETCHES:
            sites, ways, _ = self._candidates(patches, wanted, self._ground.blocks.corners, stretch)
            done = np.isfinite(ways[:, 0]) | (stretch == np.inf)
            if done.all():
                break
            parts += self._spread(patches[done], sites[done], ways[done])
            patches = patches[~done]
        lost = np.isinf(ways[:, 0])  # behind a gap as narrow as round-off: take the nearest site
        offsets = self._ground.sites[sites[lost, 0]] - self._balls.center[patches[lost]]
        ways[lost, 0] = np.linalg.norm(offsets, axis=1)
        return parts + self._spread(patches, sites, ways)

    def _candidates(
        self, patches: Ints, count: int, corners: Corners, stretch: float
    ) -> tuple[Ints, Floats, Floats]:
        """Sites (P, C) by ascending way, those ways, and the radius (P,) in which none is missed.

        The way is infinite to a site that should not be used.
        """
        center, radius = self._balls.center[patches], self._balls.radius[patches]
        direct, found = nearest(self._levels[0], center, count)
        reach = direct[:, -1]
        is_new = np.ones(found.shape, dtype=bool)
        for level in self._levels[1:] if count < len(self._sites) else []:
            further, more = nearest(level, center, self._layout.each_level)
            is_new = np.hstack([is_new, further > direct.max(axis=1, keepdims=True)])
            direct, found = np.hstack([direct, further]), np.hstack([found, more])
        sites, ways = self._sites[found], np.full(found.shape, np.inf)
        limits = reach if count < len(self._sites) else 2 * reach  # all sites, with room to bend
        limits = self._ground.blocks.corner_reach(center, MOST_CORNERS, limits)
        limits = stretch * np.maximum(limits, radius)
        ways[is_new] = self._ways(corners, center, limits, np.nonzero(is_new)[0], sites[is_new])
        ranked = np.sort(ways, axis=1)[:, :_DETOUR_SITES]
        allowed = np.maximum(np.where(np.isfinite(ranked), ranked, 0).max(axis=1), radius)
        ways[ways - direct > allowed[:, None]] = np.inf
        # A patch must hold every site at which it has a weight, by whichever corner it gets there.
        every, hidden = self._ground.blocks.corners, is_new & (direct < radius[:, None])
        hidden &= ways > direct * (1 + 1e-12)
        if len(every.points) > len(corners.points) and hidden.any():
            shorter = self._ways(every, center, radius, np.nonzero(hidden)[0], sites[hidden])
            ways[hidden] = np.minimum(ways[hidden], shorter)
        order = np.argsort(ways, axis=1, kind="stable")
        return np.take_along_axis(sites, order, 1), np.take_along_axis(ways, order, 1), reach

    def _ways(
        self, corners: Corners, center: Floats, limits: Floats, patch: Ints, sites: Ints
    ) -> Floats:
        walls, x = self._ground.blocks.walls, self._ground.sites.take(sites, axis=0)
        return shortest_ways(walls, corners, center, limits, patch, x, self._progress).length

    def _spread(self, patches: Ints, sites: Ints, ways: Floats) -> list[_Chosen]:
        counts = np.minimum(np.isfinite(ways).sum(axis=1), self._layout.size)
        return [
            self._spread_equally(
                patches[counts == n], sites[counts == n], ways[counts == n], int(n)
            )
            for n in np.unique(counts)
        ]

    def _spread_equally(self, patches: Ints, sites: Ints, ways: Floats, count: int) -> _Chosen:
        center, core = self._balls.center[patches], min(self._layout.core, count)
        unit = ways[:, min(core, count - 1)]
        unit = np.where(unit > 0, unit, 1.0) if count > 1 else self._balls.radius[patches]
        width = int(np.isfinite(ways).sum(axis=1).max())
        sites, ways = sites[:, :width], ways[:, :width]
        passes = (core, 1) if self._layout.coarse_to_fine else (core,)
        for forced in passes:  # first to choose them, and then to order them
            local = in_lanes(self._ground.sites.take(sites, axis=0))
            own = local[:, :, : sites.shape[1]]
            own[:, :2] -= center[:, :, None]
            own[:, 2] = heights_of(np.where(np.isfinite(ways), ways, 0), own.swapaxes(1, 2))
            local /= unit[:, None, None]
            pull = (1 + ways / unit[:, None]) ** -4 if forced > 1 else np.isfinite(ways) * 1.0
            if forced > 1:
                pull[ways < self._balls.radius[patches, None]] = 1e12  # those in the ball first
            taken = farthest_first(local, pull, forced, count, len(self._ground.sites))
            sites, ways = np.take_along_axis(sites, taken, 1), np.take_along_axis(ways, taken, 1)
        # Points are evaluated with every corner, so the sites must be lifted with every corner too.
        every = self._ground.blocks.corners
        bent = np.take_along_axis(own[:, 2], taken, 1) > 0
        if len(every.points) > len(self._corners.points) and bent.any():
            limits = np.where(bent, ways, 0).max(axis=1)
            shorter = self._ways(every, center, limits, np.nonzero(bent)[0], sites[bent])
            ways[bent] = np.minimum(ways[bent], shorter)
        return _Chosen(patches, unit, sites, ways)
