"""The partition of unity among barriers, and the surface that it blends."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import Expansion
from rbfgui.methods.partition.barriers.balls import Balls
from rbfgui.methods.partition.barriers.ground import Ground, are_floats
from rbfgui.methods.partition.cover import Cover
from rbfgui.methods.partition.weights import Weights
from rbfgui.numerics.barriers.paths import shortest_ways
from rbfgui.numerics.neighbours import nearest
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import build_tree

LIFT = 2.0
"""A point's third coordinate over its detour."""
_CHUNK = 4000


def heights_of(ways: Floats, offsets: Floats) -> Floats:
    """The third coordinate of points at these `offsets` (…, 2) from a centre; 0 if it sees them."""
    detour = ways - np.sqrt(offsets[..., 0] ** 2 + offsets[..., 1] ** 2)
    return np.where(detour > 1e-12 * ways, LIFT * detour, 0.0)


def wendland(r: Floats) -> Floats:
    r = np.minimum(r, 1.0)
    return np.square(np.square(1 - r)) * (1 + 4 * r)


class LiftedShares(NamedTuple):
    """Every pair of a point and a patch that reaches it, sorted by patch; K of them."""

    point: Ints
    patch: Ints
    weight: Floats
    at: Floats
    """(K, 3) the point as the patch sees it."""
    way: Floats
    last_bend: Floats
    """The length (K,) of the way from the centre, and where (K, 2) it last bends."""

    def blended(self, local: Floats) -> Floats:
        return np.bincount(self.point, self.weight * local).astype(np.float64, copy=False)


class LiftedWeights:
    """Outside the balls' box, weights and heights are those of its nearest point."""

    def __init__(self, ground: Ground, balls: Balls) -> None:
        self.ground, self.balls = ground, balls
        center, radius, bounds = balls
        no_sites = np.zeros(len(center) + 1, dtype=np.int64), np.empty(0, dtype=np.int32)
        radii = np.repeat(radius[:, None], 2, axis=1)
        self._discs = Weights(Cover(ground.sites, bounds, center, radii, *no_sites))
        self._block = ground.blocks.of(center)

    @classmethod
    def restore(cls, state: State, ground: Ground, patches: int) -> LiftedWeights:
        center, radius, bounds = balls = Balls(*(state[name] for name in Balls._fields))
        shapes = (patches, 2), (patches,), (2, 2)
        if not (all(map(are_floats, shapes, balls)) and radius.min() > 0):
            raise ValueError("the patches among its barriers do not fit together")
        return cls(ground, Balls(center, radius, bounds))

    def at(self, x: Floats, batch: int, progress: Progress) -> LiftedShares:
        """For points (M, 2) that are off the lines, in blocks that have sites."""
        blocks, (center, radius, bounds) = self.ground.blocks, self.balls
        inside = np.clip(x, *bounds)
        is_cut_off = np.zeros(len(x), dtype=bool)
        if len(beyond := np.flatnonzero((inside != x).any(axis=1))):
            inside[beyond], block = self.ground.placed(inside[beyond])
            is_cut_off[beyond] = block != blocks.of(x[beyond])
        point, patch, _ = self._discs.at(inside, batch)
        limits, targets = radius, inside[point]
        way, bend = shortest_ways(
            blocks.walls, blocks.corners, center, limits, patch, targets, progress
        )
        weight = wendland(way / radius[patch])
        kept = (weight > 0) & ~is_cut_off[point]
        point, patch = point[kept], patch[kept]
        weight, way, bend = weight[kept], way[kept], bend[kept]
        at = np.column_stack([x[point], heights_of(way, inside[point] - center[patch])])
        totals = np.bincount(point, weight, len(x))
        shares = LiftedShares(point, patch, weight / totals[point], at, way, bend)
        if not len(lost := np.flatnonzero(totals == 0)):
            return shares
        joined = [np.concatenate(p) for p in zip(shares, self._nearest(x, lost), strict=True)]
        order = np.argsort(joined[1], kind="stable")
        return LiftedShares(*(column[order] for column in joined))

    def _nearest(self, x: Floats, lost: Ints) -> LiftedShares:
        """A point that no ball reaches takes the nearest patch of its block, best one in sight."""
        blocks, center = self.ground.blocks, self.balls.center
        x, patch = x[lost], np.empty(len(lost), dtype=np.int64)
        block = blocks.of(x)
        for own in np.unique(block):
            rows, patches = np.flatnonzero(block == own), np.flatnonzero(self._block == own)
            patches = patches if len(patches) else np.arange(len(center))
            near = patches[nearest(build_tree(center[patches], 32), x[rows], 16)[1]]
            starts = np.repeat(x[rows], near.shape[1], axis=0)
            is_seen = blocks.walls.crossings(starts, center[near.ravel()]).segment < 0
            patch[rows] = near[np.arange(len(rows)), is_seen.reshape(near.shape).argmax(axis=1)]
        at = np.pad(x, ((0, 0), (0, 1)))
        return LiftedShares(lost, patch, np.ones(len(x)), at, np.zeros(len(x)), center[patch])

    def slopes(self, shares: LiftedShares) -> tuple[Floats, Floats]:
        """The gradients (K, 2) of the height, and of the logarithm of the undivided weight."""
        x, radius = shares.at[:, :2], self.balls.radius[shares.patch]
        inside = np.clip(x, *self.balls.bounds)
        onward = _directions(inside - shares.last_bend) * (inside == x)
        straight = _directions(inside - self.balls.center[shares.patch]) * (inside == x)
        r = shares.way / radius
        rate = -20 * r / (np.maximum(1 - r, 1e-16) * (1 + 4 * r) * radius)
        return LIFT * (onward - straight), rate[:, None] * onward

    def run(
        self,
        blend: Callable[[LiftedShares], Floats],
        x: Floats,
        progress: Progress,
        shape: tuple[int, ...] = (),
    ) -> Floats:
        """In chunks of points that lie together, since each chunk prepares its patches anew."""
        out, order = np.empty((len(x), *shape)), np.arange(len(x))
        if len(x) > _CHUNK:
            inside = np.clip(x, *self.balls.bounds)
            order = build_tree(inside, _CHUNK // 8, max_depth=12, progress=progress).order

        def fill(start: int, stop: int) -> None:
            out[order[start:stop]] = blend(self.at(x[order[start:stop]], len(x), progress.quiet()))

        run_chunks(fill, len(x), _CHUNK, progress)
        return out


def _directions(steps: Floats) -> Floats:
    return steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-300)


class LiftedBlend(Expansion):
    """s(x) = Σₚ weightₚ(x) sₚ(x, heightₚ(x)). It is only asked where a block has sites."""

    def __init__(self, weights: LiftedWeights) -> None:
        self.weights = weights

    @abstractmethod
    def local(self, shares: LiftedShares, gradient: bool) -> tuple[Floats, Floats | None]:
        """The patches' own values (K,), and if asked for their gradients (K, 3)."""

    @property
    def dim(self) -> int:
        return 2

    def evaluate(self, x: Floats, progress: Progress) -> Floats:
        return self.weights.run(lambda s: s.blended(self.local(s, False)[0]), x, progress)

    def gradient(self, x: Floats, progress: Progress) -> Floats:
        def blend(shares: LiftedShares) -> Floats:
            values, slopes = self.local(shares, True)
            assert slopes is not None
            rise, log_slopes = self.weights.slopes(shares)
            excess = values - shares.blended(values)[shares.point]
            whole = slopes[:, :2] + slopes[:, 2:] * rise + log_slopes * excess[:, None]
            return np.column_stack([shares.blended(column) for column in whole.T])

        return self.weights.run(blend, x, progress, (2,))
